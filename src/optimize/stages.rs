//! Plans a chain of stages as phases: runs of steps that stream, each ended by a stage that sees rows in order.
//!
//! The block of a match is grown as any other is, so it gets the same rewrites.

use super::branches::Goal;
use super::counts::needs_weights;
use super::estimate::{Estimates, cost};
use super::planner::{Draft, Effect, Planner, stride_for};
use super::start::{GROUP_COST, MARGIN, candidates};
use super::{
    Access, Aggregation, Bound, Condition, Grouping, Op, Phase, Pipeline, Rewrite, ScopeSet, Source, Stages,
    Switches,
};
use crate::plan::{AggregateOp, Expr, ExprId, Function, ScopeId, Stage, VariableId};

/// The pipeline of a plan with stages, and its estimated cost.
pub(super) fn staged_pipeline<'a>(estimates: &'a Estimates<'a>, switches: Switches) -> (Pipeline, f64) {
    let (bound, mut planner) = (estimates.bound, Planner::new(estimates, switches));
    let source = planner.source(ScopeId::ROOT, Access::Unit, 1.0);
    let mut chain = Chain {
        planner,
        needed: needed_scopes(bound),
        last_reads: last_reads(bound),
        source,
        draft: Draft::new(ScopeSet::new(), 1.0),
        branches: Vec::new(),
        phases: Vec::new(),
        has_weights: false,
        cost: 0.0,
    };
    bound.plan.stages.iter().enumerate().for_each(|(position, stage)| chain.add(position, stage));
    chain.finish()
}

struct Chain<'a> {
    planner: Planner<'a>,
    /// For each stage, and then for the outputs, the scopes that it or a later one reads.
    needed: Vec<ScopeSet>,
    /// For each stage, the variables that no later one reads.
    last_reads: Vec<Vec<VariableId>>,
    source: Source,
    /// The steps of the phase that is under way, and its branches that are aggregated apart.
    draft: Draft,
    branches: Vec<Aggregation>,
    phases: Vec<Phase>,
    /// Whether the rows that come into that phase may have weights.
    has_weights: bool,
    /// Of the phases before it.
    cost: f64,
}

/// How a block is entered and grown.
#[derive(Clone, Copy)]
struct Attempt {
    block: ScopeId,
    start: ScopeId,
    /// Whether its one incoming row is the empty one, so that it can be the pipeline's source.
    is_first: bool,
    /// The part of its rows that a limit is expected to let it make.
    share: f64,
    needs_weights: bool,
}

impl Chain<'_> {
    fn add(&mut self, position: usize, stage: &Stage) {
        let bound = self.planner.bound;
        let evaluating = |rows_per_row| Effect { cost_per_row: cost::EXPRESSION * 4.0, rows_per_row };
        match *stage {
            Stage::Match(block) => self.add_match(position, block),
            Stage::Filter(test) => {
                self.planner.push_filter(
                    &mut self.draft,
                    (ScopeId::ROOT, Condition::Expr(test)),
                    evaluating(0.5),
                );
            }
            Stage::Let(variable) => {
                let reads = bound.expr(bound.plan.value_of(variable)).reads.scopes.clone();
                self.planner.push(&mut self.draft, Op::Let(variable), reads, evaluating(1.0));
            }
            _ => self.end_phase(position, stage),
        }
        let mut unread = std::mem::take(&mut self.last_reads[position]);
        unread.sort_unstable();
        if !unread.is_empty() {
            let free = Effect { cost_per_row: 0.0, rows_per_row: 1.0 };
            self.planner.push(&mut self.draft, Op::Forget(unread), ScopeSet::new(), free);
        }
    }

    fn add_match(&mut self, position: usize, block: ScopeId) {
        let (bound, stages) = (self.planner.bound, &self.planner.bound.plan.stages[position + 1..]);
        let limit = bound.plan.shape(block).limit;
        let next_end =
            stages.iter().find(|it| !matches!(it, Stage::Match(_) | Stage::Filter(_) | Stage::Let(_)));
        let mut goal = Goal {
            prints_rows: !matches!(next_end, Some(Stage::Group { .. })),
            ..Goal::listing(self.needed[position + 1].clone())
        };
        let mut attempt =
            Attempt { block, start: block, is_first: position == 0, share: 1.0, needs_weights: true };
        // Counting a branch can take for ever, where listing it stops at the limit.
        if limit.is_some() || matches!(next_end, Some(Stage::Page { .. })) {
            goal.listed.union_with(&bound.scope(block).subtree);
            attempt.is_first &= limit.is_none();
        } else if let Some(grouping) = stages.first().and_then(|next| self.grouping(next))
            && self.last_reads[position].is_empty()
        {
            goal = self.goal_of(position + 1, &grouping);
            attempt.needs_weights = grouping.measures.iter().any(needs_weights);
        }
        let wanted = match (limit, next_end) {
            (None, Some(&Stage::Page { offset, limit })) => self
                .planner
                .estimates
                .number(limit)
                .map(|limit| limit + self.planner.estimates.number(offset).unwrap_or(0.0)),
            _ => None,
        };
        let attempt = self.cheapest(attempt, &goal, wanted);
        let (source, draft, branches) = self.planner.plan_block(attempt, self.draft.rows, &goal);
        (self.source, self.branches) = (source.unwrap_or_else(|| self.source.clone()), branches);
        let (rows, cost) = (draft.rows, draft.cost);
        if let Some(limit) = limit {
            let steps = draft.finish(self.needed[position + 1].clone(), usize::MAX);
            let (reads, incoming) = (steps.inputs.clone(), self.draft.rows.max(1e-3));
            let rows_per_row = (rows / incoming).min(self.planner.estimates.number(limit).unwrap_or(10.0));
            let effect = Effect { cost_per_row: cost / incoming, rows_per_row };
            self.planner.push(&mut self.draft, Op::Each { steps, limit }, reads, effect);
        } else {
            self.draft.steps.extend(draft.steps);
            (self.draft.rows, self.draft.cost) = (rows, self.draft.cost + cost);
        }
    }

    /// Plans the block from each likely start, apart from the pipeline. `wanted` rows will be read, if that is known.
    fn cheapest(&self, plain: Attempt, goal: &Goal, wanted: Option<f64>) -> Attempt {
        let Planner { estimates, switches, .. } = self.planner;
        let starts = candidates(estimates, switches, plain.block);
        if let ([start], None) = (&starts[..], wanted) {
            return Attempt { start: *start, ..plain };
        }
        let measure = |attempt| {
            let mut planner = Planner::new(estimates, switches);
            let (_, draft, _) = planner.plan_block(attempt, self.draft.rows, goal);
            (draft.cost + planner.table_cost, draft.rows)
        };
        let priced = |start| {
            let whole = Attempt { start, ..plain };
            let (cost, rows) = measure(whole);
            // Rows come a batch at a time.
            match wanted.map(|wanted| Attempt { share: (wanted + 500.0) / rows, ..whole }) {
                Some(part) if part.share < 0.5 => (part, measure(part).0),
                _ => (whole, cost),
            }
        };
        let cheaper = |best: (_, f64), other: (_, f64)| if other.1 < best.1 * MARGIN { other } else { best };
        starts.into_iter().map(priced).reduce(cheaper).map_or(plain, |(attempt, _)| attempt)
    }

    fn grouping(&self, stage: &Stage) -> Option<Grouping> {
        let (Stage::Group { keys, aggregates }, plan) = (stage, &self.planner.bound.plan) else {
            return None;
        };
        let measure = |&variable| match *plan.expr(plan.value_of(variable)) {
            Expr::Aggregate { op, input, .. } => {
                Some(self.planner.measure(plan.value_of(variable), op, input))
            }
            _ => None,
        };
        Some(Grouping {
            keys: keys.clone(),
            measures: aggregates.iter().filter_map(measure).collect(),
            by_vertex: None,
        })
    }

    fn goal_of(&self, position: usize, grouping: &Grouping) -> Goal {
        let mut listed = self.planner.bound.reads_of(grouping.keys.iter().copied()).scopes;
        if !grouping.keys.is_empty() {
            listed.union_with(&self.needed[position + 1]);
        }
        Goal { measures: grouping.measures.iter().copied().enumerate().collect(), ..Goal::listing(listed) }
    }

    fn end_phase(&mut self, position: usize, stage: &Stage) {
        let (plan, incoming) = (&self.planner.bound.plan, self.draft.rows);
        let mut grouping = self.grouping(stage);
        let goal = match &grouping {
            Some(grouping) => self.goal_of(position, grouping),
            None => Goal::listing(self.needed[position].clone()),
        };
        let rows = match *stage {
            Stage::Group { ref keys, .. } if keys.is_empty() => 1.0,
            Stage::Group { .. } | Stage::Distinct(_) => incoming.sqrt(),
            Stage::Page { limit, .. } => {
                self.planner.estimates.number(limit).unwrap_or(incoming).min(incoming)
            }
            _ => incoming,
        };
        let draft = std::mem::replace(&mut self.draft, Draft::new(ScopeSet::new(), rows));
        self.has_weights =
            (self.has_weights || draft.has_weights()) && matches!(stage, Stage::Sort(_) | Stage::Page { .. });
        let branches = std::mem::take(&mut self.branches);
        let (aggregation, cost) = self.planner.finish_aggregation(draft, &goal, branches, GROUP_COST);
        self.cost += cost;
        if let Some(grouping) = &mut grouping {
            grouping.by_vertex =
                self.planner.group_vertex(&grouping.keys, incoming).filter(|&it| it != ScopeId::ROOT);
            self.source.is_only_counted |= self.phases.is_empty()
                && aggregation.steps.inputs.is_clear()
                && self.planner.switches.allows(Rewrite::CountBranches);
        }
        let is_paged = matches!(plan.stages.get(position + 1), Some(Stage::Page { .. }));
        self.phases.push(Phase {
            estimate: self.planner.estimate(rows),
            stage: position,
            rows: aggregation,
            is_shared: grouping.as_ref().is_some_and(|it| self.phases.is_empty() && self.is_orderless(it)),
            grouping,
            keeps_top_rows: is_paged && self.planner.switches.allows(Rewrite::KeepTopRows),
        });
    }

    /// Whether the groups are the same in whatever order the rows come. Keys that merge values which print
    /// differently show the first of them.
    fn is_orderless(&self, grouping: &Grouping) -> bool {
        let plan = &self.planner.bound.plan;
        let merges = |&key| matches!(plan.expr(key), Expr::Call(Function::SortKey | Function::GroupKey, _));
        !grouping.keys.iter().any(merges) && grouping.measures.iter().all(|it| it.op != AggregateOp::Collect)
    }

    fn finish(self) -> (Pipeline, f64) {
        let Self { mut planner, mut draft, source, phases, .. } = self;
        let outputs: Vec<ExprId> = planner.bound.plan.outputs.iter().map(|output| output.value).collect();
        let cost_per_row = planner.output_cost(&mut draft, &outputs);
        if self.has_weights || draft.has_weights() {
            planner.push_repeat(&mut draft);
        }
        let (cost, output) =
            (self.cost + draft.cost + draft.rows * cost_per_row, planner.estimate(draft.rows).id);
        let steps = draft.finish(planner.bound.reads_of(outputs).scopes, stride_for(cost_per_row));
        let pipeline = Pipeline {
            tables: planner.tables,
            source,
            phases,
            rows: Aggregation { steps, ..Aggregation::default() },
            grouping: None,
            keeps_top_rows: false,
            after_shaping: None,
            folds: planner.folds,
            stages: Stages { group: output, order: output, output },
            operator_count: planner.operator_count,
        };
        (pipeline, cost + planner.table_cost)
    }
}

impl Planner<'_> {
    /// The source if the block has one, its steps, and its branches that are left to be aggregated apart.
    fn plan_block(
        &mut self,
        attempt: Attempt,
        rows: f64,
        goal: &Goal,
    ) -> (Option<Source>, Draft, Vec<Aggregation>) {
        let mut draft =
            Draft { needs_weights: attempt.needs_weights, ..self.draft_of_block(attempt.block, rows) };
        let source = attempt.is_first.then(|| self.start_at(&mut draft, attempt.start, attempt.share));
        if source.is_none() {
            draft.rows *= attempt.share;
            self.enter(&mut draft, attempt.start);
        }
        let branches = self.grow(&mut draft, goal);
        (source, draft, branches)
    }
}

/// Everything that a stage evaluates.
fn read_by(bound: &Bound, stage: &Stage) -> Vec<ExprId> {
    let plan = &bound.plan;
    match *stage {
        Stage::Match(block) => plan.scopes_of_match(block).flat_map(|scope| plan.exprs_of(scope)).collect(),
        _ => plan.exprs_of_stage(stage).into_vec(),
    }
}

fn needed_scopes(bound: &Bound) -> Vec<ScopeSet> {
    let mut needed = vec![bound.reads_of(bound.plan.outputs.iter().map(|output| output.value)).scopes];
    for stage in bound.plan.stages.iter().rev() {
        let mut scopes = bound.reads_of(read_by(bound, stage)).scopes;
        if !matches!(stage, Stage::Group { keys, .. } if keys.is_empty()) {
            scopes.union_with(&needed[needed.len() - 1]);
        }
        needed.push(scopes);
    }
    needed.reverse();
    needed
}

fn last_reads(bound: &Bound) -> Vec<Vec<VariableId>> {
    let plan = &bound.plan;
    let mut of_exprs = vec![0; plan.exprs.len()];
    for (position, stage) in plan.stages.iter().enumerate() {
        for expr in read_by(bound, stage) {
            of_exprs[expr.0 as usize] = position;
        }
    }
    plan.outputs.iter().for_each(|output| of_exprs[output.value.0 as usize] = usize::MAX);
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
            let last = of_variables[variable.0 as usize].max(position);
            by_stage.get_mut(last).into_iter().for_each(|unread| unread.push(variable));
        }
    }
    by_stage
}
