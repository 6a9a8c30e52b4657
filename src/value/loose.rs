//! Values that have no type until they are compared, and how each type reads them.
//!
//! Invariant: a number keeps its digits until its type is known, so only a Float rounds it.

use std::fmt;

use serde_json::value::RawValue;

use super::time::MICROS_PER_DAY;
use super::{Date, DateTime, DbValue, Decimal, ScalarType, Timestamp, ValueError, parse_scalar};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Loose {
    Null,
    Text(String),
    /// As written.
    Number(String),
    Flag(bool),
    /// Capitals without quotes.
    Word(String),
    /// A day, or a day and a time, as written.
    Time(String),
    /// An open end is null.
    Range(Box<[Loose; 2]>),
    List(Vec<Loose>),
    /// An object, a point, bytes or a list that lies too deep, as a message calls it. Nothing reads it.
    Other(&'static str),
}

/// What a loose value must become.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reading {
    /// Any value of the type. An Int also takes a fraction, which then equals none.
    Value(ScalarType),
    /// A list of two such values, each null where the range is open.
    Range(ScalarType),
    /// A whole number of at least this.
    Count(i64),
    /// Any value, as text.
    Label,
}

/// JSON as a value that [`Loose::of_value`] reads with no digit lost. Its syntax and nesting are already checked.
pub(crate) fn exact_value(raw: &RawValue) -> DbValue {
    let text = raw.get();
    match text.as_bytes().first() {
        Some(b'[') => {
            let items: Vec<&RawValue> = serde_json::from_str(text).unwrap_or_default();
            DbValue::List(items.into_iter().map(exact_value).collect())
        }
        Some(b'-' | b'0'..=b'9') => text.parse::<Decimal>().map_or_else(|_| text.into(), DbValue::from),
        _ => serde_json::from_str(text)
            .map_or(serde_json::json!({}).into(), |json| super::natural_value(&json)),
    }
}

impl Loose {
    /// Nothing reads more than a list of ranges, so what lies deeper is not looked at.
    pub(crate) fn of_value(value: &DbValue) -> Self {
        Self::within(value, 2)
    }

    fn within(value: &DbValue, lists: usize) -> Self {
        match value {
            DbValue::Null => Self::Null,
            DbValue::Bool(flag) => Self::Flag(*flag),
            DbValue::String(text) => Self::Text(text.clone()),
            DbValue::I64(_) | DbValue::U64(_) | DbValue::F64(_) | DbValue::Decimal(_) => {
                Self::Number(value.to_string())
            }
            DbValue::Date(_) | DbValue::DateTime(_) | DbValue::Timestamp(_) => Self::Time(value.to_string()),
            DbValue::Json(json) if !json.value().is_object() && value.nests_within(super::MAX_NESTING) => {
                Self::within(&super::natural_value(json.value()), lists)
            }
            _ => match value.items() {
                Some(items) if lists > 0 => {
                    Self::List(items.iter().map(|item| Self::within(item, lists - 1)).collect())
                }
                Some(_) => Self::Other("[…]"),
                None => Self::Other("an object, a point or bytes"),
            },
        }
    }

    /// Where several values may stand, a list is its items.
    pub(crate) fn spread(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { std::slice::from_ref(self) }
    }

    /// The ends of a range, of text that holds one, or of a list of two.
    fn ends(&self) -> Option<[Self; 2]> {
        let end = |text: &str| match text.trim() {
            "" => Self::Null,
            end => Self::Text(end.to_owned()),
        };
        match self {
            Self::Range(ends) => Some((**ends).clone()),
            Self::List(items) => items.clone().try_into().ok(),
            Self::Text(text) => {
                let (low, high) = text.trim().strip_prefix('[')?.strip_suffix(']')?.split_once(',')?;
                Some([end(low), end(high)])
            }
            _ => None,
        }
    }
}

impl Reading {
    pub(crate) fn read(&self, value: &Loose) -> Result<DbValue, ValueError> {
        match self {
            Self::Value(scalar) => read_as(scalar, value),
            Self::Range(scalar) => {
                let ends =
                    value.ends().ok_or_else(|| ValueError::expected("a range such as [1,5] or [1,]"))?;
                let end =
                    |end: &Loose| if *end == Loose::Null { Ok(DbValue::Null) } else { read_as(scalar, end) };
                ends.iter().map(end).collect::<Result<_, _>>().map(DbValue::List)
            }
            Self::Count(least) => match (value, read_as(&ScalarType::Int, value)) {
                (Loose::Number(_), Ok(DbValue::I64(count))) if count >= *least => Ok(count.into()),
                _ if *least == i64::MIN => Err(ValueError::expected("a whole number of 64 bits")),
                _ => Err(ValueError::expected(format!("a whole number of {least} or more, within 64 bits"))),
            },
            Self::Label if *value == Loose::Null => Err(ValueError::expected("a value")),
            Self::Label => Ok(value.to_string().into()),
        }
    }
}

fn read_as(scalar: &ScalarType, value: &Loose) -> Result<DbValue, ValueError> {
    use Loose::{Flag, Number, Text, Time, Word};
    let expected = |what| Err(ValueError::expected(what));
    match (scalar, value) {
        (ScalarType::Enum(_), Text(text) | Word(text)) => parse_scalar(text, scalar),
        (ScalarType::Enum(it), _) => expected(format!("a value of {}: {}", it.name, it.values.join(", "))),
        (_, Text(text) | Number(text)) if scalar.is_text() => Ok(text.into()),
        (_, Flag(flag)) if scalar.is_text() => Ok(flag.to_string().into()),
        _ if scalar.is_text() => expected("a string in quotes, a number or a boolean".into()),
        (_, Text(text) | Number(text)) if scalar.is_number() => number(scalar, text),
        _ if scalar.is_number() => expected("a number".into()),
        (ScalarType::Boolean, Flag(flag)) => Ok((*flag).into()),
        (ScalarType::Boolean, Text(text)) if text == "true" || text == "false" => Ok((text == "true").into()),
        (ScalarType::Boolean, _) => expected("true or false".into()),
        (_, Text(text) | Time(text)) if scalar.is_time() => time(scalar, text),
        _ if scalar.is_time() => time(scalar, ""),
        _ => expected(format!("a {}, which no value can spell", scalar.name())),
    }
}

fn number(scalar: &ScalarType, text: &str) -> Result<DbValue, ValueError> {
    let exact: Decimal =
        text.parse().map_err(|_| ValueError::expected("a number, of at most 1,000 digits"))?;
    Ok(match (scalar, exact.as_scaled()) {
        (ScalarType::Int, Some((int, 0))) => int.into(),
        (ScalarType::Float, _) => exact.to_f64().clamp(f64::MIN, f64::MAX).into(),
        _ => exact.into(),
    })
}

fn time(scalar: &ScalarType, text: &str) -> Result<DbValue, ValueError> {
    let Some(Timestamp(micros)) = Timestamp::from_truncated_time(text) else {
        return Err(ValueError::expected("a time such as 2021-06-30 or 2021-06-30T08:00:00"));
    };
    Ok(match scalar {
        ScalarType::Date => Date(micros.div_euclid(MICROS_PER_DAY) as i32).into(),
        ScalarType::DateTime => DateTime(micros).into(),
        _ => Timestamp(micros).into(),
    })
}

/// As a catalog query writes it.
impl fmt::Display for Loose {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Text(text) => serde_json::Value::from(text.as_str()).fmt(f),
            Self::Flag(flag) => flag.fmt(f),
            Self::Number(text) | Self::Word(text) | Self::Time(text) => f.write_str(text),
            Self::Other(kind) => f.write_str(kind),
            Self::Range(ends) => {
                let [low, high] = ends
                    .each_ref()
                    .map(|end| if *end == Self::Null { String::new() } else { end.to_string() });
                write!(f, "[{low},{high}]")
            }
            Self::List(items) => {
                write!(f, "[{}]", items.iter().map(Self::to_string).collect::<Vec<_>>().join(", "))
            }
        }
    }
}
