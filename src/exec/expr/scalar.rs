//! What each operator means for one set of operands. Every faster loop must agree with this.

use std::cmp::Ordering;

use regex::Regex;
use smallvec::SmallVec;

use super::functions::call;
use crate::error::Error;
use crate::exec::warnings::Fault;
use crate::limits::Limits;
use crate::plan::{BinaryOp, Expr, ExprId, Function, UnaryOp};
use crate::regexes::compile_regex;
use crate::value::document::{self, access, is_truthy};
use crate::value::{
    DbValue, IntKind, Object, Operation, ValueRef, as_decimal, as_number, as_text, as_time, natural_value,
};

/// The items, or as much other work, between two checks of the time limit.
const WORK_PER_CHECK: usize = 1 << 16;

/// Applies operators. It remembers the last pattern that it compiled, as rows in a run share theirs.
///
/// One call can meet each item of a long list with each of another. So it watches the clock, and once time is up
/// it gives null until [`Self::check`] reports that.
pub(crate) struct Calculator<'a> {
    pattern: Option<(String, Option<Regex>)>,
    /// Why some of its results were null, each once.
    pub(crate) faults: Vec<Fault>,
    limits: &'a Limits,
    work: usize,
    stop: Option<Error>,
}

impl<'a> Calculator<'a> {
    pub(crate) fn new(limits: &'a Limits) -> Self {
        Self { pattern: None, faults: Vec::new(), limits, work: 0, stop: None }
    }

    /// Fails if a result so far was cut short.
    pub(crate) fn check(&mut self) -> Result<(), Error> {
        self.stop.take().map_or(Ok(()), Err)
    }

    /// `None` if there is no time for this much more.
    #[inline]
    fn spend(&mut self, work: usize) -> Option<()> {
        self.work += work;
        if self.work >= WORK_PER_CHECK && self.stop.is_none() {
            (self.work, self.stop) = (0, self.limits.check_time().err());
        }
        self.stop.is_none().then_some(())
    }

    /// The value of an expression that reads nothing but its operands.
    pub(crate) fn apply(&mut self, expr: &Expr, operands: &[ValueRef<'_>]) -> DbValue {
        let flags = || operands.iter().map(|&operand| as_flag(operand));
        match (expr, operands) {
            (Expr::Literal(value), _) => value.clone(),
            (Expr::Unary(op, _), &[operand]) => unary(*op, operand),
            (Expr::Binary(op, ..), &[left, right]) => self.binary(*op, left, right),
            (Expr::Chain(_, links), [first, rest @ ..]) => self.chain(*first, links, rest),
            (Expr::Quantify { all, links, .. }, [ValueRef::Other(DbValue::List(items)), rest @ ..]) => {
                let holds = |item: &DbValue| self.chain(item.into(), links, rest) == DbValue::Bool(true);
                if *all { items.iter().all(holds) } else { items.iter().any(holds) }.into()
            }
            (Expr::Quantify { .. }, _) => false.into(),
            (Expr::Call(function, _), _) => self.or_null(call(*function, operands)),
            (Expr::MakeObject(keys, _), _) => DbValue::Object(Object::new(
                keys.clone(),
                operands.iter().map(|it| it.to_value()).collect(),
                None,
            )),
            (Expr::Access(_, keys), [base, given @ ..]) => {
                let mut given = given.iter().copied();
                access(
                    *base,
                    &keys.iter().map(|key| key.and_then(|_| given.next())).collect::<SmallVec<[_; 4]>>(),
                )
            }
            (Expr::FirstThat { truthy, .. }, [earlier @ .., last]) => {
                earlier.iter().find(|&&it| is_truthy(it) == *truthy).unwrap_or(last).to_value()
            }
            (Expr::Case(..), [cases @ .., otherwise]) => {
                let chosen = cases.as_chunks().0.iter().find(|[test, _]| as_flag(*test) == Some(true));
                chosen.map_or(otherwise, |[_, value]| value).to_value()
            }
            (Expr::And(_), _) => all(flags()).into(),
            (Expr::Or(_), _) => any(flags()).into(),
            (Expr::MakeList(_), _) => DbValue::List(operands.iter().map(|item| item.to_value()).collect()),
            (Expr::Member(_, keys), &[ValueRef::Other(value)]) => member(value, keys),
            (Expr::Item(_, position), &[list]) => {
                items(list).and_then(|items| items.get(*position as usize).cloned()).into()
            }
            _ => DbValue::Null,
        }
    }

    fn chain(&mut self, first: ValueRef<'_>, links: &[(BinaryOp, ExprId)], rest: &[ValueRef<'_>]) -> DbValue {
        let mut result = None;
        for (&(op, _), &next) in links.iter().zip(rest) {
            result = Some(self.binary(op, result.as_ref().map_or(first, ValueRef::from), next));
        }
        result.unwrap_or_else(|| first.to_value())
    }

    fn binary(&mut self, op: BinaryOp, left: ValueRef<'_>, right: ValueRef<'_>) -> DbValue {
        match op {
            _ if !is_arithmetic(op) => self.test(op, left, right).into(),
            _ if self.spend(work_of(left) + work_of(right)).is_none() => DbValue::Null,
            _ => match op.operation() {
                Some(operation) if op.is_loose() => self.or_null(loose_arithmetic(operation, left, right)),
                Some(operation) => operation.apply(left, right).into(),
                None => (document::compare(left, right) as i64).into(),
            },
        }
    }

    fn or_null(&mut self, outcome: Result<DbValue, Fault>) -> DbValue {
        outcome.unwrap_or_else(|fault| {
            if !self.faults.contains(&fault) {
                self.faults.push(fault);
            }
            DbValue::Null
        })
    }

    /// For the operators that give a Boolean.
    #[inline]
    pub(crate) fn test(&mut self, op: BinaryOp, left: ValueRef<'_>, right: ValueRef<'_>) -> Option<bool> {
        match op {
            BinaryOp::Equal => equal(left, right),
            BinaryOp::NotEqual => equal(left, right).map(|equal| !equal),
            BinaryOp::Same => Some(left.same(right)),
            BinaryOp::Less => left.compare(right).map(Ordering::is_lt),
            BinaryOp::LessOrEqual => left.compare(right).map(Ordering::is_le),
            BinaryOp::Greater => left.compare(right).map(Ordering::is_gt),
            BinaryOp::GreaterOrEqual => left.compare(right).map(Ordering::is_ge),
            _ => self.search(op, left, right),
        }
    }

    fn search(&mut self, op: BinaryOp, left: ValueRef<'_>, right: ValueRef<'_>) -> Option<bool> {
        self.spend(work_of(left) + work_of(right))?;
        match (op, left, right) {
            (BinaryOp::In, ..) => any(items(right)?.iter().map(|item| equal(left, item.into()))),
            (BinaryOp::Among, ..) => {
                Some(items(right).is_some_and(|items| {
                    items.iter().any(|item| document::compare(left, item.into()).is_eq())
                }))
            }
            (BinaryOp::Has, ..) => Some(items(left)?.iter().any(|item| right.same(item.into()))),
            (BinaryOp::Intersects, ..) => {
                let (left, right) = (items(left)?, items(right)?);
                let is_shared =
                    |own: &DbValue| right.iter().any(|other| ValueRef::from(own).same(other.into()));
                let mut in_time = left.iter().take_while(|_| self.spend(right.len()).is_some());
                Some(in_time.any(|own| !own.is_null() && is_shared(own)))
            }
            (BinaryOp::HasSubstring, ValueRef::Text(text), ValueRef::Text(part)) => Some(text.contains(part)),
            (BinaryOp::HasPrefix, ValueRef::Text(text), ValueRef::Text(part)) => Some(text.starts_with(part)),
            (BinaryOp::HasSuffix, ValueRef::Text(text), ValueRef::Text(part)) => Some(text.ends_with(part)),
            (BinaryOp::Regex, ValueRef::Text(text), ValueRef::Text(pattern)) => {
                if self.pattern.take_if(|(last, _)| last != pattern).is_some() {
                    self.spend(WORK_PER_CHECK)?;
                }
                let (_, regex) =
                    self.pattern.get_or_insert_with(|| (pattern.to_owned(), compile_regex(pattern).ok()));
                Some(regex.as_ref().is_some_and(|regex| regex.is_match(text)))
            }
            _ => None,
        }
    }
}

/// About what it costs to go through the value once.
#[inline]
fn work_of(value: ValueRef<'_>) -> usize {
    match value {
        ValueRef::Text(text) => text.len() / 8,
        ValueRef::Other(DbValue::List(items)) => items.len(),
        _ => 0,
    }
}

/// Whether it gives something else than a Boolean.
pub(crate) fn is_arithmetic(op: BinaryOp) -> bool {
    op == BinaryOp::Order || op.operation().is_some()
}

/// Whether its value can be as large as all its operands together.
pub(crate) fn copies_operands(expr: &Expr) -> bool {
    matches!(expr, Expr::MakeList(_) | Expr::MakeObject(..) | Expr::Call(Function::Flatten, _))
}

#[inline]
pub(crate) fn as_flag(value: ValueRef<'_>) -> Option<bool> {
    match value {
        ValueRef::Int(IntKind::Bool, flag) => Some(flag != 0),
        _ => None,
    }
}

pub(crate) fn items(value: ValueRef<'_>) -> Option<std::borrow::Cow<'_, [DbValue]>> {
    match value {
        ValueRef::Other(list) => list.items(),
        _ => None,
    }
}

fn any(flags: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut answer = Some(false);
    for flag in flags {
        match flag {
            Some(true) => return flag,
            Some(false) => {}
            None => answer = None,
        }
    }
    answer
}

fn all(flags: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    any(flags.map(|flag| flag.map(|flag| !flag))).map(|any_false| !any_false)
}

#[inline]
fn equal(left: ValueRef<'_>, right: ValueRef<'_>) -> Option<bool> {
    match (left, right) {
        (ValueRef::Null, _) | (_, ValueRef::Null) => None,
        (ValueRef::Other(left), ValueRef::Other(right)) => equal_lists(left, right),
        _ => Some(left.same(right)),
    }
}

fn equal_lists(left: &DbValue, right: &DbValue) -> Option<bool> {
    match (left.items(), right.items()) {
        (Some(left), Some(right)) if left.len() == right.len() => {
            all(left.iter().zip(right.iter()).map(|(left, right)| equal(left.into(), right.into())))
        }
        _ => Some(ValueRef::from(left).same(right.into())),
    }
}

fn unary(op: UnaryOp, operand: ValueRef<'_>) -> DbValue {
    let each = |items: &[DbValue]| DbValue::List(items.iter().map(|item| unary(op, item.into())).collect());
    match (op, operand) {
        (UnaryOp::Not, _) => as_flag(operand).map(|flag| !flag).into(),
        (UnaryOp::IsNull, _) => operand.is_null().into(),
        (UnaryOp::IsTrue, _) => (as_flag(operand) == Some(true)).into(),
        (UnaryOp::Negate, _) => Operation::Multiply.apply(operand, ValueRef::Int(IntKind::Int, -1)).into(),
        (UnaryOp::Truth, _) => truth(operand).into(),
        (UnaryOp::Unwrap, ValueRef::Other(DbValue::Json(json))) => natural_value(json.value()),
        (UnaryOp::Unwrap, ValueRef::Other(DbValue::List(items))) => each(items),
        (UnaryOp::ToTime, _) => as_time(&operand.to_value()),
        (UnaryOp::AsNumber, _) => as_number(&operand.to_value()),
        (UnaryOp::AsText, _) => as_text(&operand.to_value()),
        (UnaryOp::AsDecimal, _) => as_decimal(&operand.to_value()),
        (UnaryOp::ToText, _) if !operand.is_null() => operand.to_value().to_string().into(),
        _ => operand.to_value(),
    }
}

fn truth(value: ValueRef<'_>) -> Option<bool> {
    Some(match value {
        ValueRef::Null => return None,
        // An object is a vertex, an edge or a path.
        ValueRef::Int(IntKind::Date | IntKind::DateTime, _) | ValueRef::Other(DbValue::Object(_)) => true,
        ValueRef::Int(_, int) => int != 0,
        ValueRef::Float(float) => float != 0.0,
        ValueRef::Text(text) => !text.starts_with('0'),
        ValueRef::Other(DbValue::Json(json)) if !json.value().is_object() => {
            return truth((&natural_value(json.value())).into());
        }
        ValueRef::Other(_) => value.to_decimal().is_some_and(|number| !number.is_zero()),
    })
}

fn member(value: &DbValue, keys: &[String]) -> DbValue {
    match (value, keys) {
        (DbValue::Point(point), [key]) if key == "x" => point.x().into(),
        (DbValue::Point(point), [key]) if key == "y" => point.y().into(),
        (DbValue::Object(_), _) => {
            access(value.into(), &keys.iter().map(|key| Some(ValueRef::Text(key))).collect::<Vec<_>>())
        }
        (DbValue::Json(json), _) => {
            keys.iter().try_fold(json.value(), |json, key| json.get(key)).map(natural_value).into()
        }
        _ => DbValue::Null,
    }
}

fn loose_arithmetic(operation: Operation, left: ValueRef<'_>, right: ValueRef<'_>) -> Result<DbValue, Fault> {
    let (left, right) = (document::to_number(left), document::to_number(right));
    let (left, right) = (ValueRef::from(&left), ValueRef::from(&right));
    if matches!(operation, Operation::Divide | Operation::Remainder) && !is_truthy(right) {
        return Err(Fault::ZeroDivisor);
    }
    document::calculate(operation, left, right).ok_or(Fault::NotFinite)
}
