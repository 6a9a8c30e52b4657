//! Recognizes an expression that tests one property against constants, and prepares it for a run.

use std::ops::Bound as Limit;

use memchr::memmem::Finder;

use super::estimate::cost;
use super::resolve::{Column, Resolved};
use super::{BoundPlan, Constants};
use crate::plan::{BinaryOp, Element, Expr, ExprId, UnaryOp};
use crate::regexes::{compile_regex, regex_footprint};
use crate::search::text::Words;
use crate::search::{ColumnPredicate, NullPolicy, PropertyFilter, ValueSet};
use crate::value::{DbValue, ScalarType, ValueRef};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TestId(pub(crate) usize);

#[derive(Clone, Debug)]
pub(crate) struct TestSpec {
    pub(crate) of: Element,
    pub(crate) column: Column,
    pub(super) form: TestForm,
    pub(super) null_policy: NullPolicy,
    /// The expressions that it stands for: one, or the two ends of a range.
    pub(super) exprs: Vec<ExprId>,
}

/// A [`ColumnPredicate`] whose constants are not known yet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum TestForm {
    IsNull,
    Equals(ExprId),
    Same(ExprId),
    Between(Limit<ExprId>, Limit<ExprId>),
    In(ExprId),
    MemberOf(ExprId),
    Substring(ExprId),
    Prefix(ExprId),
    Suffix(ExprId),
    Regex(ExprId),
    Words(ExprId),
}

impl TestSpec {
    /// The test that passes exactly where `expr` is true.
    pub(super) fn recognize(bound: &BoundPlan, expr: ExprId) -> Option<Self> {
        let (mut core, mut null_policy) = (expr, NullPolicy::ONLY_TRUE);
        let negated = |o: NullPolicy| NullPolicy { on_true: o.on_false, on_false: o.on_true, ..o };
        while let Expr::Unary(op @ (UnaryOp::Not | UnaryOp::IsTrue), operand) = *bound.plan.expr(core) {
            core = operand;
            null_policy = match op {
                UnaryOp::Not => negated(null_policy),
                _ => NullPolicy { on_null: null_policy.on_false, ..null_policy },
            };
        }
        let (subject, form) = match *bound.plan.expr(core) {
            Expr::Unary(UnaryOp::IsNull, subject) => (subject, TestForm::IsNull),
            Expr::Matches { words, .. } if bound.is_constant(words) => (core, TestForm::Words(words)),
            Expr::Binary(op, left, right) => {
                null_policy = if op == BinaryOp::NotEqual { negated(null_policy) } else { null_policy };
                match (bound.is_constant(left), bound.is_constant(right)) {
                    (false, true) => (left, form_of(op, right)?),
                    (true, false) if op == BinaryOp::Has => (right, TestForm::MemberOf(left)),
                    (true, false) => (right, form_of(mirrored(op)?, left)?),
                    _ => return None,
                }
            }
            _ => return None,
        };
        let of = match (bound.plan.expr(subject), form) {
            (Expr::Property { of, .. }, _) | (Expr::Matches { of, .. }, TestForm::Words(_)) => *of,
            _ => return None,
        };
        let Resolved::Column(column) = &bound.expr(subject).resolved else { return None };
        // Lists compare item by item, with nulls of their own.
        let is_scalar = column.ty.as_ref().is_some_and(|ty| !ty.is_list());
        (is_scalar || form == TestForm::IsNull).then(|| Self {
            of,
            column: column.clone(),
            form,
            null_policy,
            exprs: vec![expr],
        })
    }

    /// Takes `other` in, if the two are the ends of one range.
    pub(super) fn merge(&mut self, other: &Self) -> bool {
        let is_plain = |test: &Self| test.null_policy == NullPolicy::ONLY_TRUE;
        if !(is_plain(self) && is_plain(other) && self.of == other.of && self.column.id == other.column.id) {
            return false;
        }
        match (self.form, other.form) {
            (TestForm::Between(low, Limit::Unbounded), TestForm::Between(Limit::Unbounded, high))
            | (TestForm::Between(Limit::Unbounded, high), TestForm::Between(low, Limit::Unbounded)) => {
                self.form = TestForm::Between(low, high);
                self.exprs.extend(&other.exprs);
                true
            }
            _ => false,
        }
    }

    /// Whether an index can usually answer it.
    pub(super) fn suits_index(&self) -> bool {
        self.null_policy == NullPolicy::ONLY_TRUE
            && match self.form {
                TestForm::Words(_) => true,
                TestForm::IsNull | TestForm::Substring(_) | TestForm::Suffix(_) | TestForm::Regex(_) => false,
                _ => self.column.is_indexed,
            }
    }

    /// What testing one value costs in a scan, in nanoseconds.
    pub(super) fn scan_cost(&self) -> f64 {
        let is_number = self.column.int_kind().is_some()
            || self.column.ty.as_ref().is_some_and(|ty| *ty.scalar() == ScalarType::Float);
        match self.form {
            TestForm::IsNull => cost::SCANNED_VALUE / 4.0,
            TestForm::Equals(_) | TestForm::Same(_) | TestForm::Between(..) if is_number => {
                cost::SCANNED_VALUE
            }
            TestForm::Equals(_) | TestForm::Same(_) | TestForm::Substring(_) | TestForm::Prefix(_) => {
                cost::SCANNED_VALUE * 3.0
            }
            TestForm::Regex(_) => cost::EXPRESSION * 6.0,
            TestForm::Words(_) if cfg!(feature = "fulltext") => cost::SCANNED_VALUE * 2.0,
            TestForm::Words(_) => cost::EXPRESSION * 50.0,
            _ => cost::EXPRESSION,
        }
    }

    pub(crate) fn prepare(&self, bound: &BoundPlan, constants: &Constants) -> PropertyFilter {
        let predicate = self.predicate(|expr| constants.get(bound, expr).unwrap_or(&DbValue::Null));
        PropertyFilter {
            kind: self.column.kind,
            column: self.column.id,
            predicate: predicate.unwrap_or(ColumnPredicate::Always(None)),
            null_policy: self.null_policy,
        }
    }

    /// About how many bytes it takes once it is prepared.
    pub(crate) fn footprint(&self, bound: &BoundPlan, constants: &Constants) -> usize {
        let constant = |expr| constants.get(bound, expr).unwrap_or(&DbValue::Null);
        let of_end = |end| match end {
            Limit::Included(expr) | Limit::Excluded(expr) => constant(expr).footprint(),
            Limit::Unbounded => 0,
        };
        match self.form {
            TestForm::IsNull => 0,
            TestForm::Between(low, high) => of_end(low) + of_end(high),
            TestForm::Regex(expr) if let DbValue::String(pattern) = constant(expr) => {
                regex_footprint(pattern).unwrap_or(0)
            }
            TestForm::Equals(expr)
            | TestForm::Same(expr)
            | TestForm::In(expr)
            | TestForm::MemberOf(expr)
            | TestForm::Substring(expr)
            | TestForm::Prefix(expr)
            | TestForm::Suffix(expr)
            | TestForm::Regex(expr)
            | TestForm::Words(expr) => constant(expr).footprint(),
        }
    }

    /// `None` if the constants make the answer null for every value.
    fn predicate<'a>(&self, constant: impl Fn(ExprId) -> &'a DbValue) -> Option<ColumnPredicate> {
        let value = |expr| Some(constant(expr)).filter(|value| !value.is_null()).cloned();
        let limit = |limit: Limit<ExprId>| match limit {
            Limit::Unbounded => Some(Limit::Unbounded),
            Limit::Included(expr) => value(expr).map(Limit::Included),
            Limit::Excluded(expr) => value(expr).map(Limit::Excluded),
        };
        let text = |expr| match constant(expr) {
            DbValue::String(text) => Some(text),
            _ => None,
        };
        let set = |expr| Some(ValueSet::new(constant(expr).items()?.iter().map(ValueRef::from)));
        Some(match self.form {
            TestForm::IsNull => ColumnPredicate::IsNull,
            TestForm::Equals(other) => ColumnPredicate::Equals(value(other)?),
            TestForm::Same(other) => value(other).map_or(ColumnPredicate::IsNull, ColumnPredicate::Same),
            TestForm::Between(low, high) => ColumnPredicate::Between(limit(low)?, limit(high)?),
            TestForm::In(list) if constant(list).items()?.is_empty() => ColumnPredicate::Always(Some(false)),
            TestForm::In(list) => ColumnPredicate::In(set(list)?),
            TestForm::MemberOf(list) => ColumnPredicate::MemberOf(set(list)?),
            TestForm::Substring(part) => {
                ColumnPredicate::Substring(Box::new(Finder::new(text(part)?).into_owned()))
            }
            TestForm::Prefix(prefix) => ColumnPredicate::Prefix(text(prefix)?.clone()),
            TestForm::Suffix(suffix) => ColumnPredicate::Suffix(text(suffix)?.clone()),
            TestForm::Regex(pattern) => ColumnPredicate::Regex(compile_regex(text(pattern)?).ok()),
            TestForm::Words(words) => {
                ColumnPredicate::Words(Words::parse(text(words).map_or("", String::as_str)).into())
            }
        })
    }
}

/// For a property on the left.
fn form_of(op: BinaryOp, constant: ExprId) -> Option<TestForm> {
    Some(match op {
        BinaryOp::Equal | BinaryOp::NotEqual => TestForm::Equals(constant),
        BinaryOp::Same => TestForm::Same(constant),
        BinaryOp::Less => TestForm::Between(Limit::Unbounded, Limit::Excluded(constant)),
        BinaryOp::LessOrEqual => TestForm::Between(Limit::Unbounded, Limit::Included(constant)),
        BinaryOp::Greater => TestForm::Between(Limit::Excluded(constant), Limit::Unbounded),
        BinaryOp::GreaterOrEqual => TestForm::Between(Limit::Included(constant), Limit::Unbounded),
        BinaryOp::In => TestForm::In(constant),
        BinaryOp::HasSubstring => TestForm::Substring(constant),
        BinaryOp::HasPrefix => TestForm::Prefix(constant),
        BinaryOp::HasSuffix => TestForm::Suffix(constant),
        BinaryOp::Regex => TestForm::Regex(constant),
        _ => return None,
    })
}

/// The comparison that says the same with its operands swapped.
fn mirrored(op: BinaryOp) -> Option<BinaryOp> {
    Some(match op {
        BinaryOp::Equal | BinaryOp::NotEqual | BinaryOp::Same => op,
        BinaryOp::Less => BinaryOp::Greater,
        BinaryOp::LessOrEqual => BinaryOp::GreaterOrEqual,
        BinaryOp::Greater => BinaryOp::Less,
        BinaryOp::GreaterOrEqual => BinaryOp::LessOrEqual,
        _ => return None,
    })
}
