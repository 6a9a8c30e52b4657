//! Sorts a plan's filters by what the optimizer can do with each.

use std::sync::Arc;

use super::resolve::Resolved;
use super::test_spec::{TestId, TestSpec};
use super::{BoundPlan, Condition, Constants, ScopeSet};
use crate::plan::{BinaryOp, Element, Expr, ExprId, Plan, ScopeId};
use crate::value::DbValue;

/// How many of a scope's latest filters are searched for the other end of a range.
const RANGE_REACH: usize = 8;

#[derive(Debug)]
pub(super) struct Filter {
    pub(super) owner: ScopeId,
    pub(super) expr: ExprId,
    pub(super) condition: Condition,
    /// What it reads, and its owner.
    pub(super) scopes: ScopeSet,
    /// Whether it reads nothing but its owner's vertex.
    pub(super) is_local: bool,
}

/// A filter that requires two expressions to be equal.
#[derive(Clone, Copy)]
pub(super) struct Equality {
    pub(super) sides: [ExprId; 2],
    pub(super) nulls_match: bool,
}

/// A filter that compares a fold's count, on the left, with a constant.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CountBound {
    op: BinaryOp,
    constant: ExprId,
}

/// A count below `floor` fails the query's filters, and those give the same answer for every count from `cap` on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CountRange {
    pub(crate) floor: u64,
    pub(crate) cap: u64,
}

impl CountRange {
    pub(crate) const EXACT: Self = Self { floor: 0, cap: u64::MAX };
    pub(crate) const EXISTS: Self = Self { floor: 0, cap: 1 };
}

pub(super) fn classify(bound: &mut BoundPlan, tests_columns: bool) {
    let plan = Arc::clone(&bound.plan);
    for owner in plan.scope_ids() {
        let first = bound.filters.len();
        let mut waiting: Vec<ExprId> = plan.scope(owner).filters.iter().rev().copied().collect();
        let mut seen = foldhash::HashSet::default();
        while let Some(expr) = waiting.pop() {
            match plan.expr(expr) {
                _ if !seen.insert(expr) => {}
                Expr::And(operands) => waiting.extend(operands.iter().rev()),
                Expr::IsType { of, .. }
                    if *of == Element::Vertex(owner) && bound.has_only_types(owner, expr) => {}
                _ => add_filter(bound, owner, expr, first, tests_columns),
            }
        }
    }
    for (id, expr) in (0..).map(ExprId).zip(&plan.exprs).filter(|_| tests_columns) {
        let operands = match expr {
            Expr::And(operands) | Expr::Or(operands) => operands,
            // Only a test can turn to the full-text index, so it is one wherever it stands.
            Expr::Matches { .. } => std::slice::from_ref(&id),
            _ => continue,
        };
        for &operand in operands {
            if bound.expr(operand).test.is_none()
                && let Some(test) = TestSpec::recognize(bound, operand)
            {
                bound.exprs[operand.0 as usize].test = Some(TestId(bound.tests.len()));
                bound.tests.push(test);
            }
        }
    }
    find_count_bounds(bound, &plan);
}

/// `first` is the position of the owner's first filter.
fn add_filter(bound: &mut BoundPlan, owner: ScopeId, expr: ExprId, first: usize, tests_columns: bool) {
    let mut condition = Condition::Expr(expr);
    if let Some(test) = tests_columns.then(|| TestSpec::recognize(bound, expr)).flatten() {
        for earlier in bound.filters[first..].iter().rev().take(RANGE_REACH) {
            if matches!(earlier.condition, Condition::Test(id) if bound.tests[id.0].merge(&test)) {
                return;
            }
        }
        condition = Condition::Test(TestId(bound.tests.len()));
        bound.tests.push(test);
    }
    let reads = &bound.expr(expr).reads;
    let scopes = &reads.scopes | &bound.set_of([owner]);
    let is_local = !reads.any_fold && scopes.count_ones(..) == 1;
    bound.filters.push(Filter { owner, expr, condition, scopes, is_local });
}

fn find_count_bounds(bound: &mut BoundPlan, plan: &Plan) {
    let mut uses = vec![0_usize; plan.exprs.len()];
    let in_scopes =
        plan.scope_ids().flat_map(|scope| plan.exprs_of(scope)).chain(plan.exprs_of_stages(&plan.stages));
    let outputs = plan.outputs.iter().map(|output| output.value);
    for used in plan.exprs.iter().flat_map(Expr::operands).chain(in_scopes).chain(outputs) {
        uses[used.0 as usize] += 1;
    }
    for owner in plan.scope_ids() {
        for &filter in &plan.scope(owner).filters {
            if let Expr::Binary(op, count, constant) = *plan.expr(filter)
                && let Expr::Count(fold) = *plan.expr(count)
                && plan.parent(fold) == Some(owner)
                && bound.is_constant(constant)
                && uses[filter.0 as usize] == 1
            {
                bound.scopes[fold.0 as usize].count_bounds.push(CountBound { op, constant });
            }
        }
    }
    for (expr, uses) in plan.exprs.iter().zip(uses) {
        if let Expr::Count(fold) = expr {
            let fold = &mut bound.scopes[fold.0 as usize];
            fold.count_is_read |= uses > fold.count_bounds.len();
        }
    }
}

impl BoundPlan {
    /// How exactly a fold must be counted.
    pub(crate) fn count_range(&self, fold: ScopeId, constants: &Constants) -> CountRange {
        let fold = self.scope(fold);
        let mut range = CountRange { floor: 0, cap: if fold.count_is_read { u64::MAX } else { 0 } };
        for bound in &fold.count_bounds {
            let Some(&DbValue::I64(limit)) = constants.get(self, bound.constant) else {
                range.cap = u64::MAX;
                continue;
            };
            let (at, above) = (limit.max(0) as u64, (i128::from(limit) + 1).max(0) as u64);
            let (floor, cap) = match bound.op {
                BinaryOp::GreaterOrEqual => (at, at),
                BinaryOp::Greater => (above, above),
                BinaryOp::Equal | BinaryOp::Same => (at, above),
                BinaryOp::Less => (0, at),
                BinaryOp::LessOrEqual | BinaryOp::NotEqual => (0, above),
                _ => (0, u64::MAX),
            };
            range = CountRange { floor: range.floor.max(floor), cap: range.cap.max(cap) };
        }
        range
    }

    /// Whether all the types that the scope can have pass this test of a type.
    fn has_only_types(&self, scope: ScopeId, test: ExprId) -> bool {
        let types = &self.scope(scope).types;
        matches!(&self.expr(test).resolved, Resolved::Types(all) if types.is_subset(all))
    }

    /// The constant that a local filter requires its vertex's name to equal, or to be in.
    pub(super) fn wanted_names(&self, filter: &Filter) -> Option<ExprId> {
        let Expr::Binary(BinaryOp::Equal | BinaryOp::In, name, wanted) = *self.plan.expr(filter.expr) else {
            return None;
        };
        let is_own = *self.plan.expr(name) == Expr::Name(Element::Vertex(filter.owner));
        (is_own && self.is_constant(wanted)).then_some(wanted)
    }

    pub(super) fn equality(&self, filter: &Filter) -> Option<Equality> {
        let Expr::Binary(op @ (BinaryOp::Equal | BinaryOp::Same), left, right) = *self.plan.expr(filter.expr)
        else {
            return None;
        };
        Some(Equality { sides: [left, right], nulls_match: op == BinaryOp::Same })
    }

    /// The two scopes that a filter requires to be the same vertex: by id, or by the key of their one type.
    pub(super) fn identity(&self, filter: &Filter) -> Option<[ScopeId; 2]> {
        let [left, right] = self.equality(filter)?.sides;
        match (self.plan.expr(left), self.plan.expr(right)) {
            (&Expr::Id(Element::Vertex(left)), &Expr::Id(Element::Vertex(right))) => Some([left, right]),
            (
                Expr::Property { of: Element::Vertex(first), name },
                Expr::Property { of: Element::Vertex(second), name: other_name },
            ) => {
                let types = &self.scope(*first).types;
                let is_key = matches!(&self.expr(left).resolved, Resolved::Column(column) if column.is_key);
                let one_type = types.count_ones(..) == 1 && *types == self.scope(*second).types;
                (name == other_name && is_key && one_type).then_some([*first, *second])
            }
            _ => None,
        }
    }
}
