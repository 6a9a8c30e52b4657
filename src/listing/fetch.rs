//! `Presenter`: a node as an entity of the response, with all that a fetch asks for.

use foldhash::HashMap;
use serde_json::{Map, Value};

use super::context::ListingContext;
use super::found::{Interval, SearchResult};
use super::items::{ItemSpan, is_missing, spans_of};
use super::json::{add_to, object};
use super::menus::forest::{Forest, ForestPlace};
use super::order::{OrderItem, Ranker};
use super::paging::PageWindow;
use super::prices::pricer::{Pricer, Purpose};
use crate::error::Result;
use crate::plan::listing::{
    Fetch, FetchId, OrderId, ParentContent, PriceTerms, ReferenceContent, ReferenceId, Shown, Stop,
};
use crate::store::{ElementKind, View};
use crate::value::{DbValue, ValueRef};

pub(super) struct Presenter<'a> {
    pub(super) cx: &'a ListingContext<'a>,
    pub(super) ranker: Ranker<'a>,
    /// The pricers of each fetch that shows prices.
    pricers: Vec<Option<Pricers<'a>>>,
}

struct Pricers<'a> {
    listing: Pricer<'a>,
    /// It is present if the terms define a price for sale.
    selling: Option<Pricer<'a>>,
}

impl<'a> Presenter<'a> {
    pub(super) fn new(cx: &'a ListingContext<'a>) -> Result<Self> {
        let pricers = |fetch: &'a Fetch| {
            let Some(content) = &fetch.prices else { return Ok(None) };
            let (source, terms, further) = (&content.source, &content.terms, content.further_lists);
            let shown = further.map_or(PriceTerms::default(), |_| *terms);
            let listing = cx.pricer(source, &shown, Purpose::Showing(further.map(|lists| &cx[lists])))?;
            let selling = terms.sells().then(|| cx.pricer(source, terms, Purpose::Selling)).transpose()?;
            Ok(Some(Pricers { listing, selling }))
        };
        let pricers = cx.listing.request.fetches.iter().map(pricers).collect::<Result<_>>()?;
        Ok(Self { cx, ranker: Ranker::new(cx)?, pricers })
    }

    pub(super) fn entity(&self, node: u32, fetch: Option<FetchId>) -> Result<Value> {
        self.priced_within(node, fetch, &Interval::ALL)
    }

    /// An entity of the page, whose price for sale is one that the filter admits.
    pub(super) fn queried(&self, node: u32, found: &SearchResult) -> Result<Value> {
        self.priced_within(node, found.search.fetch, &found.bounds)
    }

    fn priced_within(&self, node: u32, fetch: Option<FetchId>, bounds: &Interval) -> Result<Value> {
        let (view, metadata) = (&self.cx.scanner.snapshot.view(), self.cx.scanner.metadata());
        let type_name = metadata.type_name(ElementKind::Node, metadata.type_of(ElementKind::Node, node));
        self.cx.charge_object(type_name.len())?;
        let mut members = vec![("type", type_name.into()), ("primaryKey", self.key(view, node)?)];
        let Some(id) = fetch else { return Ok(object(members)) };
        let fetch = &self.cx.listing[id];
        for (name, shown) in [("attributes", &fetch.attributes), ("associatedData", &fetch.associated_data)] {
            if let Some(shown) = shown {
                members.push((name, self.values(view, ElementKind::Node, node, shown)?));
            }
        }
        if let Some(Pricers { listing, selling }) = &self.pricers[id.0] {
            let prices = listing.prices_of(view, node)?.into_iter().map(|price| self.properties(view, price));
            members.push(("prices", prices.collect::<Result<_>>()?));
            if let Some(selling) = selling
                && let Some(sale) = self.sale(view, selling, node, bounds)?
            {
                members.push(("priceForSale", sale));
            }
        }
        if let Some(content) = &fetch.parents {
            members.push(("parents", self.parents(node, content)?));
        }
        if let Some(contents) = &fetch.references {
            let member = |content: &'a ReferenceContent| {
                Ok((content.name.as_str(), self.references(view, node, content)?))
            };
            members.push(("references", contents.iter().map(member).collect::<Result<_>>()?));
        }
        Ok(object(members))
    }

    fn json(&self, value: &DbValue) -> Result<Value> {
        self.cx.run.limits.charge(value.footprint() * 3).map(|()| value.to_json())
    }

    fn key(&self, view: &View<'_>, node: u32) -> Result<Value> {
        self.json(&self.cx.keys.of(view, node)?.to_value())
    }

    fn values(&self, view: &View<'_>, kind: ElementKind, id: u32, shown: &[Shown]) -> Result<Value> {
        self.cx.charge_object(shown.iter().map(|it| it.name.len()).sum())?;
        let mut members = Map::new();
        for Shown { name, locale, attribute } in shown {
            let columns = self.cx.columns(kind, attribute);
            let value = match columns.read(view, id)? {
                (lower, upper) if columns.is_range => {
                    let mut spans = spans_of(lower, upper).map(ItemSpan::to_value);
                    let is_list =
                        [lower, upper].iter().any(|end| matches!(end, ValueRef::Other(DbValue::List(_))));
                    if is_list { DbValue::List(spans.collect()) } else { spans.next().unwrap_or_default() }
                }
                (value, _) => value.to_value(),
            };
            match locale {
                _ if is_missing((&value).into()) => {}
                Some(locale) => add_to(&mut members, name, locale, self.json(&value)?),
                None => drop(members.insert(name.clone(), self.json(&value)?)),
            }
        }
        Ok(members.into())
    }

    /// All the properties of a node, under their own names.
    fn properties(&self, view: &View<'_>, node: u32) -> Result<Value> {
        self.cx.charge_object(0)?;
        let (metadata, (chunk, slot)) = (view.metadata(), view.metadata().locate(node));
        let mut members = Map::new();
        for (column, property) in
            metadata.properties(ElementKind::Node, metadata.type_of(ElementKind::Node, node))
        {
            let value = view.column(ElementKind::Node, column).get(chunk)?.get(slot);
            if !is_missing(value) {
                members.insert(property.name.clone(), self.json(&value.to_value())?);
            }
        }
        Ok(members.into())
    }

    fn sale(&self, view: &View<'_>, pricer: &Pricer, node: u32, bounds: &Interval) -> Result<Option<Value>> {
        let Some(sale) = pricer.sale(view, node, |amount| bounds.holds(amount))? else { return Ok(None) };
        let total = |without_tax| self.json(&pricer.total(view, &sale.prices, without_tax)?.into());
        let keys = sale.prices.iter().map(|&price| self.key(view, price)).collect::<Result<_>>()?;
        Ok(Some(object([
            ("priceWithTax", total(false)?),
            ("priceWithoutTax", total(true)?),
            ("priceIds", keys),
        ])))
    }

    fn parents(&self, node: u32, content: &ParentContent) -> Result<Value> {
        let forest = self.cx.forest(content.hierarchy)?;
        let path = forest
            .place_of(node)
            .map(|start| self.cx.path_up(forest, start, content.stop))
            .unwrap_or_default();
        path.into_iter().skip(1).map(|place| self.entity(forest.node(place), content.fetch)).collect()
    }

    fn references(&self, view: &View<'_>, owner: u32, content: &ReferenceContent) -> Result<Value> {
        let edges = self.cx.edges(view, content.links.reference, owner, &[content.links])?;
        let mut edges = self.ranker.sorted(&content.order, edges, |edge| *edge)?;
        if let Some(chain) = &content.group_order {
            edges = self.bundled(view, edges, content.group, chain)?;
        }
        let window = content.paging.map(|paging| PageWindow::new(self.cx, paging, edges.len() as u64));
        let shown = window.as_ref().map_or(0..edges.len(), |window| window.part(0, edges.len() as u64));
        let reference = |edge: &OrderItem| {
            self.cx.charge_object(0)?;
            let mut members = vec![("entity", self.entity(edge.node, content.fetch)?)];
            if let Some(group) = self.group_of(view, content.group, edge.node)? {
                members.push(("group", self.entity(group, content.group_fetch)?));
            }
            if let Some(shown) = &content.attributes {
                members.push(("attributes", self.values(view, ElementKind::Edge, edge.edge, shown)?));
            }
            Ok(object(members))
        };
        self.cx.charge_object(content.name.len())?;
        let data = edges[shown].iter().map(reference).collect::<Result<Vec<_>>>()?;
        Ok(if let Some(window) = window { window.around(data) } else { data.into() })
    }

    fn group_of(&self, view: &View<'_>, group: Option<ReferenceId>, target: u32) -> Result<Option<u32>> {
        group.map_or(Ok(None), |group| self.cx[group].target_of(view, target))
    }

    /// The edges by group, in their order within each, and those without a group last.
    fn bundled(
        &self,
        view: &View<'_>,
        edges: Vec<OrderItem>,
        group: Option<ReferenceId>,
        chain: &[OrderId],
    ) -> Result<Vec<OrderItem>> {
        let mut bundles = HashMap::<_, Vec<_>>::default();
        for edge in edges {
            bundles.entry(self.group_of(view, group, edge.node)?).or_default().push(edge);
        }
        let ungrouped = bundles.remove(&None);
        let bundles = self
            .ranker
            .sorted(chain, bundles.into_iter().collect(), |it| OrderItem::of(it.0.unwrap_or_default()))?;
        Ok(bundles.into_iter().map(|(_, edges)| edges).chain(ungrouped).flatten().collect())
    }
}

impl ListingContext<'_> {
    /// The place and its ancestors, nearest first, as far as the walk goes.
    pub(super) fn path_up(
        &self,
        forest: &Forest,
        start: ForestPlace,
        stop: Option<Stop>,
    ) -> Vec<ForestPlace> {
        let above = |&(place, steps): &(ForestPlace, u64)| {
            let goes_on =
                forest.parent(place) != Forest::TOP && !self.stops(stop, forest, place, steps, true);
            goes_on.then(|| (forest.parent(place), steps + 1))
        };
        std::iter::successors(Some((start, 0)), above).map(|(place, _)| place).collect()
    }
}
