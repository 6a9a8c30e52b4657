//! `ValueRef`, a value borrowed from a column or a `DbValue`.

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
    pub(super) fn micros_per_unit(self) -> Option<i128> {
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

    pub(crate) fn is_time(self) -> bool {
        matches!(self, Self::Int(IntKind::Date | IntKind::DateTime | IntKind::Timestamp, _))
    }

    /// A number of any type as a decimal. A float counts as the decimal that it prints as, unless it is an integer
    /// of 64 bits: it equals that integer, and so must equal the decimal that does.
    pub(crate) fn to_decimal(self) -> Option<Decimal> {
        match self {
            Self::Int(IntKind::Int, int) => Some(int.into()),
            Self::Float(float) if float.fract() == 0.0 && float.abs() <= u64::MAX as f64 => {
                Some(Decimal::from_scaled(float as i128, 0))
            }
            Self::Float(float) => Decimal::from_f64(float),
            Self::Other(DbValue::Decimal(decimal)) => Some(decimal.clone()),
            Self::Other(DbValue::U64(int)) => Some(Decimal::from_scaled((*int).into(), 0)),
            _ => None,
        }
    }
}
