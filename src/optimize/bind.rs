//! `BoundPlan`: a plan with its names resolved against one state of a database, and what each part reads.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

use super::filters::{self, CountBound, Filter};
use super::resolve::{NameResolver, Resolved};
use super::test_spec::{TestId, TestSpec};
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::plan::{
    AggregateOp, Element, Expr, ExprId, Function, Plan, Recursion, RecursionMode, ScopeId, Stage, UnaryOp,
    Usage,
};
use crate::search::{TypeSet, Way};
use crate::store::Metadata;
use crate::value::ValueType;
use crate::value::{DbValue, MAX_NESTING, ScalarType};

/// A set of `ScopeId`s.
pub(crate) type ScopeSet = FixedBitSet;

/// Evaluation recurses through operands and into folds. This bounds the call stack that it takes.
const MAX_HEIGHT: usize = 640;
/// Entering a fold takes about as much stack as this many operands.
const FOLD_HEIGHT: usize = 8;

#[derive(Debug)]
pub(crate) struct BoundPlan {
    pub(crate) plan: Arc<Plan>,
    /// Those of the plan, and then `variables`.
    pub(super) scopes: Vec<BoundScope>,
    /// A scope beyond the plan's, which is always bound. Whatever reads a variable reads it, and rows keep their
    /// variables for as long as they keep it.
    pub(crate) variables: ScopeId,
    pub(super) exprs: Vec<BoundExpr>,
    pub(super) filters: Vec<Filter>,
    pub(crate) tests: Vec<TestSpec>,
    /// The expressions that read no scope, other than parameters, each after its operands.
    pub(crate) constants: Vec<ExprId>,
    /// Whether a chain of scopes is too long for a rewrite to recurse along it.
    pub(crate) is_deep: bool,
    /// Whether variables or a long chain of scopes can make a row of any width.
    pub(crate) has_wide_rows: bool,
}

#[derive(Debug, Default)]
#[expect(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub(crate) struct BoundScope {
    /// The types that its edge field yields.
    pub(crate) declared: TypeSet,
    /// The types that its vertex has in any row.
    pub(crate) types: TypeSet,
    /// For a recursion, the types that have its edge.
    pub(crate) expands: TypeSet,
    /// The edges from its parent.
    pub(crate) ways: SmallVec<[Way; 1]>,
    pub(crate) block: Option<ScopeId>,
    /// Its child scopes, folds included.
    pub(crate) children: Vec<ScopeId>,
    /// Itself and its descendants in the same block.
    pub(crate) subtree: ScopeSet,
    /// Whether a row of its block can lack it.
    pub(crate) may_be_absent: bool,
    pub(crate) edge_is_read: bool,
    /// For a recursion, whether more than its `step` reads the last edge of a path, or the vertex before it.
    pub(crate) last_edge_is_kept: bool,
    pub(crate) depth_is_read: bool,
    pub(crate) path_is_read: bool,
    /// For a fold, what it reads outside itself, its parent included.
    pub(crate) outside: Reads,
    /// For a fold, the filters that compare its count with a constant.
    pub(crate) count_bounds: Vec<CountBound>,
    /// For a fold, whether anything else reads its count.
    pub(crate) count_is_read: bool,
}

#[derive(Debug)]
pub(crate) struct BoundExpr {
    pub(crate) reads: Reads,
    pub(crate) resolved: Resolved,
    /// A faster way to tell whether it is true.
    pub(crate) test: Option<TestId>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Reads {
    /// The scopes that must be bound first. An edge needs both of its ends.
    pub(crate) scopes: ScopeSet,
    /// The folds whose count is read, also from inside another fold.
    pub(crate) counts: ScopeSet,
    pub(crate) any_fold: bool,
    height: usize,
}

/// The values of a run's parameters, and then of [`BoundPlan::constants`].
pub(crate) struct Constants(pub(crate) Vec<DbValue>);

impl Constants {
    pub(crate) fn get(&self, bound: &BoundPlan, expr: ExprId) -> Option<&DbValue> {
        match bound.expr(expr).resolved {
            Resolved::Constant(position) => self.0.get(position),
            _ => None,
        }
    }
}

impl Reads {
    fn add(&mut self, other: &Self) {
        self.scopes.union_with(&other.scopes);
        self.counts.union_with(&other.counts);
        self.any_fold |= other.any_fold;
        self.height = self.height.max(other.height);
    }
}

impl BoundPlan {
    /// Refuses a plan that names what this database's schema lacks.
    pub(crate) fn new(plan: Arc<Plan>, metadata: &Metadata, tests_columns: bool) -> Result<Self> {
        let resolver = NameResolver { plan: &plan, metadata };
        let mut scopes = resolver.scopes()?;
        let (mut exprs, mut constants) = (Vec::<BoundExpr>::with_capacity(plan.exprs.len()), Vec::new());
        let fixed: FixedBitSet = plan.constant_variables().map(|variable| variable.0 as usize).collect();
        for (id, expr) in (0..).map(ExprId).zip(&plan.exprs) {
            let mut resolved = resolver.expr(expr, &scopes)?;
            let is_constant =
                |operand: &ExprId| matches!(exprs[operand.0 as usize].resolved, Resolved::Constant(_));
            if let Expr::Parameter(parameter) = expr {
                resolved = Resolved::Constant(parameter.0 as usize);
            } else if let &Expr::Variable(variable) = expr
                && fixed.contains(variable.0 as usize)
                && let Resolved::Constant(position) = exprs[plan.value_of(variable).0 as usize].resolved
            {
                resolved = Resolved::Constant(position);
            } else if !expr.reads_rows()
                && !matches!(expr, Expr::Variable(_))
                && expr.operands().iter().all(is_constant)
            {
                resolved = Resolved::Constant(plan.parameters.len() + constants.len());
                constants.push(id);
            }
            exprs.push(BoundExpr { reads: Reads::default(), resolved, test: None });
        }
        let variables = ScopeId(scopes.len() as u32);
        scopes.push(BoundScope::default());
        link_tree(&plan, &mut scopes);
        note_reads(&plan, &mut scopes);
        let (is_deep, has_wide_rows) = (plan.height() > MAX_NESTING, has_wide_rows(&plan));
        let (filters, tests) = (Vec::new(), Vec::new());
        let mut bound =
            Self { plan, scopes, variables, exprs, filters, tests, constants, is_deep, has_wide_rows };
        bound.find_reads()?;
        filters::classify(&mut bound, tests_columns);
        Ok(bound)
    }

    /// Whether comparing many choices would be slow: each step of each one goes through all scopes and filters.
    pub(super) fn is_vast(&self) -> bool {
        self.scopes.len() * (self.scopes.len() + self.filters.len()) > 100_000
    }

    pub(crate) fn scope(&self, id: ScopeId) -> &BoundScope {
        &self.scopes[id.0 as usize]
    }

    pub(crate) fn expr(&self, id: ExprId) -> &BoundExpr {
        &self.exprs[id.0 as usize]
    }

    pub(crate) fn is_constant(&self, id: ExprId) -> bool {
        matches!(self.expr(id).resolved, Resolved::Constant(_))
    }

    pub(crate) fn set_of(&self, scopes: impl IntoIterator<Item = ScopeId>) -> ScopeSet {
        let mut set = ScopeSet::with_capacity(self.scopes.len());
        set.extend(scopes.into_iter().map(|scope| scope.0 as usize));
        set
    }

    pub(super) fn reads_of(&self, exprs: impl IntoIterator<Item = ExprId>) -> Reads {
        let mut reads = Reads { scopes: self.set_of([]), ..Reads::default() };
        for expr in exprs {
            reads.add(&self.expr(expr).reads);
        }
        reads
    }

    /// What a recursion evaluates for each row.
    pub(super) fn steering(&self, scope: ScopeId) -> impl Iterator<Item = ExprId> + use<> {
        self.plan.recursion(scope).map(Recursion::steering).into_iter().flatten()
    }

    /// The scope whose vertex is all that these expressions read, if there is one.
    pub(super) fn only_vertex_read_by(&self, exprs: &[ExprId]) -> Option<ScopeId> {
        let scopes = self.reads_of(exprs.iter().copied()).scopes;
        let only = scopes.minimum().filter(|_| scopes.count_ones(..) == 1)?;
        Some(ScopeId(only as u32)).filter(|&scope| scope != self.variables)
    }

    /// Whether two values of the expression may be equal and yet print differently.
    pub(super) fn may_print_apart(&self, id: ExprId) -> bool {
        match (self.plan.expr(id), &self.expr(id).resolved) {
            (Expr::Call(Function::SortKey | Function::GroupKey, _), _) => true,
            (_, Resolved::Column(column)) => {
                // Such as 1 and 1.0, or 0.0 and -0.0.
                let has_twins = |ty: &ValueType| {
                    matches!(ty.scalar(), ScalarType::Json | ScalarType::Float | ScalarType::Point)
                };
                column.ty.as_ref().is_none_or(has_twins)
            }
            (&Expr::List { item, .. } | &Expr::Unary(UnaryOp::Unwrap, item), _) => self.may_print_apart(item),
            _ => false,
        }
    }

    /// Whether a scope lies in a fold, at any depth.
    pub(super) fn is_folded(&self, scope: ScopeId) -> bool {
        let outer = |&block: &ScopeId| self.scope(self.plan.parent(block)?).block;
        std::iter::successors(self.scope(scope).block, outer).any(|block| self.plan.scope(block).is_fold())
    }

    /// A fold reads whatever its filters do, which may be other folds, so this repeats until nothing grows.
    fn find_reads(&mut self) -> Result<()> {
        let plan = Arc::clone(&self.plan);
        loop {
            let mut inside = vec![Reads::default(); self.scopes.len()];
            for (position, expr) in plan.exprs.iter().enumerate() {
                let is_constant = self.is_constant(ExprId(position as u32));
                let reads =
                    if is_constant { self.reads_of([]) } else { self.direct_reads(expr, &mut inside) };
                if reads.height > MAX_HEIGHT {
                    return Err(Diagnostic::error(
                        codes::TOO_DEEP,
                        "the query's folds depend on each other too deeply",
                    )
                    .with_help("use fewer folds whose filters read other folds")
                    .into());
                }
                self.exprs[position].reads = reads;
            }
            for scope in plan.scope_ids() {
                let own = plan.scope(scope).filters.iter().copied().chain(self.steering(scope));
                let block = self.scope(scope).block.unwrap_or(ScopeId::ROOT);
                inside[block.0 as usize]
                    .add(&self.reads_of(own.chain(plan.exprs_of_stages(plan.stages_of(scope)))));
            }
            let mut settled = true;
            for (fold, reads) in plan.scope_ids().zip(inside) {
                if plan.scope(fold).is_fold() {
                    let outside = self.seen_from_outside(fold, reads);
                    settled &= outside == self.scope(fold).outside;
                    self.scopes[fold.0 as usize].outside = outside;
                }
            }
            if settled {
                return Ok(());
            }
        }
    }

    fn direct_reads(&self, expr: &Expr, inside: &mut [Reads]) -> Reads {
        let mut reads = self.reads_of(expr.operands());
        if let Some(fold) = expr.fold() {
            inside[fold.0 as usize].add(&reads);
            reads = self.reads_of([]);
            reads.add(&self.scope(fold).outside);
            if let Expr::Count(_) = expr {
                reads.counts.grow_and_insert(fold.0 as usize);
            }
        } else if let Expr::Variable(_) = expr {
            reads.scopes.insert(self.variables.0 as usize);
        } else if let Some(scope) = expr.scope() {
            let parent = self.plan.parent(scope).filter(|_| reads_arrival(expr));
            reads.scopes.extend(parent.into_iter().chain([scope]).map(|scope| scope.0 as usize));
        }
        reads.height += 1;
        reads
    }

    fn seen_from_outside(&self, fold: ScopeId, mut reads: Reads) -> Reads {
        let subtree = &self.scope(fold).subtree;
        reads.scopes.difference_with(subtree);
        reads.scopes.extend(self.plan.parent(fold).map(|parent| parent.0 as usize));
        let is_inner =
            |count: &usize| self.plan.parent(ScopeId(*count as u32)).is_some_and(|p| subtree[p.0 as usize]);
        let counts = reads.counts.ones().filter(|count| !is_inner(count)).collect();
        Reads { counts, any_fold: true, height: reads.height + FOLD_HEIGHT, ..reads }
    }
}

/// Whether an expression that names a scope also needs the way there from the parent.
fn reads_arrival(expr: &Expr) -> bool {
    matches!(expr, Expr::Depth(_) | Expr::Path { .. } | Expr::Along { .. })
        || expr.element().is_some_and(|element| !matches!(element, Element::Vertex(_)))
}

/// Fills in what follows from the shape of the tree.
fn link_tree(plan: &Plan, scopes: &mut [BoundScope]) {
    let count = scopes.len();
    for id in plan.scope_ids() {
        let (scope, position) = (plan.scope(id), id.0 as usize);
        (scopes[position].block, scopes[position].subtree) = (Some(id), ScopeSet::with_capacity(count));
        scopes[position].subtree.insert(position);
        let Some(traversal) = &scope.traversal else { continue };
        let parent = &mut scopes[traversal.parent.0 as usize];
        parent.children.push(id);
        if scope.block.is_none() {
            let inherited = (parent.block, parent.may_be_absent || traversal.optional);
            (scopes[position].block, scopes[position].may_be_absent) = inherited;
        }
    }
    for id in plan.scope_ids().rev().filter(|&id| plan.scope(id).block.is_none()) {
        let (earlier, own) = scopes.split_at_mut(id.0 as usize);
        if let Some(parent) = plan.parent(id) {
            earlier[parent.0 as usize].subtree.union_with(&own[0].subtree);
        }
    }
}

/// Fills in which extras of each scope the expressions read.
fn note_reads(plan: &Plan, scopes: &mut [BoundScope]) {
    for (expr, usage) in plan.exprs.iter().zip(plan.usages()).filter(|(_, usage)| *usage != Usage::Nowhere) {
        match (expr, expr.element()) {
            (_, Some(Element::Vertex(_))) => {}
            (_, Some(element)) => {
                let scope = &mut scopes[element.scope().0 as usize];
                scope.edge_is_read = true;
                scope.last_edge_is_kept |= usage != Usage::InStep(element.scope());
            }
            (Expr::Depth(scope), _) => scopes[scope.0 as usize].depth_is_read = true,
            (Expr::Path { of, .. } | Expr::Along { of, .. }, _) => scopes[of.0 as usize].path_is_read = true,
            _ => {}
        }
    }
    // A path holds its edges only if the walk keeps them.
    for (id, scope) in plan.scope_ids().zip(scopes) {
        let lists_paths =
            plan.recursion(id).is_some_and(|recursion| recursion.mode != RecursionMode::Vertices);
        scope.last_edge_is_kept |= lists_paths && scope.path_is_read && scope.edge_is_read;
    }
}

fn has_wide_rows(plan: &Plan) -> bool {
    plan.scopes.len() > MAX_NESTING
        || plan.all_stages().any(|stage| matches!(stage, Stage::Let(_)))
        || plan.exprs.iter().any(|expr| matches!(expr, Expr::Aggregate { op: AggregateOp::Collect, .. }))
}
