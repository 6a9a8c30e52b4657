//! Checks the chain of stages of a plan that no notation made: each reads only what an earlier one has left.
//!
//! It relies on each scope and expression having passed its own checks in the parent module.

use super::{Verdict, ensure, within};
use crate::plan::{Expr, ExprId, Plan, Stage};
use crate::value::MAX_NESTING;

/// The first and the last of the stages whose scopes and variables something reads. `None` for a constant.
type Sources = Option<(usize, usize)>;

pub(super) fn check(plan: &Plan, first_scope: usize) -> Verdict {
    let sources = sources_of_exprs(plan, &Origins::of(plan, first_scope)?)?;
    for variable in plan.constant_variables() {
        let is_constant = sources[plan.value_of(variable).0 as usize].is_none();
        within("variable", variable.0 as usize, ensure(is_constant, "reads rows, but no stage defines it"))?;
    }
    let mut oldest = 0;
    let check_reads = |stages: std::ops::Range<usize>, id: ExprId| {
        let is_there = |(first, last)| stages.contains(&first) && stages.contains(&last);
        ensure(sources[id.0 as usize].is_none_or(is_there), "reads what its rows do not hold")
    };
    for (position, stage) in plan.stages.iter().enumerate() {
        let verdict = match stage {
            Stage::Match(block) => (plan.scopes_of_match(*block).flat_map(|scope| plan.exprs_of(scope)))
                .try_for_each(|id| check_reads(oldest..position + 1, id)),
            _ => plan.exprs_of_stage(stage).into_iter().try_for_each(|id| check_reads(oldest..position, id)),
        };
        within("stage", position, verdict)?;
        if matches!(stage, Stage::Group { keys, .. } if keys.is_empty()) {
            oldest = position;
        }
    }
    let mut outputs = plan.outputs.iter().enumerate();
    outputs
        .try_for_each(|(position, it)| within("output", position, check_reads(oldest..usize::MAX, it.value)))
}

/// The stage that brings in each scope and each variable.
struct Origins {
    scopes: Vec<usize>,
    variables: Vec<Option<usize>>,
}

impl Origins {
    fn of(plan: &Plan, first_scope: usize) -> Verdict<Self> {
        let mut origins = Self { scopes: Vec::new(), variables: vec![None; plan.variables.len()] };

        for (position, stage) in plan.stages.iter().enumerate() {
            if let Stage::Match(block) = *stage {
                let is_next =
                    block.0 as usize == origins.scopes.len() && origins.scopes.len() < plan.scopes.len();
                let starts_block = is_next && plan.parent(block).is_none();
                within("stage", position, ensure(starts_block, "does not match the next block of scopes"))?;
                for scope in plan.scopes_of_match(block) {
                    let is_inside = plan.parent(scope).is_none_or(|parent| parent >= block);
                    within(
                        "scope",
                        first_scope + scope.0 as usize,
                        ensure(is_inside, "hangs from an earlier match"),
                    )?;
                    origins.scopes.push(position);
                }
            }
            for variable in stage.defines() {
                let is_first = origins.variables[variable.0 as usize].replace(position).is_none();
                within("stage", position, ensure(is_first, "defines a variable again"))?;
            }
        }
        let matched = origins.scopes.len();
        within(
            "scope",
            first_scope + matched,
            ensure(matched == plan.scopes.len(), "is matched by no stage"),
        )?;
        Ok(origins)
    }
}

fn sources_of_exprs(plan: &Plan, origins: &Origins) -> Verdict<Vec<Sources>> {
    let (mut sources, mut nestings) = (Vec::<Sources>::new(), Vec::<usize>::new());
    for (position, expr) in plan.exprs.iter().enumerate() {
        let own = match expr {
            Expr::Variable(variable) => origins.variables[variable.0 as usize],
            _ => expr.scope().map(|scope| origins.scopes[scope.0 as usize]),
        };
        let of_operands = expr.operands().into_iter().filter_map(|operand| sources[operand.0 as usize]);
        let all = of_operands.chain(own.map(|stage| (stage, stage)));
        let all = all.reduce(|all, more| (all.0.min(more.0), all.1.max(more.1)));
        let reads_ahead = expr.fold().is_some() && all.map(|(_, last)| last) != own;
        within("expression", position, ensure(!reads_ahead, "reads a later stage inside a fold"))?;
        sources.push(all);
        let nesting = expr.nesting(&plan.variables, |operand| nestings[operand.0 as usize]);
        let fault = format!("makes a value that nests deeper than the limit of {MAX_NESTING} levels");
        within("expression", position, ensure(nesting <= MAX_NESTING, &fault))?;
        nestings.push(nesting);
    }
    Ok(sources)
}
