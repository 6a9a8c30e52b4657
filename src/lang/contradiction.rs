//! Finds filters that no row can pass, from their form alone.
//!
//! Invariant: it may miss one, but never accuses a filter that could pass.

use std::cmp::Ordering;

use super::builder::PlanBuilder;
use crate::plan::{BinaryOp, Expr, ExprId, UnaryOp};
use crate::value::{DbValue, ValueRef};

/// A test is compared with so many before it, which keeps a long query linear.
const LOOK_BACK: usize = 32;

/// Whether one of the tests from position `first` on is never true, alone or together with one before it.
pub(super) fn never_passes(builder: &PlanBuilder, tests: &[ExprId], first: usize) -> bool {
    (first..tests.len()).any(|position| {
        let (test, earlier) = (tests[position], &tests[position.saturating_sub(LOOK_BACK)..position]);
        is_false(builder, test)
            || earlier.iter().any(|&other| excludes(builder, test, other) || excludes(builder, other, test))
    })
}

/// The outcomes of a comparison for which it is true.
fn outcomes(op: BinaryOp) -> Option<&'static [Ordering]> {
    use Ordering::{Equal, Greater, Less};
    Some(match op {
        BinaryOp::Equal | BinaryOp::Same => &[Equal],
        BinaryOp::NotEqual => &[Less, Greater],
        BinaryOp::Less => &[Less],
        BinaryOp::LessOrEqual => &[Less, Equal],
        BinaryOp::Greater => &[Greater],
        BinaryOp::GreaterOrEqual => &[Equal, Greater],
        _ => return None,
    })
}

/// How two operands compare in every row, if that is known.
fn known_order(builder: &PlanBuilder, left: ExprId, right: ExprId) -> Option<Ordering> {
    match (builder.get(left), builder.get(right)) {
        _ if left == right => Some(Ordering::Equal),
        (Expr::Literal(left), Expr::Literal(right)) => ValueRef::from(left).compare(right.into()),
        _ => None,
    }
}

fn is_false(builder: &PlanBuilder, test: ExprId) -> bool {
    match *builder.get(test) {
        Expr::Literal(DbValue::Bool(false) | DbValue::Null) => true,
        Expr::Binary(op, left, right) => outcomes(op)
            .zip(known_order(builder, left, right))
            .is_some_and(|(true_for, order)| !true_for.contains(&order)),
        _ => false,
    }
}

/// Whether `second` cannot be true where `first` is.
fn excludes(builder: &PlanBuilder, first: ExprId, second: ExprId) -> bool {
    match (builder.get(first), builder.get(second)) {
        (&Expr::Unary(UnaryOp::Not, inner), _) => {
            inner == second || *builder.get(inner) == Expr::Unary(UnaryOp::IsTrue, second)
        }
        (&Expr::Unary(UnaryOp::IsNull, value), &Expr::Binary(op, left, _)) => {
            value == left && op != BinaryOp::Same
        }
        (&Expr::Binary(op, value, bound), &Expr::Binary(other_op, other_value, other_bound))
            if value == other_value =>
        {
            let (Some(own), Some(other)) = (outcomes(op), outcomes(other_op)) else { return false };
            match known_order(builder, bound, other_bound) {
                Some(Ordering::Equal) => !own.iter().any(|outcome| other.contains(outcome)),
                Some(Ordering::Less) => !own.contains(&Ordering::Greater) && !other.contains(&Ordering::Less),
                _ => false,
            }
        }
        _ => false,
    }
}
