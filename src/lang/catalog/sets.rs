//! `Predicate`: a filter with its names resolved, and how it becomes sets.
//!
//! Within one `and` or `or`, the tests of an element's own scalar properties become one ordinary plan, so that the
//! optimizer picks indexes and column tests for them. The other tests become operations on bitmaps.

use std::sync::Arc;

use indexmap::IndexSet;

use super::lowering::Lowering;
use super::names::{Elements, ResolvedReference};
use crate::lang::builder::PlanBuilder;
use crate::plan::listing::{Attribute, FilterId, Input, InputId, ItemTest, Links, Set, SetId};
use crate::plan::{self, BinaryOp, Element, Expr, ExprId, Output, ScopeId, Stage, Traversal, UnaryOp};
use crate::value::{ScalarType, ValueType};

/// Unlike an expression it is never null: a test of a missing value is false, and its negation true.
pub(super) enum Predicate {
    /// A container that was left empty. It is left out of whatever holds it.
    Dropped,
    Never,
    /// Tests a scalar property.
    Value(String, ItemTest),
    /// Holds if any item of a list or a range passes.
    Items(Attribute, ItemTest),
    /// Holds for the members of a set.
    InSet(SetId),
    /// Tests the node that an edge leads to.
    Target(Box<Predicate>),
    All(Vec<Predicate>),
    Any(Vec<Predicate>),
    Not(Box<Predicate>),
}

impl Predicate {
    pub(super) fn all(tests: Vec<Self>) -> Self {
        Self::joined(tests.into_iter().flat_map(Self::conjuncts).collect(), Self::All)
    }

    pub(super) fn any(mut tests: Vec<Self>) -> Self {
        tests.retain(|test| !test.is_dropped());
        Self::joined(tests, Self::Any)
    }

    /// Wraps it in `Not` or `Target`, unless it is dropped.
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

    /// Whether it reads only the element's own scalar properties, and so can be one expression.
    fn is_local(&self) -> bool {
        self.all_leaves(|leaf| matches!(leaf, Self::Value(..) | Self::Never))
    }

    /// Turns a predicate on edges that reads only their targets into a predicate on those targets.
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
    pub(super) fn set_of(&mut self, elements: Elements<'a>, test: Predicate) -> SetId {
        let set = match (test, elements) {
            (Predicate::InSet(set), _) => return set,
            (Predicate::Dropped, Elements::Nodes(ty)) => Set::Nodes(ty.name.clone()),
            (test @ (Predicate::Dropped | Predicate::Target(_)), Elements::Edges(reference)) => {
                Set::Edges(self.links(reference, test))
            }
            (test, _) if test.is_local() => self.filter_plan(elements, &test),
            (Predicate::Any(tests), _) => {
                let (local, others): (_, Vec<_>) = tests.into_iter().partition(Predicate::is_local);
                let mut operands = Vec::from_iter(self.optional_set(elements, Predicate::any(local)));
                operands.extend(others.into_iter().map(|test| self.set_of(elements, test)));
                Set::Any(operands)
            }
            (test, _) => return self.intersection(elements, test.conjuncts()),
        };
        self.set(set)
    }

    /// The set of the elements that pass, or `None` if the predicate is dropped.
    pub(super) fn optional_set(&mut self, elements: Elements<'a>, test: Predicate) -> Option<SetId> {
        (!test.is_dropped()).then(|| self.set_of(elements, test))
    }

    /// The edges that pass. Tests that read only the target become a set of nodes, so they need no set of edges.
    pub(super) fn links(&mut self, reference: ResolvedReference<'a>, test: Predicate) -> Links {
        let reads_target = |test: &Predicate| test.all_leaves(|leaf| matches!(leaf, Predicate::Target(_)));
        let (of_targets, of_edges) = test.conjuncts().into_iter().partition(reads_target);
        Links {
            reference: reference.id,
            targets: self
                .optional_set(Elements::Nodes(reference.target), Predicate::all(of_targets).of_targets()),
            edges: self.optional_set(Elements::Edges(reference), Predicate::all(of_edges)),
        }
    }

    /// The set of a conjunction. The items of lists are tested last, and only for the elements that pass the rest.
    fn intersection(&mut self, elements: Elements<'a>, tests: Vec<Predicate>) -> SetId {
        let (mut local, mut operands, mut removed, mut items) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for test in tests {
            match test {
                test if test.is_local() => local.push(test),
                Predicate::Not(test) => removed.push(*test),
                Predicate::Items(attribute, test) => items.push((attribute, test)),
                test => operands.push(self.set_of(elements, test)),
            }
        }
        if operands.is_empty() || !local.is_empty() {
            operands.push(self.set_of(elements, Predicate::all(local)));
        }
        let mut within = if let [only] = operands[..] { only } else { self.set(Set::All(operands)) };
        if let Some(without) = self.optional_set(elements, Predicate::any(removed)) {
            within = self.set(Set::Except { from: within, without });
        }
        for (attribute, test) in items {
            within = self.set(Set::Holding { within, attribute, test });
        }
        within
    }

    /// Compiles a local predicate to an ordinary plan, which gives the ids of the elements that pass.
    fn filter_plan(&mut self, elements: Elements<'a>, test: &Predicate) -> Set {
        let scanned = plan::Scope::scan;
        let (of, mut scopes) = match elements {
            Elements::Nodes(ty) => (Element::Vertex(ScopeId::ROOT), vec![scanned(&ty.name)]),
            Elements::Edges(ResolvedReference { owner, field, target, .. }) => {
                let traversal = Traversal {
                    parent: ScopeId::ROOT,
                    edges: vec![(field.edge_type.clone(), field.direction)],
                    optional: false,
                    recursion: None,
                };
                let reached =
                    plan::Scope { traversal: Some(traversal), block: None, ..scanned(&target.name) };
                (Element::Edge(ScopeId(1)), vec![scanned(&owner.name), reached])
            }
        };
        let mut writer =
            ExprWriter { plan: PlanBuilder::default(), of, inputs: &self.inputs, given: IndexSet::new() };
        let filter = writer.test(test);
        let ExprWriter { mut plan, given, .. } = writer;
        plan.split_into(filter, &mut scopes[of.scope().0 as usize].filters);
        let id = Output {
            name: "id".to_owned(),
            ty: ValueType::of(ScalarType::Int),
            value: plan.add(Expr::Id(of)),
        };
        self.filters.push(Arc::new(plan.finish(scopes, vec![Stage::Match(ScopeId::ROOT)], vec![id])));
        Set::Passing { filter: FilterId(self.filters.len() - 1), inputs: given.into_iter().collect() }
    }
}

/// Writes a local test as an expression, which is true exactly where the test holds.
struct ExprWriter<'a> {
    plan: PlanBuilder,
    of: Element,
    inputs: &'a [Input],
    /// The input for each parameter of the plan.
    given: IndexSet<InputId>,
}

impl ExprWriter<'_> {
    fn test(&mut self, test: &Predicate) -> ExprId {
        let expr = match test {
            Predicate::Value(name, test) => return self.value(name, *test),
            Predicate::All(tests) => Expr::And(tests.iter().map(|test| self.test(test)).collect()),
            Predicate::Any(tests) => Expr::Or(tests.iter().map(|test| self.test(test)).collect()),
            Predicate::Not(test) => {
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
