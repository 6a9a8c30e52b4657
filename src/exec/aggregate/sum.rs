//! `Sum`: a running total of numbers, exact until it is read.

use super::exact_sum::ExactSum;
use crate::value::{DbValue, Decimal, IntKind, ValueRef};

/// Among Ints a Decimal makes it a Decimal, and among any numbers a Float makes it a Float.
#[derive(Clone, Default)]
pub(crate) enum Sum {
    #[default]
    Nothing,
    Int(i128),
    Float(ExactSum),
    Decimal(Decimal),
    /// It has met what is no number, and reads as null.
    Spoiled,
}

/// Each method gives `None` on overflow.
impl Sum {
    #[inline]
    pub(crate) fn add(&mut self, value: ValueRef<'_>, times: u64) -> Option<()> {
        match (&mut *self, value) {
            (Self::Int(sum), ValueRef::Int(IntKind::Int, int)) => {
                *sum = sum.checked_add(i128::from(int) * i128::from(times))?;
            }
            (Self::Float(sum), ValueRef::Float(float)) => sum.add_times(float, times),
            _ => return self.add_slowly(value, times),
        }
        Some(())
    }

    pub(crate) fn add_slowly(&mut self, value: ValueRef<'_>, times: u64) -> Option<()> {
        let one = match value {
            ValueRef::Int(IntKind::Int, int) => Self::Int(int.into()),
            ValueRef::Float(float) => Self::Float(exact([float])),
            _ => value.to_decimal().map_or(Self::Spoiled, Self::Decimal),
        };
        self.merge(&one, times)
    }

    pub(crate) fn merge(&mut self, other: &Self, times: u64) -> Option<()> {
        match (&mut *self, other) {
            (_, Self::Nothing) | (Self::Spoiled, _) => {}
            (_, Self::Spoiled) => *self = Self::Spoiled,
            (Self::Nothing, Self::Int(more)) => *self = Self::Int(more.checked_mul(times.into())?),
            (Self::Int(sum), Self::Int(more)) => *sum = sum.checked_add(more.checked_mul(times.into())?)?,
            (Self::Float(sum), Self::Float(more)) => sum.merge(more, times),
            (Self::Float(_), _) | (_, Self::Float(_)) => {
                let mut sum = self.to_floats();
                sum.merge(&other.to_floats(), times);
                *self = Self::Float(sum);
            }
            _ => {
                let more = other.to_decimal().checked_mul(&Decimal::from_scaled(times.into(), 0))?;
                *self = Self::Decimal(self.to_decimal().checked_add(&more)?);
            }
        }
        Some(())
    }

    fn to_floats(&self) -> ExactSum {
        match self {
            // Each part has few enough bits for a double.
            Self::Int(sum) => exact(
                [sum >> 86 << 86, sum & ((1 << 86) - (1 << 43)), sum & ((1 << 43) - 1)].map(|it| it as f64),
            ),
            Self::Float(sum) => sum.clone(),
            Self::Decimal(sum) => exact([sum.to_f64()]),
            Self::Nothing | Self::Spoiled => ExactSum::default(),
        }
    }

    fn to_decimal(&self) -> Decimal {
        match self {
            Self::Int(sum) => Decimal::from_scaled(*sum, 0),
            Self::Decimal(sum) => sum.clone(),
            _ => 0.into(),
        }
    }

    pub(crate) fn is_number(&self) -> bool {
        !matches!(self, Self::Spoiled)
    }

    pub(crate) fn total(self) -> Option<DbValue> {
        match self {
            Self::Nothing | Self::Spoiled => Some(DbValue::Null),
            Self::Int(sum) => i64::try_from(sum).ok().map(DbValue::I64),
            Self::Float(sum) => Some(sum.total()).filter(|total| total.is_finite()).map(DbValue::from),
            Self::Decimal(sum) => Some(sum.into()),
        }
    }

    /// 0 for nothing, and a Float where an Int overflows.
    pub(crate) fn loose_total(self) -> Option<DbValue> {
        match self {
            Self::Nothing => Some(0.into()),
            Self::Int(sum) => Some(i64::try_from(sum).map_or_else(|_| (sum as f64).into(), DbValue::I64)),
            other => other.total(),
        }
    }

    pub(crate) fn mean(self, count: i64) -> Option<DbValue> {
        match self {
            Self::Nothing | Self::Spoiled => Some(DbValue::Null),
            Self::Int(sum) => Some((sum as f64 / count as f64).into()),
            Self::Float(sum) => {
                Some(sum.total() / count as f64).filter(|mean| mean.is_finite()).map(DbValue::from)
            }
            Self::Decimal(sum) => sum.checked_div(&count.into()).map(DbValue::Decimal),
        }
    }
}

fn exact(parts: impl IntoIterator<Item = f64>) -> ExactSum {
    let mut sum = ExactSum::default();
    for part in parts {
        sum.add_times(part, 1);
    }
    sum
}
