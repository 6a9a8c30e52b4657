//! Checks a listing that no notation made: each part that it names exists, comes earlier, and is of the right kind.

use super::{
    Bounds, Entries, Fetch, FetchId, HierarchyMenus, Input, InputId, Item, Links, Listing, MenuParts,
    MenuStart, Order, OrderId, Paging, PriceSource, PriceTerms, ReferenceId, Search, Set, SetId, Stop,
    Subtrees,
};
use crate::plan::validate::{Verdict, check_parameters, ensure, within};
use crate::plan::{Element, Expr, Plan, ScopeId, Stage};
use crate::value::MAX_NESTING;

impl Listing {
    pub(crate) fn validate(&self) -> Verdict {
        check_parameters(&self.parameters)?;
        for (position, input) in self.inputs.iter().enumerate() {
            within("input", position, check_input(input, self.parameters.len()))?;
        }
        for (position, filter) in self.filters.iter().enumerate() {
            within("filter", position, check_filter(filter))?;
        }
        let mut checker =
            Checker { listing: self, of_edges: Vec::new(), orders: Vec::new(), fetches: Vec::new() };
        for (position, set) in self.request.sets.iter().enumerate() {
            checker.of_edges.push(within("set", position, checker.set(set))?);
        }
        for (position, order) in self.request.orders.iter().enumerate() {
            checker.orders.push(within("order", position, checker.order(order).and_then(one_deeper))?);
        }
        for (position, fetch) in self.request.fetches.iter().enumerate() {
            checker.fetches.push(within("fetch", position, checker.fetch(fetch).and_then(one_deeper))?);
        }
        for (position, search) in self.request.searches.iter().enumerate() {
            within("search", position, checker.search(search))?;
        }
        checker.paging(self.request.paging).map_err(|fault| format!("the paging {fault}"))
    }
}

impl Plan {
    /// For a filter of a listing, the element whose id it gives.
    pub(crate) fn filtered_element(&self) -> Option<Element> {
        match self.outputs[..] {
            [ref only] => match *self.expr(only.value) {
                Expr::Id(element) => Some(element),
                _ => None,
            },
            _ => None,
        }
    }
}

fn check_input(input: &Input, parameters: usize) -> Verdict {
    ensure(input.is_list() || input.items.len() == 1, "is no list, and has not exactly one item")?;
    let is_unknown = |item: &Item| matches!(item, Item::Parameter(id) if id.0 as usize >= parameters);
    ensure(!input.items.iter().any(is_unknown), "names a parameter that does not exist")
}

fn check_filter(filter: &Plan) -> Verdict {
    filter.validate(0).map_err(|fault| format!("is no valid plan: {fault}"))?;
    let is_plain = filter.stages == [Stage::Match(ScopeId::ROOT)];
    ensure(is_plain && filter.filtered_element().is_some(), "does more than give the ids of one element")
}

fn one_deeper(depth: usize) -> Verdict<usize> {
    ensure(depth < MAX_NESTING, &format!("nests deeper than the limit of {MAX_NESTING} levels"))?;
    Ok(depth + 1)
}

fn earlier<T: Copy>(checked: &[T], position: usize, part: &str) -> Verdict<T> {
    checked.get(position).copied().ok_or_else(|| format!("names {part} that does not come before it"))
}

/// What is known of the parts that are checked so far.
struct Checker<'a> {
    listing: &'a Listing,
    /// Whether each set is of edges.
    of_edges: Vec<bool>,
    /// How deep each order nests. `fetches` holds the same for each fetch.
    orders: Vec<usize>,
    fetches: Vec<usize>,
}

impl Checker<'_> {
    fn inputs(&self, ids: impl IntoIterator<Item = InputId>) -> Verdict {
        ensure(
            ids.into_iter().all(|id| id.0 < self.listing.inputs.len()),
            "names an input that does not exist",
        )
    }

    fn bounds(&self, bounds: impl IntoIterator<Item = Bounds>) -> Verdict {
        self.inputs(bounds.into_iter().flatten())
    }

    fn references(&self, ids: impl IntoIterator<Item = ReferenceId>) -> Verdict {
        let count = self.listing.request.references.len();
        ensure(ids.into_iter().all(|id| id.0 < count), "names a reference that does not exist")
    }

    fn is_of_edges(&self, id: SetId) -> Verdict<bool> {
        earlier(&self.of_edges, id.0, "a set")
    }

    fn sets(&self, of_edges: bool, ids: impl IntoIterator<Item = SetId>) -> Verdict {
        let fits = |id| ensure(self.is_of_edges(id)? == of_edges, "mixes up a set of nodes and one of edges");
        ids.into_iter().try_for_each(fits)
    }

    fn nodes(&self, ids: impl IntoIterator<Item = SetId>) -> Verdict {
        self.sets(false, ids)
    }

    /// Returns the depth of the deepest order.
    fn chain(&self, ids: &[OrderId]) -> Verdict<usize> {
        ids.iter().try_fold(0, |deepest, id| Ok(earlier(&self.orders, id.0, "an order")?.max(deepest)))
    }

    fn fetched(&self, id: Option<FetchId>) -> Verdict<usize> {
        id.map_or(Ok(0), |id| earlier(&self.fetches, id.0, "a fetch"))
    }

    /// Returns whether it is of edges.
    fn set(&self, set: &Set) -> Verdict<bool> {
        let alike = |operands: &[SetId]| {
            let of_edges = self.is_of_edges(*operands.first().ok_or("has no operands")?)?;
            self.sets(of_edges, operands.iter().copied()).map(|()| of_edges)
        };
        match set {
            Set::Nodes(_) => Ok(false),
            Set::Passing { filter, inputs } => {
                let plan = self.listing.filters.get(filter.0).ok_or("names a filter that does not exist")?;
                ensure(plan.parameters.len() == inputs.len(), "has not one input for each parameter")?;
                self.inputs(inputs.iter().copied())?;
                Ok(plan.filtered_element().is_some_and(Element::is_edge))
            }
            Set::Holding { within, test, .. } => self.inputs(test.inputs()).and_then(|()| alike(&[*within])),
            Set::All(operands) | Set::Any(operands) => alike(operands),
            Set::Except { from, without } => alike(&[*from, *without]),
            Set::Owners(links) | Set::Targets(links) => self.links(links).map(|()| false),
            Set::Edges(links) => self.links(links).map(|()| true),
            Set::Subtrees(subtrees) => self.subtrees(subtrees).map(|()| false),
        }
    }

    fn links(&self, links: &Links) -> Verdict {
        self.references([links.reference])?;
        self.nodes(links.targets).and(self.sets(true, links.edges))
    }

    fn subtrees(&self, it: &Subtrees) -> Verdict {
        self.references([it.hierarchy])
            .and(self.nodes([it.pivots, it.having, it.excluding].into_iter().flatten()))
    }

    fn prices(&self, source: &PriceSource, terms: &PriceTerms) -> Verdict {
        self.references([source.reference])?;
        self.inputs([terms.currency, terms.lists, terms.valid_at].into_iter().flatten())
    }

    fn paging(&self, paging: Paging) -> Verdict {
        let (Paging::Page { number: start, size } | Paging::Strip { offset: start, limit: size }) = paging;
        self.inputs([start, size])
    }

    fn stop(&self, stop: Option<Stop>) -> Verdict {
        match stop {
            Some(Stop::Distance(input) | Stop::Level(input)) => self.inputs([input]),
            Some(Stop::Node(set)) => self.nodes([set]),
            None => Ok(()),
        }
    }

    fn order(&self, order: &Order) -> Verdict<usize> {
        match order {
            Order::Key { .. } | Order::Value { .. } => {}
            Order::ListedKey(list) | Order::ListedValue { list, .. } => self.inputs([*list])?,
            Order::Price { source, terms, .. } => self.prices(source, terms)?,
            Order::Random { seed } => self.inputs(*seed)?,
            Order::Reference { reference, among, hierarchy, chain } => {
                self.references(hierarchy.iter().copied().chain([*reference]))?;
                for links in among {
                    self.links(links)?;
                }
                return self.chain(chain);
            }
        }
        Ok(0)
    }

    fn fetch(&self, fetch: &Fetch) -> Verdict<usize> {
        let mut depth = 0;
        if let Some(prices) = &fetch.prices {
            self.prices(&prices.source, &prices.terms).and(self.inputs(prices.further_lists))?;
        }
        if let Some(parents) = &fetch.parents {
            self.references([parents.hierarchy]).and(self.stop(parents.stop))?;
            depth = self.fetched(parents.fetch)?;
        }
        for content in fetch.references.iter().flatten() {
            self.links(&content.links).and(self.references(content.group))?;
            self.chain(&content.order).and(self.chain(content.group_order.as_deref().unwrap_or_default()))?;
            content.paging.map_or(Ok(()), |paging| self.paging(paging))?;
            depth = depth.max(self.fetched(content.fetch)?).max(self.fetched(content.group_fetch)?);
        }
        Ok(depth)
    }

    fn search(&self, search: &Search) -> Verdict {
        let Search { filter, focus, prices, choices, order, fetch, extras } = search;
        self.nodes(choices.others.iter().chain(&choices.intervals).chain([filter]).copied())?;
        self.chain(order).and(self.fetched(*fetch))?;
        if let Some(focus) = focus {
            self.nodes([focus.set])
                .and(self.references(focus.reference))
                .and(self.subtrees(&focus.subtrees))?;
        }
        if let Some(prices) = prices {
            self.prices(&prices.source, &prices.terms).and(self.bounds(prices.between))?;
        }
        self.bounds(choices.price)?;
        for choice in &choices.facets {
            self.references(choice.group.into_iter().chain([choice.reference]))?;
            self.nodes(choice.rules.iter().filter_map(|rule| rule.groups).chain(choice.selections.clone()))?;
            let entries = choice.summary.iter().flat_map(|summary| [&summary.facets, &summary.groups]);
            for Entries { filter, order, fetch } in entries {
                self.nodes(*filter).and(self.chain(order)).and(self.fetched(*fetch))?;
            }
        }
        for menus in &extras.hierarchies {
            self.menus(menus)?;
        }
        for histogram in &extras.histograms {
            self.inputs([histogram.buckets.count]).and(self.bounds(histogram.requested.clone()))?;
        }
        self.inputs(extras.price_histogram.map(|buckets| buckets.count))
    }

    fn menus(&self, menus: &HierarchyMenus) -> Verdict {
        self.references(menus.via.iter().map(|via| via.1).chain([menus.hierarchy]))?;
        self.chain(&menus.order)?;
        let parts = |parts: MenuParts| self.fetched(parts.fetch).and(self.stop(parts.stop));
        menus.menus.iter().try_for_each(|menu| {
            parts(menu.parts).and(match menu.start {
                MenuStart::Node(set) => self.nodes([set]),
                MenuStart::Parents(Some(siblings)) => parts(siblings),
                _ => Ok(()),
            })
        })
    }
}
