//! What the expressions of a plan read of its rows.

use indexmap::IndexSet;

use crate::plan::{Element, Expr, ExprId, Plan, ScopeId};

/// The expressions at and below `roots` that read a row, each with the scope that it reads.
pub(super) fn leaves(plan: &Plan, roots: impl IntoIterator<Item = ExprId>) -> Vec<(ExprId, ScopeId)> {
    let (mut seen, mut found): (IndexSet<ExprId>, _) = (roots.into_iter().collect(), Vec::new());
    let mut next = 0;
    while let Some(&id) = seen.get_index(next) {
        match home(plan.expr(id)) {
            Some(scope) => found.push((id, scope)),
            None => seen.extend(plan.expr(id).operands()),
        }
        next += 1;
    }
    found
}

fn home(expr: &Expr) -> Option<ScopeId> {
    match *expr {
        Expr::Degree { of, .. } | Expr::Depth(of) | Expr::Path { of, .. } => Some(of),
        Expr::Aggregate { fold: None, .. } => Some(ScopeId::ROOT),
        _ => expr.fold().or(element(expr).map(Element::scope)),
    }
}

fn element(expr: &Expr) -> Option<Element> {
    match *expr {
        Expr::Property { of, .. }
        | Expr::TypeName(of)
        | Expr::Id(of)
        | Expr::IsType { of, .. }
        | Expr::Absent(of) => Some(of),
        _ => None,
    }
}

pub(super) fn is_read(plan: &Plan, wanted: Element) -> bool {
    plan.exprs.iter().any(|expr| element(expr) == Some(wanted))
}

/// The names of the properties that `roots` read of any of the elements.
pub(super) fn properties<'a>(
    plan: &'a Plan,
    roots: impl IntoIterator<Item = ExprId>,
    elements: &[Element],
) -> IndexSet<&'a str> {
    let name = |id| match plan.expr(id) {
        Expr::Property { of, name } if elements.contains(of) => Some(name.as_str()),
        _ => None,
    };
    roots.into_iter().filter_map(name).collect()
}

pub(super) fn all_exprs(plan: &Plan) -> impl Iterator<Item = ExprId> + use<> {
    (0..plan.exprs.len() as u32).map(ExprId)
}

pub(super) fn is_within(plan: &Plan, scope: ScopeId, ancestor: ScopeId) -> bool {
    std::iter::successors(Some(scope), |&scope| plan.parent(scope)).any(|scope| scope == ancestor)
}

/// The nearest scope that starts a block, which may be `scope` itself.
pub(super) fn block_of(plan: &Plan, scope: ScopeId) -> ScopeId {
    let mut lineage = std::iter::successors(Some(scope), |&scope| plan.parent(scope));
    lineage.find(|&scope| plan.scope(scope).block.is_some()).unwrap_or(ScopeId::ROOT)
}

/// The `step` and the `prune` of the scope's recursion.
pub(super) fn steering(plan: &Plan, scope: ScopeId) -> Vec<ExprId> {
    let recursion = plan.scope(scope).traversal.as_ref().and_then(|traversal| traversal.recursion.as_ref());
    recursion.into_iter().flat_map(|recursion| [recursion.step, recursion.prune]).flatten().collect()
}

/// What the filters inside a fold read of the rows around it.
pub(super) fn outer_leaves(plan: &Plan, fold: ScopeId) -> Vec<(ExprId, ScopeId)> {
    let inside = plan.scope_ids().filter(|&scope| is_within(plan, scope, fold));
    let tests =
        inside.flat_map(|scope| plan.scope(scope).filters.iter().copied().chain(steering(plan, scope)));
    leaves(plan, tests).into_iter().filter(|&(_, home)| !is_within(plan, home, fold)).collect()
}
