//! Parameters and literals, as bound values.
//!
//! Invariant: only Ints and Booleans of the query's own text are written out. All else gets a placeholder.

use std::fmt::Write;

use indexmap::IndexSet;

use super::value::{Constant, Value};
use super::{Dialect, Digits, Emitted, Emitter, Refusal, Ty};
use crate::plan::ParameterId;
use crate::value::{Date, DateTime, DbValue, ScalarType, Timestamp, ValueRef};

/// Stands on both sides of a binding's position until all are numbered. No name has a control character.
const MARK: char = '\u{1}';

#[derive(Clone, PartialEq)]
pub(crate) struct Binding {
    pub(super) origin: String,
    pub(crate) ty: Ty,
    /// Null until the query runs, if it comes from a parameter.
    pub(crate) value: DbValue,
}

/// Numbers the bindings that the text came to use, and drops the others.
pub(super) fn number(text: &str, bindings: &[Binding], dialect: &Dialect) -> (String, Vec<Binding>) {
    let (mut numbered, mut used) = (String::with_capacity(text.len()), IndexSet::<usize>::new());
    for (turn, part) in text.split(MARK).enumerate() {
        match part.parse() {
            Ok(position) if turn % 2 == 1 => {
                // Writing to a string cannot fail.
                let _ = write!(numbered, "{}{}", dialect.placeholder, used.insert_full(position).0 + 1);
            }
            _ => numbered.push_str(part),
        }
    }
    (numbered, used.into_iter().map(|position| bindings[position].clone()).collect())
}

impl Emitter<'_> {
    pub(super) fn literal(&mut self, value: &DbValue) -> Emitted<Value> {
        let constant = Constant { origin: value.to_json().to_string(), value: Some(value.clone()) };
        let mut written = match *value {
            DbValue::Bool(flag) => Value::flag(flag),
            DbValue::I64(int @ 0..) => Value::new(int.to_string(), Ty::Int).nullable(false),
            DbValue::I64(int) => Value::compound(int.to_string(), Ty::Int).nullable(false),
            _ => return self.bind(constant, Ty::of_value(value)),
        };
        written.constant = Some(constant);
        Ok(written)
    }

    pub(super) fn parameter(&mut self, id: ParameterId) -> Emitted<Value> {
        let parameter = &self.plan.parameters[id.0 as usize];
        let value = self.values.map(|values| values[id.0 as usize].clone());
        let ty = match &value {
            _ if *parameter.ty.scalar() != ScalarType::Json => Ty::of(&parameter.ty),
            Some(value) => Ty::of_value(value),
            None => Ty::Open,
        };
        let mut bound = self.bind(Constant { origin: format!("${}", parameter.name), value }, ty)?;
        bound.nullable &= parameter.ty.is_nullable();
        bound.has_holes &= parameter.ty.item().is_none_or(|item| item.is_nullable());
        Ok(bound)
    }

    /// A constant that is made of another one. `how` follows the other's origin.
    pub(super) fn derive(
        &mut self,
        constant: &Constant,
        how: &str,
        make: impl FnOnce(&DbValue) -> DbValue,
    ) -> Emitted<Value> {
        let value = constant.value.as_ref().map(make);
        let ty = value.as_ref().map_or(Ty::Open, Ty::of_value);
        self.bind(Constant { origin: format!("{}{how}", constant.origin), value }, ty)
    }

    pub(super) fn bind(&mut self, constant: Constant, ty: Ty) -> Emitted<Value> {
        if ty == Ty::Null {
            return Ok(Value::null());
        }
        let binding = Binding {
            origin: constant.origin.clone(),
            ty: ty.clone(),
            value: constant.value.clone().unwrap_or_default(),
        };
        // Only the recent bindings are searched for an equal one, which keeps a long list of literals cheap.
        let twin = self.bindings.iter().enumerate().rev().take(256).find(|(_, known)| **known == binding);
        let position = twin.map_or(self.bindings.len(), |(position, _)| position);
        if position == self.bindings.len() {
            self.bindings.push(binding);
        }
        let mut bound = Value::new(self.typed(&format!("{MARK}{position}{MARK}"), &constant, &ty)?, ty);
        if let Some(value) = &constant.value {
            bound.nullable = value.is_null();
            bound.has_holes = value.items().is_some_and(|items| items.iter().any(DbValue::is_null));
        }
        bound.constant = Some(constant);
        Ok(bound)
    }

    fn typed(&mut self, placeholder: &str, constant: &Constant, ty: &Ty) -> Emitted<String> {
        let dialect = self.dialect;
        if dialect.binds_any_type {
            return Ok(format!("{placeholder}::{}", dialect.type_name(ty)));
        }
        let scalar = match (ty.scalar(), &constant.value) {
            // Any precision chosen here might round it, so it must be bound as a decimal.
            (Ty::Decimal, None) => return Ok(placeholder.to_owned()),
            (Ty::Decimal, Some(value)) => {
                let mut digits = Digits::default();
                digits.include(value);
                self.usage.digits.include(value);
                if digits.precision() > Digits::MOST {
                    return Err(Refusal::new(format!("hold {}, which has over 38 digits", constant.origin))
                        .help("round it yourself, or use PostgreSQL"));
                }
                format!("DECIMAL({}, {})", digits.precision(), digits.fraction)
            }
            (scalar, _) => dialect.type_name(scalar),
        };
        let depth = std::iter::successors(ty.item(), |ty| ty.item()).count();
        let nested = |scalar: &str| (0..depth).fold(scalar.to_owned(), |item, _| dialect.array_of(&item));
        Ok(match ty.scalar() {
            Ty::Point => format!("from_json({placeholder}, '{}')", nested(&scalar)),
            _ if depth == 0 => format!("CAST({placeholder} AS {scalar})"),
            _ => format!("CAST(from_json({placeholder}, '{}') AS {})", nested("STRING"), nested(&scalar)),
        })
    }

    /// Gives an open parameter the type of its use, and another constant too if it has an equal value there.
    pub(super) fn adapt(&mut self, value: Value, ty: &Ty) -> Emitted<Value> {
        let Some(constant) = value.constant.as_ref().filter(|_| value.ty != *ty) else { return Ok(value) };
        let origin = constant.origin.clone();
        match &constant.value {
            None if value.ty == Ty::Open && !matches!(ty.scalar(), Ty::Null | Ty::Open) => {
                self.bind(Constant { origin, value: None }, ty.clone())
            }
            Some(known) if let Some(equal) = equal_value(known, ty) => {
                self.bind(Constant { origin, value: Some(equal) }, ty.clone())
            }
            _ => Ok(value),
        }
    }
}

fn equal_value(value: &DbValue, ty: &Ty) -> Option<DbValue> {
    const MICROS_PER_DAY: i64 = 86_400_000_000;
    let micros = || match value {
        DbValue::Date(date) => Some(i64::from(date.unix_days()) * MICROS_PER_DAY),
        DbValue::DateTime(time) => Some(time.unix_micros()),
        DbValue::Timestamp(instant) => Some(instant.unix_micros()),
        _ => None,
    };
    let converted = match (value, ty) {
        (_, Ty::Null | Ty::Open) => return None,
        (_, Ty::List(item)) if **item != Ty::Null => {
            let each =
                |own: &DbValue| if own.is_null() { Some(DbValue::Null) } else { equal_value(own, item) };
            DbValue::List(value.items()?.iter().map(each).collect::<Option<_>>()?)
        }
        _ if Ty::of_value(value) == *ty => value.clone(),
        (&DbValue::I64(int), Ty::Float) => (int as f64).into(),
        (DbValue::F64(float), Ty::Int) => (float.to_f64() as i64).into(),
        (_, Ty::Decimal) => ValueRef::from(value).to_decimal()?.into(),
        (_, Ty::Date) => Date::from_unix_days(micros()?.div_euclid(MICROS_PER_DAY) as i32)?.into(),
        (_, Ty::DateTime) => DateTime::from_unix_micros(micros()?)?.into(),
        (_, Ty::Timestamp) => Timestamp::from_unix_micros(micros()?)?.into(),
        _ => return None,
    };
    ValueRef::from(value).same((&converted).into()).then_some(converted)
}
