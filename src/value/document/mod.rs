//! Documents: values under the rules of a traversal, which are JSON's. This file converts and reads them.
//!
//! Invariant: a Decimal or a time keeps its type inside a document. It becomes a number or text only when it is
//! printed.

mod number;
mod order;

use std::borrow::Cow;

pub(crate) use number::{abs, calculate, floor, round, to_number, whole_or};
pub(crate) use order::{compare, encode, order, sort_key};

use super::{DbValue, Decimal, IntKind, Object, ValueRef, natural_value};

pub(crate) fn to_document(value: ValueRef<'_>) -> DbValue {
    let object = |members: Vec<(String, DbValue)>| {
        let (keys, values): (Vec<_>, _) = members.into_iter().unzip();
        DbValue::Object(Object::new(keys.into(), values, None))
    };
    let of_json = |json: &serde_json::Value| to_document((&natural_value(json)).into());
    match value {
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
            (_, Some(decimal)) => decimal.into(),
            _ => other.clone(),
        },
        _ => value.to_value(),
    }
}

#[inline]
pub(crate) fn is_truthy(value: ValueRef<'_>) -> bool {
    match value {
        ValueRef::Null => false,
        ValueRef::Int(_, int) => int != 0 || value.is_time(),
        ValueRef::Float(float) => float != 0.0,
        ValueRef::Text(text) => !text.is_empty(),
        ValueRef::Other(DbValue::Decimal(decimal)) => !decimal.is_zero(),
        ValueRef::Other(_) => true,
    }
}

/// Null is empty, text is itself, a time is its text, and anything else is its compact JSON.
pub(crate) fn to_text(value: ValueRef<'_>) -> Cow<'_, str> {
    match value {
        ValueRef::Null => "".into(),
        ValueRef::Text(text) => text.into(),
        _ if value.is_time() => value.to_value().to_string().into(),
        _ => compact_json(value).into(),
    }
}

/// It keeps an object's keys in their order, and a Decimal's digits.
fn compact_json(value: ValueRef<'_>) -> String {
    match value {
        ValueRef::Other(DbValue::List(items)) => {
            format!("[{}]", items.iter().map(|item| compact_json(item.into())).collect::<Vec<_>>().join(","))
        }
        ValueRef::Other(DbValue::Object(object)) => {
            let member = |(key, value): (&str, &DbValue)| {
                format!("{}:{}", compact_json(ValueRef::Text(key)), compact_json(value.into()))
            };
            format!("{{{}}}", object.iter().map(member).collect::<Vec<_>>().join(","))
        }
        ValueRef::Other(DbValue::Decimal(decimal)) => plain_number(decimal).to_string(),
        ValueRef::Float(float) => whole_or(float).to_json().to_string(),
        other => other.to_value().to_json().to_string(),
    }
}

/// An Int or a Float where that prints all the digits of the Decimal, and else the Decimal.
pub(crate) fn plain_number(decimal: &Decimal) -> DbValue {
    match decimal.as_scaled() {
        Some((int, 0)) => int.into(),
        _ => decimal.to_exact_f64().map_or_else(|| decimal.clone().into(), DbValue::from),
    }
}

/// A document in the types of JSON, as a caller is given it. Only a Decimal that no double can hold stays one.
pub(crate) fn to_plain(document: DbValue) -> DbValue {
    match document {
        DbValue::Decimal(decimal) => plain_number(&decimal),
        DbValue::Date(_) | DbValue::DateTime(_) | DbValue::Timestamp(_) => document.to_string().into(),
        DbValue::List(items) => DbValue::List(items.into_iter().map(to_plain).collect()),
        DbValue::Object(_) => document.to_json().into(),
        plain => plain,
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
            (ValueRef::Other(DbValue::List(items)), Some(position)) => item_at(items, position),
            _ => None,
        };
        value = found.map_or(ValueRef::Null, ValueRef::from);
    }
    value.to_value()
}

fn item_at<'a>(items: &'a [DbValue], position: ValueRef<'_>) -> Option<&'a DbValue> {
    let position = match position {
        ValueRef::Int(IntKind::Int, int) => int,
        _ => position.to_decimal()?.as_scaled().filter(|&(_, scale)| scale == 0)?.0,
    };
    items.get(usize::try_from(if position < 0 { position + items.len() as i64 } else { position }).ok()?)
}
