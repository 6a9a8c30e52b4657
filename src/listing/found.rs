//! `SearchResult`: the nodes that one search finds, and the baselines of its extra results. A *baseline* is the
//! result with one kind of the shopper's choices left out (*lifted*), so that a facet or a histogram can show what
//! other choices would give.

use super::context::ListingContext;
use super::facets::selection::{FacetSelection, Faceting};
use super::graph::scanner::size;
use super::prices::pricer::{Offers, Priced, Purpose};
use crate::error::Result;
use crate::plan::listing::{Bounds, FacetChoice, GroupEffect, Order, ReferenceId, Search, StatisticsBase};
use crate::search::NodeSet;
use crate::value::{Decimal, ValueRef};

pub(super) struct SearchResult<'a> {
    cx: &'a ListingContext<'a>,
    pub(super) search: &'a Search,
    pub(super) base: Base,
    pub(super) selection: FacetSelection<'a>,
    /// What the price for sale must lie in, wherever that is asked.
    pub(super) bounds: Interval,
    pub(super) result: NodeSet,
    pub(super) total: u64,
}

/// What passes before any choice of the shopper's.
pub(super) struct Base {
    pub(super) nodes: NodeSet,
    /// The offers of at least those nodes, if anything reads an amount.
    pub(super) offers: Option<Offers>,
    /// The nodes that pass the interval of prices that the shopper chose.
    in_chosen_price: Option<NodeSet>,
}

/// The one kind of choice that a baseline leaves out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lifted {
    Intervals,
    Price,
    Facets,
}

/// An interval of amounts with both ends included. Without ends it holds every amount.
pub(super) struct Interval(Option<[Decimal; 2]>);

impl Interval {
    pub(super) const ALL: Self = Self(None);

    pub(super) fn new(cx: &ListingContext, bounds: Option<Bounds>) -> Self {
        let end = |input| ValueRef::from(&cx[input]).to_decimal().unwrap_or(0.into());
        Self(bounds.map(|bounds| bounds.map(end)))
    }

    /// The interval of a search's one `priceBetween`.
    fn of(cx: &ListingContext, search: &Search) -> Self {
        Self::new(cx, search.prices.as_ref().and_then(|prices| prices.between).or(search.choices.price))
    }

    #[inline]
    pub(super) fn holds(&self, amount: &Decimal) -> bool {
        self.0.as_ref().is_none_or(|[low, high]| (low <= amount) & (amount <= high))
    }
}

impl<'a> SearchResult<'a> {
    pub(super) fn new(cx: &'a ListingContext<'a>, search: &'a Search) -> Result<Self> {
        let is_by_price = search.order.iter().any(|&order| matches!(cx.listing[order], Order::Price { .. }));
        let base = Base::new(cx, search, true, is_by_price || search.extras.price_histogram.is_some())?;
        let choose = || {
            let selection = selection(cx, search, None)?;
            let mut result = base.chosen(cx, search, Lifted::Facets)?;
            selection.narrow(&mut result);
            Ok((selection, size(&result), result))
        };
        let (selection, total, result) = cx.trace.step("USER_FILTER", String::new, choose, |it| it.1)?;
        let bounds = Interval::of(cx, search);
        Ok(Self { cx, search, base, selection, bounds, result, total: total as u64 })
    }

    pub(super) fn baseline(&self, lifted: Lifted) -> Result<NodeSet> {
        let mut nodes = self.base.chosen(self.cx, self.search, lifted)?;
        if lifted != Lifted::Facets {
            self.selection.narrow(&mut nodes);
        }
        Ok(nodes)
    }

    /// What the menus of a reference count. `base` is this search's, or one without its focus.
    pub(super) fn menu_baseline(
        &self,
        base: &Base,
        via: Option<ReferenceId>,
        kept: StatisticsBase,
    ) -> Result<NodeSet> {
        if kept == StatisticsBase::Lifted {
            return self.cx.scanner.copy(&base.nodes);
        }
        let mut nodes = base.chosen(self.cx, self.search, Lifted::Facets)?;
        match via.filter(|_| kept == StatisticsBase::OwnFacetsLifted) {
            Some(lifted) => selection(self.cx, self.search, Some(lifted))?.narrow(&mut nodes),
            None => self.selection.narrow(&mut nodes),
        }
        Ok(nodes)
    }
}

impl Base {
    pub(super) fn new(
        cx: &ListingContext,
        search: &Search,
        with_focus: bool,
        keeps_offers: bool,
    ) -> Result<Self> {
        let mut nodes = cx.scanner.copy(&cx[search.filter])?;
        if let Some(focus) = search.focus.as_ref().filter(|_| with_focus) {
            nodes.intersect_with(&cx[focus.set]);
        }
        let Some(prices) = &search.prices else {
            return Ok(Self { nodes, offers: None, in_chosen_price: None });
        };
        let with_amounts = keeps_offers || prices.between.is_some() || search.choices.price.is_some();
        let price = || {
            let (pricer, bounds) =
                (cx.pricer(&prices.source, &prices.terms, Purpose::Selling)?, Interval::of(cx, search));
            let Priced { nodes, fitting, offers } = pricer.price(
                cx.scanner,
                &nodes,
                with_amounts.then_some(|amount: &Decimal| bounds.holds(amount)),
            )?;
            let (nodes, in_chosen_price) = match (prices.between, search.choices.price) {
                (Some(_), _) => (fitting, None),
                (None, chosen) => (nodes, chosen.map(|_| fitting)),
            };
            Ok(Self { nodes, offers: with_amounts.then_some(offers), in_chosen_price })
        };
        cx.trace.step("PRICES", String::new, price, |base| size(&base.nodes))
    }

    /// The nodes that also pass the choices other than facets.
    fn chosen(&self, cx: &ListingContext, search: &Search, lifted: Lifted) -> Result<NodeSet> {
        let mut nodes = cx.scanner.copy(&self.nodes)?;
        let intervals = search.choices.intervals.iter().filter(|_| lifted != Lifted::Intervals);
        let sets = search.choices.others.iter().chain(intervals).map(|&set| &cx[set]);
        for set in sets.chain(self.in_chosen_price.iter().filter(|_| lifted != Lifted::Price)) {
            cx.scanner.limits.check_time()?;
            nodes.intersect_with(set);
        }
        Ok(nodes)
    }
}

/// The selection has a faceting for each of the search's choices, in their order, except that of the `lifted`
/// reference.
fn selection<'a>(
    cx: &'a ListingContext,
    search: &Search,
    lifted: Option<ReferenceId>,
) -> Result<FacetSelection<'a>> {
    let faceting = |choice: &FacetChoice| {
        let groups_with = |effect| {
            choice
                .rules
                .iter()
                .filter(|rule| rule.effect == effect)
                .map(|rule| cx.optional(rule.groups))
                .collect()
        };
        Faceting {
            relation: &cx[choice.reference],
            group: choice.group.map(|group| &cx[group]),
            selections: choice.selections.iter().map(|&set| &cx[set]).collect(),
            conjunction: groups_with(GroupEffect::Conjunction),
            disjunction: groups_with(GroupEffect::Disjunction),
            negation: groups_with(GroupEffect::Negation),
        }
    };
    let kept = search.choices.facets.iter().filter(|choice| Some(choice.reference) != lifted);
    FacetSelection::new(cx.scanner, kept.map(faceting).collect())
}
