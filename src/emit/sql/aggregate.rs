//! Aggregates and sort keys, with the native types and the native order of text.

use super::dialect::fill;
use super::root::no_number;
use super::value::Value;
use super::{Emitted, Emitter, Ty};
use crate::plan::AggregateOp;

impl Emitter<'_> {
    pub(super) fn aggregate(&self, op: AggregateOp, input: &Value) -> Emitted<Value> {
        let ty = input.ty.clone();
        let sum = || match ty {
            // A sum of Ints may pass 64 bits on its way, and must fail only if it ends there.
            Ty::Int => Value::new(format!("sum({})", self.cast(input, &Ty::Decimal)), Ty::Decimal),
            _ => Value::new(format!("sum({input})"), ty.clone()),
        };
        let count = Value::new(format!("count({input})"), Ty::Int);
        Ok(match (op, &ty) {
            (AggregateOp::Count, _) | (AggregateOp::CountDistinct, Ty::Null) => count,
            (AggregateOp::CountDistinct, _) => Value::new(format!("count(DISTINCT {input})"), Ty::Int),
            (AggregateOp::Total | AggregateOp::Collect, _) => return Err(super::Refusal::unknown()),
            (_, Ty::Identity) => return Err(no_number()),
            (_, Ty::Null) => Value::new(format!("min({})", self.cast(input, &Ty::Text)), Ty::Null),
            (AggregateOp::Sum, Ty::Int) => self.cast(&sum(), &Ty::Int),
            (AggregateOp::Sum, _) => sum(),
            (AggregateOp::Avg, Ty::Decimal) => self.decimal_quotient(&sum(), &count)?,
            (AggregateOp::Avg, _) => {
                Value::compound(format!("{} / nullif({count}, 0)", self.cast(&sum(), &Ty::Float)), Ty::Float)
            }
            (AggregateOp::Min, Ty::Boolean) => Value::new(format!("bool_and({input})"), ty),
            (AggregateOp::Max, Ty::Boolean) => Value::new(format!("bool_or({input})"), ty),
            (AggregateOp::Min, _) => Value::new(format!("min({})", self.by_code_point(input)), ty),
            (AggregateOp::Max, _) => Value::new(format!("max({})", self.by_code_point(input)), ty),
        })
    }

    /// `None` for a value that is the same in every row.
    pub(super) fn sort_key(&self, value: &Value, descending: bool) -> Emitted<Option<String>> {
        let direction = if descending { "DESC" } else { "ASC" };
        match value.ty {
            Ty::Identity => Err(no_number()),
            Ty::Null => Ok(None),
            _ => Ok(Some(format!("{} {direction} NULLS LAST", self.by_code_point(value)))),
        }
    }

    pub(super) fn by_code_point(&self, value: &Value) -> String {
        if value.ty == Ty::Text { fill(self.dialect.by_code_point, &[value]) } else { value.to_string() }
    }
}
