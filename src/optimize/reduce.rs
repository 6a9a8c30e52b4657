//! Finds a scope's vertices by scan, index or semi-join, and uses such sets to drop rows early.
//!
//! Invariant: a set holds every vertex that its scope has in any row of the result. It may hold more.

use super::estimate::cost;
use super::link::Link;
use super::planner::{Effect, Planner, SequenceDraft};
use super::{Access, Condition, Expand, Op, Rewrite, Source, Table, TableId, TestId};
use crate::plan::ScopeId;

/// What it costs to carry one member of a set along the next link.
const CARRY_COST: f64 = 40.0;

/// The vertices of `scope` that pass its local filters if `filtered`, and have a neighbour in the best set
/// across `via`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct SetKey {
    scope: ScopeId,
    filtered: bool,
    via: Option<ScopeId>,
}

#[derive(Clone, Copy)]
pub(super) struct SetEstimate {
    key: SetKey,
    members: f64,
    cost: f64,
}

impl Planner<'_> {
    /// The source of a whole pipeline, of which only `share` will be read, and the reductions that it made.
    pub(super) fn start_access(&mut self, scope: ScopeId, share: f64) -> (Source, SequenceDraft) {
        // Only folds are considered: along any other link, starting at the other end does as well.
        let bound = self.bound;
        let folds: Vec<Link> = self.reducers(scope, None).filter(|&link| bound.is_fold(link)).collect();
        let best = self.best_set(scope, &folds);
        if best.key.via.is_none() {
            return self.own_access(scope, share);
        }
        let access = Access::Members(self.set(best.key));
        let rows = best.members * share;
        (self.source(scope, access, rows), SequenceDraft::new(bound.set_of([scope]), rows))
    }

    /// The vertices that pass a scope's local filters, and the cost of finding them.
    pub(super) fn own_access_estimate(&self, scope: ScopeId) -> (f64, f64) {
        let members = self.estimates.population(scope) * self.estimates.local_selectivity(scope);
        (members, self.choose_access(scope).1 + members)
    }

    fn choose_access(&self, scope: ScopeId) -> (Access, f64) {
        let (population, filters) = (self.estimates.population(scope), self.estimates.local_filters(scope));
        let names = filters.iter().find_map(|&filter| self.bound.wanted_names(&self.bound.filters[filter]));
        if let Some(names) = names.filter(|_| self.switches.allows(Rewrite::UseIndexes)) {
            return (Access::Named(names), cost::PROBE);
        }
        let test_of = |&filter: &usize| match self.bound.filters[filter].condition {
            Condition::Test(id) => Some((filter, id)),
            _ => None,
        };
        let cost_of = |filter: &usize| {
            test_of(filter).map_or(cost::EXPRESSION * 2.0, |(_, id)| self.bound.tests[id.0].scan_cost())
        };
        let scan = population * (0.1 + filters.iter().map(cost_of).sum::<f64>());
        let Some((filter, id)) =
            filters.iter().filter_map(test_of).find(|(_, id)| self.bound.tests[id.0].suits_index())
        else {
            return (Access::Scan, scan);
        };
        let probes = self.estimates.known.map_or(1, |known| known.tests[id.0].probes()) as f64;
        let found = population * self.estimates.selectivities[filter];
        let lookup =
            probes * cost::PROBE + found * (4.0 + self.fetch_cost(scope) * (filters.len() - 1) as f64);
        if self.switches.decide(Rewrite::UseIndexes, lookup < scan || found <= 1.0) {
            (Access::Lookup(id), lookup)
        } else {
            (Access::Scan, scan)
        }
    }

    /// A source and steps that apply all the local filters of a scope.
    pub(super) fn own_access(&mut self, scope: ScopeId, share: f64) -> (Source, SequenceDraft) {
        let (access, cost) = self.choose_access(scope);
        let (mut rows, mut tests, mut pending) =
            (self.estimates.population(scope) * share, Vec::new(), Vec::new());
        for &filter in self.estimates.local_filters(scope) {
            let Condition::Test(id) = self.bound.filters[filter].condition else {
                pending.push(filter);
                continue;
            };
            rows *= self.estimates.selectivities[filter];
            if access != Access::Lookup(id) {
                tests.push((filter, id));
            }
        }
        // The tests that drop the most for their cost go first.
        let worth = |&(filter, id): &(usize, TestId)| {
            self.bound.tests[id.0].scan_cost() / (1.001 - self.estimates.selectivities[filter])
        };
        tests.sort_by(|left, right| worth(left).total_cmp(&worth(right)));
        let found = rows;
        if let Access::Named(_) = access {
            rows = rows.min(1.0);
        }
        let source = Source {
            tests: tests.into_iter().map(|(_, id)| id).collect(),
            ..self.source(scope, access, rows)
        };
        let cost = if access == Access::Scan { cost * share } else { cost };
        let mut draft = SequenceDraft {
            pending,
            cost: cost + rows,
            ..SequenceDraft::new(self.bound.set_of([scope]), rows)
        };
        self.apply_ready_filters(&mut draft);
        // The filter on the name stays, but drops nothing more.
        if let Access::Named(_) = access {
            draft.rows *= found / rows.max(f64::MIN_POSITIVE);
            for step in &mut draft.steps {
                step.estimate.rows = draft.rows;
            }
        }
        (source, draft)
    }

    /// The links that a vertex of `scope` must have an edge across for its row to be in the result.
    fn reducers(&self, scope: ScopeId, except: Option<ScopeId>) -> impl Iterator<Item = Link> {
        let has_members = |fold| {
            self.estimates.known.is_some_and(|known| self.bound.count_range(fold, known.constants).floor > 0)
        };
        self.bound.links(scope, except).filter(move |&link| {
            self.switches.allows(Rewrite::PushSemiJoins)
                && !self.bound.is_deep
                && !self.bound.is_optional(link)
                && self.bound.recursion(link).is_none()
                && (!self.bound.is_fold(link) || has_members(link.to))
        })
    }

    /// The best filtered set for `arrival.to` that does not depend on the side of `arrival.from`.
    fn best_set_across(&mut self, arrival: Link) -> SetEstimate {
        if let Some(&known) = self.set_estimates.get(&arrival) {
            return known;
        }
        let links: Vec<Link> = self.reducers(arrival.to, Some(arrival.from)).collect();
        let best = self.best_set(arrival.to, &links);
        self.set_estimates.insert(arrival, best);
        best
    }

    fn best_set(&mut self, scope: ScopeId, links: &[Link]) -> SetEstimate {
        let mut best = self.filtered_set(scope);
        for &link in links {
            let pushed = self.pushed_set(link, true);
            let pays = pushed.cost + pushed.members * CARRY_COST < best.cost + best.members * CARRY_COST;
            if self.switches.decide(Rewrite::PushSemiJoins, pays) {
                best = pushed;
            }
        }
        best
    }

    fn filtered_set(&self, scope: ScopeId) -> SetEstimate {
        let (members, cost) = self.own_access_estimate(scope);
        SetEstimate {
            key: SetKey { scope, filtered: true, via: None },
            members,
            cost: cost + self.estimates.table_cost(1.0),
        }
    }

    /// The set for `link.from` that comes from across the link.
    fn pushed_set(&mut self, link: Link, filtered: bool) -> SetEstimate {
        let (far, estimates) = (self.best_set_across(link), self.estimates);
        let (population, edges) =
            (estimates.population(link.from), far.members * estimates.degree(link.reversed()));
        let filters = if filtered { estimates.local_filters(link.from).len() as f64 } else { 0.0 };
        let reached = population * -(-edges / population).exp_m1();
        SetEstimate {
            key: SetKey { scope: link.from, filtered, via: Some(link.to) },
            members: if filtered { reached * estimates.local_selectivity(link.from) } else { reached },
            cost: far.cost
                + far.members * self.fetch_cost(link.to)
                + edges * (cost::EDGE + cost::BIT + filters * self.fetch_cost(link.from))
                + estimates.table_cost(1.0),
        }
    }

    /// The table of a set, which is planned on first use.
    fn set(&mut self, key: SetKey) -> TableId {
        if let Some(&table) = self.sets.get(&key) {
            return table;
        }
        let (source, draft) = match key.via {
            None => self.own_access(key.scope, 1.0),
            Some(via) => {
                let link = Link { from: key.scope, to: via };
                let far = self.best_set_across(link);
                let access = Access::Members(self.set(far.key));
                let source = self.source(via, access, far.members);
                let mut draft = SequenceDraft::new(self.bound.set_of([via, key.scope]), far.members);
                self.push_plain_expansion(&mut draft, link.reversed());
                if key.filtered {
                    draft.pending.extend(self.estimates.local_filters(key.scope));
                }
                self.apply_ready_filters(&mut draft);
                (source, draft)
            }
        };
        let cost = draft.cost + draft.rows * cost::BIT + self.estimates.table_cost(1.0);
        let steps = draft.finish(self.bound.set_of([key.scope]), usize::MAX);
        let table = self.add_table(Table::Set { source, steps, scope: key.scope }, cost);
        self.sets.insert(key, table);
        table
    }

    pub(super) fn push_plain_expansion(&mut self, draft: &mut SequenceDraft, link: Link) {
        let (hop, degree) = (self.bound.hop(self.estimates.metadata, link), self.estimates.degree(link));
        let expand = Expand {
            from: link.from,
            to: link.to,
            edge: None,
            hop,
            optional: false,
            within: None,
            join: None,
            drops_repeats: false,
        };
        let cost_per_row = self.fetch_cost(link.from) + degree * cost::EDGE;
        self.push(
            draft,
            Op::Expand(expand),
            self.bound.set_of([link.from]),
            Effect { cost_per_row, rows_per_row: degree },
        );
    }

    /// Narrows a scope that was just bound to the sets that pay. Returns the share of rows that the semi-join on each
    /// link keeps.
    pub(super) fn reduce(
        &mut self,
        draft: &mut SequenceDraft,
        scope: ScopeId,
        arrival: Option<Link>,
    ) -> Vec<(Link, f64)> {
        let (estimates, population) = (self.estimates, self.estimates.population(scope));
        let is_local = |filter: &usize| {
            self.bound.filters[*filter].is_local && self.bound.filters[*filter].owner == scope
        };
        let unfiltered = draft.pending.iter().any(is_local);
        let passing = if unfiltered { estimates.local_selectivity(scope) } else { 1.0 };
        let mut chosen = Vec::new();
        let at_hand = arrival
            .map(|arrival| self.best_set_across(arrival))
            .filter(|best| self.sets.contains_key(&best.key));
        let own = at_hand.unwrap_or_else(|| self.filtered_set(scope));
        let saved = draft.rows * (self.fetch_cost(scope) + cost::EDGE + cost::BIT);
        let pays = self.sets.contains_key(&own.key) || own.cost < saved;
        if own.key.via.is_some() || unfiltered && self.switches.decide(Rewrite::ReduceFilters, pays) {
            draft.pending.retain(|filter| {
                !(self.bound.filters[*filter].is_local && self.bound.filters[*filter].owner == scope)
            });
            chosen.push((own, own.members / population / estimates.local_selectivity(scope).max(1e-12)));
        }
        let links: Vec<Link> = self.reducers(scope, arrival.map(|arrival| arrival.from)).collect();
        for link in links.into_iter().filter(|link| Some(link.to) != own.key.via) {
            let already = SetKey { scope, filtered: true, via: Some(link.to) };
            let pushed = self.pushed_set(link, false);
            let share = pushed.members / population;
            let probe = self.fetch_cost(scope) + estimates.degree(link) * (cost::EDGE + cost::BIT);
            let pays = share < 0.5
                && pushed.cost + draft.rows * cost::BIT < draft.rows * passing * (1.0 - share) * probe;
            if !self.sets.contains_key(&already) && self.switches.decide(Rewrite::PushSemiJoins, pays) {
                chosen.push((pushed, share));
            }
        }
        chosen.sort_by(|left, right| left.0.members.total_cmp(&right.0.members));
        for (set, _) in &chosen {
            let table = self.set(set.key);
            self.push_within(draft, scope, table, (set.members / population).min(1.0));
        }
        let reduction = |&(set, share): &(SetEstimate, f64)| {
            Some((Link { from: scope, to: set.key.via? }, share.clamp(1e-12, 1.0)))
        };
        chosen.iter().filter_map(reduction).collect()
    }

    /// An expansion tests one set itself, before it makes rows.
    fn push_within(&mut self, draft: &mut SequenceDraft, scope: ScopeId, table: TableId, share: f64) {
        if let Some(step) = draft.steps.last_mut()
            && let Op::Expand(expand @ Expand { within: None, .. }) = &mut step.op
            && expand.to == scope
        {
            expand.within = Some(table);
            draft.rows *= share;
            step.estimate.rows = draft.rows;
        } else {
            let effect = Effect { cost_per_row: cost::BIT, rows_per_row: share };
            self.push_filter(draft, scope, Condition::Within(scope, table), effect);
        }
    }
}
