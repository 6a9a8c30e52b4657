//! Lowers a traversal's operators: logic that gives its operands, comparisons in one total order, and arithmetic
//! that reads anything as a number.

use std::ops::Range;

use super::Lowering;
use super::syntax::{Comparison, Kind, Node, Quantifier};
use super::value::Value;
use crate::plan::{BinaryOp, Element, Expr, ExprId, Function, UnaryOp};
use crate::value::DbValue;

type Links = Vec<(BinaryOp, ExprId)>;

impl<'a> Lowering<'a> {
    /// Whether the value converts to true.
    pub(super) fn condition(&mut self, node: &'a Node) -> ExprId {
        let value = if let Kind::Logic { is_or, operands } = &node.kind {
            let tests: Vec<_> = operands.iter().map(|operand| Value::Flag(self.condition(operand))).collect();
            self.logic(*is_or, &tests)
        } else {
            self.value(node)
        };
        match value {
            Value::Flag(test) => test,
            Value::Plain(id) | Value::Any(id) => self.apply(Function::Truthy, id),
            Value::Element(element) => {
                let is_absent = self.add(Expr::Absent(element));
                self.statement.builder.not_if(true, is_absent)
            }
            Value::Path | Value::Steps(_) => self.statement.builder.literal(true),
        }
    }

    pub(super) fn negation(&mut self, operand: &'a Node) -> Value {
        let test = self.condition(operand);
        Value::Flag(self.statement.builder.unary(UnaryOp::Not, test))
    }

    pub(super) fn logic(&mut self, is_or: bool, values: &[Value]) -> Value {
        let operands: Vec<_> = values.iter().map(|&value| self.build(value)).collect();
        if !values.iter().all(|value| matches!(value, Value::Flag(_))) {
            return Value::Any(self.add(Expr::FirstThat { truthy: is_or, operands }));
        }
        // Only a warning could show that an operand was evaluated needlessly.
        let short_circuits = operands[1..].iter().any(|&operand| self.statement.facts(operand).may_warn);
        Value::Flag(self.add(match (short_circuits, is_or) {
            (true, _) => Expr::FirstThat { truthy: is_or, operands },
            (false, true) => Expr::Or(operands),
            (false, false) => Expr::And(operands),
        }))
    }

    pub(super) fn conditional(&mut self, cases: &'a [(Node, Node)], otherwise: &'a Node) -> Value {
        let cases = cases.iter().map(|(test, value)| (self.condition(test), self.document(value))).collect();
        let otherwise = self.document(otherwise);
        Value::Any(self.add(Expr::Case(cases, otherwise)))
    }

    pub(super) fn sign(&mut self, is_minus: bool, operand: &'a Node, span: &Range<usize>) -> Value {
        let (operand, zero) = (self.document(operand), self.statement.builder.literal(0));
        self.statement
            .warn(self.statement.builder.doubt_arithmetic(zero, &[(BinaryOp::LooseSubtract, operand)]), span);
        Value::Any(if is_minus {
            self.statement.add_at(Expr::Binary(BinaryOp::LooseSubtract, zero, operand), span)
        } else {
            self.apply(Function::Number, operand)
        })
    }

    pub(super) fn arithmetic(
        &mut self,
        first: &'a Node,
        links: &'a [(BinaryOp, Node)],
        span: &Range<usize>,
    ) -> Value {
        let mut first = self.document(first);
        let mut links: Links = links.iter().map(|(op, node)| (*op, self.document(node))).collect();
        self.statement.warn(self.statement.builder.doubt_arithmetic(first, &links), span);
        self.statement.builder.meet_in_chain(&mut first, &mut links);
        let expr = if let [(op, right)] = links[..] {
            Expr::Binary(op, first, right)
        } else {
            Expr::Chain(first, links)
        };
        Value::Any(self.statement.add_at(expr, span))
    }

    /// Each applies to the result of those before it.
    pub(super) fn comparisons(&mut self, first: &'a Node, comparisons: &'a [(Comparison, Node)]) -> ExprId {
        let (left, mut links) = (self.value(first), Links::new());
        let Some(((comparison, right), rest)) = comparisons.split_first() else { return self.build(left) };
        let (span, right) = (first.span.start..right.span.end, self.value(right));
        let [left, right] = self.meet(left, *comparison, right, &span);
        let result = self.compare(left, *comparison, right);
        for (comparison, node) in rest {
            let right = self.document(node);
            if comparison.quantifier.is_some() {
                // A Boolean is no array, so any quantifier is false of it, as is its being among null.
                links.push((BinaryOp::Among, self.statement.builder.literal(DbValue::Null)));
            } else {
                links.extend(self.links_of(*comparison, right));
            }
        }
        self.statement.builder.chain(result, links)
    }

    /// The two sides of a comparison, as they are to be compared.
    fn meet(&mut self, left: Value, comparison: Comparison, right: Value, span: &Range<usize>) -> [Value; 2] {
        let (Some(own), Some(other)) = (left.expr(), right.expr()) else { return [left, right] };
        let (op, builder) = (comparison.op, &mut self.statement.builder);
        // A quantifier compares the items of its left side, which is then as it is.
        let (subject, is_quantified) = match (comparison.quantifier, builder.get(own)) {
            (None, _) => (own, false),
            (Some(_), &Expr::Along { item, .. }) => (item, true),
            (Some(_), _) => (builder.add(Expr::Item(own, 0)), true),
        };
        let [subject, other] = builder.meet(op, subject, other);
        let doubt = builder
            .doubt_test(op, subject, other, true)
            .filter(|_| !(builder.is_literal(subject) && builder.is_literal(other)));
        self.statement.warn(doubt, span);
        [if is_quantified { left } else { left.map(|_| subject) }, right.map(|_| other)]
    }

    fn compare(&mut self, left: Value, comparison: Comparison, right: Value) -> ExprId {
        if let (None, BinaryOp::Equal | BinaryOp::NotEqual) = (comparison.quantifier, comparison.op)
            && let Some(is_same) = self.sameness(left, right)
        {
            return self.statement.builder.not_if(comparison.op == BinaryOp::NotEqual, is_same);
        }
        let (left, right) = (self.build(left), self.build(right));
        let Some(quantifier) = comparison.quantifier else {
            let links = self.links_of(comparison, right);
            return links
                .into_iter()
                .fold(left, |left, (op, right)| self.statement.builder.binary(op, left, right));
        };
        let is_negated = comparison.is_negated != (quantifier == Quantifier::None);
        let links = self.links_of(Comparison { is_negated, ..comparison }, right);
        self.add(Expr::Quantify { all: quantifier != Quantifier::Any, list: left, links })
    }

    /// Equality, where that can be told without building the documents.
    fn sameness(&mut self, left: Value, right: Value) -> Option<ExprId> {
        let test = match (left, right) {
            (Value::Plain(left), Value::Plain(right)) => Expr::Binary(BinaryOp::Same, left, right),
            (Value::Element(Element::Vertex(_)), Value::Element(Element::Vertex(_))) => {
                let [left, right] = [left, right].map(|vertex| self.identity(vertex));
                let order = self.add(Expr::Binary(BinaryOp::Order, left, right));
                Expr::Binary(BinaryOp::Equal, order, self.statement.builder.literal(0))
            }
            (Value::Element(element), Value::Plain(other))
            | (Value::Plain(other), Value::Element(element))
                if *self.statement.builder.get(other) == Expr::Literal(DbValue::Null) =>
            {
                Expr::Absent(element)
            }
            _ => return None,
        };
        Some(self.add(test))
    }

    /// What turns a left side into the result of comparing it with `right`.
    fn links_of(&mut self, Comparison { op, is_negated, .. }: Comparison, right: ExprId) -> Links {
        let builder = &mut self.statement.builder;
        let mut links = match op {
            BinaryOp::Among => vec![(op, right)],
            _ => vec![(BinaryOp::Order, right), (op, builder.literal(0))],
        };
        links.extend(is_negated.then(|| (BinaryOp::Equal, builder.literal(false))));
        links
    }
}
