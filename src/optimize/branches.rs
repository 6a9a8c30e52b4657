//! Decides what becomes of each branch of the scope tree: it is listed, counted, or aggregated apart.
//!
//! Invariant: a branch is only counted or aggregated apart when no filter ties it to a scope that is not
//! bound yet, so that its rows depend on the incoming row alone.

use super::link::Link;
use super::planner::{Effect, Opening, Planner, SequenceDraft, stride_for};
use super::{Aggregation, Measure, Op, Rewrite, ScopeSet};
use crate::plan::{AggregateOp, ScopeId};

/// Planning and running recurse once for each branch inside another. Deeper ones are listed.
const MAX_NESTING: usize = 40;
/// The most links that are ranked at each step, so that a very wide query plans quickly.
const RANKED_LINKS: usize = 16;

/// What the consumer of a sequence reads.
#[derive(Clone)]
pub(super) struct Goal {
    /// The scopes that must be in every row.
    pub(super) listed: ScopeSet,
    /// The aggregates taken over the rows, with their positions.
    pub(super) measures: Vec<(usize, Measure)>,
    /// Whether each row reaches the user. Counting walks then saves little, and an endless one would never show.
    pub(super) prints_rows: bool,
    /// False when only the existence of a row matters.
    pub(super) needs_weights: bool,
}

impl Goal {
    pub(super) fn listing(listed: ScopeSet) -> Self {
        Self { listed, measures: Vec::new(), prints_rows: false, needs_weights: true }
    }
}

/// In the order of preference.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Treatment {
    Count,
    List,
    /// Nothing reads it but a filter that also waits for another branch.
    ListOrCountLater,
    AggregateApart,
}

impl Planner<'_> {
    /// Crosses every link of the frontier. Returns the branches that are left to be aggregated apart.
    pub(super) fn grow(&mut self, draft: &mut SequenceDraft, goal: &Goal) -> Vec<Aggregation> {
        while let Some((position, treatment)) = self.choose_next(draft, goal) {
            let is_repeated =
                draft.frontier.len() > 1 || draft.rows > draft.frontier[position].rows_then * 2.0;
            if treatment == Treatment::AggregateApart
                && self.switches.decide(Rewrite::FactorAggregates, is_repeated)
                && draft.frontier.iter().all(|other| self.treatment(draft, goal, other.link) == treatment)
            {
                let openings = std::mem::take(&mut draft.frontier);
                return openings
                    .into_iter()
                    .map(|opening| self.aggregate_apart(draft, goal, opening))
                    .collect();
            }
            let opening = draft.frontier.remove(position);
            if treatment == Treatment::Count {
                self.push_multiplicity(draft, opening);
            } else {
                self.cross(draft, opening);
            }
        }
        Vec::new()
    }

    fn choose_next(&mut self, draft: &SequenceDraft, goal: &Goal) -> Option<(usize, Treatment)> {
        let bound = self.bound;
        let can_steer = |link: Link| {
            let reads = bound.reads_of(bound.steering(link.child())).scopes;
            reads.difference(&draft.bound).all(|scope| scope == link.to.0 as usize)
        };
        let ready = draft.frontier.iter().enumerate().filter(|(_, opening)| can_steer(opening.link));
        let ranked = ready.take(if bound.is_vast() { 1 } else { RANKED_LINKS }).map(|(position, opening)| {
            let treatment = self.treatment(draft, goal, opening.link);
            let rank = if draft.frontier.len() == 1 { 0.0 } else { self.rank(draft, opening) };
            // Counting never adds rows.
            let rank = if treatment == Treatment::Count { rank.min(1.0) } else { rank };
            (treatment.max(Treatment::List), rank, position, treatment)
        });
        let best = ranked.min_by(|left, right| left.0.cmp(&right.0).then(left.1.total_cmp(&right.1)));
        best.map(|(.., position, treatment)| (position, treatment))
            .or_else(|| (!draft.frontier.is_empty()).then_some((0, Treatment::List)))
    }

    fn treatment(&self, draft: &SequenceDraft, goal: &Goal, link: Link) -> Treatment {
        let beyond = self.bound.beyond(link);
        if !beyond.is_disjoint(&goal.listed) || draft.nesting >= MAX_NESTING {
            return Treatment::List;
        }
        let is_independent = self.depends_only_on(draft, link, &draft.bound);
        let mut measures =
            goal.measures.iter().filter(|(_, measure)| self.reads_any(measure, &beyond)).peekable();
        if measures.peek().is_some() {
            let at_hand = &beyond | &draft.bound;
            let splits = |measure: &Measure| {
                !matches!(measure.op, AggregateOp::CountDistinct | AggregateOp::Collect)
                    && self.bound.reads_of(measure.input).scopes.is_subset(&at_hand)
            };
            let apart = is_independent && measures.all(|(_, measure)| splits(measure));
            return if apart { Treatment::AggregateApart } else { Treatment::List };
        }
        if !self.switches.allows(Rewrite::CountBranches) || goal.prints_rows && self.bound.lists_walks(link) {
            Treatment::List
        } else if is_independent {
            Treatment::Count
        } else {
            Treatment::ListOrCountLater
        }
    }

    fn reads_any(&self, measure: &Measure, scopes: &ScopeSet) -> bool {
        measure.input.is_some_and(|input| !self.bound.expr(input).reads.scopes.is_disjoint(scopes))
    }

    /// Whether each filter and recursion that involves the far side of a link otherwise reads only `given`.
    pub(super) fn depends_only_on(&self, draft: &SequenceDraft, link: Link, given: &ScopeSet) -> bool {
        let beyond = self.bound.beyond(link);
        let at_hand = &beyond | given;
        let is_contained = |scopes: &ScopeSet| scopes.is_disjoint(&beyond) || scopes.is_subset(&at_hand);
        let steering_is_contained = |scope: usize| {
            let mut steering = self.bound.steering(ScopeId(scope as u32)).peekable();
            steering.peek().is_none() || {
                let mut reads = self.bound.reads_of(steering).scopes;
                reads.insert(scope);
                is_contained(&reads)
            }
        };
        draft.pending.iter().all(|&filter| is_contained(&self.bound.filters[filter].scopes))
            && draft
                .bound
                .zeroes()
                .take_while(|&scope| scope < self.bound.plan.scopes.len())
                .all(steering_is_contained)
    }

    /// Hands the far side of a link, and its filters, to a draft of its own.
    fn split_off(&self, draft: &mut SequenceDraft, link: Link) -> SequenceDraft {
        let beyond = self.bound.beyond(link);
        let involved = |filter: &mut usize| !self.bound.filters[*filter].scopes.is_disjoint(&beyond);
        let branch = SequenceDraft {
            pending: draft.pending.extract_if(.., involved).collect(),
            counted: draft.counted.clone(),
            needs_weights: draft.needs_weights,
            nesting: draft.nesting + 1,
            ..SequenceDraft::new(draft.bound.clone(), draft.rows)
        };
        draft.bound.union_with(&beyond);
        branch
    }

    fn push_multiplicity(&mut self, draft: &mut SequenceDraft, opening: Opening) {
        let (link, exists_only) = (opening.link, !draft.needs_weights);
        let branch = self.split_off(draft, link);
        let counted = self.plan_counter(branch, opening);
        let effect = Effect { cost_per_row: counted.cost_per_row, rows_per_row: counted.count.min(1.0) };
        self.push(
            draft,
            Op::Multiplicity { anchor: link.from, counter: counted.counter, exists_only },
            counted.reads,
            effect,
        );
    }

    fn aggregate_apart(&mut self, draft: &mut SequenceDraft, goal: &Goal, opening: Opening) -> Aggregation {
        let beyond = self.bound.beyond(opening.link);
        let measures =
            goal.measures.iter().filter(|(_, measure)| self.reads_any(measure, &beyond)).copied().collect();
        let mut branch = self.split_off(draft, opening.link);
        branch.rows = branch.rows.min(opening.rows_then);
        self.cross(&mut branch, opening);
        let (aggregation, cost) =
            self.aggregate(branch, &Goal { measures, ..Goal::listing(self.bound.set_of([])) });
        draft.cost += cost;
        aggregation
    }

    /// Completes a draft whose rows feed the goal's measures. Returns its cost too.
    pub(super) fn aggregate(&mut self, mut draft: SequenceDraft, goal: &Goal) -> (Aggregation, f64) {
        let branches = self.grow(&mut draft, goal);
        self.finish_aggregation(draft, goal, branches, 0.0)
    }

    /// `extra_cost` is what the consumer spends on each row, beside the measures.
    pub(super) fn finish_aggregation(
        &mut self,
        mut draft: SequenceDraft,
        goal: &Goal,
        branches: Vec<Aggregation>,
        extra_cost: f64,
    ) -> (Aggregation, f64) {
        let elsewhere: Vec<usize> = branches.iter().flat_map(Aggregation::all_measures).collect();
        let own = || goal.measures.iter().filter(|(position, _)| !elsewhere.contains(position));
        let inputs: Vec<_> = own().filter_map(|(_, measure)| measure.input).collect();
        let cost_per_row = extra_cost + self.prepare_reads(&mut draft, &inputs) + self.fetch_cost_of(&inputs);
        let mut needed = &goal.listed | &self.bound.reads_of(inputs).scopes;
        for branch in &branches {
            needed.union_with(&branch.steps.inputs);
        }
        let cost = draft.cost + draft.rows * cost_per_row;
        let steps = draft.finish(needed, stride_for(cost_per_row));
        (Aggregation { steps, measures: own().map(|&(position, _)| position).collect(), branches }, cost)
    }
}
