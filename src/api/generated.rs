//! What the code of `graphfold compile --target rust` calls. Other code has no use for it.

use std::sync::OnceLock;

use super::{CompiledQuery, Row};
use crate::error::{Cause, Result};
use crate::value::{Date, DateTime, DbValue, Decimal, Json, Point, Timestamp};

/// The text of a plan file, which is read when it is first needed.
#[derive(Debug)]
pub struct Plan {
    text: &'static str,
    query: OnceLock<CompiledQuery>,
}

impl Plan {
    /// Keeps the text.
    pub const fn new(text: &'static str) -> Self {
        Self { text, query: OnceLock::new() }
    }

    /// The query that the text holds.
    pub fn get(&self) -> Result<&CompiledQuery> {
        if let Some(query) = self.query.get() {
            return Ok(query);
        }
        let query = CompiledQuery::from_plan_file(self.text)?;
        Ok(self.query.get_or_init(|| query))
    }
}

/// Hands out the values of a row, from the first to the last.
#[derive(Debug)]
pub struct Columns {
    row: Row,
    next: usize,
}

impl Columns {
    /// Starts at the first column.
    pub fn new(row: Row) -> Self {
        Self { row, next: 0 }
    }

    /// The next value, without a copy.
    pub fn read<T: Field>(&mut self) -> Result<T> {
        let position = self.next;
        self.next += 1;
        self.row.values.get_mut(position).map(std::mem::take).and_then(T::from_value).ok_or_else(|| {
            let name = self.row.iter().nth(position).map_or("", |(name, _)| name);
            let detail = format!("the column `{name}` holds no {}", std::any::type_name::<T>());
            Cause::Deserialize { detail }.into()
        })
    }
}

/// The value of a parameter.
pub fn value(field: &impl Field) -> DbValue {
    field.to_value()
}

/// A type that a field of a generated struct can have. No other type can implement it.
pub trait Field: sealed::Convert {}

impl<T: sealed::Convert> Field for T {}

mod sealed {
    use super::DbValue;

    pub trait Convert: Sized {
        fn from_value(value: DbValue) -> Option<Self>;
        fn to_value(&self) -> DbValue;
    }
}

use sealed::Convert;

macro_rules! scalars {
    ($($ty:ty: $pattern:pat => $converted:expr;)*) => {$(
        impl Convert for $ty {
            fn from_value(value: DbValue) -> Option<Self> {
                Some(value).filter(|value| !value.is_null()).and_then(|value| match Some(value) {
                    Some($pattern) => Some($converted),
                    _ => None,
                })
            }

            fn to_value(&self) -> DbValue {
                Clone::clone(self).into()
            }
        }
    )*};
}

scalars! {
    i64: DbValue::I64(int) => int;
    f64: DbValue::F64(float) => float.to_f64();
    bool: DbValue::Bool(flag) => flag;
    String: DbValue::String(text) => text;
    Date: DbValue::Date(date) => date;
    DateTime: DbValue::DateTime(time) => time;
    Timestamp: DbValue::Timestamp(instant) => instant;
    Decimal: DbValue::Decimal(decimal) => decimal;
    Point: DbValue::Point(point) => point;
    Json: any => any.to_json().into();
    DbValue: any => any;
}

impl<T: Convert> Convert for Option<T> {
    fn from_value(value: DbValue) -> Option<Self> {
        if value.is_null() { Some(None) } else { T::from_value(value).map(Some) }
    }

    fn to_value(&self) -> DbValue {
        self.as_ref().map_or(DbValue::Null, T::to_value)
    }
}

impl<T: Convert> Convert for Vec<T> {
    fn from_value(value: DbValue) -> Option<Self> {
        let items = if let DbValue::List(items) = value { items } else { value.items()?.into_owned() };
        items.into_iter().map(T::from_value).collect()
    }

    fn to_value(&self) -> DbValue {
        DbValue::List(self.iter().map(T::to_value).collect())
    }
}
