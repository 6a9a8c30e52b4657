//! Lowers the query as a whole: its header, a search for each type that it runs on, and its paging.

use super::lowering::{Lowering, all_of, optional};
use super::names::{Elements, list_help};
use super::orders::OrderSubject;
use super::syntax::Call;
use crate::diagnostic::{Diagnostics, codes};
use crate::plan::SchemaDependency;
use crate::plan::listing::Listing;
use crate::plan::listing::{Extras, Item, Paging, Search};
use crate::schema::{Attribute, TypeKind, VertexType};
use crate::value::{Reading, ScalarType};

const DEFAULT_PAGE_SIZE: i64 = 20;

impl<'a> Lowering<'a, '_> {
    pub(super) fn query(mut self, query: &Call) -> Result<Listing, Diagnostics> {
        let head = query.child("head").unwrap_or(query);
        for label in head.children("label") {
            self.pair(label, 0, [Reading::Value(ScalarType::String), Reading::Label]);
        }
        let types = match head.child("collection") {
            Some(collection) => self.collection(collection).map(|ty| vec![ty]),
            None => self.global_types(query),
        };
        let types = types.unwrap_or_default();
        let searches = types.iter().filter_map(|ty| self.search(query, ty)).collect();
        let require = query.child("require");
        let paging = require.and_then(|it| it.any_child(&["page", "strip"])).and_then(|it| self.paging(it));
        let paging = paging.unwrap_or_else(|| {
            let mut count =
                |count: i64| self.implied_input(query, Item::Literal(count.into()), Reading::Count(0));
            Paging::Page { number: count(1), size: count(DEFAULT_PAGE_SIZE) }
        });
        let telemetry = require.is_some_and(|it| it.child("queryTelemetry").is_some());
        self.finish(types.first().map_or("", |ty| &ty.name), searches, paging, telemetry)
    }

    pub(super) fn paging(&mut self, call: &Call) -> Option<Paging> {
        let is_page = call.name == "page";
        let [start, size] = self.pair(call, 0, [Reading::Count(is_page.into()), Reading::Count(0)])?;
        Some(if is_page {
            Paging::Page { number: start, size }
        } else {
            Paging::Strip { offset: start, limit: size }
        })
    }

    fn collection(&mut self, call: &Call) -> Option<&'a VertexType> {
        let (name, schema) = (self.name(call, 0)?, self.schema);
        let Some(ty) = schema.vertex_type(&name.text) else {
            let known = || schema.vertex_types().filter(|ty| ty.key().is_some()).map(|ty| ty.name.as_str());
            self.refuse(
                codes::UNKNOWN_TYPE,
                call,
                &name.span,
                &format!("names `{}`, which is no type", name.text),
            )
            .help_with(|| list_help("collections", known()))
            .suggest(&name.text, known());
            return None;
        };
        self.key(call, ty).map(|_| ty)
    }

    /// The types that a query without a collection runs on, sorted by name: those that have the `@globalUnique`
    /// attribute that its filter looks up.
    fn global_types(&mut self, query: &Call) -> Option<Vec<&'a VertexType>> {
        let top = query.child("filterBy").map(Call::top_level).unwrap_or_default();
        let look_ups =
            top.into_iter().filter(|call| matches!(call.name, "attributeEquals" | "attributeInSet"));
        let mut objects: Vec<_> =
            self.schema.vertex_types().filter(|ty| ty.kind == TypeKind::Object).collect();
        objects.sort_by_key(|ty| &ty.name);
        for look_up in look_ups {
            let name = self.name(look_up, 0)?;
            self.charge(look_up, objects.len())?;
            let is_marked = |ty: &&'a VertexType| {
                self.attributes(Elements::Nodes(ty)).get(name.text.as_str()).is_some_and(Attribute::is_global)
            };
            let types: Vec<_> = objects.iter().copied().filter(is_marked).collect();
            if !types.is_empty() {
                self.allow_only_paging_and_fetch(query)?;
                return all_of(types.into_iter().map(|ty| self.key(look_up, ty).map(|_| ty)));
            }
        }
        let help = "add `collection('...')`, or filter by `attributeEquals` on a `@globalUnique` attribute";
        self.fail(codes::MISSING_CONSTRAINT, query, "names no collection", help)
    }

    fn allow_only_paging_and_fetch(&mut self, query: &Call) -> Option<()> {
        let required = query.child("require").into_iter().flat_map(|it| &it.calls);
        let others = required.filter(|call| !matches!(call.name, "page" | "strip" | "entityFetch"));
        let help =
            "add `collection('...')`: without it, only paging and `entityFetch` stand beside the filter";
        let refuse = |call| self.fail::<()>(codes::MISSING_CONSTRAINT, call, "needs a collection", help);
        all_of(query.child("orderBy").into_iter().chain(others).map(refuse)).map(drop)
    }

    fn search(&mut self, query: &Call, ty: &'a VertexType) -> Option<Search> {
        self.dependencies.insert(SchemaDependency::Type(ty.name.clone()));
        self.fetch_cache.clear();
        let (mut search, require) = (self.main_filter(query.child("filterBy"), ty), query.child("require"));
        if let Some(call) = require.and_then(|it| it.child("priceType")) {
            let word = self.word(call, 0, &[("WITH_TAX", false), ("WITHOUT_TAX", true)]);
            self.facts.terms.without_tax = self.price_source(call, ty).and(word).unwrap_or_default();
            if let Some(prices) = &mut search.prices {
                prices.terms = self.facts.terms;
            }
        }
        let order = self.order_chain(
            query.child("orderBy"),
            OrderSubject { elements: Elements::Nodes(ty), is_queried: true },
        );
        let Some(require) = require else { return Some(Search { order: order?, ..search }) };
        let fetch = self.outer_fetch(require.child("entityFetch"), ty);
        let facets = self.facets(require, ty, &mut search.choices.facets);
        let (menus, histograms) = (self.hierarchies(require, ty), self.attribute_histograms(require, ty));
        let price_histogram =
            optional(require.child("priceHistogram"), |call| self.price_histogram(call, ty));
        facets?;
        search.order = order?;
        search.fetch = fetch?;
        search.extras =
            Extras { hierarchies: menus?, histograms: histograms?, price_histogram: price_histogram? };
        Some(search)
    }
}
