//! Plans the root block from each likely start scope, and keeps the cheapest pipeline.

use super::branches::Goal;
use super::counts::needs_weights;
use super::estimate::{Estimates, cost};
use super::planner::{Draft, Planner, stride_for};
use super::stages::staged_pipeline;
use super::{Bound, Grouping, Pipeline, Rewrite, ScopeSet, Stages, Switches};
use crate::plan::{Expr, ExprId, ScopeId};

/// The most start scopes that are planned in full.
const CANDIDATES: usize = 8;
/// Another start must beat the one before by this much, so that a tie keeps the order written.
pub(super) const MARGIN: f64 = 0.9;
/// Writing one value out, beside fetching it.
const OUTPUT_COST: f64 = 10.0;
/// Finding a row's group by its keys.
pub(super) const GROUP_COST: f64 = 20.0;

/// The cheapest pipeline, and its estimated cost.
pub(super) fn best_pipeline<'a>(estimates: &'a Estimates<'a>, switches: Switches) -> (Pipeline, f64) {
    if estimates.bound.plan.has_stages() {
        return staged_pipeline(estimates, switches);
    }
    let plan_from = |start| {
        let whole = Planner::new(estimates, switches).pipeline(start, 1.0);
        match rows_wanted(estimates).map(|wanted| wanted / whole.rows) {
            Some(share) if share < 0.5 => Planner::new(estimates, switches).pipeline(start, share),
            _ => whole,
        }
    };
    let candidates = candidates(estimates, switches, ScopeId::ROOT);
    let mut best = plan_from(candidates[0]);
    for &start in &candidates[1..] {
        let other = plan_from(start);
        if other.cost < best.cost * MARGIN {
            best = other;
        }
    }
    (best.pipeline, best.cost)
}

struct Planned {
    pipeline: Pipeline,
    cost: f64,
    /// Before grouping and paging.
    rows: f64,
}

/// At least one scope of the block, in the order written.
pub(super) fn candidates(estimates: &Estimates<'_>, switches: Switches, block: ScopeId) -> Vec<ScopeId> {
    let bound = estimates.bound;
    let mut found = vec![block];
    for scope in bound.plan.scopes_of_match(block).skip(1).filter(|_| switches.allows(Rewrite::ChooseStart)) {
        let link = bound.link_into(scope);
        if found.binary_search(&link.from).is_ok() && bound.is_reversible(link) {
            found.push(scope);
        }
    }
    if switches.forces(Rewrite::ChooseStart) {
        return found.split_off(found.len() - 1);
    }
    let members = |&scope: &ScopeId| estimates.population(scope) * estimates.local_selectivity(scope);
    found.sort_by(|left, right| members(left).total_cmp(&members(right)));
    found.truncate(if bound.is_deep { 1 } else { CANDIDATES });
    found.sort_unstable();
    found
}

/// How many rows are ever pulled, where a limit stops the pipeline.
fn rows_wanted(estimates: &Estimates<'_>) -> Option<f64> {
    let (bound, shape) = (estimates.bound, estimates.bound.plan.shape(ScopeId::ROOT));
    let reads_all =
        !shape.order.is_empty() || bound.plan.outputs.iter().any(|output| is_aggregate(bound, output.value));
    let wanted = estimates.number(shape.limit)? + estimates.number(shape.offset).unwrap_or(0.0);
    // Rows come a batch at a time.
    (!reads_all).then_some(wanted + 500.0)
}

fn is_aggregate(bound: &Bound, expr: ExprId) -> bool {
    matches!(bound.plan.expr(expr), Expr::Aggregate { block: ScopeId::ROOT, .. })
}

impl Planner<'_> {
    /// `share` is the part of the source that a limit is expected to let run.
    fn pipeline(mut self, start: ScopeId, share: f64) -> Planned {
        let (bound, shape) = (self.bound, self.bound.plan.shape(ScopeId::ROOT));
        let outputs = || bound.plan.outputs.iter().map(|output| output.value);
        let order_keys: Vec<ExprId> = shape.order.iter().map(|key| key.value).collect();
        let mut grouping = self.grouping(outputs().chain(order_keys.iter().copied()));
        let plain: Vec<ExprId> = outputs().filter(|&output| !is_aggregate(bound, output)).collect();
        let mut early = grouping.as_ref().map_or_else(Vec::new, |grouping| grouping.keys.clone());
        early.extend(order_keys.iter().filter(|&&key| !is_aggregate(bound, key)));
        let goal = Goal {
            listed: bound.reads_of(plain.iter().chain(&early).copied()).scopes,
            measures: grouping
                .iter()
                .flat_map(|grouping| grouping.measures.iter().copied().enumerate())
                .collect(),
            prints_rows: grouping.is_none(),
        };

        let needs_weights =
            grouping.is_none() || goal.measures.iter().any(|(_, measure)| needs_weights(measure));
        let mut draft = Draft { needs_weights, ..self.draft_of_block(ScopeId::ROOT, 1.0) };
        let mut source = self.start_at(&mut draft, start, share);
        let branches = self.grow(&mut draft, &goal);

        let rows = draft.rows;
        let is_shaped =
            grouping.is_some() || !order_keys.is_empty() || shape.limit.is_some() || shape.offset.is_some();
        let mut cost_per_row = self.prepare_reads(&mut draft, &early) + self.fetch_cost_of(&early);
        if let Some(grouping) = &mut grouping {
            grouping.by_vertex = self.group_vertex(&grouping.keys, rows);
            cost_per_row = match (grouping.keys.len(), grouping.by_vertex) {
                (0, _) | (_, Some(_)) => cost::EDGE,
                _ => cost_per_row + GROUP_COST,
            };
        }
        let after_shaping = is_shaped.then(|| {
            let groups = grouping
                .as_ref()
                .map_or(rows, |grouping| if grouping.keys.is_empty() { 1.0 } else { rows.sqrt() });
            let rows = self.estimates.number(shape.limit).map_or(groups, |limit| limit.min(groups));
            let mut late = Draft { counted: draft.counted.clone(), ..Draft::new(ScopeSet::new(), rows) };
            let cost_per_row = self.output_cost(&mut late, &plain);
            draft.cost += late.cost + late.rows * cost_per_row;
            if draft.has_weights() && grouping.is_none() {
                self.push_repeat(&mut late);
            }
            late.finish(bound.reads_of(outputs()).scopes, stride_for(cost_per_row))
        });
        if !is_shaped {
            cost_per_row = self.output_cost(&mut draft, &plain);
            if draft.has_weights() {
                self.push_repeat(&mut draft);
            }
        }
        let (aggregation, cost) = self.finish_aggregation(draft, &goal, branches, cost_per_row);
        source.is_only_counted = grouping.is_some()
            && aggregation.steps.inputs.is_clear()
            && self.switches.allows(Rewrite::CountBranches);
        let stages = Stages {
            group: self.estimate(rows).id,
            order: self.estimate(rows).id,
            output: self.estimate(rows).id,
        };
        let pipeline = Pipeline {
            tables: self.tables,
            source,
            phases: Vec::new(),
            rows: aggregation,
            grouping,
            keeps_top_rows: self.switches.allows(Rewrite::KeepTopRows),
            after_shaping,
            folds: self.folds,
            stages,
            operator_count: self.operator_count,
        };
        Planned { pipeline, cost: cost + self.table_cost, rows }
    }

    pub(super) fn output_cost(&mut self, draft: &mut Draft, outputs: &[ExprId]) -> f64 {
        self.prepare_reads(draft, outputs) + self.fetch_cost_of(outputs) + outputs.len() as f64 * OUTPUT_COST
    }

    /// Rows are grouped for aggregates, and also to make them distinct.
    fn grouping(&self, read: impl Iterator<Item = ExprId>) -> Option<Grouping> {
        let (mut keys, mut measures) = (Vec::new(), Vec::new());
        let mut read: Vec<ExprId> = read.collect();
        let mut seen = foldhash::HashSet::default();
        read.retain(|&expr| seen.insert(expr));
        for expr in read {
            match *self.bound.plan.expr(expr) {
                Expr::Aggregate { block: ScopeId::ROOT, op, input } => {
                    measures.push(self.measure(expr, op, input));
                }
                _ => keys.push(expr),
            }
        }
        if measures.is_empty() {
            keys = self.bound.plan.shape(ScopeId::ROOT).distinct.clone()?;
        }
        Some(Grouping { keys, measures, by_vertex: None })
    }

    pub(super) fn group_vertex(&self, keys: &[ExprId], rows: f64) -> Option<ScopeId> {
        let scopes = self.bound.reads_of(keys.iter().copied()).scopes;
        let scope =
            scopes.minimum().filter(|_| scopes.count_ones(..) == 1).map(|scope| ScopeId(scope as u32))?;
        let pays = (rows - self.estimates.population(scope)) * GROUP_COST > self.estimates.table_cost(32.0);
        self.switches.decide(Rewrite::GroupByVertex, pays).then_some(scope)
    }
}
