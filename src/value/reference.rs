//! `ValueRef`, a value borrowed from a column or a `DbValue`, and the comparison that queries use.

use std::cmp::Ordering;

use super::time::MICROS_PER_DAY;
use super::{Date, DateTime, DbValue, Decimal, ScalarType, Timestamp};

/// What an integer of a column stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum IntKind {
    Int,
    /// 0 or 1.
    Bool,
    /// Days since 1970.
    Date,
    /// Microseconds since 1970.
    DateTime,
    /// Microseconds since 1970.
    Timestamp,
}

impl IntKind {
    pub(crate) fn of(scalar: &ScalarType) -> Option<Self> {
        Some(match scalar {
            ScalarType::Int => Self::Int,
            ScalarType::Boolean => Self::Bool,
            ScalarType::Date => Self::Date,
            ScalarType::DateTime => Self::DateTime,
            ScalarType::Timestamp => Self::Timestamp,
            _ => return None,
        })
    }

    /// The microseconds in one unit, for the kinds that are times.
    fn micros_per_unit(self) -> Option<i128> {
        match self {
            Self::Date => Some(MICROS_PER_DAY.into()),
            Self::DateTime | Self::Timestamp => Some(1),
            Self::Int | Self::Bool => None,
        }
    }
}

/// A value that costs nothing to copy.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ValueRef<'a> {
    Null,
    Int(IntKind, i64),
    Float(f64),
    Text(&'a str),
    /// Whatever the other variants cannot hold: a decimal, a list, a point, JSON.
    Other(&'a DbValue),
}

impl<'a> From<&'a DbValue> for ValueRef<'a> {
    #[inline]
    fn from(value: &'a DbValue) -> Self {
        match value {
            DbValue::Null => Self::Null,
            DbValue::I64(int) => Self::Int(IntKind::Int, *int),
            DbValue::Bool(flag) => Self::Int(IntKind::Bool, i64::from(*flag)),
            DbValue::Date(date) => Self::Int(IntKind::Date, date.0.into()),
            DbValue::DateTime(time) => Self::Int(IntKind::DateTime, time.0),
            DbValue::Timestamp(instant) => Self::Int(IntKind::Timestamp, instant.0),
            DbValue::F64(float) => Self::Float(float.0),
            DbValue::String(text) => Self::Text(text),
            other => Self::Other(other),
        }
    }
}

impl ValueRef<'_> {
    pub(crate) fn is_null(self) -> bool {
        matches!(self, Self::Null)
    }

    /// As [`DbValue::footprint`], of a copy.
    pub(crate) fn footprint(self) -> usize {
        match self {
            Self::Text(text) => size_of::<DbValue>() + text.len(),
            Self::Other(value) => value.footprint(),
            _ => size_of::<DbValue>(),
        }
    }

    pub(crate) fn to_value(self) -> DbValue {
        match self {
            Self::Null => DbValue::Null,
            Self::Int(IntKind::Int, int) => DbValue::I64(int),
            Self::Int(IntKind::Bool, flag) => DbValue::Bool(flag != 0),
            Self::Int(IntKind::Date, days) => DbValue::Date(Date(days as i32)),
            Self::Int(IntKind::DateTime, micros) => DbValue::DateTime(DateTime(micros)),
            Self::Int(IntKind::Timestamp, micros) => DbValue::Timestamp(Timestamp(micros)),
            Self::Float(float) => float.into(),
            Self::Text(text) => text.into(),
            Self::Other(value) => value.clone(),
        }
    }

    /// A number of any type as a decimal. A float counts as the decimal that it prints as.
    pub(crate) fn to_decimal(self) -> Option<Decimal> {
        match self {
            Self::Int(IntKind::Int, int) => Some(int.into()),
            Self::Float(float) => Decimal::from_f64(float),
            Self::Other(DbValue::Decimal(decimal)) => Some(decimal.clone()),
            Self::Other(DbValue::U64(int)) => Some(Decimal::from_scaled((*int).into(), 0)),
            _ => None,
        }
    }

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

    /// Equality by value, in which null equals null, also inside lists. Unlike kinds are unequal.
    #[inline]
    pub(crate) fn same(self, other: ValueRef<'_>) -> bool {
        match (self, other) {
            (Self::Text(left), ValueRef::Text(right)) => same_text(left, right),
            (Self::Null, ValueRef::Null) => true,
            (Self::Other(left), ValueRef::Other(right)) => match (left.items(), right.items()) {
                (Some(left), Some(right)) => {
                    left.len() == right.len()
                        && left.iter().zip(right.iter()).all(|(l, r)| ValueRef::from(l).same(r.into()))
                }
                _ => left == right || self.compare(other) == Some(Ordering::Equal),
            },
            _ => self.compare(other) == Some(Ordering::Equal),
        }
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

#[cfg(test)]
mod tests {
    use super::*;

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
