//! Arithmetic on values, for every notation.
//!
//! Invariant: Ints stay Ints, a Float makes a Float, and otherwise a Decimal makes an exact Decimal.

use super::{DbValue, IntKind, ValueRef};

/// The longest text that `+` makes. Past it the result is null, as for any overflow.
pub(crate) const MAX_JOINED_TEXT: usize = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    /// It also joins text.
    Add,
    Subtract,
    Multiply,
    /// Two Ints give a Float.
    Divide,
    Remainder,
}

impl Operation {
    /// `None` on overflow, for a zero divisor, and for what is no number.
    pub(crate) fn apply(self, left: ValueRef<'_>, right: ValueRef<'_>) -> Option<DbValue> {
        match (left, right) {
            (ValueRef::Text(left), ValueRef::Text(right)) if self == Self::Add => {
                (left.len() + right.len() <= MAX_JOINED_TEXT).then(|| [left, right].concat().into())
            }
            (ValueRef::Int(IntKind::Int, left), ValueRef::Int(IntKind::Int, right)) => match self {
                Self::Add => left.checked_add(right).map(DbValue::I64),
                Self::Subtract => left.checked_sub(right).map(DbValue::I64),
                Self::Multiply => left.checked_mul(right).map(DbValue::I64),
                Self::Remainder => (right != 0).then(|| left.wrapping_rem(right).into()),
                Self::Divide => self.on_floats(left as f64, right as f64),
            },
            (ValueRef::Float(_), _) | (_, ValueRef::Float(_)) => {
                self.on_floats(left.to_float()?, right.to_float()?)
            }
            _ => {
                let (left, right) = (left.to_decimal()?, right.to_decimal()?);
                let result = match self {
                    Self::Add => left.checked_add(&right),
                    Self::Subtract => left.checked_sub(&right),
                    Self::Multiply => left.checked_mul(&right),
                    Self::Divide => left.checked_div(&right),
                    Self::Remainder => left.checked_rem(&right),
                };
                result.map(DbValue::Decimal)
            }
        }
    }

    pub(super) fn on_floats(self, left: f64, right: f64) -> Option<DbValue> {
        let result = match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Remainder => left % right,
        };
        result.is_finite().then(|| result.into())
    }
}

impl ValueRef<'_> {
    /// The double that is nearest to a number of any type.
    pub(crate) fn to_float(self) -> Option<f64> {
        match self {
            Self::Float(float) => Some(float),
            Self::Int(IntKind::Int, int) => Some(int as f64),
            _ => self.to_decimal().map(|decimal| decimal.to_f64()),
        }
    }
}
