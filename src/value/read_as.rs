//! `ReadAs`: how a parameter that may hold any value is read beside a value of a known type.
//!
//! Invariant: nothing is refused. What does not fit stays as it was given.

use serde_json::value::RawValue;

use super::text::split_items;
use super::{DbValue, ScalarType, ValueRef, check_json_nesting, natural_value, parse_scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ReadAs {
    pub(crate) kind: ReadKind,
    pub(crate) is_list: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReadKind {
    Text,
    /// An Int or a Float.
    Number,
    Decimal,
    Boolean,
    /// Text stays text here, and the plan converts it.
    Time,
    Point,
}

/// The number that text spells: an Int if it is one, and else a Decimal if `is_exact`, or a Float.
pub(crate) fn spelled_number(text: &str, is_exact: bool) -> Option<DbValue> {
    let fraction = if is_exact { ScalarType::Decimal } else { ScalarType::Float };
    parse_scalar(text, &ScalarType::Int).or_else(|_| parse_scalar(text, &fraction)).ok()
}

impl ReadAs {
    /// Reads what a person typed. JSON's `null` and its strings in quotes mean what they do in JSON.
    pub(crate) fn typed(self, text: &str) -> DbValue {
        let json = check_json_nesting(text).ok().and_then(|()| serde_json::from_str::<&RawValue>(text).ok());
        let starts = |json: &&RawValue, signs: &[char]| json.get().starts_with(signs);
        match json {
            Some(json) if starts(&json, &['n', '"']) || self.is_list && starts(&json, &['[']) => {
                self.json(json)
            }
            _ if self.is_list => {
                DbValue::List(split_items(text).iter().map(|item| self.item().bare(item)).collect())
            }
            Some(json) if self.kind != ReadKind::Text => self.json(json),
            _ => self.bare(text),
        }
    }

    /// Reads JSON whose syntax and nesting are already checked. A number keeps its digits.
    pub(crate) fn json(self, json: &RawValue) -> DbValue {
        let text = json.get();
        let is_number = text.starts_with(|first: char| first == '-' || first.is_ascii_digit());
        let exact = match self.kind {
            _ if self.is_list => serde_json::from_str::<Vec<&RawValue>>(text)
                .ok()
                .map(|items| DbValue::List(items.into_iter().map(|item| self.item().json(item)).collect())),
            ReadKind::Text if is_number => Some(text.into()),
            ReadKind::Decimal if is_number => spelled_number(text, true),
            ReadKind::Point => parse_scalar(text, &ScalarType::Point).ok(),
            _ => None,
        };
        exact.unwrap_or_else(|| {
            self.value(serde_json::from_str(text).map_or(DbValue::Null, |json| natural_value(&json)))
        })
    }

    pub(crate) fn value(self, value: DbValue) -> DbValue {
        match (self.kind, value) {
            (_, DbValue::List(items)) if self.is_list => {
                DbValue::List(items.into_iter().map(|item| self.item().value(item)).collect())
            }
            (_, value) if self.is_list => value,
            (ReadKind::Text, number) if ValueRef::from(&number).to_float().is_some() => {
                number.to_string().into()
            }
            (ReadKind::Decimal, DbValue::F64(float)) => {
                ValueRef::Float(float.to_f64()).to_decimal().map_or(float.into(), DbValue::from)
            }
            (_, DbValue::String(text)) => self.bare(&text),
            (_, value) => value,
        }
    }

    fn item(self) -> Self {
        Self { is_list: false, ..self }
    }

    fn bare(self, text: &str) -> DbValue {
        let read = match self.kind {
            ReadKind::Text => None,
            ReadKind::Time => Some(text.trim().into()),
            ReadKind::Number | ReadKind::Decimal => {
                spelled_number(text.trim(), self.kind == ReadKind::Decimal)
            }
            ReadKind::Boolean => parse_scalar(text.trim(), &ScalarType::Boolean).ok(),
            ReadKind::Point => parse_scalar(text, &ScalarType::Point).ok(),
        };
        read.unwrap_or_else(|| text.into())
    }
}
