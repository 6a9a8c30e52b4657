//! Tells for each row of a batch whether a condition is true, without building its value.

use super::evaluate::Evaluator;
use super::scalar::{Calculator, as_flag, is_arithmetic, items};
use super::vector::{Nested, Vector};
use crate::error::Result;
use crate::exec::batch::{Batch, Slot, positions};
use crate::exec::run::Run;
use crate::optimize::{Condition, ScopeSet, TestId};
use crate::plan::{BinaryOp, Expr, ExprId, ScopeId, UnaryOp};
use crate::search::ValueSet;
use crate::store::ElementKind;
use crate::value::{ValueRef, same_text};

/// A list becomes a set when this many items would otherwise be compared.
const SET_WORTH: usize = 256;

pub(crate) fn filter(
    run: &Run,
    guard: Option<ScopeId>,
    condition: &Condition,
    batch: Batch,
    keep: &ScopeSet,
) -> Result<Batch> {
    let mut passing = match *condition {
        Condition::Test(test) => check(run, test, &batch)?,
        Condition::Expr(expr) => Evaluator { run, view: &run.snapshot.view() }.select(expr, &batch)?,
        Condition::Within(scope, table) => {
            let set = run.set(table)?;
            batch.vertices(scope)?.iter().map(|&node| set.contains(node as usize)).collect()
        }
        Condition::Coercion(scope) => {
            let (types, metadata) = (&run.bound.scope(scope).types, run.metadata());
            let type_of = |node: u32| metadata.find_type(ElementKind::Node, node);
            batch
                .vertices(scope)?
                .iter()
                .map(|&node| type_of(node).is_some_and(|ty| types.contains(ty.0 as usize)))
                .collect()
        }
    };
    if let Some(guard) = guard {
        for (passes, &node) in passing.iter_mut().zip(batch.vertices(guard)?) {
            *passes |= node == 0;
        }
    }
    Ok(batch.retain(&positions(passing.into_iter()), keep))
}

fn check(run: &Run, test: TestId, batch: &Batch) -> Result<Vec<bool>> {
    run.tests[test.0].check(&run.snapshot, batch.ids(Slot::Element(run.bound.tests[test.0].of))?)
}

impl Evaluator<'_> {
    /// Whether the expression is true. False and null are alike here, which is all that `And` and `Or` need.
    pub(crate) fn select(self, id: ExprId, batch: &Batch) -> Result<Vec<bool>> {
        if let Some(test) = self.run.bound.expr(id).test {
            return check(self.run, test, batch);
        }
        let plan = self.run.plan();
        match *plan.expr(id) {
            Expr::And(ref operands) => self.combine(operands, true, batch),
            Expr::Or(ref operands) => self.combine(operands, false, batch),
            Expr::Unary(UnaryOp::IsTrue, operand) => self.select(operand, batch),
            Expr::Unary(UnaryOp::Not, operand) => match *plan.expr(operand) {
                Expr::Binary(op, left, right) if !is_arithmetic(op) => {
                    self.compare(op, left, right, false, batch)
                }
                Expr::Unary(UnaryOp::IsTrue, inner) => {
                    Ok(self.select(inner, batch)?.into_iter().map(|is| !is).collect())
                }
                _ => self.select_by_value(id, batch),
            },
            Expr::Binary(op, left, right) if !is_arithmetic(op) => self.compare(op, left, right, true, batch),
            _ => self.select_by_value(id, batch),
        }
    }

    fn select_by_value(self, id: ExprId, batch: &Batch) -> Result<Vec<bool>> {
        let values = self.vector(id, batch)?;
        Ok((0..batch.len).map(|row| as_flag(values.get(row)) == Some(true)).collect())
    }

    /// `neutral` is the answer for no operands: true for `And`, false for `Or`.
    fn combine(self, operands: &[ExprId], neutral: bool, batch: &Batch) -> Result<Vec<bool>> {
        let mut answers = vec![neutral; batch.len];
        for &operand in operands {
            self.run.limits.check_time()?;
            for (answer, next) in answers.iter_mut().zip(self.select(operand, batch)?) {
                *answer = if neutral { *answer & next } else { *answer | next };
            }
            if !answers.contains(&neutral) {
                break;
            }
        }
        Ok(answers)
    }

    /// Whether the operator gives `wanted`.
    fn compare(
        self,
        op: BinaryOp,
        left: ExprId,
        right: ExprId,
        wanted: bool,
        batch: &Batch,
    ) -> Result<Vec<bool>> {
        let (left, right) = (self.nested(left, batch)?, self.vector(right, batch)?);
        let left = match (op, left) {
            (BinaryOp::Has, Nested::Lists { ranges, items }) => {
                return Ok(lists_have(&ranges, &items.flatten(), &right, wanted));
            }
            (_, left) => left.flatten(),
        };
        if let Some(answers) = compare_ints(op, &left, &right, wanted)
            .or_else(|| compare_codes(op, &left, &right, wanted))
            .or_else(|| compare_floats(op, &left, &right, wanted))
        {
            return Ok(answers);
        }
        let mut calculator = Calculator::new(&self.run.limits);
        if let Some(answers) = in_constant(op, &left, &right, wanted, batch.len, &mut calculator) {
            return calculator.check().map(|()| answers);
        }
        let answers = match (&left, &right) {
            (Vector::Borrowed(left), Vector::Borrowed(right))
                if matches!(op, BinaryOp::Equal | BinaryOp::NotEqual | BinaryOp::Same) =>
            {
                let when_equal = wanted != (op == BinaryOp::NotEqual);
                let holds = |(&left, &right)| match (left, right) {
                    (ValueRef::Text(left), ValueRef::Text(right)) => same_text(left, right) == when_equal,
                    _ => calculator.test(op, left, right) == Some(wanted),
                };
                left.iter().zip(right).map(holds).collect()
            }
            (Vector::Borrowed(left), Vector::Borrowed(right)) => left
                .iter()
                .zip(right)
                .map(|(&left, &right)| calculator.test(op, left, right) == Some(wanted))
                .collect(),
            _ => (0..batch.len)
                .map(|row| calculator.test(op, left.get(row), right.get(row)) == Some(wanted))
                .collect(),
        };
        calculator.check().map(|()| answers)
    }
}

/// A test, with no branch, of whether a comparison gives `wanted`.
fn comparison<T: PartialOrd>(op: BinaryOp, wanted: bool) -> Option<impl Fn(T, T) -> bool> {
    let (less, equal, greater) = match op {
        BinaryOp::Equal | BinaryOp::Same => (false, true, false),
        BinaryOp::NotEqual => (true, false, true),
        BinaryOp::Less => (true, false, false),
        BinaryOp::LessOrEqual => (true, true, false),
        BinaryOp::Greater => (false, false, true),
        BinaryOp::GreaterOrEqual => (false, true, true),
        _ => return None,
    };
    Some(move |left: T, right: T| {
        (less & (left < right) | equal & (left == right) | greater & (left > right)) == wanted
    })
}

/// Texts of one column are equal when their codes are.
fn compare_codes(op: BinaryOp, left: &Vector<'_>, right: &Vector<'_>, wanted: bool) -> Option<Vec<bool>> {
    let (Vector::Coded { codes: left, texts }, Vector::Coded { codes: right, texts: others }) = (left, right)
    else {
        return None;
    };
    let is_equality = matches!(op, BinaryOp::Equal | BinaryOp::NotEqual | BinaryOp::Same);
    let holds = comparison(op, wanted).filter(|_| is_equality && std::ptr::eq(*texts, *others))?;
    let nulls_count = op == BinaryOp::Same;
    let answer =
        |(&left, &right): (&u32, &u32)| holds(left, right) & (nulls_count | (left != 0) & (right != 0));
    Some(left.iter().zip(right).map(answer).collect())
}

fn compare_floats(op: BinaryOp, left: &Vector<'_>, right: &Vector<'_>, wanted: bool) -> Option<Vec<bool>> {
    let (Vector::Floats(left), Vector::Floats(right)) = (left, right) else { return None };
    let has_nan = left.iter().chain(right).fold(false, |any, float| any | float.is_nan());
    let holds = comparison(op, wanted).filter(|_| !has_nan)?;
    Some(left.iter().zip(right).map(|(&left, &right)| holds(left, right)).collect())
}

fn compare_ints(op: BinaryOp, left: &Vector<'_>, right: &Vector<'_>, wanted: bool) -> Option<Vec<bool>> {
    let (holds, (kind, left)) = (comparison(op, wanted)?, left.as_ints()?);
    match *right {
        Vector::Constant(ValueRef::Int(own, right)) if own == kind => {
            Some(left.iter().map(|&left| holds(left, right)).collect())
        }
        _ => {
            let (_, right) = right.as_ints().filter(|&(own, _)| own == kind)?;
            Some(left.iter().zip(right).map(|(&left, &right)| holds(left, right)).collect())
        }
    }
}

/// Tests against one long list, as a set.
fn in_constant(
    op: BinaryOp,
    left: &Vector<'_>,
    right: &Vector<'_>,
    wanted: bool,
    rows: usize,
    calculator: &mut Calculator<'_>,
) -> Option<Vec<bool>> {
    let (list, values) = match (op, left, right) {
        (BinaryOp::Has, Vector::Constant(list), values)
        | (BinaryOp::Intersects | BinaryOp::In | BinaryOp::Among, values, Vector::Constant(list)) => {
            (*list, values)
        }
        _ => return None,
    };
    let list = items(list).filter(|list| list.len() > 8 && rows > 8)?;
    // A document compares a time with text, which a set cannot.
    if op == BinaryOp::Among && list.iter().any(|item| ValueRef::from(item).is_time()) {
        return None;
    }
    let set = ValueSet::new(list.iter().map(ValueRef::from));
    let mut answer = |value: ValueRef<'_>| match op {
        // Lists compare item by item, with nulls of their own.
        BinaryOp::In if items(value).is_some() => calculator.test(op, value, right.get(0)),
        BinaryOp::In => set.includes(value),
        BinaryOp::Among if matches!(value, ValueRef::Other(_)) || value.is_time() => {
            calculator.test(op, value, right.get(0))
        }
        BinaryOp::Has | BinaryOp::Among => Some(set.contains(value)),
        _ => Some(items(value)?.iter().any(|item| !item.is_null() && set.contains(item.into()))),
    };
    Some((0..rows).map(|row| answer(values.get(row)) == Some(wanted)).collect())
}

/// Rows in a run share their list, so a long one is searched as a set.
fn lists_have(
    ranges: &[Option<std::ops::Range<usize>>],
    items: &Vector<'_>,
    values: &Vector<'_>,
    wanted: bool,
) -> Vec<bool> {
    let mut answers = Vec::with_capacity(ranges.len());
    for run in ranges.chunk_by(PartialEq::eq) {
        let values = (answers.len()..answers.len() + run.len()).map(|row| values.get(row));
        let Some(range) = run[0].clone() else {
            answers.extend(values.map(|_| false));
            continue;
        };
        if run.len() >= 16 && run.len() * range.len() >= SET_WORTH {
            let set = ValueSet::new(range.map(|item| items.get(item)));
            answers.extend(values.map(|value| set.contains(value) == wanted));
        } else {
            answers
                .extend(values.map(|value| range.clone().any(|item| items.get(item).same(value)) == wanted));
        }
    }
    answers
}
