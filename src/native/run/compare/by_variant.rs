//! agdb's rule, which holds for undeclared keys only: values compare in `DbValue`'s own order, first by variant.
//!
//! So `I64(1)` is not `U64(1)`, every `I64` is below every `F64`, and a NaN equals itself.

use std::cmp::Ordering;
use std::mem::discriminant;

use super::operator::{Operator, Place};
use crate::value::{DbValue, ValueRef};

pub(super) struct ByVariant {
    operator: Operator,
    /// In the form in which an undeclared key would store it.
    operand: DbValue,
}

impl ByVariant {
    pub(super) fn new(operator: Operator, operand: &DbValue) -> Self {
        Self { operator, operand: operand.clone().into_undeclared() }
    }

    pub(super) fn holds(&self, stored: ValueRef<'_>) -> bool {
        match self.operator {
            Operator::NotEqual => variant_order(stored, &self.operand).is_ne(),
            Operator::Has(place) => has(stored, place, &self.operand),
            Operator::Equal | Operator::Order { .. } => self.locate(stored).is_eq(),
        }
    }

    pub(super) fn locate(&self, entry: ValueRef<'_>) -> Ordering {
        self.operator.locate(variant_order(entry, &self.operand))
    }
}

/// `DbValue`'s order, without copying a text or a list.
pub(super) fn variant_order(stored: ValueRef<'_>, other: &DbValue) -> Ordering {
    match (stored, other) {
        (ValueRef::Text(stored), DbValue::String(other)) => stored.cmp(other.as_str()),
        (ValueRef::Other(stored), _) => stored.cmp(other),
        _ => stored.to_value().cmp(other),
    }
}

fn has(stored: ValueRef<'_>, place: Place, operand: &DbValue) -> bool {
    match (stored, operand) {
        (ValueRef::Text(text), DbValue::String(part)) => place.in_text(text, std::slice::from_ref(part)),
        (ValueRef::Text(text), DbValue::VecString(parts)) => place.in_text(text, parts),
        (ValueRef::Other(stored), _) => stored.items().is_some_and(|items| {
            let is_list = |value: &DbValue| matches!(value, DbValue::List(_));
            let is_alike =
                is_list(stored) || is_list(operand) || discriminant(stored) == discriminant(operand);
            let has_all = |parts: &[DbValue]| place.in_list(&items, parts, DbValue::eq);
            has_all(std::slice::from_ref(operand))
                || (is_alike && operand.items().is_some_and(|parts| has_all(&parts)))
        }),
        _ => false,
    }
}
