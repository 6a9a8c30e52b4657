//! `ReadAs`: how a parameter that may hold any value is read beside a value of a known type.
//!
//! Invariant: nothing is refused. What does not fit stays as it was given.

use serde_json::value::RawValue;

use super::text::split_items;
use super::{
    DbValue, ScalarType, Timestamp, ValueRef, check_json_nesting, first_rounded_number, natural_value,
    parse_scalar,
};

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
    /// It meets several kinds. It is read so that nothing is lost, and the plan converts it at each use.
    Mixed,
}

/// How the uses of one parameter would have it read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Readings {
    read_as: Option<ReadAs>,
    /// Whether some use, such as one beside JSON, takes it as it is given.
    is_taken_as_given: bool,
}

impl Readings {
    /// `None` is a use that takes it as it is given.
    pub(crate) fn add(&mut self, wanted: Option<ReadAs>) {
        let Some(wanted) = wanted else {
            self.is_taken_as_given = true;
            return;
        };
        let own = self.read_as.get_or_insert(wanted);
        own.kind = match (own.kind, wanted.kind) {
            (own, wanted) if own == wanted => own,
            (ReadKind::Number, ReadKind::Decimal) | (ReadKind::Decimal, ReadKind::Number) => {
                ReadKind::Decimal
            }
            (ReadKind::Text, ReadKind::Time) | (ReadKind::Time, ReadKind::Text) => ReadKind::Text,
            _ => ReadKind::Mixed,
        };
    }

    pub(crate) fn settled(self) -> Option<ReadAs> {
        let own = self.read_as?;
        Some(if self.is_taken_as_given { ReadAs { kind: ReadKind::Mixed, ..own } } else { own })
    }
}

/// The number that text spells: an Int if it is one, and else a Decimal if it is whole or `is_exact`, or a Float.
fn spelled_number(text: &str, is_exact: bool) -> Option<DbValue> {
    // Past 2^53 a double would take `9007199254740993.0` for its neighbour.
    let whole = text.strip_suffix(".0").filter(|whole| whole.len() > 15).unwrap_or(text);
    let is_whole = whole.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-');
    let other = if is_exact || is_whole { ScalarType::Decimal } else { ScalarType::Float };
    parse_scalar(whole, &ScalarType::Int).or_else(|_| parse_scalar(text, &other)).ok()
}

/// The same, with a Decimal only where a double would lose digits.
fn lossless_number(text: &str) -> Option<DbValue> {
    spelled_number(text, first_rounded_number(text).is_some())
}

/// A number or a Boolean as its text, also inside a list. Other values stay.
pub(crate) fn as_text(value: &DbValue) -> DbValue {
    match value {
        DbValue::List(items) => DbValue::List(items.iter().map(as_text).collect()),
        DbValue::Bool(_) => value.to_string().into(),
        _ if ValueRef::from(value).to_float().is_some() => value.to_string().into(),
        _ => value.clone(),
    }
}

/// Text as the number that it spells, if any, also inside a list. Other values stay.
pub(crate) fn as_number(value: &DbValue) -> DbValue {
    match value {
        DbValue::List(items) => DbValue::List(items.iter().map(as_number).collect()),
        DbValue::String(text) => lossless_number(text.trim()).unwrap_or_else(|| value.clone()),
        _ => value.clone(),
    }
}

/// A Float as the Decimal that it equals, also inside a list. Other values stay.
pub(crate) fn as_decimal(value: &DbValue) -> DbValue {
    match value {
        DbValue::List(items) => DbValue::List(items.iter().map(as_decimal).collect()),
        DbValue::F64(_) => ValueRef::from(value).to_decimal().map_or_else(|| value.clone(), DbValue::from),
        _ => value.clone(),
    }
}

/// Text as a Timestamp, or null if it is no time, also inside a list. Other values stay.
pub(crate) fn as_time(value: &DbValue) -> DbValue {
    match value {
        DbValue::String(text) => Timestamp::from_any_time(text).into(),
        DbValue::List(items) => DbValue::List(items.iter().map(as_time).collect()),
        other => other.clone(),
    }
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
            Some(json) if !matches!(self.kind, ReadKind::Text | ReadKind::Time | ReadKind::Mixed) => {
                self.json(json)
            }
            Some(json) if self.kind == ReadKind::Mixed && starts(&json, &['[', '{']) => self.json(json),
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
            ReadKind::Number | ReadKind::Decimal if is_number => {
                spelled_number(text, self.kind == ReadKind::Decimal)
            }
            ReadKind::Mixed if is_number => lossless_number(text),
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
            (ReadKind::Text, number) if ValueRef::from(&number).to_float().is_some() => as_text(&number),
            (ReadKind::Decimal, float @ DbValue::F64(_)) => as_decimal(&float),
            (ReadKind::Mixed, value) => value,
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
            // `007` and `1.50` stay text, from which the number can be had, as the text cannot from the number.
            ReadKind::Mixed => {
                let plain = lossless_number(text).or_else(|| parse_scalar(text, &ScalarType::Boolean).ok());
                plain.filter(|value| value.to_string() == text)
            }
        };
        read.unwrap_or_else(|| text.into())
    }
}
