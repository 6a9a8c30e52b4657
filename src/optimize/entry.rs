//! Finds the first vertices of a block: as the source of a pipeline, or anew for each row that comes in.

use super::estimate::cost;
use super::link::Link;
use super::planner::{Effect, Planner, SequenceDraft};
use super::resolve::Resolved;
use super::{Access, Condition, Enter, Op, Probe, Rewrite, Source, Table};
use crate::plan::{Element, Expr, ExprId, ScopeId};

/// Fetching the ends of an edge that an index gave.
const ENDS_COST: f64 = 30.0;

impl Planner<'_> {
    /// Binds the first scope of a pipeline, of which only `share` will be read.
    pub(super) fn start_at(&mut self, draft: &mut SequenceDraft, start: ScopeId, share: f64) -> Source {
        self.start = Some((start, self.estimates.local_selectivity(start)));
        if let Some(source) = self.start_at_edges(draft, start) {
            return source;
        }
        let (source, found) = self.start_access(start, share);
        (draft.steps, draft.cost, draft.rows) = (found.steps, found.cost, found.rows);
        self.drop_local_filters(draft, start);
        self.settle(draft, start, None);
        source
    }

    fn drop_local_filters(&self, draft: &mut SequenceDraft, scope: ScopeId) {
        let filters = &self.bound.filters;
        draft.pending.retain(|&filter| !(filters[filter].is_local && filters[filter].owner == scope));
    }

    /// Binds both ends of the edges that an index finds, if that is less work than following all the edges.
    fn start_at_edges(&mut self, draft: &mut SequenceDraft, start: ScopeId) -> Option<Source> {
        let bound = self.bound;
        let (link, test, rows) = bound.filters.iter().find_map(|filter| {
            let (Condition::Test(test), link) = (&filter.condition, bound.link_into(filter.owner)) else {
                return None;
            };
            let is_on_link = link.from == start && bound.tests[test.0].of == Element::Edge(link.to);
            let rows = (is_on_link && bound.recursion(link).is_none() && bound.is_reversible(link))
                .then(|| self.estimates.indexed_edges(link, *test))??;
            Some((link, *test, rows))
        })?;
        let (members, access_cost) = self.own_access_estimate(start);
        let following = access_cost + members * self.estimates.degree(link) * (cost::EDGE + cost::EXPRESSION);
        let looking_up = cost::PROBE + rows * ENDS_COST;
        if !self.switches.decide(Rewrite::UseIndexes, looking_up < following) {
            return None;
        }
        (draft.rows, draft.cost) = (rows, looking_up);
        let source = self.source(start, Access::Edges { test, to: link.to }, rows);
        self.settle(draft, start, Some(Link { from: link.to, to: start }));
        self.settle(draft, link.to, Some(link));
        Some(source)
    }

    /// Binds the first scope of a block for each row.
    pub(super) fn enter(&mut self, draft: &mut SequenceDraft, scope: ScopeId) {
        let equality = self.equality_with_row(draft, scope);
        let (members, access_cost) = self.own_access_estimate(scope);
        let probe = equality.and_then(|sides| self.direct_probe(sides)).unwrap_or_else(|| {
            let (source, found) = self.own_access(scope, 1.0);
            let steps = found.finish(self.bound.set_of([scope]), usize::MAX);
            let table = Table::Buckets { source, steps, key: equality.map(|[key, _]| key) };
            let cost =
                access_cost + members * if equality.is_some() { 40.0 } else { cost::BIT } + cost::TABLE;
            self.drop_local_filters(draft, scope);
            Probe::Bucket { table: self.add_table(table, cost), value: equality.map(|[_, value]| value) }
        });
        let rows_per_row = if equality.is_some() { members.sqrt().min(10.0) } else { members };
        let effect = Effect { cost_per_row: cost::PROBE + rows_per_row * cost::EDGE, rows_per_row };
        let reads = self.bound.reads_of(equality.map(|[_, value]| value)).scopes;
        self.push(draft, Op::Enter(Enter { scope, probe }), reads, effect);
        self.settle(draft, scope, None);
    }

    /// A value of the scope's vertex, and one of the incoming row, that a filter requires to be equal. The filter
    /// stays pending.
    fn equality_with_row(&self, draft: &SequenceDraft, scope: ScopeId) -> Option<[ExprId; 2]> {
        let (bound, own) = (self.bound, self.bound.set_of([scope]));
        let scopes = |expr| &bound.expr(expr).reads.scopes;
        let joins = |&[key, value]: &[ExprId; 2]| {
            *scopes(key) == own && !bound.is_constant(value) && scopes(value).is_subset(&draft.bound)
        };
        let equalities = draft.pending.iter().filter_map(|&filter| bound.equality(&bound.filters[filter]));
        let joining = equalities
            .filter(|it| !it.nulls_match && self.switches.allows(Rewrite::JoinOnTags))
            .flat_map(|it| [it.sides, [it.sides[1], it.sides[0]]])
            .filter(joins);
        joining.min_by_key(|&sides| self.direct_probe(sides).is_none())
    }

    /// A way to the vertices that needs no table.
    fn direct_probe(&self, [key, value]: [ExprId; 2]) -> Option<Probe> {
        let uses_indexes = self.switches.allows(Rewrite::UseIndexes);
        match (self.bound.plan.expr(key), self.bound.plan.expr(value), &self.bound.expr(key).resolved) {
            (Expr::Id(_), &Expr::Id(other), _) if !other.is_edge() => Some(Probe::Vertex(other)),
            (Expr::Name(_), ..) if uses_indexes => Some(Probe::Name(value)),
            (Expr::Property { .. }, _, Resolved::Column(column)) if column.is_indexed && uses_indexes => {
                Some(Probe::Index { key, value })
            }
            _ => None,
        }
    }
}
