//! Plans how branches and folds are counted without being listed, and the other uses of a fold.

use foldhash::HashSet;

use super::branches::Goal;
use super::chain::ChainDraft;
use super::estimate::cost;
use super::link::Link;
use super::liveness::Liveness;
use super::planner::{Effect, Opening, Planner, SequenceDraft};
use super::resolve::Resolved;
use super::{Access, Counter, Expand, Measure, Op, Rewrite, ScopeSet, Sequence, Step, Table};
use crate::plan::{AggregateOp, Element, Expr, ExprId, RecursionMode, ScopeId, Stage};

/// Starting a nested sequence, for each row.
const NESTING_COST: f64 = 4.0;
/// Finding a remembered aggregate.
const LOOK_UP_COST: f64 = 20.0;

pub(super) struct PlannedCounter {
    pub(super) counter: Counter,
    pub(super) reads: ScopeSet,
    pub(super) cost_per_row: f64,
    /// The mean count.
    pub(super) count: f64,
}

impl Planner<'_> {
    /// `branch` holds the filters of all that lies across the link.
    pub(super) fn plan_counter(&mut self, branch: SequenceDraft, opening: Opening) -> PlannedCounter {
        let link = opening.link;
        let anchor = self.bound.set_of([link.from]);
        // A count table would also walk from the vertices that no row has, and such a walk may never end.
        if !self.depends_only_on(&branch, link, &anchor) || self.bound.lists_walks(link) {
            return self.count_each_row(branch, opening);
        }
        let population = self.estimates.population(link.from);
        let (table, count) = if self.pushing_counts_pays(&branch, link) {
            self.push_counts(link)
        } else if self.switches.decide(Rewrite::TabulateCounts, branch.rows > population * 1.5 + 500.0) {
            self.tabulate_counts(SequenceDraft { rows: population, counted: ScopeSet::new(), ..branch }, link)
        } else {
            return self.count_each_row(branch, opening);
        };
        let cost_per_row = self.fetch_cost(link.from) / 4.0;
        PlannedCounter {
            counter: Counter::CountTable(table),
            reads: anchor,
            cost_per_row,
            count: count / opening.reduced_to,
        }
    }

    fn count_each_row(&mut self, mut branch: SequenceDraft, opening: Opening) -> PlannedCounter {
        // The cost of one row is found by dividing by the rows, so they must not be zero.
        branch.rows = branch.rows.max(1e-3);
        let (rows, link) = (branch.rows, opening.link);
        self.cross(&mut branch, opening);
        self.grow(&mut branch, &Goal::listing(self.bound.set_of([])));
        let (count, nested_cost) = (branch.rows / rows, branch.cost / rows + NESTING_COST);
        let mut steps = branch.finish(self.bound.set_of([]), usize::MAX);
        if let Some(Step { op: Op::Recurse(last), .. }) = steps.steps.last_mut() {
            let recursion = self.bound.plan.recursion(last.scope);
            last.walk.is_only_counted = recursion.is_some_and(|it| it.mode != RecursionMode::Vertices);
        }
        let reads = steps.inputs.clone();
        let counter = as_neighbours(&steps).unwrap_or(Counter::Steps(steps));
        let fetch =
            if rows * 4.0 > self.estimates.population(link.from) { 2.0 } else { self.fetch_cost(link.from) };
        let cost_per_row = match &counter {
            Counter::Neighbours { hop, within: None, factor: None } if hop.targets.is_none() => fetch,
            Counter::Neighbours { factor, .. } => {
                let each = if factor.is_some() { self.fetch_cost(link.to) / 4.0 } else { 0.0 };
                fetch
                    + NESTING_COST
                    + self.estimates.fan_out(link, opening.arrival) * (cost::COUNTED_EDGE + each)
            }
            _ => nested_cost,
        };
        PlannedCounter { counter, reads, cost_per_row, count }
    }

    /// Counts once for each vertex that `link.from` can have.
    fn tabulate_counts(&mut self, branch: SequenceDraft, link: Link) -> (super::TableId, f64) {
        let (population, exists_only) = (branch.rows, !branch.needs_weights);
        let source = self.source(link.from, Access::Scan, population);
        let counted = self.count_each_row(branch, Opening::of(link));
        let mut draft = SequenceDraft::new(ScopeSet::new(), population);
        let effect =
            Effect { cost_per_row: counted.cost_per_row + cost::BIT, rows_per_row: counted.count.min(1.0) };
        self.push(
            &mut draft,
            Op::Multiplicity { anchor: link.from, counter: counted.counter, exists_only },
            counted.reads,
            effect,
        );
        let cost = draft.cost + self.estimates.table_cost(64.0);
        let steps = draft.finish(self.bound.set_of([link.from]), usize::MAX);
        (self.add_table(Table::Counts { source, steps, scope: link.from }, cost), counted.count)
    }

    fn pushing_counts_pays(&mut self, branch: &SequenceDraft, link: Link) -> bool {
        let is_leaf = self.bound.block_links(link.to, Some(link.from)).next().is_none();
        let is_local = |&filter: &usize| self.bound.filters[filter].is_local;
        if !is_leaf
            || self.bound.is_optional(link)
            || self.bound.recursion(link).is_some()
            || !branch.pending.iter().all(is_local)
        {
            return false;
        }
        let (members, access_cost) = self.own_access_estimate(link.to);
        let pushed = members * (self.fetch_cost(link.to) + self.estimates.degree(link.reversed()) * 8.0);
        let pulled = branch.rows * (NESTING_COST + self.estimates.degree(link) * cost::COUNTED_EDGE);
        let pays = !branch.pending.is_empty()
            && pushed + self.estimates.table_cost(64.0) + access_cost / 2.0 < pulled / 2.0;
        self.switches.decide(Rewrite::PushCounts, pays)
    }

    /// Starts from the vertices that pass the filters of the leaf `link.to`, and counts at their neighbours.
    fn push_counts(&mut self, link: Link) -> (super::TableId, f64) {
        let (source, mut draft) = self.own_access(link.to, 1.0);
        self.push_plain_expansion(&mut draft, link.reversed());
        let (count, cost) =
            (draft.rows / self.estimates.population(link.from), draft.cost + draft.rows * 6.0);
        let steps = draft.finish(self.bound.set_of([link.from]), usize::MAX);
        (
            self.add_table(
                Table::Counts { source, steps, scope: link.from },
                cost + self.estimates.table_cost(64.0),
            ),
            count,
        )
    }

    /// Makes ready the folds that these expressions read. Returns what evaluating them costs for each row.
    pub(super) fn prepare_reads(&mut self, draft: &mut SequenceDraft, exprs: &[ExprId]) -> f64 {
        let counts = self.bound.reads_of(exprs.iter().copied()).counts;
        for fold in counts.ones() {
            self.push_count(draft, ScopeId(fold as u32));
        }
        let (mut waiting, mut seen, mut cost) = (exprs.to_vec(), HashSet::default(), 0.0);
        while let Some(id) = waiting.pop() {
            match *self.bound.plan.expr(id) {
                _ if !self.bound.expr(id).reads.any_fold || !seen.insert(id) => {}
                Expr::List { fold, .. } => {
                    cost += self.plan_once(id, |planner| planner.plan_members(fold, draft.rows));
                }
                Expr::Aggregate { fold: Some(fold), op, input } => {
                    let measure = self.measure(id, op, input);
                    cost +=
                        self.plan_once(id, |planner| planner.plan_fold_aggregate(fold, measure, draft.rows));
                }
                ref other => waiting.extend(other.operands()),
            }
        }
        cost
    }

    fn plan_once(&mut self, expr: ExprId, plan: impl FnOnce(&mut Self) -> f64) -> f64 {
        if let Some(&cost) = self.fold_costs.get(&expr) {
            return cost;
        }
        let cost = plan(self);
        self.fold_costs.insert(expr, cost);
        cost
    }

    /// Stores a fold's count in the rows, unless they hold it or an enclosing sequence does.
    fn push_count(&mut self, draft: &mut SequenceDraft, fold: ScopeId) {
        let link = self.bound.link_into(fold);
        draft.counted.grow(self.bound.scopes.len());
        if draft.counted.put(fold.0 as usize) {
            return;
        }
        // Another fold's count that this one reads is better stored than taken again for each member.
        for other in self.bound.scope(fold).outside.counts.ones() {
            self.push_count(draft, ScopeId(other as u32));
        }
        let Some(expr) =
            (0..).map(ExprId).zip(&self.bound.plan.exprs).find(|(_, expr)| **expr == Expr::Count(fold))
        else {
            return;
        };
        let branch = self.draft_of_fold(fold, draft.rows);
        let cost_per_row = self.plan_once(expr.0, |planner| {
            let (counter, cost) = if planner.is_distinct(fold) {
                (Counter::Members(fold), planner.plan_members(fold, branch.rows))
            } else {
                let counted = planner.plan_counter(branch, Opening::of(link));
                (counted.counter, counted.cost_per_row)
            };
            planner.folds.entry(fold).or_default().counter = Some(counter);
            cost
        });
        let op = Op::Count { fold, bounded: self.switches.allows(Rewrite::BoundCounts) };
        let reads = self.bound.scope(fold).outside.scopes.clone();
        self.push(draft, op, reads, Effect { cost_per_row, rows_per_row: 1.0 });
    }

    /// The counts that a fold reads outside itself are in the rows that it is given.
    fn draft_of_fold(&self, fold: ScopeId, rows: f64) -> SequenceDraft {
        SequenceDraft {
            counted: self.bound.scope(fold).outside.counts.clone(),
            ..self.draft_of_block(fold, rows.max(1e-3))
        }
    }

    fn is_distinct(&self, fold: ScopeId) -> bool {
        self.bound.plan.stages_of(fold).iter().any(|stage| matches!(stage, Stage::Distinct(_)))
    }

    /// Returns the cost for each row.
    fn plan_members(&mut self, fold: ScopeId, rows: f64) -> f64 {
        if self.folds.get(&fold).is_some_and(|planned| planned.members.is_some()) {
            return NESTING_COST;
        }
        let is_distinct = self.is_distinct(fold);
        let items = self.bound.plan.exprs.iter().filter_map(|expr| match *expr {
            Expr::List { fold: own, item } if own == fold => Some(item),
            Expr::Aggregate { fold: own, input, .. } if own == Some(fold) && is_distinct => Some(input),
            _ => None,
        });
        let (items, stages): (Vec<ExprId>, _) = (items.collect(), self.bound.plan.stages_of(fold));
        let liveness =
            Liveness::of_block(self.bound, stages, self.bound.reads_of(items.iter().copied()).scopes);
        let mut chain = ChainDraft::nested(stages, &liveness, self.draft_of_fold(fold, rows));
        let (goal, rows) = (self.goal_before(&chain, 0, fold), chain.draft.rows);
        chain.draft.needs_weights = goal.needs_weights;
        self.cross(&mut chain.draft, Opening::of(self.bound.link_into(fold)));
        self.grow(&mut chain.draft, &goal);
        self.add_nested_stages(&mut chain, rows);
        let cost_per_member = self.reading_cost(&mut chain.draft, &items) + cost::EXPRESSION;
        let cost = (chain.cost() + chain.draft.rows * cost_per_member) / rows + NESTING_COST;
        self.folds.entry(fold).or_default().members = Some(chain.finish());
        cost
    }

    fn plan_fold_aggregate(&mut self, fold: ScopeId, measure: Measure, rows: f64) -> f64 {
        let parents = self.estimates.population(self.bound.link_into(fold).from);
        let reads_only_parent = self.bound.scope(fold).outside.scopes.count_ones(..) == 1;
        if reads_only_parent && self.switches.decide(Rewrite::TabulateCounts, rows > parents * 2.0) {
            self.folds.entry(fold).or_default().is_remembered = true;
            return self.plan_each_aggregate(fold, measure, parents) * (parents / rows.max(1.0)).min(1.0)
                + LOOK_UP_COST;
        }
        self.plan_each_aggregate(fold, measure, rows)
    }

    fn plan_each_aggregate(&mut self, fold: ScopeId, measure: Measure, rows: f64) -> f64 {
        if self.is_distinct(fold) {
            return self.plan_members(fold, rows);
        }
        let mut draft =
            SequenceDraft { needs_weights: measure.needs_weights(), ..self.draft_of_fold(fold, rows) };
        let rows = draft.rows;
        self.cross(&mut draft, Opening::of(self.bound.link_into(fold)));
        let goal = Goal { measures: vec![(0, measure)], ..Goal::listing(self.bound.set_of([])) };
        let (aggregation, cost) = self.aggregate(draft, &goal);
        self.folds.entry(fold).or_default().aggregates.push((measure, aggregation));
        cost / rows + NESTING_COST
    }

    /// Counting something that is never null counts rows, and leaves its scope unread.
    pub(super) fn measure(&self, expr: ExprId, op: AggregateOp, input: ExprId) -> Measure {
        let fold = self.bound.plan.expr(expr).fold();
        let is_present = |scope: ScopeId| {
            let scope = self.bound.scope(scope);
            !scope.may_be_absent && (fold.is_none() || fold == scope.block)
        };
        let never_null = match (self.bound.plan.expr(input), &self.bound.expr(input).resolved) {
            (Expr::Literal(value), _) => !value.is_null(),
            (&Expr::Id(Element::Vertex(scope)), _) => is_present(scope),
            (&Expr::Property { of: Element::Vertex(scope), .. }, Resolved::Column(column)) => {
                column.is_key && is_present(scope)
            }
            _ => false,
        };
        Measure { expr, op, input: Some(input).filter(|_| !(op == AggregateOp::Count && never_null)) }
    }

    /// Fetching the values that these expressions read, for one row.
    pub(super) fn fetch_cost_of(&self, exprs: &[ExprId]) -> f64 {
        let scopes = exprs.iter().filter_map(|&expr| self.bound.expr(expr).reads.scopes.maximum());
        scopes.fold(0.0, |sum, scope| sum + self.fetch_cost(ScopeId(scope as u32)))
    }
}

impl Measure {
    /// Whether it matters how often a row comes.
    pub(super) fn needs_weights(&self) -> bool {
        !matches!(self.op, AggregateOp::CountDistinct | AggregateOp::Min | AggregateOp::Max)
    }
}

/// One loop over neighbour lists, if that is all that the steps do.
fn as_neighbours(sequence: &Sequence) -> Option<Counter> {
    let (first, rest) = sequence.steps.split_first()?;
    let Op::Expand(Expand { to, hop, within, optional: false, join: None, .. }) = &first.op else {
        return None;
    };
    let factor = match rest {
        [] => None,
        [Step { op: Op::Multiplicity { anchor, counter: Counter::CountTable(table), .. }, .. }]
            if anchor == to =>
        {
            Some(*table)
        }
        _ => return None,
    };
    Some(Counter::Neighbours { hop: hop.clone(), within: *within, factor })
}
