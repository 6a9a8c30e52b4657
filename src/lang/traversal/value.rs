//! What an expression lowers to, and the lowering of the ones that need no operator.
//!
//! Invariant: a vertex, an edge or a path becomes a document only where something reads it whole.

use indexmap::IndexMap;

use super::syntax::{Kind, Member, Node};
use super::{Lowering, WALK};
use crate::diagnostic::codes;
use crate::lang::reader::Name;
use crate::plan::{Element, Expr, ExprId, Function};
use crate::value::DbValue;

#[derive(Clone, Copy)]
pub(super) enum Value {
    /// True or false.
    Flag(ExprId),
    /// Null, a Boolean, an Int or text: those that are equal as documents are the same.
    Plain(ExprId),
    Any(ExprId),
    Element(Element),
    Path,
    /// The vertices of the path, or its edges: this element at each step.
    Steps(Element),
}

impl Value {
    /// Its expression, unless it is a vertex, an edge or a path that is not built.
    pub(super) fn expr(self) -> Option<ExprId> {
        if let Self::Flag(id) | Self::Plain(id) | Self::Any(id) = self { Some(id) } else { None }
    }

    /// Replaces its expression, if it has one, by another of the same value.
    pub(super) fn map(self, replace: impl FnOnce(ExprId) -> ExprId) -> Self {
        match self {
            Self::Flag(id) => Self::Flag(replace(id)),
            Self::Plain(id) => Self::Plain(replace(id)),
            Self::Any(id) => Self::Any(replace(id)),
            unbuilt => unbuilt,
        }
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn value(&mut self, node: &'a Node) -> Value {
        let span = &node.span;
        match &node.kind {
            Kind::Literal(value) => self.literal(value),
            Kind::Parameter(name) => {
                let given = self.statement.parameter(name, &[]);
                Value::Any(self.apply(Function::Document, given))
            }
            Kind::Variable(name) => self.variable(name),
            Kind::Array(items) => {
                let items = self.documents(items);
                Value::Any(self.add(Expr::MakeList(items)))
            }
            Kind::Object(members) => self.object(members),
            Kind::Call(name, arguments) => self.call(name, arguments, span),
            Kind::Access(base, keys) => self.access(base, keys, span),
            Kind::Not(operand) => self.negation(operand),
            Kind::Sign { is_minus, operand } => self.sign(*is_minus, operand, span),
            Kind::Arithmetic(first, links) => self.arithmetic(first, links, span),
            Kind::Comparisons(first, links) => Value::Flag(self.comparisons(first, links)),
            Kind::Logic { is_or, operands } => {
                let operands: Vec<_> = operands.iter().map(|operand| self.value(operand)).collect();
                self.logic(*is_or, &operands)
            }
            Kind::Conditional(cases, otherwise) => self.conditional(cases, otherwise),
        }
    }

    pub(super) fn document(&mut self, node: &'a Node) -> ExprId {
        let value = self.value(node);
        self.build(value)
    }

    pub(super) fn documents(&mut self, nodes: &'a [Node]) -> Vec<ExprId> {
        nodes.iter().map(|node| self.document(node)).collect()
    }

    /// The value as a document.
    pub(super) fn build(&mut self, value: Value) -> ExprId {
        match value {
            Value::Flag(id) | Value::Plain(id) | Value::Any(id) => id,
            Value::Element(element) => self.add(Expr::Document(element)),
            Value::Steps(element) => {
                let item = self.add(Expr::Document(element));
                self.along(element, item)
            }
            Value::Path => {
                let lists =
                    [Element::Vertex(WALK), Element::Edge(WALK)].map(|it| self.build(Value::Steps(it)));
                self.add(Expr::MakeObject(["vertices", "edges"].map(String::from).into(), lists.into()))
            }
        }
    }

    /// A document that tells values apart as the value does. A vertex is built only if it has no id to go by.
    pub(super) fn identity(&mut self, value: Value) -> ExprId {
        let document = self.build(value);
        let Value::Element(vertex @ Element::Vertex(_)) = value else { return document };
        let name = self.add(Expr::Name(vertex));
        self.add(Expr::FirstThat { truthy: true, operands: vec![name, document] })
    }

    /// A list with a fact about the element, at each step.
    pub(super) fn along(&mut self, element: Element, item: ExprId) -> ExprId {
        self.add(Expr::Along { of: WALK, with_start: !element.is_edge(), item })
    }

    pub(super) fn add(&mut self, expr: Expr) -> ExprId {
        self.statement.builder.add(expr)
    }

    /// For a function that never warns.
    pub(super) fn apply(&mut self, function: Function, operand: ExprId) -> ExprId {
        self.add(Expr::Call(function, vec![operand]))
    }

    pub(super) fn literal(&mut self, value: &DbValue) -> Value {
        let id = self.statement.builder.literal(value.clone());
        match value {
            DbValue::Bool(_) => Value::Flag(id),
            DbValue::F64(_) | DbValue::Decimal(_) => Value::Any(self.apply(Function::Document, id)),
            _ => Value::Plain(id),
        }
    }

    fn variable(&mut self, name: &Name) -> Value {
        if let Some(&value) = self.visible.get(name.text) {
            return value;
        }
        let message = format!("no variable `{}` is in scope", name.text);
        let mut error = self.statement.error(codes::UNKNOWN_NAME, &name.span, message);
        if self.defined.contains_key(name.text) {
            error.help("after a COLLECT, only its own names and the LETs before FOR are left");
        } else {
            error
                .help("text goes in quotes, a parameter after `@`, and a property after its variable, as in `v.name`")
                .suggest(name.text, self.visible.keys().copied());
        }
        self.literal(&DbValue::Null)
    }

    /// Of a key that is repeated, the last value counts.
    fn object(&mut self, members: &'a [Member]) -> Value {
        let members: IndexMap<_, _> =
            members.iter().map(|(key, node)| (key.clone(), self.document(node))).collect();
        let values = members.values().copied().collect();
        Value::Any(self.add(Expr::MakeObject(members.into_keys().collect(), values)))
    }
}
