//! The rules of documents, the values of JSON: their order, their conversions, and how they are read.
//!
//! Invariant: [`sort_key`] defines the order. [`order`] only reaches it faster.

use std::borrow::Cow;
use std::cmp::Ordering;

use serde::{Serialize, Serializer};

use crate::value::{DbValue, Decimal, IntKind, Object, Timestamp, ValueRef, natural_value};

pub(crate) fn to_document(value: ValueRef<'_>) -> DbValue {
    let object = |members: Vec<(String, DbValue)>| {
        let (keys, values): (Vec<_>, _) = members.into_iter().unzip();
        DbValue::Object(Object::new(keys.into(), values, None))
    };
    let of_json = |json: &serde_json::Value| to_document((&natural_value(json)).into());
    match value {
        ValueRef::Int(IntKind::Date | IntKind::DateTime | IntKind::Timestamp, _) => {
            value.to_value().to_string().into()
        }
        ValueRef::Float(float) => whole_or(float),
        ValueRef::Other(DbValue::Point(point)) => {
            object(vec![("x".into(), whole_or(point.x())), ("y".into(), whole_or(point.y()))])
        }
        ValueRef::Other(DbValue::Json(json)) => match json.value() {
            serde_json::Value::Object(members) => {
                object(members.iter().map(|(key, value)| (key.clone(), of_json(value))).collect())
            }
            other => of_json(other),
        },
        ValueRef::Other(other) => match (other.items(), value.to_decimal()) {
            (Some(items), _) => DbValue::List(items.iter().map(|item| to_document(item.into())).collect()),
            (_, Some(decimal)) => match decimal.as_scaled() {
                Some((int, 0)) => int.into(),
                _ => whole_or(decimal.to_f64()),
            },
            _ => other.clone(),
        },
        _ => value.to_value(),
    }
}

/// An Int if the number is one, and null if it is not finite.
pub(crate) fn whole_or(float: f64) -> DbValue {
    const INTS: std::ops::Range<f64> = i64::MIN as f64..i64::MAX as f64;
    if float.fract() == 0.0 && INTS.contains(&float) {
        (float as i64).into()
    } else {
        float.is_finite().then_some(float).into()
    }
}

/// One value for all the typed values that compare equal.
pub(crate) fn group_key(value: ValueRef<'_>) -> DbValue {
    match value {
        ValueRef::Float(float) if float.is_finite() => whole_or(float),
        ValueRef::Int(IntKind::Date | IntKind::DateTime, _) => {
            Timestamp::from_any_time(&value.to_value().to_string()).into()
        }
        ValueRef::Other(DbValue::List(items)) => {
            DbValue::List(items.iter().map(|item| group_key(item.into())).collect())
        }
        ValueRef::Other(_) if let Some(decimal) = value.to_decimal() => match decimal.as_scaled() {
            Some((int, 0)) => int.into(),
            _ if Decimal::from_f64(decimal.to_f64()).as_ref() == Some(&decimal) => whole_or(decimal.to_f64()),
            _ => decimal.into(),
        },
        _ => value.to_value(),
    }
}

#[inline]
pub(crate) fn is_truthy(value: ValueRef<'_>) -> bool {
    match value {
        ValueRef::Null => false,
        ValueRef::Int(_, int) => int != 0,
        ValueRef::Float(float) => float != 0.0,
        ValueRef::Text(text) => !text.is_empty(),
        ValueRef::Other(_) => true,
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Number {
    Int(i64),
    Float(f64),
}

impl Number {
    pub(crate) fn of(mut value: ValueRef<'_>) -> Self {
        while let ValueRef::Other(DbValue::List(items)) = value
            && let [only] = &items[..]
        {
            value = only.into();
        }
        match value {
            ValueRef::Int(_, int) => Self::Int(int),
            ValueRef::Float(float) => Self::from_float(float),
            ValueRef::Text(text) => match (text.trim().parse(), text.trim().parse::<f64>()) {
                (Ok(int), _) => Self::Int(int),
                (_, Ok(float)) if float.is_finite() => Self::from_float(float),
                _ => Self::Int(0),
            },
            _ => Self::Int(0),
        }
    }

    fn from_float(float: f64) -> Self {
        if let DbValue::I64(int) = whole_or(float) { Self::Int(int) } else { Self::Float(float) }
    }

    pub(crate) fn to_f64(self) -> f64 {
        match self {
            Self::Int(int) => int as f64,
            Self::Float(float) => float,
        }
    }

    /// Applies a function of a Float that leaves an Int as it is.
    pub(crate) fn rounded(self, round: impl Fn(f64) -> f64) -> DbValue {
        match self {
            Self::Int(int) => int.into(),
            Self::Float(float) => whole_or(round(float)),
        }
    }
}

/// Null is empty, text is itself, and anything else is its compact JSON.
pub(crate) fn to_text(value: ValueRef<'_>) -> Cow<'_, str> {
    match value {
        ValueRef::Null => "".into(),
        ValueRef::Text(text) => text.into(),
        _ => serde_json::to_string(&AsJson(value)).unwrap_or_default().into(),
    }
}

/// Keeps an object's keys in their order.
struct AsJson<'a>(ValueRef<'a>);

impl Serialize for AsJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            ValueRef::Other(DbValue::List(items)) => {
                serializer.collect_seq(items.iter().map(|item| AsJson(item.into())))
            }
            ValueRef::Other(DbValue::Object(object)) => {
                serializer.collect_map(object.iter().map(|(key, value)| (key, AsJson(value.into()))))
            }
            ValueRef::Float(float) => whole_or(float).to_json().serialize(serializer),
            other => other.to_value().to_json().serialize(serializer),
        }
    }
}

/// Follows keys and positions. At a `None`, it follows the rest from each item.
pub(crate) fn access(mut value: ValueRef<'_>, keys: &[Option<ValueRef<'_>>]) -> DbValue {
    for (position, key) in keys.iter().enumerate() {
        let found = match (value, *key) {
            (ValueRef::Other(DbValue::List(items)), None) => {
                return DbValue::List(
                    items.iter().map(|item| access(item.into(), &keys[position + 1..])).collect(),
                );
            }
            (_, None) => return DbValue::List(Vec::new()),
            (ValueRef::Other(DbValue::Object(object)), Some(ValueRef::Text(key))) => object.get(key),
            (
                ValueRef::Other(DbValue::List(items)),
                Some(key @ (ValueRef::Int(IntKind::Int, _) | ValueRef::Float(_))),
            ) => item_at(items, Number::of(key)),
            _ => None,
        };
        value = found.map_or(ValueRef::Null, ValueRef::from);
    }
    value.to_value()
}

fn item_at(items: &[DbValue], position: Number) -> Option<&DbValue> {
    let Number::Int(position) = position else { return None };
    items.get(usize::try_from(if position < 0 { position + items.len() as i64 } else { position }).ok()?)
}

#[inline]
pub(crate) fn order(left: ValueRef<'_>, right: ValueRef<'_>) -> Ordering {
    match (left, right) {
        (ValueRef::Int(IntKind::Int, left), ValueRef::Int(IntKind::Int, right)) => left.cmp(&right),
        (ValueRef::Other(_), ValueRef::Other(_)) => sort_key(left).cmp(&sort_key(right)),
        _ => rank(left).cmp(&rank(right)).then_with(|| left.compare(right).unwrap_or(Ordering::Equal)),
    }
}

/// Ends a list, an object or a text, and so sorts below any further part of one.
const END: u8 = 0;

#[inline]
fn rank(value: ValueRef<'_>) -> u8 {
    match value {
        ValueRef::Null => 1,
        ValueRef::Int(IntKind::Bool, _) => 2,
        ValueRef::Int(..) | ValueRef::Float(_) => 3,
        ValueRef::Text(_) => 4,
        ValueRef::Other(DbValue::List(_)) => 5,
        ValueRef::Other(_) => 6,
    }
}

pub(crate) fn sort_key(value: ValueRef<'_>) -> Vec<u8> {
    let mut bytes = Vec::new();
    write_key(value, &mut bytes);
    bytes
}

/// No key is the beginning of another.
pub(crate) fn write_key(value: ValueRef<'_>, bytes: &mut Vec<u8>) {
    // UTF-8 has no byte 0xFF, so adding one frees 0 to end the text.
    fn ended(text: &str) -> impl Iterator<Item = u8> {
        text.bytes().map(|byte| byte + 1).chain([END])
    }
    bytes.push(rank(value));
    match value {
        ValueRef::Null => {}
        ValueRef::Int(_, int) => write_number(int as f64, i128::from(int) - int as f64 as i128, bytes),
        ValueRef::Float(float) => write_number(float, 0, bytes),
        ValueRef::Text(text) => bytes.extend(ended(text)),
        // The shorter list is as if padded with nulls.
        ValueRef::Other(DbValue::List(items)) => {
            let length = items.iter().rposition(|item| !item.is_null()).map_or(0, |last| last + 1);
            items[..length].iter().for_each(|item| write_key(item.into(), bytes));
            bytes.push(END);
        }
        // The object with the earlier key has a value where the other has null, so keys sort backwards.
        ValueRef::Other(DbValue::Object(object)) => {
            let mut members: Vec<_> = object.iter().filter(|(_, value)| !value.is_null()).collect();
            members.sort_unstable_by_key(|&(key, _)| key);
            for (key, value) in members {
                bytes.push(END + 1);
                bytes.extend(ended(key).map(|byte| !byte));
                write_key(value.into(), bytes);
            }
            bytes.push(END);
        }
        ValueRef::Other(other) => bytes.extend(ended(&other.to_string())),
    }
}

/// The nearest double, and then what an Int has beyond it.
fn write_number(nearest: f64, rest: i128, bytes: &mut Vec<u8>) {
    // Adding zero makes -0.0 the same as 0.0.
    let bits = (nearest + 0.0).to_bits();
    bytes.extend((if nearest < 0.0 { !bits } else { bits | 1 << 63 }).to_be_bytes());
    bytes.extend((rest as i16 ^ i16::MIN).to_be_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_and_comparisons_agree_on_the_order() {
        let levels = r#"[[null], [false], [true], [-1e300], [-9007199254740993], [-9007199254740992], [-0.5], [0, -0.0],
            [1, 1.0], [9007199254740992], [9007199254740993], [9223372036854775807], [9223372036854775808], [""], ["\u0000"],
            ["B"], ["a"], ["ab"], [[], [null]], [[null, 0]], [[1], [1, null]], [[1, 2]], [[2]], [{}, {"a": null}],
            [{"b": 1}], [{"ab": 0}], [{"a": 0}], [{"a": 0, "c": 1}], [{"a": 0, "b": false}], [{"a": []}]]"#;
        let levels: Vec<Vec<serde_json::Value>> = serde_json::from_str(levels).unwrap();
        let ranked = levels.into_iter().enumerate().flat_map(|(level, values)| {
            values.into_iter().map(move |json| (level, to_document((&DbValue::from(json)).into())))
        });
        let ranked: Vec<_> = ranked.collect();
        for ((own, left), (other, right)) in
            ranked.iter().flat_map(|left| ranked.iter().map(move |right| (left, right)))
        {
            assert_eq!(order(left.into(), right.into()), own.cmp(other), "{left} and {right}");
            assert_eq!(
                sort_key(left.into()).cmp(&sort_key(right.into())),
                own.cmp(other),
                "{left} and {right}"
            );
        }
    }
}
