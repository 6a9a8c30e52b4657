//! The reference's own values: how they compare, combine and print.

use std::cmp::Ordering;

use bigdecimal::{BigDecimal, ToPrimitive};
use serde_json::{Value as Json, json};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Decimal(BigDecimal),
    Text(String),
    /// A Date, a `DateTime` or a Timestamp, as results print it.
    Time(String),
    Point(f64, f64),
    Json(Json),
    List(Vec<Value>),
}

impl Value {
    pub(crate) fn text(text: &str) -> Self {
        Self::Text(text.into())
    }

    pub(crate) fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    pub(crate) fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { &[] }
    }

    pub(crate) fn to_json(&self) -> Json {
        match self {
            Self::Null => Json::Null,
            Self::Bool(flag) => json!(flag),
            Self::Int(int) => json!(int),
            Self::Float(float) => json!(float),
            Self::Decimal(decimal) => json!(decimal.normalized().to_plain_string()),
            Self::Text(text) | Self::Time(text) => json!(text),
            Self::Point(x, y) => json!({ "x": x, "y": y }),
            Self::Json(json) => json.clone(),
            Self::List(items) => items.iter().map(Self::to_json).collect(),
        }
    }

    /// What a JSON value holds. Only an object stays JSON.
    pub(crate) fn from_json(json: &Json) -> Self {
        match json {
            Json::Null => Self::Null,
            Json::Bool(flag) => Self::Bool(*flag),
            Json::Number(number) => {
                number.as_i64().map_or_else(|| Self::Float(number.as_f64().unwrap()), Self::Int)
            }
            Json::String(text) => Self::text(text),
            Json::Array(items) => Self::List(items.iter().map(Self::from_json).collect()),
            Json::Object(_) => Self::Json(json.clone()),
        }
    }

    /// `None` for a null, for unlike kinds and for kinds without an order.
    pub(crate) fn order(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Bool(a), Self::Bool(b)) => Some(a.cmp(b)),
            (Self::Int(a), Self::Int(b)) => Some(a.cmp(b)),
            (Self::Float(a), Self::Float(b)) => a.partial_cmp(b),
            (Self::Decimal(a), Self::Decimal(b)) => Some(a.cmp(b)),
            (Self::Text(a), Self::Text(b)) => Some(a.chars().cmp(b.chars())),
            (Self::Time(a), Self::Time(b)) => Some(on_time_line(a).cmp(&on_time_line(b))),
            _ => match self.rounded()?.partial_cmp(&other.rounded()?)? {
                Ordering::Equal => Some(self.exact()?.cmp(&other.exact()?)),
                unequal => Some(unequal),
            },
        }
    }

    /// Equality with three values, where `None` is null.
    pub(crate) fn equals(&self, other: &Self) -> Option<bool> {
        match (self, other) {
            (Self::Null, _) | (_, Self::Null) => None,
            (Self::List(a), Self::List(b)) if a.len() == b.len() => {
                all(a.iter().zip(b).map(|(a, b)| a.equals(b)))
            }
            _ => Some(self.order(other).map_or(self == other, Ordering::is_eq)),
        }
    }

    /// SQL's `IN`.
    pub(crate) fn is_in(&self, items: &[Self]) -> Option<bool> {
        any(items.iter().map(|item| self.equals(item)))
    }

    pub(crate) fn rounded(&self) -> Option<f64> {
        match self {
            Self::Int(int) => Some(*int as f64),
            Self::Float(float) => Some(*float),
            Self::Decimal(decimal) => decimal.to_f64(),
            _ => None,
        }
    }

    pub(crate) fn exact(&self) -> Option<BigDecimal> {
        match self {
            Self::Int(int) => Some((*int).into()),
            Self::Float(float) => BigDecimal::try_from(*float).ok(),
            Self::Decimal(decimal) => Some(decimal.clone()),
            _ => None,
        }
    }
}

/// Pads a time to one width, at which the order of the text is the order in time.
fn on_time_line(time: &str) -> String {
    let time = time.trim_end_matches('Z');
    time.to_owned() + &"0000-00-00T00:00:00.000000"[time.len()..]
}

/// AND with three values.
pub(crate) fn all(truths: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let truths: Vec<_> = truths.into_iter().collect();
    if truths.contains(&Some(false)) {
        Some(false)
    } else if truths.contains(&None) {
        None
    } else {
        Some(true)
    }
}

/// OR with three values.
pub(crate) fn any(truths: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    not(all(truths.into_iter().map(not)))
}

pub(crate) fn not(truth: Option<bool>) -> Option<bool> {
    truth.map(|truth| !truth)
}
