//! Grows a sequence of steps outwards from the scopes that are bound, one link at a time.
//!
//! Invariant: each filter is applied once, as soon as all that it reads is bound.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::estimate::{Estimates, MANY, cost};
use super::link::Link;
use super::reduce::{SetEstimate, SetKey};
use super::{
    Access, BoundPlan, Condition, Estimate, Expand, Fold, Op, Recurse, Rewrite, ScopeSet, Sequence, Source,
    Step, Switches, Table, TableId,
};
use crate::plan::{Element, ScopeId};
use crate::search::{Hop, Walk};

/// About how long one call of an operator may take, in nanoseconds, for threads to share the work evenly.
const CALL_COST: f64 = 25_000.0;

/// What all the sequences of one pipeline share.
pub(super) struct Planner<'a> {
    pub(super) bound: &'a BoundPlan,
    pub(super) estimates: &'a Estimates<'a>,
    pub(super) switches: Switches,
    pub(super) tables: Vec<Table>,
    pub(super) table_cost: f64,
    pub(super) sets: HashMap<SetKey, TableId>,
    pub(super) set_estimates: HashMap<Link, SetEstimate>,
    pub(super) yields: HashMap<Link, f64>,
    pub(super) folds: BTreeMap<ScopeId, Fold>,
    /// What each use of a fold costs for one row.
    pub(super) fold_costs: HashMap<crate::plan::ExprId, f64>,
    pub(super) operator_count: usize,
    /// The scope that the rows start from, and how many of its vertices pass its filters.
    pub(super) start: Option<(ScopeId, f64)>,
}

/// One sequence while it is planned.
pub(super) struct SequenceDraft {
    pub(super) steps: Vec<Step>,
    pub(super) bound: ScopeSet,
    /// The filters still to apply.
    pub(super) pending: Vec<usize>,
    /// The folds whose count the rows hold.
    pub(super) counted: ScopeSet,
    pub(super) frontier: Vec<Opening>,
    pub(super) rows: f64,
    pub(super) cost: f64,
    /// False when only the existence of a row matters.
    pub(super) needs_weights: bool,
    /// How many counted branches enclose it.
    pub(super) nesting: usize,
}

/// A link that can be crossed next.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    pub(super) link: Link,
    /// The link that bound `link.from`.
    pub(super) arrival: Option<Link>,
    /// The share of rows that a semi-join on this link has kept. The fan-out of those rows is higher by the same
    /// factor.
    pub(super) reduced_to: f64,
    /// The rows that there were when `link.from` was bound.
    pub(super) rows_then: f64,
}

impl Opening {
    pub(super) fn of(link: Link) -> Self {
        Self { link, arrival: None, reduced_to: 1.0, rows_then: MANY }
    }
}

/// How many rows an operator should take at once, if each costs this much.
pub(super) fn stride_for(cost_per_row: f64) -> usize {
    (CALL_COST / cost_per_row.max(1.0)).max(1.0) as usize
}

impl SequenceDraft {
    pub(super) fn new(bound: ScopeSet, rows: f64) -> Self {
        Self {
            steps: Vec::new(),
            bound,
            pending: Vec::new(),
            counted: ScopeSet::new(),
            frontier: Vec::new(),
            rows,
            cost: 0.0,
            needs_weights: true,
            nesting: 0,
        }
    }

    pub(super) fn is_bound(&self, scope: ScopeId) -> bool {
        self.bound.contains(scope.0 as usize)
    }

    pub(super) fn has_weights(&self) -> bool {
        self.steps.iter().any(|step| matches!(step.op, Op::Multiplicity { exists_only: false, .. }))
    }

    /// Goes on with the steps of a draft that started from this one's rows.
    pub(super) fn append(&mut self, more: Self) {
        self.steps.extend(more.steps);
        (self.rows, self.cost, self.counted) = (more.rows, self.cost + more.cost, more.counted);
    }

    /// Ends the sequence, whose consumer reads `needed`, and works out which columns each step must keep.
    pub(super) fn finish(mut self, mut needed: ScopeSet, stride: usize) -> Sequence {
        for step in self.steps.iter_mut().rev() {
            step.keep.clone_from(&needed);
            needed.union_with(&step.reads);
        }
        Sequence { steps: self.steps, inputs: needed, stride }
    }
}

/// What a new step does to the rows.
#[derive(Clone, Copy)]
pub(super) struct Effect {
    pub(super) cost_per_row: f64,
    pub(super) rows_per_row: f64,
}

impl<'a> Planner<'a> {
    pub(super) fn new(estimates: &'a Estimates<'a>, switches: Switches) -> Self {
        Self {
            bound: estimates.bound,
            estimates,
            switches,
            tables: Vec::new(),
            table_cost: 0.0,
            sets: HashMap::default(),
            set_estimates: HashMap::default(),
            yields: HashMap::default(),
            folds: BTreeMap::new(),
            fold_costs: HashMap::default(),
            operator_count: 0,
            start: None,
        }
    }

    /// Fetching something of a vertex. Those of the start scope come in the order in which they are stored.
    pub(super) fn fetch_cost(&self, scope: ScopeId) -> f64 {
        let scattered = self.estimates.fetch_cost(scope);
        match self.start {
            Some((start, passing)) if start == scope => scattered.min(1.0 + 0.2 / passing),
            _ => scattered,
        }
    }

    pub(super) fn estimate(&mut self, rows: f64) -> Estimate {
        self.operator_count += 1;
        Estimate { id: self.operator_count - 1, rows }
    }

    pub(super) fn source(&mut self, scope: ScopeId, access: Access, rows: f64) -> Source {
        Source { estimate: self.estimate(rows), scope, access, tests: Vec::new(), is_only_counted: false }
    }

    pub(super) fn add_table(&mut self, table: Table, cost: f64) -> TableId {
        self.table_cost += cost;
        self.tables.push(table);
        TableId(self.tables.len() - 1)
    }

    /// A draft in which nothing of `block` is bound yet, and all else is.
    pub(super) fn draft_of_block(&self, block: ScopeId, rows: f64) -> SequenceDraft {
        let inside = &self.bound.scope(block).subtree;
        let mut outside = inside.clone();
        outside.toggle_range(..);
        let owned = |&filter: &usize| inside.contains(self.bound.filters[filter].owner.0 as usize);
        SequenceDraft {
            pending: (0..self.bound.filters.len()).filter(owned).collect(),
            ..SequenceDraft::new(outside, rows)
        }
    }

    pub(super) fn push(&mut self, draft: &mut SequenceDraft, op: Op, reads: ScopeSet, effect: Effect) {
        draft.cost += draft.rows * effect.cost_per_row;
        draft.rows = (draft.rows * effect.rows_per_row).min(MANY);
        // These stop by themselves once they have made a batch.
        let paces_itself = matches!(op, Op::Expand(_) | Op::Recurse(_) | Op::Repeat | Op::Enter(_));
        let stride = if paces_itself { usize::MAX } else { stride_for(effect.cost_per_row) };
        draft.steps.push(Step {
            estimate: self.estimate(draft.rows),
            op,
            stride,
            reads,
            keep: ScopeSet::new(),
        });
    }

    pub(super) fn push_filter(
        &mut self,
        draft: &mut SequenceDraft,
        owner: ScopeId,
        condition: Condition,
        effect: Effect,
    ) {
        let guard = self.bound.scope(owner).may_be_absent.then_some(owner);
        let reads = match condition {
            Condition::Test(id) => self.bound.reads_of(self.bound.tests[id.0].exprs.iter().copied()).scopes,
            Condition::Expr(expr) => self.bound.expr(expr).reads.scopes.clone(),
            Condition::Within(scope, _) | Condition::Coercion(scope) => self.bound.set_of([scope]),
        };
        self.push(draft, Op::Filter { guard, condition }, &reads | &self.bound.set_of(guard), effect);
    }

    pub(super) fn push_repeat(&mut self, draft: &mut SequenceDraft) {
        self.push(draft, Op::Repeat, ScopeSet::new(), Effect { cost_per_row: 1.0, rows_per_row: 1.0 });
    }

    /// Binds `link.to`, applies what can be applied then, and opens the links beyond.
    pub(super) fn cross(&mut self, draft: &mut SequenceDraft, opening: Opening) {
        let link = opening.link;
        let fan_out = self.estimates.fan_out(link, opening.arrival) / opening.reduced_to;
        let narrowed = match self.bound.recursion(link) {
            Some(_) => self.push_recursion(draft, link, fan_out),
            None => self.push_expansion(draft, opening, fan_out),
        };
        if !narrowed {
            let effect = Effect { cost_per_row: cost::BIT, rows_per_row: 1.0 };
            self.push_filter(draft, link.to, Condition::Coercion(link.to), effect);
        }
        self.settle(draft, link.to, Some(link));
    }

    /// Returns false if the vertices may still lack the scope's types, as does [`Self::push_recursion`].
    fn push_expansion(&mut self, draft: &mut SequenceDraft, opening: Opening, fan_out: f64) -> bool {
        let link = opening.link;
        let (to, optional) = (self.bound.scope(link.to), self.bound.is_optional(link));
        // An optional edge is present even if its vertex then fails the coercion.
        let targets = if optional { &to.declared } else { &to.types };
        let mut expand = Expand {
            from: link.from,
            to: link.to,
            edge: self.bound.scope(link.child()).edge_is_read.then(|| Element::Edge(link.child())),
            hop: self.bound.hop_to(self.estimates.metadata, link, targets),
            optional,
            within: None,
            join: None,
            drops_repeats: false,
        };
        let mut reads = self.bound.set_of([link.from]);
        let mut effect =
            Effect { cost_per_row: self.fetch_cost(link.from) + fan_out * cost::EDGE, rows_per_row: fan_out };
        if let Some(joined) = self.choose_join(draft, &expand, effect) {
            reads.union_with(&joined.reads);
            (expand.join, effect) = (Some(joined.join), joined.effect);
        }
        expand.drops_repeats = !draft.needs_weights
            && expand.edge.is_none()
            && expand.join.is_none()
            && self.switches.decide(Rewrite::DropRepeats, opening.arrival.is_some() && fan_out > 1.5);
        self.push(draft, Op::Expand(expand), reads, effect);
        *targets == to.types
    }

    fn push_recursion(&mut self, draft: &mut SequenceDraft, link: Link, fan_out: f64) -> bool {
        let scope = self.bound.scope(link.child());
        let met = &scope.declared | &self.bound.scope(link.from).types;
        let walk = Walk {
            hop: Hop::new(self.estimates.metadata, &self.bound.ways(link), &met, &scope.declared),
            expands: (!met.is_subset(&scope.expands)).then(|| scope.expands.clone()),
            paths: scope.path_is_read,
            edges: scope.last_edge_is_kept,
            is_only_counted: false,
        };
        let steering: Vec<_> = self.bound.steering(link.child()).collect();
        let cost_per_vertex = self.fetch_cost(link.to) + self.prepare_reads(draft, &steering);
        let reads = &self.bound.reads_of(steering).scopes | &self.bound.set_of([link.from]);
        let recurse = Recurse { from: link.from, to: link.to, scope: link.child(), walk };
        let effect = Effect { cost_per_row: cost::PROBE + fan_out * cost_per_vertex, rows_per_row: fan_out };
        self.push(draft, Op::Recurse(recurse), reads, effect);
        met.is_subset(&self.bound.scope(link.to).types)
    }

    /// What follows the binding of a scope: its reductions, the filters that are ready, and its links.
    pub(super) fn settle(&mut self, draft: &mut SequenceDraft, scope: ScopeId, arrival: Option<Link>) {
        draft.bound.insert(scope.0 as usize);
        let reductions = self.reduce(draft, scope, arrival);
        self.apply_ready_filters(draft);
        let reduced_to =
            |link| reductions.iter().find(|&&(own, _)| own == link).map_or(1.0, |&(_, share)| share);
        let links = self.bound.block_links(scope, arrival.map(|arrival| arrival.from));
        let rows_then = draft.rows;
        draft.frontier.extend(links.map(|link| Opening {
            link,
            arrival,
            reduced_to: reduced_to(link),
            rows_then,
        }));
    }

    pub(super) fn apply_ready_filters(&mut self, draft: &mut SequenceDraft) {
        let (filters, selectivities) = (&self.bound.filters, &self.estimates.selectivities);
        let mut ready: Vec<usize> =
            draft.pending.extract_if(.., |filter| filters[*filter].scopes.is_subset(&draft.bound)).collect();
        let reads_fold = |filter: usize| self.bound.expr(filters[filter].expr).reads.any_fold;
        ready.sort_by(|&left, &right| {
            reads_fold(left)
                .cmp(&reads_fold(right))
                .then(selectivities[left].total_cmp(&selectivities[right]))
        });
        for position in ready {
            let filter = &filters[position];
            let fetching: f64 =
                filter.scopes.ones().map(|scope| self.fetch_cost(ScopeId(scope as u32))).sum();
            let evaluating = match filter.condition {
                Condition::Test(_) => cost::BIT,
                _ => cost::EXPRESSION + self.prepare_reads(draft, &[filter.expr]),
            };
            let effect =
                Effect { cost_per_row: fetching + evaluating, rows_per_row: selectivities[position] };
            self.push_filter(draft, filter.owner, filter.condition.clone(), effect);
        }
    }

    /// The rows that one row becomes once all that lies across a link is bound, going by local filters.
    pub(super) fn yield_of(&mut self, link: Link) -> f64 {
        if let Some(&known) = self.yields.get(&link) {
            return known;
        }
        let own = self.estimates.fan_out(link, None) * self.estimates.local_selectivity(link.to);
        let bound = self.bound;
        let rows = bound
            .block_links(link.to, Some(link.from))
            .filter(|_| !bound.is_deep)
            .fold(own, |rows, next| (rows * self.yield_of(next)).min(MANY));
        self.yields.insert(link, rows);
        rows
    }

    /// Orders the links of the frontier: the one that leaves the fewest rows goes first.
    pub(super) fn rank(&mut self, draft: &SequenceDraft, opening: &Opening) -> f64 {
        let link = opening.link;
        if !self.switches.allows(Rewrite::OrderEdges) {
            return link.to.0.into();
        }
        let then_bound = &draft.bound | &self.bound.set_of([link.to]);
        let ready =
            draft.pending.iter().filter(|&&filter| self.bound.filters[filter].scopes.is_subset(&then_bound));
        let passing: f64 = ready.map(|&filter| self.estimates.selectivities[filter]).product();
        let bound = self.bound;
        let surviving: f64 =
            bound.block_links(link.to, Some(link.from)).map(|next| self.yield_of(next).min(1.0)).product();
        let rows = self.estimates.fan_out(link, opening.arrival) * passing * surviving / opening.reduced_to;
        if self.switches.forces(Rewrite::OrderEdges) { -rows } else { rows }
    }
}
