//! Checks the chain of stages of a plan that no notation made: each reads only what an earlier one has left.
//!
//! It relies on each scope and expression having passed its own checks in [`validate`](super::validate).

use super::validate::{Verdict, ensure, within};
use super::{Expr, ExprId, Plan, RecursionMode, ScopeId, Shape, Stage};
use crate::value::MAX_NESTING;

/// The first and the last of the stages whose scopes and variables something reads. `None` for a constant.
type Sources = Option<(usize, usize)>;

pub(super) fn check(plan: &Plan) -> Verdict {
    if !plan.has_stages() {
        return ensure(plan.variables.is_empty(), "a plan without stages has no variables");
    }
    let root = plan.scope(ScopeId::ROOT);
    let is_plain = root.filters.is_empty() && root.coercion.is_none() && root.shape == Some(Shape::default());
    within("scope", 0, ensure(is_plain, "does more than start the stages"))?;
    let sources = sources_of_exprs(plan, &Origins::of(plan)?)?;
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
        within("stage", position, verdict.and_then(|()| check_stage(plan, stage)))?;
        if matches!(stage, Stage::Group { keys, .. } if keys.is_empty()) {
            oldest = position;
        }
    }
    let mut outputs = plan.outputs.iter().enumerate();
    outputs
        .try_for_each(|(position, it)| within("output", position, check_reads(oldest..usize::MAX, it.value)))
}

fn check_stage(plan: &Plan, stage: &Stage) -> Verdict {
    match stage {
        Stage::Match(block) => plan.scopes_of_match(*block).try_for_each(|id| check_scope(plan, *block, id)),
        Stage::Group { aggregates, .. } => {
            let is_aggregate = |&it| matches!(plan.expr(plan.value_of(it)), Expr::Aggregate { .. });
            ensure(aggregates.iter().all(is_aggregate), "has an aggregate that is none")
        }
        Stage::Page { offset, limit } => {
            offset.iter().chain([limit]).try_for_each(|&it| plan.check_amount(it))
        }
        _ => Ok(()),
    }
}

fn check_scope(plan: &Plan, block: ScopeId, id: ScopeId) -> Verdict {
    let scope = plan.scope(id);
    let is_plain = match (&scope.traversal, &scope.shape) {
        (None, Some(shape)) => *shape == Shape { limit: shape.limit, ..Shape::default() },
        (Some(way), None) => {
            let lists_paths = way.recursion.as_ref().is_none_or(|it| it.mode != RecursionMode::Vertices);
            way.parent >= block && !way.optional && lists_paths
        }
        _ => false,
    };
    ensure(is_plain, "matches more than edges and paths from its own scope")
}

/// The stage that brings in each scope and each variable.
struct Origins {
    scopes: Vec<Option<usize>>,
    variables: Vec<Option<usize>>,
}

impl Origins {
    fn of(plan: &Plan) -> Verdict<Self> {
        let mut origins =
            Self { scopes: vec![None; plan.scopes.len()], variables: vec![None; plan.variables.len()] };
        let mut next_scope = 1;
        for (position, stage) in plan.stages.iter().enumerate() {
            if let Stage::Match(block) = *stage {
                let is_next = block.0 as usize == next_scope && next_scope < plan.scopes.len();
                let starts_block = is_next && plan.parent(block).is_none();
                within("stage", position, ensure(starts_block, "does not match the next block of scopes"))?;
                for scope in plan.scopes_of_match(block) {
                    (origins.scopes[scope.0 as usize], next_scope) = (Some(position), next_scope + 1);
                }
            }
            for variable in stage.defines() {
                let is_first = origins.variables[variable.0 as usize].replace(position).is_none();
                within("stage", position, ensure(is_first, "defines a variable again"))?;
            }
        }
        within("scope", next_scope, ensure(next_scope == plan.scopes.len(), "is matched by no stage"))?;
        Ok(origins)
    }
}

fn sources_of_exprs(plan: &Plan, origins: &Origins) -> Verdict<Vec<Sources>> {
    let (mut sources, mut nestings) = (Vec::<Sources>::new(), Vec::<usize>::new());
    for (position, expr) in plan.exprs.iter().enumerate() {
        let own = match (expr, expr.scope()) {
            (Expr::Variable(variable), _) => origins.variables[variable.0 as usize],
            (Expr::Aggregate { block: ScopeId::ROOT, .. }, _) | (_, None) => None,
            (_, Some(scope)) => {
                let fault = || format!("expression {position} reads scope 0, which binds no vertex");
                Some(origins.scopes[scope.0 as usize].ok_or_else(fault)?)
            }
        };
        let of_operands = expr.operands().into_iter().filter_map(|operand| sources[operand.0 as usize]);
        let all = of_operands.chain(own.map(|stage| (stage, stage)));
        sources.push(all.reduce(|all, more| (all.0.min(more.0), all.1.max(more.1))));
        let nesting = expr.nesting(&plan.variables, |operand| nestings[operand.0 as usize]);
        let fault = format!("makes a value that nests deeper than the limit of {MAX_NESTING} levels");
        within("expression", position, ensure(nesting <= MAX_NESTING, &fault))?;
        nestings.push(nesting);
    }
    Ok(sources)
}
