//! Arithmetic, where a zero divisor and an Int's overflow give null.

use super::dialect::fill;
use super::root::no_number;
use super::value::Value;
use super::{Emitted, Emitter, Refusal, Ty};
use crate::plan::BinaryOp;

/// `{0} / {1}` to 34 significant digits, rounded half to even. PostgreSQL itself keeps as many digits as the
/// dividend has after its point, and rounds half away from zero.
const DECIMAL_QUOTIENT: &str = "(SELECT CASE WHEN q <> trunc(q, k) AND round(q, k) - q = q - trunc(q, k) \
    THEN 2 * round(q * 0.5, k) ELSE round(q, k) END \
    FROM (SELECT round(a, scale(a) + 2 * length(b::TEXT) + 60) / nullif(b, 0) AS q \
    FROM (SELECT CAST({0} AS NUMERIC) AS a, CAST({1} AS NUMERIC) AS b) AS operands) AS quotient, \
    LATERAL (SELECT 34 + scale(q) - length(ltrim(translate(q::TEXT, '-.', ''), '0')) AS k) AS places)";

impl Emitter<'_> {
    pub(super) fn arithmetic(&mut self, op: BinaryOp, left: Value, right: Value) -> Emitted<Value> {
        let open_as = |other: &Value| if other.ty == Ty::Open { Ty::Float } else { other.ty.clone() };
        let right = if right.ty == Ty::Open { self.adapt(right, &open_as(&left))? } else { right };
        let left = if left.ty == Ty::Open { self.adapt(left, &open_as(&right))? } else { left };
        let (position, sign) = match op {
            BinaryOp::Add => (Some(0), "+"),
            BinaryOp::Subtract => (Some(1), "-"),
            BinaryOp::Multiply => (Some(2), "*"),
            BinaryOp::Remainder => (Some(3), "%"),
            BinaryOp::Divide => (None, "/"),
            _ => return Err(Refusal::unknown()),
        };
        match (&left.ty, &right.ty, position) {
            (Ty::Json, ..) | (_, Ty::Json, _) => Err(Refusal::new("calculate with a JSON value")),
            (Ty::Identity, ..) | (_, Ty::Identity, _) => Err(no_number()),
            (Ty::Text, Ty::Text, Some(0)) => Ok(Value::compound(format!("{left} || {right}"), Ty::Text)),
            (own, other, _) if !own.is_number() || !other.is_number() => Ok(Value::null()),
            (Ty::Int, Ty::Int, Some(position)) => {
                let left = self.cast(&left, &Ty::Int);
                Ok(Value::new(fill(self.dialect.int_operators[position], &[&left, &right]), Ty::Int))
            }
            (Ty::Float, ..) | (_, Ty::Float, _) | (Ty::Int, Ty::Int, None) => {
                self.on_floats(sign, &left, &right)
            }
            _ => self.on_decimals(sign, &left, &right),
        }
    }

    fn on_floats(&self, sign: &str, left: &Value, right: &Value) -> Emitted<Value> {
        let [left, right] =
            [left, right].map(|it| if it.ty == Ty::Float { it.clone() } else { self.cast(it, &Ty::Float) });
        let result = match (sign, self.dialect.float_remainder) {
            ("%", Some(template)) => fill(template, &[&left, &right]),
            ("%", None) => return Err(Refusal::new("take the remainder of a Float")),
            ("/", _) => format!("{left} / nullif({right}, 0)"),
            _ => format!("{left} {sign} {right}"),
        };
        Ok(Value::new(fill(self.dialect.finite, &[&result]), Ty::Float))
    }

    fn on_decimals(&self, sign: &str, left: &Value, right: &Value) -> Emitted<Value> {
        match sign {
            "/" => self.decimal_quotient(left, right),
            _ if !self.dialect.has_wide_decimals => Err(would_round()),
            "%" => Ok(Value::new(format!("mod({left}, nullif({right}, 0))"), Ty::Decimal)),
            _ => Ok(Value::compound(format!("{left} {sign} {right}"), Ty::Decimal)),
        }
    }

    pub(super) fn decimal_quotient(&self, left: &Value, right: &Value) -> Emitted<Value> {
        let quotient = Value::new(fill(DECIMAL_QUOTIENT, &[left, right]), Ty::Decimal);
        self.dialect.has_wide_decimals.then_some(quotient).ok_or_else(would_round)
    }
}

fn would_round() -> Refusal {
    Refusal::new("calculate with Decimals and be sure not to round them")
        .help("it can compare, order and sum them; for more, use PostgreSQL")
}
