//! Lowers a brace filter to an expression: its logic, arithmetic and plain values.
//!
//! Invariant: a conversion is added only where the static type needs it, so `{age > $n}` is one comparison.

use std::ops::Range;
use std::rc::Rc;

use foldhash::HashMap;

use super::operand::{Class, Conditions, Operand};
use super::syntax::{Filter, Kind, Node};
use super::{Bindings, ElementType};
use crate::diagnostic::{Entry, Report, codes};
use crate::lang::builder::PlanBuilder;
use crate::lang::doubt::Doubt;
use crate::plan::{BinaryOp, Element, Expr, ExprId, UnaryOp};
use crate::schema::Schema;
use crate::value::{DbValue, ScalarType, ValueType};

pub(in crate::lang) struct Lowering<'a> {
    pub(super) schema: &'a Schema,
    pub(super) bindings: &'a Bindings<'a>,
    pub(super) builder: &'a mut PlanBuilder,
    report: &'a mut Report,
    /// By element, type and name. Finding a property may take a look at every type of the schema.
    pub(super) properties: HashMap<(Element, &'a str, &'a str), Found<'a>>,
    /// The type that a `@T &&` around this point requires of the element.
    pub(super) required: Option<ElementType<'a>>,
}

/// A property, with the types that declare it.
#[derive(Clone)]
pub(super) struct Found<'a> {
    pub(super) operand: Operand,
    pub(super) declarations: Rc<[(ElementType<'a>, &'a ValueType)]>,
}

impl<'a> Lowering<'a> {
    pub(in crate::lang) fn new(
        schema: &'a Schema,
        bindings: &'a Bindings<'a>,
        builder: &'a mut PlanBuilder,
        report: &'a mut Report,
    ) -> Self {
        Self { schema, bindings, builder, report, properties: HashMap::default(), required: None }
    }

    /// The test that accepts an element, or `None` if there is nothing to test.
    pub(in crate::lang) fn filter(&mut self, filter: &'a Filter) -> Option<ExprId> {
        let root = filter.root.as_ref()?;
        let test = self.truth(root);
        if !self.builder.admit(test) {
            self.error(codes::TOO_DEEP, &root.span, "this filter stacks too many tests on one another")
                .help("join tests with `&&` or `||`, and do not test the result of a test");
            return None;
        }
        Some(test)
    }

    /// The value of an expression, and whether it is a Boolean.
    pub(in crate::lang) fn item(&mut self, item: &'a Filter) -> Option<(ExprId, bool)> {
        let Operand { expr, class, .. } = self.value(item.root.as_ref()?);
        Some((expr, class == Class::Boolean))
    }

    fn truth(&mut self, node: &'a Node) -> ExprId {
        let operand = self.operand(node);
        let test = match operand.class {
            Class::Boolean => operand.expr,
            _ if self.is_null_literal(operand.expr) => operand.expr,
            Class::Element(_) => self.builder.literal(true),
            _ => self.builder.unary(UnaryOp::Truth, operand.expr),
        };
        self.close_test(test, operand.conditions)
    }

    fn is_null_literal(&self, expr: ExprId) -> bool {
        matches!(self.builder.get(expr), Expr::Literal(DbValue::Null))
    }

    /// Applies what a test's operands handed on to it.
    pub(super) fn close_test(&mut self, test: ExprId, conditions: Conditions) -> ExprId {
        let Conditions { mut guards, mut missing } = conditions;
        missing.push(test);
        guards.push(self.builder.any(missing));
        self.builder.all(guards)
    }

    pub(super) fn operand(&mut self, node: &'a Node) -> Operand {
        let span = &node.span;
        let test = match &node.kind {
            Kind::Literal(value) => return self.literal(value.clone(), span),
            Kind::Parameter(name) => return self.parameter(name, span),
            Kind::Tag(name) => return self.tag(name, span),
            Kind::This | Kind::Name(_) | Kind::Type(_) => return self.path(node, &[], span),
            Kind::Member(base, members) => return self.path(base, members, span),
            Kind::List(items) => return self.list(items, span),
            Kind::Negate(inner) => return self.negation(inner, span),
            Kind::Arithmetic(first, links) => return self.arithmetic(first, links, span),
            Kind::Search(search) => self.search(search),
            Kind::Tests(first, tests) => self.tests(first, tests),
            Kind::Not(inner) => {
                let inner = self.truth(inner);
                self.builder.unary(UnaryOp::Not, inner)
            }
            Kind::And(nodes) => {
                let outer = self.required;
                self.required = nodes.iter().find_map(|node| self.tested_type(node)).or(outer);
                let tests = nodes.iter().map(|node| self.truth(node)).collect();
                self.required = outer;
                self.builder.all(tests)
            }
            Kind::Or(nodes) => {
                let tests = nodes.iter().map(|node| self.truth(node)).collect();
                self.builder.any(tests)
            }
        };
        Operand::new(test, Class::Boolean, span)
    }

    /// An operand that is not held as the id of a vertex or an edge.
    pub(super) fn value(&mut self, node: &'a Node) -> Operand {
        let operand = self.operand(node);
        self.plain(operand)
    }

    pub(super) fn plain(&mut self, operand: Operand) -> Operand {
        let Class::Element(element) = operand.class else { return operand };
        if self.is_in_statement() {
            return Operand {
                expr: self.builder.add(Expr::Document(element)),
                class: Class::Other,
                ..operand
            };
        }
        self.error(codes::TYPE_MISMATCH, &operand.span, "a vertex or an edge only compares with another")
            .help("read one of its properties, or `_x_id`");
        operand
    }

    pub(super) fn is_in_statement(&self) -> bool {
        matches!(self.bindings.this.ty, ElementType::Any { .. })
    }

    pub(super) fn literal(&mut self, value: DbValue, span: &Range<usize>) -> Operand {
        let class = if matches!(value, DbValue::Bool(_)) { Class::Boolean } else { Class::Other };
        Operand::new(self.builder.literal(value), class, span)
    }

    fn parameter(&mut self, name: &str, span: &Range<usize>) -> Operand {
        let id = self.builder.parameter(name);
        let (expr, ty) = (self.builder.add(Expr::Parameter(id)), self.builder.parameter_type(id).cloned());
        self.builder.declare(expr, &ty);
        Operand::new(expr, ty.as_ref().map_or(Class::Other, Class::of), span)
    }

    fn tag(&mut self, name: &str, span: &Range<usize>) -> Operand {
        let Some(bound) = self.bindings.tags.get(name) else { return self.literal(DbValue::Null, span) };
        self.builder.declare(bound.expr, [&bound.ty]);
        let mut operand = Operand::new(bound.expr, Class::of(&bound.ty), span);
        if *bound.ty.scalar() == ScalarType::Json {
            operand.expr = self.builder.unary(UnaryOp::Unwrap, bound.expr);
        }
        operand.conditions.missing.extend(bound.missing);
        operand
    }

    fn list(&mut self, nodes: &'a [Node], span: &Range<usize>) -> Operand {
        let (mut items, mut conditions, mut class) = (Vec::new(), Conditions::default(), None);
        for node in nodes {
            let item = self.value(node);
            conditions.absorb(&item.conditions);
            let all_times = matches!(item.class, Class::Time { .. }) && class != Some(Class::Other);
            class = Some(if all_times { item.class } else { Class::Other });
            items.push(item.expr);
        }
        let expr = self.builder.add(Expr::MakeList(items));
        Operand { expr, class: class.unwrap_or(Class::Other), span: span.clone(), conditions }
    }

    fn negation(&mut self, inner: &'a Node, span: &Range<usize>) -> Operand {
        let Operand { expr, conditions, .. } = self.value(inner);
        self.warn(self.builder.doubt_negation(expr), span);
        let expr = self.builder.unary(UnaryOp::Negate, expr);
        Operand { expr, class: Class::Other, span: span.clone(), conditions }
    }

    fn arithmetic(&mut self, first: &'a Node, links: &'a [(BinaryOp, Node)], span: &Range<usize>) -> Operand {
        let Operand { expr: mut first, mut conditions, .. } = self.value(first);
        let links = links.iter().map(|(op, node)| {
            let operand = self.value(node);
            conditions.absorb(&operand.conditions);
            (*op, operand.expr)
        });
        let mut links: Vec<_> = links.collect();
        self.warn(self.builder.doubt_arithmetic(first, &links), span);
        self.builder.meet_in_chain(&mut first, &mut links);
        Operand {
            expr: self.builder.chain(first, links),
            class: Class::Other,
            span: span.clone(),
            conditions,
        }
    }

    pub(super) fn warn(&mut self, doubt: Option<Doubt>, span: &Range<usize>) {
        if let Some(doubt) = doubt {
            doubt.report(self.report, || (self.bindings.locate)(span.clone()));
        }
    }

    pub(super) fn error(
        &mut self,
        code: &'static str,
        span: &Range<usize>,
        message: impl Into<String>,
    ) -> Entry<'_> {
        self.report.error(code, || (self.bindings.locate)(span.clone()), message)
    }
}
