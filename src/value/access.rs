//! Reads a `DbValue` as one of Rust's types.
//!
//! Invariant: an integer is never rounded or cut. What does not fit is a `DbError`.

use serde::{Deserialize, Serialize};

use super::{Date, DateTime, DbF64, DbValue, Decimal, Json, Point, Timestamp, ValueRef};

/// A value that is not of the type asked for, or a failure of the storage.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{description}")]
#[non_exhaustive]
pub struct DbError {
    /// What went wrong.
    pub description: String,
    /// What led to it.
    #[source]
    pub cause: Option<Box<DbError>>,
}

impl From<String> for DbError {
    fn from(description: String) -> Self {
        Self { description, cause: None }
    }
}

impl From<&str> for DbError {
    fn from(description: &str) -> Self {
        description.to_owned().into()
    }
}

macro_rules! borrow {
    ($($method:ident: $variant:ident -> $content:ty, $what:literal;)*) => {$(
        #[doc = concat!("The content of a [`DbValue::", stringify!($variant), "`]. Any other variant is an error.")]
        pub fn $method(&self) -> Result<&$content, DbError> {
            if let Self::$variant(content) = self { Ok(content) } else { Err(self.is_not($what)) }
        }
    )*};
}

impl DbValue {
    borrow! {
        bytes: Bytes -> Vec<u8>, "bytes";
        string: String -> String, "a string";
        vec_i64: VecI64 -> Vec<i64>, "a vector of i64";
        vec_u64: VecU64 -> Vec<u64>, "a vector of u64";
        vec_f64: VecF64 -> Vec<DbF64>, "a vector of f64";
        vec_string: VecString -> Vec<String>, "a vector of strings";
    }

    /// Either kind of integer, if it fits.
    pub fn to_i64(&self) -> Result<i64, DbError> {
        self.to_integer("an i64")
    }

    /// Either kind of integer, if it fits.
    pub fn to_u64(&self) -> Result<u64, DbError> {
        self.to_integer("a u64")
    }

    /// A float, or an integer that a float holds exactly.
    pub fn to_f64(&self) -> Result<DbF64, DbError> {
        let float = match *self {
            Self::F64(float) => return Ok(float),
            Self::I64(int) => Some(int as f64).filter(|&float| float as i128 == int.into()),
            Self::U64(int) => Some(int as f64).filter(|&float| float as i128 == int.into()),
            _ => None,
        };
        float.map(DbF64).ok_or_else(|| self.is_not("an f64"))
    }

    /// A Boolean. A number is true unless it is 0 or `0.0`, and a string only if it is `"true"` or `"1"`.
    pub fn to_bool(&self) -> Result<bool, DbError> {
        match self {
            Self::Bool(flag) => Ok(*flag),
            Self::I64(int) => Ok(*int != 0),
            Self::U64(int) => Ok(*int != 0),
            Self::F64(float) => Ok(*float != DbF64(0.0)),
            Self::String(text) => Ok(text == "true" || text == "1"),
            _ => Err(self.is_not("a bool")),
        }
    }

    /// [`Self::to_bool`] of each byte, or of each item of a vector or a list.
    pub fn vec_bool(&self) -> Result<Vec<bool>, DbError> {
        match self {
            Self::Bytes(bytes) => Ok(bytes.iter().map(|&byte| byte != 0).collect()),
            _ => self.map_items(Self::to_bool),
        }
    }

    fn to_integer<T: TryFrom<i128>>(&self, what: &str) -> Result<T, DbError> {
        let wide = match *self {
            Self::I64(int) => Some(i128::from(int)),
            Self::U64(int) => Some(i128::from(int)),
            _ => None,
        };
        wide.and_then(|wide| wide.try_into().ok()).ok_or_else(|| self.is_not(what))
    }

    fn map_items<T>(&self, read: impl Fn(&Self) -> Result<T, DbError>) -> Result<Vec<T>, DbError> {
        self.items().ok_or_else(|| self.is_not("a vector"))?.iter().map(read).collect()
    }

    #[cold]
    fn is_not(&self, what: &str) -> DbError {
        format!("cannot read {} as {what}", self.quoted()).into()
    }
}

macro_rules! try_from_value {
    ($($target:ty => $read:expr;)*) => {$(
        impl TryFrom<DbValue> for $target {
            type Error = DbError;

            fn try_from(value: DbValue) -> Result<Self, DbError> {
                let read: fn(DbValue) -> Result<Self, DbError> = $read;
                read(value)
            }
        }
    )*};
}

macro_rules! try_from_variant {
    ($($target:ty => $variant:ident, $what:literal;)*) => {
        try_from_value! {$(
            $target => |value| if let DbValue::$variant(content) = value { Ok(content) } else { Err(value.is_not($what)) };
        )*}
    };
}

macro_rules! try_from_items {
    ($($item:ty),*) => {
        try_from_value! {$(Vec<$item> => |value| value.map_items(|item| item.clone().try_into());)*}
    };
}

try_from_value! {
    i64 => |value| value.to_i64();
    u64 => |value| value.to_u64();
    i32 => |value| value.to_integer("an i32");
    u32 => |value| value.to_integer("a u32");
    DbF64 => |value| value.to_f64();
    f64 => |value| Ok(value.to_f64()?.0);
    f32 => |value| Ok(value.to_f64()?.0 as f32);
    bool => |value| value.to_bool();
    Decimal => |value| ValueRef::from(&value).to_decimal().ok_or_else(|| value.is_not("a Decimal"));
    serde_json::Value => |value| Ok(Json::try_from(value)?.value().clone());
    Vec<bool> => |value| value.vec_bool();
    Vec<DbValue> => |value| value.map_items(|item| Ok(item.clone()));
}

try_from_variant! {
    String => String, "a string";
    Vec<u8> => Bytes, "bytes";
    Date => Date, "a Date";
    DateTime => DateTime, "a DateTime";
    Timestamp => Timestamp, "a Timestamp";
    Point => Point, "a Point";
    Json => Json, "JSON";
}

try_from_items!(i64, u64, i32, u32, f64, f32, String, Date, DateTime, Timestamp, Decimal);
