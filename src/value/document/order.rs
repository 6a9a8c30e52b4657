//! The one order of all documents: `null < false < true < numbers < text and times < lists < objects`.
//!
//! Invariant: [`sort_key`] defines it, and within a kind it is the order of queries. [`order`] only reaches it faster.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use crate::value::key::encode_number;
use crate::value::time::MICROS_PER_DAY;
use crate::value::{Date, DateTime, DbValue, IntKind, Object, Timestamp, ValueRef};

/// Ends a list, an object or a text, and so sorts below any further part of one.
const END: u8 = 0;

#[inline]
pub(crate) fn order(left: ValueRef<'_>, right: ValueRef<'_>) -> Ordering {
    if left.is_null() || right.is_null() {
        return rank(left).cmp(&rank(right));
    }
    left.compare(right)
        .unwrap_or_else(|| rank(left).cmp(&rank(right)).then_with(|| sort_key(left).cmp(&sort_key(right))))
}

/// What a comparison sees. It is the order, except that text beside a time is read as a time if it spells one,
/// and is otherwise compared with the time's text.
#[inline]
pub(crate) fn compare(left: ValueRef<'_>, right: ValueRef<'_>) -> Ordering {
    left.compare(right).unwrap_or_else(|| compare_unlike(left, right))
}

fn compare_unlike(left: ValueRef<'_>, right: ValueRef<'_>) -> Ordering {
    let first_difference = |pairs: &mut dyn Iterator<Item = [Option<&DbValue>; 2]>| {
        pairs
            .map(|[left, right]| compare(or_null(left), or_null(right)))
            .find(|it| it.is_ne())
            .unwrap_or(Ordering::Equal)
    };
    match (left, right) {
        (ValueRef::Text(text), time) if time.is_time() => compare_with_time(text, time),
        (time, ValueRef::Text(text)) if time.is_time() => compare_with_time(text, time).reverse(),
        (ValueRef::Other(DbValue::List(left)), ValueRef::Other(DbValue::List(right))) => {
            first_difference(&mut (0..left.len().max(right.len())).map(|at| [left.get(at), right.get(at)]))
        }
        (ValueRef::Other(DbValue::Object(left)), ValueRef::Other(DbValue::Object(right))) => {
            let (left, right) = (by_key(left), by_key(right));
            let keys: BTreeSet<&str> = left.keys().chain(right.keys()).copied().collect();
            first_difference(
                &mut keys.into_iter().map(|key| [left.get(key).copied(), right.get(key).copied()]),
            )
        }
        _ => order(left, right),
    }
}

fn or_null(value: Option<&DbValue>) -> ValueRef<'_> {
    value.map_or(ValueRef::Null, ValueRef::from)
}

/// The members that are not null, as a missing one counts as null.
fn by_key(object: &Object) -> BTreeMap<&str, &DbValue> {
    object.iter().filter(|(_, value)| !value.is_null()).collect()
}

fn compare_with_time(text: &str, time: ValueRef<'_>) -> Ordering {
    let as_time =
        Timestamp::from_any_time(text).and_then(|own| ValueRef::Int(IntKind::Timestamp, own.0).compare(time));
    as_time.unwrap_or_else(|| text.cmp(&time.to_value().to_string()))
}

#[inline]
fn rank(value: ValueRef<'_>) -> u8 {
    match value {
        ValueRef::Null => 1,
        ValueRef::Int(IntKind::Bool, _) => 2,
        ValueRef::Int(IntKind::Int, _)
        | ValueRef::Float(_)
        | ValueRef::Other(DbValue::Decimal(_) | DbValue::U64(_)) => 3,
        ValueRef::Int(..) | ValueRef::Text(_) => 4,
        ValueRef::Other(DbValue::List(_)) => 5,
        ValueRef::Other(_) => 6,
    }
}

pub(crate) fn sort_key(value: ValueRef<'_>) -> Vec<u8> {
    let mut bytes = Vec::new();
    write_key(value, &mut bytes);
    bytes
}

/// Appends the sort key. Null is the least value, and so comes last when descending.
pub(crate) fn encode(value: ValueRef<'_>, descending: bool, bytes: &mut Vec<u8>) {
    let start = bytes.len();
    write_key(value, bytes);
    if descending {
        bytes[start..].iter_mut().for_each(|byte| *byte = !*byte);
    }
}

/// UTF-8 has no byte 0xFF, so adding one frees 0 to end the text.
fn ended(text: &str) -> impl Iterator<Item = u8> {
    text.bytes().map(|byte| byte + 1).chain([END])
}

/// No key is the beginning of another.
fn write_key(value: ValueRef<'_>, bytes: &mut Vec<u8>) {
    bytes.push(rank(value));
    match value {
        ValueRef::Null => {}
        ValueRef::Int(IntKind::Bool, flag) => bytes.push(flag as u8),
        ValueRef::Int(IntKind::Date, days) => bytes.extend(ended(&sortable_text(days * MICROS_PER_DAY))),
        ValueRef::Int(IntKind::DateTime | IntKind::Timestamp, micros) => {
            bytes.extend(ended(&sortable_text(micros)));
        }
        ValueRef::Int(IntKind::Int, _)
        | ValueRef::Float(_)
        | ValueRef::Other(DbValue::Decimal(_) | DbValue::U64(_)) => {
            encode_number(value, bytes);
        }
        ValueRef::Text(text) => bytes.extend(ended(text)),
        // The shorter list is as if padded with nulls.
        ValueRef::Other(DbValue::List(items)) => {
            let length = items.iter().rposition(|item| !item.is_null()).map_or(0, |last| last + 1);
            items[..length].iter().for_each(|item| write_key(item.into(), bytes));
            bytes.push(END);
        }
        // The object with the earlier key has a value where the other has null, so keys sort backwards.
        ValueRef::Other(DbValue::Object(object)) => {
            for (key, value) in by_key(object) {
                bytes.push(END + 1);
                bytes.extend(ended(key).map(|byte| !byte));
                write_key(value.into(), bytes);
            }
            bytes.push(END);
        }
        ValueRef::Other(other) => bytes.extend(ended(&other.to_string())),
    }
}

/// The text by which a time takes its place among texts: the same for equal times, and in the order of time.
fn sortable_text(micros: i64) -> String {
    if micros.rem_euclid(MICROS_PER_DAY) == 0 {
        Date(micros.div_euclid(MICROS_PER_DAY) as i32).to_string()
    } else {
        DateTime(micros).to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::document::to_document;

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
            assert_eq!(compare(left.into(), right.into()), own.cmp(other), "{left} and {right}");
            assert_eq!(order(left.into(), right.into()), own.cmp(other), "{left} and {right}");
            assert_eq!(
                sort_key(left.into()).cmp(&sort_key(right.into())),
                own.cmp(other),
                "{left} and {right}"
            );
        }
    }
}
