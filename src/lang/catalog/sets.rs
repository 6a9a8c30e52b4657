//! `Test`: a filter with its names resolved, and how it becomes sets.
//!
//! All that one `and` or `or` asks of an element's own scalar values becomes one ordinary plan, so the optimizer
//! picks its indexes and column tests. The rest combines bitmaps.

use std::sync::Arc;

use indexmap::IndexSet;

use super::lowering::Lowering;
use super::names::{Link, Scope};
use crate::lang::builder::PlanBuilder;
use crate::plan::listing::{Attribute, FilterId, Input, InputId, ItemTest, Links, Set, SetId};
use crate::plan::{self, BinaryOp, Element, Expr, ExprId, Output, ScopeId, Shape, Traversal, UnaryOp};
use crate::value::{ScalarType, ValueType};

/// Its logic has two values.
pub(super) enum Test {
    /// A container that was left empty. It is left out of whatever holds it.
    Dropped,
    Never,
    /// Of a property that is no list.
    Value(String, ItemTest),
    Items(Attribute, ItemTest),
    Among(SetId),
    /// Of the node that an edge leads to.
    Target(Box<Test>),
    All(Vec<Test>),
    Any(Vec<Test>),
    Not(Box<Test>),
}

impl Test {
    pub(super) fn all(tests: Vec<Self>) -> Self {
        Self::joined(tests.into_iter().flat_map(Self::conjuncts).collect(), Self::All)
    }

    pub(super) fn any(mut tests: Vec<Self>) -> Self {
        tests.retain(|test| !test.is_dropped());
        Self::joined(tests, Self::Any)
    }

    /// The test inside `Not` or `Target`.
    pub(super) fn within(self, container: fn(Box<Self>) -> Self) -> Self {
        if self.is_dropped() { self } else { container(Box::new(self)) }
    }

    pub(super) fn is_dropped(&self) -> bool {
        matches!(self, Self::Dropped)
    }

    fn joined(mut tests: Vec<Self>, container: fn(Vec<Self>) -> Self) -> Self {
        if tests.len() > 1 { container(tests) } else { tests.pop().unwrap_or(Self::Dropped) }
    }

    fn conjuncts(self) -> Vec<Self> {
        match self {
            Self::All(tests) => tests,
            Self::Dropped => Vec::new(),
            other => vec![other],
        }
    }

    fn all_leaves(&self, are: fn(&Self) -> bool) -> bool {
        match self {
            Self::All(tests) | Self::Any(tests) => tests.iter().all(|test| test.all_leaves(are)),
            Self::Not(test) => test.all_leaves(are),
            leaf => are(leaf),
        }
    }

    /// Whether it can be one expression.
    fn is_local(&self) -> bool {
        self.all_leaves(|leaf| matches!(leaf, Self::Value(..) | Self::Never))
    }

    /// A test of edges that reads only their targets, as a test of those.
    fn of_targets(self) -> Self {
        let each = |tests: Vec<Self>| tests.into_iter().map(Self::of_targets).collect();
        match self {
            Self::All(tests) => Self::all(each(tests)),
            Self::Any(tests) => Self::Any(each(tests)),
            Self::Not(test) => test.of_targets().within(Self::Not),
            Self::Target(test) => *test,
            other => other,
        }
    }
}

impl<'a> Lowering<'a, '_> {
    pub(super) fn set_of(&mut self, scope: Scope<'a>, test: Test) -> SetId {
        let set = match (test, scope) {
            (Test::Among(set), _) => return set,
            (Test::Dropped, Scope::Nodes(ty)) => Set::Nodes(ty.name.clone()),
            (test @ (Test::Dropped | Test::Target(_)), Scope::Edges(link)) => {
                Set::Edges(self.links(link, test))
            }
            (test, _) if test.is_local() => self.passing(scope, &test),
            (Test::Any(tests), _) => {
                let (local, others) = tests.into_iter().partition(Test::is_local);
                let tests = Some(Test::any(local))
                    .filter(|test| !test.is_dropped())
                    .into_iter()
                    .chain::<Vec<_>>(others);
                Set::Any(tests.map(|test| self.set_of(scope, test)).collect())
            }
            (test, _) => return self.intersection(scope, test.conjuncts()),
        };
        self.set(set)
    }

    /// `None` for a test that is dropped.
    pub(super) fn restriction(&mut self, scope: Scope<'a>, test: Test) -> Option<SetId> {
        (!test.is_dropped()).then(|| self.set_of(scope, test))
    }

    /// The edges that pass. What is asked only of their targets needs no set of edges.
    pub(super) fn links(&mut self, link: Link<'a>, test: Test) -> Links {
        let reads_target = |test: &Test| test.all_leaves(|leaf| matches!(leaf, Test::Target(_)));
        let (of_targets, of_edges) = test.conjuncts().into_iter().partition(reads_target);
        Links {
            reference: link.id,
            targets: self.restriction(Scope::Nodes(link.target), Test::all(of_targets).of_targets()),
            edges: self.restriction(Scope::Edges(link), Test::all(of_edges)),
        }
    }

    /// Lists are looked into last, and only for what has passed the rest.
    fn intersection(&mut self, scope: Scope<'a>, tests: Vec<Test>) -> SetId {
        let (mut local, mut operands, mut removed, mut items) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for test in tests {
            match test {
                test if test.is_local() => local.push(test),
                Test::Not(test) => removed.push(*test),
                Test::Items(attribute, test) => items.push((attribute, test)),
                test => operands.push(self.set_of(scope, test)),
            }
        }
        if operands.is_empty() || !local.is_empty() {
            operands.push(self.set_of(scope, Test::all(local)));
        }
        let mut within = if let [only] = operands[..] { only } else { self.set(Set::All(operands)) };
        if let Some(without) = self.restriction(scope, Test::any(removed)) {
            within = self.set(Set::Except { from: within, without });
        }
        items
            .into_iter()
            .fold(within, |within, (attribute, test)| self.set(Set::Holding { within, attribute, test }))
    }

    fn passing(&mut self, scope: Scope<'a>, test: &Test) -> Set {
        let scanned = |name: &str| plan::Scope {
            vertex_type: name.to_owned(),
            coercion: None,
            traversal: None,
            filters: Vec::new(),
            shape: Some(Shape::default()),
        };
        let (of, mut scopes) = match scope {
            Scope::Nodes(ty) => (Element::Vertex(ScopeId::ROOT), vec![scanned(&ty.name)]),
            Scope::Edges(Link { owner, field, target, .. }) => {
                let traversal = Traversal {
                    parent: ScopeId::ROOT,
                    edges: vec![(field.edge_type.clone(), field.direction)],
                    optional: false,
                    recursion: None,
                };
                let reached =
                    plan::Scope { traversal: Some(traversal), shape: None, ..scanned(&target.name) };
                (Element::Edge(ScopeId(1)), vec![scanned(&owner.name), reached])
            }
        };
        let mut writer =
            Writer { plan: PlanBuilder::default(), of, inputs: &self.inputs, given: IndexSet::new() };
        let filter = writer.test(test);
        let Writer { mut plan, given, .. } = writer;
        plan.split_into(filter, &mut scopes[of.scope().0 as usize].filters);
        let id = Output {
            name: "id".to_owned(),
            ty: ValueType::of(ScalarType::Int),
            value: plan.add(Expr::Id(of)),
        };
        self.filters.push(Arc::new(plan.finish(scopes, vec![id])));
        Set::Passing { filter: FilterId(self.filters.len() - 1), inputs: given.into_iter().collect() }
    }
}

/// Writes a local test as an expression, which is true exactly where the test holds.
struct Writer<'a> {
    plan: PlanBuilder,
    of: Element,
    inputs: &'a [Input],
    /// The input for each parameter of the plan.
    given: IndexSet<InputId>,
}

impl Writer<'_> {
    fn test(&mut self, test: &Test) -> ExprId {
        let expr = match test {
            Test::Value(name, test) => return self.value(name, *test),
            Test::All(tests) => Expr::And(tests.iter().map(|test| self.test(test)).collect()),
            Test::Any(tests) => Expr::Or(tests.iter().map(|test| self.test(test)).collect()),
            Test::Not(test) => {
                let holds = self.test(test);
                Expr::Unary(UnaryOp::Not, self.plan.unary(UnaryOp::IsTrue, holds))
            }
            _ => Expr::Literal(false.into()),
        };
        self.plan.add(expr)
    }

    fn value(&mut self, name: &str, test: ItemTest) -> ExprId {
        let property = self.plan.add(Expr::Property { of: self.of, name: name.to_owned() });
        let (op, input) = match test {
            ItemTest::Present => {
                let is_null = self.plan.unary(UnaryOp::IsNull, property);
                return self.plan.unary(UnaryOp::Not, is_null);
            }
            ItemTest::Between(low, high) => {
                let ends = [ItemTest::GreaterOrEqual(low), ItemTest::LessOrEqual(high)];
                let tests = ends.map(|end| self.value(name, end));
                return self.plan.all(tests.into());
            }
            ItemTest::Equal(input) => (BinaryOp::Equal, input),
            ItemTest::Less(input) => (BinaryOp::Less, input),
            ItemTest::LessOrEqual(input) => (BinaryOp::LessOrEqual, input),
            ItemTest::Greater(input) => (BinaryOp::Greater, input),
            ItemTest::GreaterOrEqual(input) => (BinaryOp::GreaterOrEqual, input),
            ItemTest::In(input) => (BinaryOp::In, input),
            ItemTest::HasSubstring(input) => (BinaryOp::HasSubstring, input),
            ItemTest::HasPrefix(input) => (BinaryOp::HasPrefix, input),
            ItemTest::HasSuffix(input) => (BinaryOp::HasSuffix, input),
        };
        let operand = self.inputs[input.0].constant().map_or_else(
            || Expr::Parameter(self.plan.parameter(&format!("p{}", self.given.insert_full(input).0))),
            Expr::Literal,
        );
        let operand = self.plan.add(operand);
        self.plan.binary(op, property, operand)
    }
}
