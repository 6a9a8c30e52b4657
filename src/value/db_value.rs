//! `DbValue`, the one owned value type of the product, and its conversions from Rust's types.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use super::{Date, DateTime, Decimal, Object, Timestamp};

/// Any value that the database stores, takes as a parameter or returns.
///
/// `Ord` goes by variant, then by content. Queries compare by value instead, so there `1` equals `1.0`.
#[derive(
    Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[non_exhaustive]
pub enum DbValue {
    /// Raw bytes.
    Bytes(Vec<u8>),
    /// An Int.
    I64(i64),
    /// An unsigned integer.
    U64(u64),
    /// A Float.
    F64(DbF64),
    /// A String, an ID, an enum value or a custom scalar.
    String(String),
    /// Signed integers.
    VecI64(Vec<i64>),
    /// Unsigned integers.
    VecU64(Vec<u64>),
    /// Floats.
    VecF64(Vec<DbF64>),
    /// Strings.
    VecString(Vec<String>),
    /// A Boolean.
    Bool(bool),
    /// A Date.
    Date(Date),
    /// A `DateTime`.
    DateTime(DateTime),
    /// A Timestamp.
    Timestamp(Timestamp),
    /// A Decimal.
    Decimal(Decimal),
    /// A Point.
    Point(Point),
    /// A list property, or the outputs of a fold.
    List(Vec<DbValue>),
    /// A JSON value.
    Json(Json),
    /// No value.
    #[default]
    Null,
    /// Exists only while a query runs.
    #[doc(hidden)]
    #[serde(skip)]
    Object(Object),
}

/// An `f64` with a total order, in which `-0.0 < 0.0` and a NaN equals itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct DbF64(pub(crate) f64);

/// A point in the plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Point {
    x: DbF64,
    y: DbF64,
}

/// The value of a JSON property. It is ordered by its compact text.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Json(Box<serde_json::Value>);

impl DbF64 {
    /// The wrapped number.
    pub fn to_f64(self) -> f64 {
        self.0
    }
}

impl Point {
    /// The point with these coordinates.
    pub fn new(x: f64, y: f64) -> Self {
        Self { x: DbF64(x), y: DbF64(y) }
    }

    /// The first coordinate.
    pub fn x(self) -> f64 {
        self.x.0
    }

    /// The second coordinate.
    pub fn y(self) -> f64 {
        self.y.0
    }
}

impl Json {
    /// The wrapped value.
    pub fn value(&self) -> &serde_json::Value {
        &self.0
    }
}

impl DbValue {
    /// Whether this is [`DbValue::Null`].
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// The items of a list or of any of the `Vec` variants.
    pub(crate) fn items(&self) -> Option<std::borrow::Cow<'_, [DbValue]>> {
        fn each<T: Clone + Into<DbValue>>(items: &[T]) -> Vec<DbValue> {
            items.iter().cloned().map(Into::into).collect()
        }
        Some(match self {
            Self::List(items) => items.into(),
            Self::VecI64(items) => each(items).into(),
            Self::VecU64(items) => each(items).into(),
            Self::VecF64(items) => each(items).into(),
            Self::VecString(items) => each(items).into(),
            _ => return None,
        })
    }

    /// The form in which an undeclared key holds the value: Booleans become the numbers 0 and 1.
    pub(crate) fn into_undeclared(self) -> Self {
        let bit = |item: &Self| if let Self::Bool(flag) = item { Some(u8::from(*flag)) } else { None };
        match &self {
            Self::Bool(flag) => Self::U64((*flag).into()),
            Self::List(items) if !items.is_empty() => {
                items.iter().map(bit).collect::<Option<_>>().map_or(self, Self::Bytes)
            }
            _ => self,
        }
    }

    /// Whether its lists and JSON nest no deeper than this.
    pub(crate) fn nests_within(&self, levels: usize) -> bool {
        match self {
            Self::List(items) => levels > 0 && items.iter().all(|item| item.nests_within(levels - 1)),
            Self::Json(json) => json_nests_within(json.value(), levels),
            _ => true,
        }
    }

    /// For a message: text in quotes, with its control characters escaped, and a long value cut short.
    pub(crate) fn quoted(&self) -> String {
        const LONGEST: usize = 80;
        let mut text = self.to_string();
        if let Some((end, _)) = text.char_indices().nth(LONGEST) {
            text.replace_range(end.., "…");
        }
        if matches!(self, Self::String(_)) { format!("{text:?}") } else { text.escape_debug().to_string() }
    }

    /// About how many bytes the value takes, for memory budgets.
    pub(crate) fn footprint(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Bytes(bytes) => bytes.len(),
                Self::String(text) => text.len(),
                Self::VecI64(items) => items.len() * 8,
                Self::VecU64(items) => items.len() * 8,
                Self::VecF64(items) => items.len() * 8,
                Self::VecString(items) => items.iter().map(|item| size_of::<String>() + item.len()).sum(),
                Self::List(items) => items.iter().map(Self::footprint).sum(),
                Self::Json(json) => json_footprint(json.value()),
                Self::Object(object) => object.footprint(),
                _ => 0,
            }
    }
}

fn json_nests_within(json: &serde_json::Value, levels: usize) -> bool {
    let within = |inner| json_nests_within(inner, levels - 1);
    match json {
        serde_json::Value::Array(items) => levels > 0 && items.iter().all(within),
        serde_json::Value::Object(members) => levels > 0 && members.values().all(within),
        _ => true,
    }
}

fn json_footprint(json: &serde_json::Value) -> usize {
    use serde_json::Value;
    size_of::<Value>()
        + match json {
            Value::String(text) => text.len(),
            Value::Array(items) => items.iter().map(json_footprint).sum(),
            Value::Object(members) => {
                members.iter().map(|(key, value)| 32 + key.len() + json_footprint(value)).sum()
            }
            _ => 0,
        }
}

/// Text prints bare, bytes as lossy UTF-8, lists as `[a, b]`, and everything else as in JSON without quotes.
impl fmt::Display for DbValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bytes(bytes) => f.write_str(&String::from_utf8_lossy(bytes)),
            Self::I64(int) => int.fmt(f),
            Self::U64(int) => int.fmt(f),
            Self::F64(float) => float.fmt(f),
            Self::String(text) => f.write_str(text),
            Self::Bool(flag) => flag.fmt(f),
            Self::Date(date) => date.fmt(f),
            Self::DateTime(time) => time.fmt(f),
            Self::Timestamp(instant) => instant.fmt(f),
            Self::Decimal(decimal) => decimal.fmt(f),
            Self::Point(point) => write!(f, r#"{{"x":{},"y":{}}}"#, point.x, point.y),
            Self::Json(json) => json.0.fmt(f),
            Self::Object(_) => self.to_json().fmt(f),
            Self::Null => f.write_str("null"),
            Self::List(_) | Self::VecI64(_) | Self::VecU64(_) | Self::VecF64(_) | Self::VecString(_) => {
                f.write_str("[")?;
                for (position, item) in self.items().unwrap_or_default().iter().enumerate() {
                    write!(f, "{}{item}", if position == 0 { "" } else { ", " })?;
                }
                f.write_str("]")
            }
        }
    }
}

impl fmt::Display for DbF64 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(zmij::Buffer::new().format(self.0))
    }
}

impl Ord for DbF64 {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for DbF64 {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for DbF64 {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_bits() == other.0.to_bits()
    }
}

impl Eq for DbF64 {}

impl Hash for DbF64 {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.to_bits().hash(state);
    }
}

impl Ord for Json {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.to_string().cmp(&other.0.to_string())
    }
}

impl PartialOrd for Json {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl From<f64> for DbF64 {
    fn from(float: f64) -> Self {
        Self(float)
    }
}

impl From<serde_json::Value> for Json {
    fn from(mut value: serde_json::Value) -> Self {
        // Another crate may switch on serde_json's insertion order, and equal values must print alike.
        value.sort_all_objects();
        Self(Box::new(value))
    }
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),* $(,)?) => {$(
        impl From<$source> for DbValue {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

value_from! {
    i64 => I64, i32 => I64, u64 => U64, u32 => U64, f64 => F64, DbF64 => F64, bool => Bool,
    String => String, &str => String, &String => String, Vec<u8> => Bytes, Vec<DbValue> => List,
    Date => Date, DateTime => DateTime, Timestamp => Timestamp, Decimal => Decimal, Point => Point,
    Json => Json, serde_json::Value => Json,
}

impl From<f32> for DbValue {
    fn from(float: f32) -> Self {
        f64::from(float).into()
    }
}

macro_rules! value_from_vec {
    ($($item:ty => $variant:ident($convert:expr)),* $(,)?) => {$(
        impl From<Vec<$item>> for DbValue {
            fn from(items: Vec<$item>) -> Self {
                Self::$variant(items.into_iter().map($convert).collect())
            }
        }
    )*};
}

value_from_vec! {
    i64 => VecI64(i64::from), i32 => VecI64(i64::from), u64 => VecU64(u64::from), u32 => VecU64(u64::from),
    f64 => VecF64(DbF64), f32 => VecF64(|float| DbF64(float.into())),
    String => VecString(String::from), &str => VecString(String::from), bool => List(DbValue::Bool),
    Date => List(DbValue::Date), DateTime => List(DbValue::DateTime), Timestamp => List(DbValue::Timestamp),
    Decimal => List(DbValue::Decimal),
}

impl<T: Into<DbValue>> From<Option<T>> for DbValue {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
