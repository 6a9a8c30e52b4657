//! Turns equality with a tag into a join, so that only the matching edges become rows.

use super::estimate::cost;
use super::filters::Filter;
use super::link::Link;
use super::planner::{Effect, Planner, SequenceDraft};
use super::resolve::{Column, Resolved};
use super::{Expand, Join, Rewrite, ScopeSet, Table};
use crate::plan::{Element, Expr, ExprId, ScopeId};

pub(super) struct Joined {
    pub(super) join: Join,
    pub(super) reads: ScopeSet,
    pub(super) effect: Effect,
}

/// An equality between a property of the scope being bound and a value that the row already has.
#[derive(Clone, Copy)]
struct Keyed<'a> {
    key: ExprId,
    column: &'a Column,
    value: ExprId,
    nulls_match: bool,
}

impl<'a> Planner<'a> {
    /// The join that narrows `expand` most, if any pays. The filter that it meets is no longer pending.
    pub(super) fn choose_join(
        &mut self,
        draft: &mut SequenceDraft,
        expand: &Expand,
        plain: Effect,
    ) -> Option<Joined> {
        let (bound, link) = (self.bound, Link { from: expand.from, to: expand.to });
        let then_bound = &draft.bound | &bound.set_of([link.to]);
        // A filter of another scope must still see the rows in which either scope is absent.
        let applies = |filter: &Filter| {
            let never_absent = |scope| !bound.scope(scope).may_be_absent;
            filter.scopes.is_subset(&then_bound)
                && (filter.owner == link.to || never_absent(filter.owner) && never_absent(link.to))
        };
        let usable: Vec<usize> = (draft.pending.iter().copied())
            .filter(|&filter| self.switches.allows(Rewrite::JoinOnTags) && applies(&bound.filters[filter]))
            .collect();
        let by_identity =
            usable.iter().find_map(|&filter| Some((filter, self.by_identity(filter, link, plain)?)));
        let met = by_identity.or_else(|| {
            usable.iter().find_map(|&filter| Some((filter, self.by_value(draft, filter, expand, plain)?)))
        });
        let Some((filter, joined)) = met else { return self.before_closing_edge(draft, link, plain) };
        draft.pending.retain(|&other| other != filter);
        Some(joined)
    }

    fn by_identity(&self, filter: usize, link: Link, plain: Effect) -> Option<Joined> {
        let other = partner(self.bound.identity(&self.bound.filters[filter])?, link.to)?;
        // Cycles are far more common in real graphs than chance would have them.
        let rows_per_row = (plain.rows_per_row * 10.0 / self.estimates.population(link.to)).min(1.0);
        Some(Joined {
            join: Join::Vertex { other, back: self.back_hop(link) },
            reads: self.bound.set_of([other]),
            effect: Effect { cost_per_row: self.meeting_cost(link), rows_per_row },
        })
    }

    /// The hop against a link that takes any vertex, as it is only searched for a given one.
    fn back_hop(&self, link: Link) -> crate::search::Hop {
        crate::search::Hop::to_any(&self.bound.ways(link.reversed()))
    }

    /// Finding the edges between two given vertices, in the shorter of their lists.
    fn meeting_cost(&self, link: Link) -> f64 {
        let shorter = self.estimates.degree(link).min(self.estimates.degree(link.reversed()));
        self.fetch_cost(link.from) + cost::EXPRESSION + shorter * cost::SCANNED_VALUE
    }

    fn keyed(&self, filter: &Filter, scope: ScopeId) -> Option<Keyed<'a>> {
        let (bound, equality) = (self.bound, self.bound.equality(filter)?);
        let column_of = |expr| match &bound.expr(expr).resolved {
            Resolved::Column(column) if matches!(bound.plan.expr(expr), Expr::Property { .. }) => {
                Some(column)
            }
            _ => None,
        };
        let [left, right] = equality.sides;
        [(left, right), (right, left)].into_iter().find_map(|(key, value)| {
            let is_own = matches!(bound.plan.expr(key), Expr::Property { of: Element::Vertex(own), .. } if *own == scope);
            let column = column_of(key)?;
            // A table matches encoded keys, which only values of one type share.
            let (ty, other_ty) = (column.ty.as_ref()?, column_of(value)?.ty.as_ref()?);
            let is_given = !bound.expr(value).reads.scopes.contains(scope.0 as usize);
            (is_own && is_given && ty.same_shape(other_ty) && !ty.is_list() && ty.scalar().is_ordered())
                .then_some(Keyed { key, column, value, nulls_match: equality.nulls_match })
        })
    }

    fn by_value(
        &mut self,
        draft: &SequenceDraft,
        filter: usize,
        expand: &Expand,
        plain: Effect,
    ) -> Option<Joined> {
        let link = Link { from: expand.from, to: expand.to };
        let Keyed { key, column, value, nulls_match } = self.keyed(&self.bound.filters[filter], link.to)?;
        let (estimates, reads) = (self.estimates, self.bound.expr(value).reads.scopes.clone());
        let filtering =
            plain.cost_per_row + plain.rows_per_row * (self.fetch_cost(link.to) * 2.0 + cost::EXPRESSION);
        let rows_per_row = plain.rows_per_row * estimates.selectivities[filter];
        if column.is_key {
            let effect = Effect {
                cost_per_row: cost::PROBE + self.meeting_cost(link),
                rows_per_row: rows_per_row.min(1.0),
            };
            if self.switches.decide(Rewrite::JoinOnTags, effect.cost_per_row < filtering) {
                return Some(Joined {
                    join: Join::Key { key, value, back: self.back_hop(link) },
                    reads,
                    effect,
                });
            }
        }
        let (members, access_cost) = self.own_access_estimate(link.to);
        let building = access_cost
            + members * 40.0
            + estimates.edges(link) * self.fetch_cost(link.from)
            + estimates.table_cost(64.0);
        let effect = Effect {
            cost_per_row: 30.0 + self.fetch_cost(link.from) * 2.0 + rows_per_row * cost::EDGE,
            rows_per_row,
        };
        let pays = building + draft.rows * effect.cost_per_row < draft.rows * filtering;
        if expand.edge.is_some() || !self.switches.decide(Rewrite::JoinOnTags, pays) {
            return None;
        }
        let (source, targets) = self.own_access(link.to, 1.0);
        let steps = targets.finish(self.bound.set_of([link.to]), usize::MAX);
        let back = self.bound.hop(estimates.metadata, link.reversed());
        let table = self.add_table(Table::Join { source, steps, key, nulls_match, back }, building);
        Some(Joined { join: Join::Value { table, value }, reads, effect })
    }

    /// Where the vertex being bound must also be a neighbour of a bound one, the two lists are intersected.
    fn before_closing_edge(&self, draft: &SequenceDraft, link: Link, plain: Effect) -> Option<Joined> {
        let bound = self.bound;
        let is_present = |scope: ScopeId| !bound.scope(scope).may_be_absent;
        let identities: Vec<[ScopeId; 2]> = (draft.pending.iter().map(|&filter| &bound.filters[filter]))
            .filter(|filter| is_present(filter.owner))
            .filter_map(|filter| bound.identity(filter))
            .collect();
        let same_as = |scope| identities.iter().filter_map(move |&pair| partner(pair, scope)).chain([scope]);
        let is_plain =
            |next: &Link| bound.recursion(*next).is_none() && is_present(next.from) && is_present(next.to);
        let is_open =
            |next: &Link| *next != link.reversed() && !(draft.is_bound(next.from) && draft.is_bound(next.to));
        let (closing, other) = (same_as(link.to).flat_map(|scope| bound.block_links(scope, None)))
            .filter(|next| is_plain(next) && is_open(next))
            .find_map(|next| Some((next, same_as(next.to).find(|&scope| draft.is_bound(scope))?)))?;
        if !is_present(link.to) || !self.switches.allows(Rewrite::CloseCycles) {
            return None;
        }
        let share =
            (self.estimates.degree(closing.reversed()) * 10.0 / self.estimates.population(link.to)).min(1.0);
        Some(Joined {
            join: Join::Adjacent { other, hop: self.back_hop(closing) },
            reads: bound.set_of([other]),
            effect: Effect { rows_per_row: plain.rows_per_row * share, ..plain },
        })
    }
}

fn partner(pair: [ScopeId; 2], scope: ScopeId) -> Option<ScopeId> {
    match pair {
        [own, other] | [other, own] if own == scope && other != scope => Some(other),
        _ => None,
    }
}
