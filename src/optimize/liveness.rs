//! What the stages of a chain still read at each point, so that rows carry nothing else.

use super::{BoundPlan, ScopeSet};
use crate::plan::{Expr, ExprId, Plan, Stage, VariableId};

pub(super) struct Liveness {
    /// For each stage, and then for the end of the chain, the scopes that it or something later reads.
    needed: Vec<ScopeSet>,
    /// For each stage, the variables that nothing later reads, in ascending order. It may be empty for all.
    last_reads: Vec<Vec<VariableId>>,
}

impl Liveness {
    pub(super) fn of_plan(bound: &BoundPlan) -> Self {
        let plan = &bound.plan;
        let shown = bound.reads_of(plan.outputs.iter().map(|output| output.value)).scopes;
        let last_reads = if plan.variables.is_empty() { Vec::new() } else { last_reads(bound) };
        Self { last_reads, ..Self::of_block(bound, &plan.stages, shown) }
    }

    /// `wanted` is what is read after the last stage.
    pub(super) fn of_block(bound: &BoundPlan, stages: &[Stage], wanted: ScopeSet) -> Self {
        let mut needed = vec![wanted];
        for (position, stage) in stages.iter().enumerate().rev() {
            let mut scopes = bound.reads_of(read_by(&bound.plan, stages, position)).scopes;
            if !matches!(stage, Stage::Group { keys, .. } if keys.is_empty()) {
                scopes.union_with(&needed[needed.len() - 1]);
            }
            needed.push(scopes);
        }
        needed.reverse();
        Self { needed, last_reads: Vec::new() }
    }

    /// The scopes that must be in the rows that come to this position.
    pub(super) fn needed(&self, position: usize) -> &ScopeSet {
        &self.needed[position]
    }

    pub(super) fn last_reads(&self, position: usize) -> &[VariableId] {
        self.last_reads.get(position).map_or(&[], Vec::as_slice)
    }
}

/// Whether a stage leaves its rows as they are, though it may drop some.
fn keeps_rows(stage: &Stage) -> bool {
    matches!(stage, Stage::Filter(_) | Stage::Let(_))
}

/// The keys of the groups that the sort at this position takes, if it takes groups.
pub(super) fn tie_breakers(stages: &[Stage], position: usize) -> &[ExprId] {
    match stages[..position].iter().rfind(|stage| !keeps_rows(stage)) {
        Some(Stage::Group { keys, .. }) => keys,
        _ => &[],
    }
}

/// Whether the groups of the stage at this position are sorted next.
pub(super) fn is_sorted_next(stages: &[Stage], position: usize) -> bool {
    matches!(stages[position + 1..].iter().find(|stage| !keeps_rows(stage)), Some(Stage::Sort { .. }))
}

/// Everything that a stage evaluates.
fn read_by(plan: &Plan, stages: &[Stage], position: usize) -> Vec<ExprId> {
    let mut exprs = plan.exprs_of_stage(&stages[position]).into_vec();
    match stages[position] {
        Stage::Match(block) => {
            exprs.extend(plan.scopes_of_match(block).flat_map(|scope| plan.exprs_of(scope)));
        }
        Stage::Sort { .. } => exprs.extend(tie_breakers(stages, position)),
        _ => {}
    }
    exprs
}

fn last_reads(bound: &BoundPlan) -> Vec<Vec<VariableId>> {
    let plan = &bound.plan;
    let mut of_exprs = vec![0; plan.exprs.len()];
    for position in 0..plan.stages.len() {
        for expr in read_by(plan, &plan.stages, position) {
            of_exprs[expr.0 as usize] = position;
        }
    }
    // A fold runs wherever its values are read, which may be in the outputs.
    let in_folds =
        plan.scope_ids().filter(|&scope| bound.is_folded(scope)).flat_map(|scope| plan.exprs_of(scope));
    for expr in plan.outputs.iter().map(|output| output.value).chain(in_folds) {
        of_exprs[expr.0 as usize] = usize::MAX;
    }
    let mut of_variables = vec![0; plan.variables.len()];
    for (position, expr) in plan.exprs.iter().enumerate().rev() {
        let last = of_exprs[position];
        for operand in expr.operands().into_iter().map(|operand| operand.0 as usize) {
            of_exprs[operand] = of_exprs[operand].max(last);
        }
        if let Expr::Variable(variable) = expr {
            of_variables[variable.0 as usize] = last;
        }
    }
    let mut by_stage = vec![Vec::new(); plan.stages.len()];
    for (position, stage) in plan.stages.iter().enumerate() {
        for &variable in stage.defines() {
            if let Some(unread) = by_stage.get_mut(of_variables[variable.0 as usize].max(position)) {
                unread.push(variable);
            }
        }
    }
    for unread in &mut by_stage {
        unread.sort_unstable();
    }
    by_stage
}
