//! Lowers the clauses after FOR, each to a stage or a few, and RETURN.

use std::ops::Range;

use super::syntax::{Assignment, Clause, Collect, Node, Query, Return};
use super::value::Value;
use super::{Lowering, WALK};
use crate::diagnostic::codes;
use crate::lang::reader::Name;
use crate::plan::Window;
use crate::plan::{AggregateOp, Element, Expr, ExprId, Function, OrderKey, Stage, VariableId};

impl<'a> Lowering<'a> {
    pub(super) fn clause(&mut self, clause: &'a Clause) {
        let stage = match clause {
            Clause::Let(Assignment { name, value }) => {
                let value = self.value(value);
                return self.define(name, value);
            }
            Clause::Collect(collect) => return self.collect(collect),
            Clause::Filter(node) => {
                let test = self.condition(node);
                let test = self.statement.admit(test, &node.span);
                let rest = self.steer_by(test);
                return self.statement.stages.extend(rest.into_iter().map(Stage::Filter));
            }
            Clause::Sort(keys) => {
                let key = |(node, descending): &'a (Node, bool)| {
                    let value = self.value(node);
                    OrderKey { value: self.sort_key(value, &node.span), descending: *descending }
                };
                Stage::Sort { keys: keys.iter().map(key).collect(), is_stable: true }
            }
            Clause::Limit { offset, count } => Stage::Page(Window {
                offset: offset.as_ref().map(|offset| self.statement.amount(offset)),
                limit: Some(self.statement.amount(count)),
            }),
        };
        self.statement.stages.push(stage);
    }

    pub(super) fn bind(&mut self, name: &'a Name, value: Value) {
        if let Some(first) = self.defined.insert(name.text, name.span.clone()) {
            self.statement.redefinition(name, &first);
        }
        self.visible.insert(name.text, value);
    }

    fn define(&mut self, name: &'a Name, value: Value) {
        let value = value.map(|id| self.statement.define(id, &name.span));
        self.bind(name, value);
    }

    fn sort_key(&mut self, value: Value, span: &Range<usize>) -> ExprId {
        let document = self.build(value);
        let key = self.apply(Function::SortKey, document);
        self.statement.admit(key, span)
    }

    /// What is the same for equal values, and for no others.
    fn equality_key(&mut self, value: Value, span: &Range<usize>) -> ExprId {
        match value {
            Value::Flag(id) | Value::Plain(id) => self.statement.admit(id, span),
            _ => {
                let identity = self.identity(value);
                self.sort_key(Value::Any(identity), span)
            }
        }
    }

    fn collect(&mut self, collect: &'a Collect) {
        let values: Vec<_> = collect.keys.iter().map(|key| (&key.name, self.value(&key.value))).collect();
        let keys = values.iter().map(|&(name, value)| self.equality_key(value, &name.span)).collect();
        let (mut aggregates, mut results) = (Vec::new(), Vec::new());
        for Assignment { name, value } in &collect.aggregates {
            results.push((name, self.aggregate(value, &mut aggregates)));
        }
        if let Some(name) = &collect.count {
            let row = self.statement.builder.literal(true);
            results.push((
                name,
                Value::Plain(self.statement.aggregate(AggregateOp::Count, row, &name.span, &mut aggregates)),
            ));
        }
        if let Some((name, item)) = &collect.into {
            results.push((name, self.members(item.as_ref(), &name.span, &mut aggregates)));
        }
        self.statement.stages.push(Stage::Group { keys, aggregates });
        self.visible.truncate(self.lasting);
        let mut order = Vec::new();
        // A group keeps its first row, so its keys are worked out again from that.
        for (name, value) in values {
            self.define(name, value);
            order.push(OrderKey {
                value: self.sort_key(self.visible[name.text], &name.span),
                descending: false,
            });
        }
        for (name, value) in results {
            self.define(name, value);
        }
        self.statement
            .stages
            .extend((!order.is_empty()).then_some(Stage::Sort { keys: order, is_stable: true }));
    }

    /// What INTO holds: the item for each row, or else the variables that go out of scope.
    fn members(
        &mut self,
        item: Option<&'a Node>,
        span: &Range<usize>,
        aggregates: &mut Vec<VariableId>,
    ) -> Value {
        let item = if let Some(item) = item {
            self.document(item)
        } else {
            let leaving = self.visible[self.lasting..].iter().map(|(&name, &value)| (name.to_owned(), value));
            let (names, values): (Vec<_>, Vec<_>) = leaving.unzip();
            let values = values.into_iter().map(|value| self.build(value)).collect();
            self.add(Expr::MakeObject(names.into(), values))
        };
        Value::Any(self.statement.aggregate(AggregateOp::Collect, item, span, aggregates))
    }

    pub(super) fn result(&mut self, query: &'a Query) -> ExprId {
        let Some(Return { is_distinct, value: node }) = &query.result else {
            if query.clauses.iter().any(|clause| matches!(clause, Clause::Collect(_))) {
                let end = self.statement.source.text.trim_end().len();
                self.statement
                    .error(codes::NO_OUTPUT, &(end..end), "a statement with COLLECT needs a RETURN")
                    .help("add RETURN, with the names that COLLECT defines");
            }
            return self.build(Value::Element(Element::Vertex(WALK)));
        };
        let mut value = self.value(node);
        if *is_distinct {
            // The same element gives the same value, and its id is far cheaper to compare.
            if let Some(element) = self.sole_source(value) {
                let id = self.add(Expr::Id(element));
                self.statement.stages.push(Stage::Distinct(vec![id]));
            }
            value = value.map(|id| self.statement.define(id, &node.span));
            let key = self.equality_key(value, &node.span);
            self.statement.stages.push(Stage::Distinct(vec![key]));
        }
        let document = self.build(value);
        self.statement.admit(document, &node.span)
    }

    /// The element that the value is, or is a fact about.
    fn sole_source(&self, value: Value) -> Option<Element> {
        match value {
            Value::Element(element) => Some(element),
            Value::Plain(id) => self.statement.builder.get(id).element(),
            _ => None,
        }
    }
}
