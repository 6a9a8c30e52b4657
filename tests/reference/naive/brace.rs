//! Brace filters. A truth is an `Option<bool>`, where `None` is null.

use std::cmp::Ordering;

use super::{Evaluator, Row};
use crate::reference::graph::Element;
use crate::reference::query::{Expr, Op, Subject};
use crate::reference::schema::is_a;
use crate::reference::value::{Value, all, any, not};

/// The element under test, and those before it on a path.
pub(super) struct Subjects<'a> {
    pub(super) this: &'a Element,
    pub(super) previous_node: Option<&'a Element>,
    pub(super) previous_edge: Option<&'a Element>,
}

impl<'a> Subjects<'a> {
    pub(super) fn only(this: &'a Element) -> Self {
        Self { this, previous_node: None, previous_edge: None }
    }
}

impl Evaluator<'_> {
    pub(super) fn accepts(&self, expr: &Expr, subjects: &Subjects, row: &Row) -> bool {
        self.truth(expr, subjects, row) == Some(true)
    }

    fn truth(&self, expr: &Expr, subjects: &Subjects, row: &Row) -> Option<bool> {
        let truth = |expr| self.truth(expr, subjects, row);
        let term = |expr| self.term(expr, subjects, row);
        match expr {
            Expr::Not(operand) => not(truth(operand)),
            Expr::Binary(left, "&&", right) => all([truth(left), truth(right)]),
            Expr::Binary(left, "||", right) => any([truth(left), truth(right)]),
            Expr::IsType(type_name) => Some(is_a(subjects.this.label, type_name)),
            Expr::Search(index, words) => Some(self.patterns.two_valued(
                Op::Matches,
                &subjects.this.get(index),
                &self.operand(words, row)?,
            )),
            _ if !guards_hold(expr, subjects.this) => Some(false),
            Expr::IsNull { operand, negated } => {
                Some(term(operand).is_none_or(|value| value.is_null()) != *negated)
            }
            Expr::Binary(left, op, right) => match (term(left), term(right)) {
                (Some(left), Some(right)) => self.compare(&left, op, &right),
                _ => Some(true),
            },
            _ => term(expr).map_or(Some(true), |value| truth_of(&value)),
        }
    }

    /// `None` if it mentions what is missing, which makes the test around it true.
    fn term(&self, expr: &Expr, subjects: &Subjects, row: &Row) -> Option<Value> {
        let term = |expr| self.term(expr, subjects, row);
        Some(match expr {
            Expr::Operand(operand) => self.operand(operand, row)?,
            Expr::Property { of, name, member } => {
                let element = match of {
                    Subject::PreviousNode => subjects.previous_node?,
                    Subject::PreviousEdge => subjects.previous_edge?,
                    _ => subjects.this,
                };
                match (element.get(name), member) {
                    (value, Some(key)) => Value::from_json(&value.to_json()[key]),
                    (Value::Json(json), None) => Value::from_json(&json),
                    (value, None) => value,
                }
            }
            Expr::Negate(operand) => arithmetic(&Value::Int(0), "-", &term(operand)?).unwrap_or(Value::Null),
            Expr::Binary(left, op, right) => {
                arithmetic(&term(left)?, op, &term(right)?).unwrap_or(Value::Null)
            }
            _ => unreachable!("no test is generated inside a term"),
        })
    }

    fn compare(&self, left: &Value, op: &str, right: &Value) -> Option<bool> {
        let range = |low, high| {
            all([self.compare(left, low, &right.items()[0]), self.compare(left, high, &right.items()[1])])
        };
        match (left, op, right) {
            (_, "==", _) => left.equals(right),
            (_, "!=", _) => not(left.equals(right)),
            (_, "<", _) => left.order(right).map(Ordering::is_lt),
            (_, "<=", _) => left.order(right).map(Ordering::is_le),
            (_, ">", _) => left.order(right).map(Ordering::is_gt),
            (_, ">=", _) => left.order(right).map(Ordering::is_ge),
            (_, "<=>", _) => range(">=", "<="),
            (_, "<>", _) => range(">", "<"),
            (_, "IN", Value::List(items)) => left.is_in(items),
            (_, "NOT IN" | "NIN", Value::List(items)) => not(left.is_in(items)),
            (Value::Text(text), "=~", Value::Text(pattern)) => Some(self.patterns.is_match(text, pattern)),
            (Value::Text(text), "CONTAINS", Value::Text(part)) => Some(text.contains(part)),
            _ => None,
        }
    }
}

/// Whether the element has the type of each `@T.` in a test.
fn guards_hold(expr: &Expr, element: &Element) -> bool {
    match expr {
        Expr::Property { of: Subject::Guarded(type_name), .. } => is_a(element.label, type_name),
        Expr::Negate(operand) | Expr::IsNull { operand, .. } => guards_hold(operand, element),
        Expr::Binary(left, _, right) => guards_hold(left, element) && guards_hold(right, element),
        _ => true,
    }
}

fn truth_of(value: &Value) -> Option<bool> {
    Some(match value {
        Value::Null => return None,
        Value::Bool(flag) => *flag,
        Value::Int(_) | Value::Float(_) | Value::Decimal(_) => value.equals(&Value::Int(0)) == Some(false),
        Value::Text(text) => !text.starts_with('0'),
        Value::Time(time) => time != "1970-01-01T00:00:00Z",
        Value::Point(..) | Value::Json(_) | Value::List(_) => false,
    })
}

fn arithmetic(left: &Value, op: &str, right: &Value) -> Option<Value> {
    match (left, op, right) {
        (Value::Text(a), "+", Value::Text(b)) => Some(Value::Text(format!("{a}{b}"))),
        (Value::Int(a), "+", Value::Int(b)) => a.checked_add(*b).map(Value::Int),
        (Value::Int(a), "-", Value::Int(b)) => a.checked_sub(*b).map(Value::Int),
        (Value::Int(a), "*", Value::Int(b)) => a.checked_mul(*b).map(Value::Int),
        (Value::Int(a), "%", Value::Int(b)) => (*b != 0).then(|| Value::Int(a.wrapping_rem(*b))),
        (Value::Decimal(_), ..) | (.., Value::Decimal(_)) => {
            let (a, b) = (left.exact()?, right.exact()?);
            Some(Value::Decimal(match op {
                "+" => a + b,
                "-" => a - b,
                _ => a * b,
            }))
        }
        _ => {
            let (a, b) = (left.rounded()?, right.rounded()?);
            let result = match op {
                "+" => a + b,
                "-" => a - b,
                "*" => a * b,
                "/" => a / b,
                _ => a % b,
            };
            result.is_finite().then_some(Value::Float(result))
        }
    }
}
