//! How values compare and when they are equal, for every notation, index and kernel.
//!
//! Invariant: values of one kind have one total order, whatever their types. The kinds are numbers, times, text and
//! Booleans. The bytes of [`key`](super::key) and the order of [documents](super::document) agree with it.

use std::cmp::Ordering;

use serde_json::Value;

use super::{DbValue, IntKind, ValueRef, natural_value};

impl ValueRef<'_> {
    /// The order of queries: numbers by value, times on one line, text by code point, false below true.
    /// `None` for a null, for unlike kinds, and for values that have no order.
    #[inline]
    pub(crate) fn compare(self, other: ValueRef<'_>) -> Option<Ordering> {
        match (self, other) {
            (Self::Int(left_kind, left), ValueRef::Int(right_kind, right)) if left_kind == right_kind => {
                Some(left.cmp(&right))
            }
            (Self::Text(left), ValueRef::Text(right)) => Some(left.cmp(right)),
            (Self::Float(left), ValueRef::Float(right)) => left.partial_cmp(&right),
            _ => self.compare_unlike(other),
        }
    }

    fn compare_unlike(self, other: ValueRef<'_>) -> Option<Ordering> {
        match (self, other) {
            (Self::Int(left_kind, left), ValueRef::Int(right_kind, right)) => {
                let left = i128::from(left) * left_kind.micros_per_unit()?;
                Some(left.cmp(&(i128::from(right) * right_kind.micros_per_unit()?)))
            }
            (Self::Int(IntKind::Int, int), ValueRef::Float(float)) => compare_int_to_float(int, float),
            (Self::Float(float), ValueRef::Int(IntKind::Int, int)) => {
                compare_int_to_float(int, float).map(Ordering::reverse)
            }
            _ => Some(self.to_decimal()?.cmp(&other.to_decimal()?)),
        }
    }

    /// Equality by value, in which null equals null, also inside lists and JSON. Unlike kinds are unequal.
    #[inline]
    pub(crate) fn same(self, other: ValueRef<'_>) -> bool {
        match (self, other) {
            (Self::Text(left), ValueRef::Text(right)) => same_text(left, right),
            (Self::Null, ValueRef::Null) => true,
            (Self::Other(left), ValueRef::Other(right)) => same_compound(left, right),
            (Self::Other(DbValue::Json(json)), plain) | (plain, ValueRef::Other(DbValue::Json(json))) => {
                same_as_json(json.value(), plain)
            }
            _ => self.compare(other) == Some(Ordering::Equal),
        }
    }
}

fn same_compound(left: &DbValue, right: &DbValue) -> bool {
    let same = |(left, right): (&DbValue, &DbValue)| ValueRef::from(left).same(right.into());
    match (left, right) {
        (DbValue::Json(left), DbValue::Json(right)) => same_json(left.value(), right.value()),
        (DbValue::Json(json), plain) | (plain, DbValue::Json(json)) => {
            same_as_json(json.value(), plain.into())
        }
        (DbValue::Point(left), DbValue::Point(right)) => {
            ValueRef::Float(left.x()).same(ValueRef::Float(right.x()))
                && ValueRef::Float(left.y()).same(ValueRef::Float(right.y()))
        }
        _ => match (left.items(), right.items()) {
            (Some(left), Some(right)) => left.len() == right.len() && left.iter().zip(right.iter()).all(same),
            _ => left == right || ValueRef::from(left).compare(right.into()) == Some(Ordering::Equal),
        },
    }
}

/// JSON that is no object equals the plain value that it holds.
fn same_as_json(json: &Value, plain: ValueRef<'_>) -> bool {
    !json.is_object() && ValueRef::from(&natural_value(json)).same(plain)
}

fn same_json(left: &Value, right: &Value) -> bool {
    match (left, right) {
        (Value::Array(left), Value::Array(right)) => {
            left.len() == right.len() && left.iter().zip(right).all(|(left, right)| same_json(left, right))
        }
        (Value::Object(left), Value::Object(right)) => {
            let is_shared = |(key, own)| right.get(key).is_some_and(|other| same_json(own, other));
            left.len() == right.len() && left.iter().all(is_shared)
        }
        (Value::Number(_), Value::Number(_)) => same_as_json(left, (&natural_value(right)).into()),
        _ => left == right,
    }
}

/// The length and the two ends settle most pairs, and all short ones, with no branch and no call.
#[inline]
pub(crate) fn same_text(left: &str, right: &str) -> bool {
    let outline = |text: &str| match text.as_bytes() {
        [] => 0,
        bytes => bytes.len() << 16 | usize::from(bytes[0]) << 8 | usize::from(bytes[bytes.len() - 1]),
    };
    let is_alike = outline(left) == outline(right);
    if left.len() > 2 && is_alike { left == right } else { is_alike & (left.len() == right.len()) }
}

/// Exact, where a cast of either side would round.
fn compare_int_to_float(int: i64, float: f64) -> Option<Ordering> {
    match (int as f64).partial_cmp(&float)? {
        Ordering::Equal => Some(i128::from(int).cmp(&(float as i128))),
        unequal => Some(unequal),
    }
}

/// Two values compare exactly when they have the same class.
pub(crate) fn order_class(value: ValueRef<'_>) -> Option<usize> {
    let examples = [IntKind::Int, IntKind::Bool, IntKind::Date].map(|kind| ValueRef::Int(kind, 0));
    [ValueRef::Text("")].into_iter().chain(examples).position(|example| value.compare(example).is_some())
}

/// The order of queries, made total: values that do not compare go by their class.
#[inline]
pub(crate) fn total_order(left: ValueRef<'_>, right: ValueRef<'_>) -> Ordering {
    left.compare(right).unwrap_or_else(|| order_class(left).cmp(&order_class(right)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::{Date, Decimal, Timestamp};

    fn compare(left: impl Into<DbValue>, right: impl Into<DbValue>) -> Option<Ordering> {
        ValueRef::from(&left.into()).compare((&right.into()).into())
    }

    #[test]
    fn numbers_compare_by_value_without_rounding() {
        assert_eq!(compare(9_007_199_254_740_993_i64, 9_007_199_254_740_992.0), Some(Ordering::Greater));
        assert_eq!(compare(i64::MAX, 9_223_372_036_854_775_808.0), Some(Ordering::Less));
        assert_eq!(compare("0.1".parse::<Decimal>().unwrap(), 0.1), Some(Ordering::Equal));
        assert_eq!(compare(-0.0, 0), Some(Ordering::Equal));
    }

    #[test]
    fn a_day_is_its_midnight_and_unlike_kinds_have_no_order() {
        let midnight: Timestamp = "2020-01-02T08:00:00+08:00".parse().unwrap();
        assert_eq!(compare("2020-01-02".parse::<Date>().unwrap(), midnight), Some(Ordering::Equal));
        assert_eq!(compare(1, true), None);
        assert_eq!(compare(1, "1"), None);
        assert_eq!(compare(DbValue::Null, DbValue::Null), None);
    }
}
