//! Lowers the query's own `filterBy`.
//!
//! Facet counts, menus and histograms each ignore a different part of the filter. So the hierarchy filter (the
//! *focus*), the price filters and the `userFilter` are kept apart from the rest.

use foldhash::HashMap;

use super::filters::{FilterRole, is_hierarchical};
use super::lowering::{Lowering, all_of};
use super::names::Elements;
use super::sets::Predicate;
use super::syntax::Call;
use crate::diagnostic::codes;
use crate::plan::listing::{
    Arity, Bounds, Choices, Extras, InputId, Item, ItemTest, Links, PriceFilter, PriceTerms, Search, Set,
    SetId,
};
use crate::schema::VertexType;
use crate::value::{Reading, ScalarType};

/// What the rest of the query learns from the main filter.
#[derive(Default)]
pub(super) struct FilterFacts<'a> {
    /// Whether the main filter is being lowered.
    pub(super) in_main_filter: bool,
    /// Whether part of the filter failed to lower, so that some of these facts may be missing.
    pub(super) is_partial: bool,
    pub(super) locale: Option<String>,
    pub(super) terms: PriceTerms,
    /// The keys of each `entityPrimaryKeyInSet` on the queried entity.
    pub(super) key_lists: Vec<InputId>,
    pub(super) value_lists: Vec<ValueList<'a>>,
    /// The edges that the focus and each `referenceHaving` at the top ask for.
    pub(super) links: Vec<Links>,
    /// The bounds of each `attributeBetween` at the top of `userFilter`, by attribute.
    pub(super) intervals: HashMap<String, Vec<Bounds>>,
}

/// The values of an `attributeInSet`, which `attributeSetInFilter` may order by.
pub(super) struct ValueList<'a> {
    /// The type that has the attribute.
    pub(super) owner: &'a str,
    pub(super) attribute: String,
    /// Whether it tests the queried entity, and not a node or an edge that this refers to.
    pub(super) is_queried: bool,
    pub(super) list: InputId,
}

impl<'a> Lowering<'a, '_> {
    /// A search with its filters, and nothing else yet. After a failure it serves only to find further errors.
    pub(super) fn main_filter(&mut self, filter_by: Option<&Call>, ty: &'a VertexType) -> Search {
        self.facts = FilterFacts { in_main_filter: true, ..FilterFacts::default() };
        let mut search = Search {
            filter: SetId(0),
            focus: None,
            prices: None,
            choices: Choices::default(),
            order: Vec::new(),
            fetch: None,
            extras: Extras::default(),
        };
        let mut top = filter_by.map(Call::top_level).unwrap_or_default();
        // What the others depend on comes first.
        top.sort_by_key(|call| match call.name {
            "entityLocaleEquals" => 0,
            "priceInCurrency" | "priceInPriceLists" | "priceValidIn" | "priceValidInNow" => 1,
            _ => 2,
        });
        let (mut seen, mut tests) = (Vec::new(), Vec::new());
        for call in top {
            let test = self
                .reject_repeat(call, &mut seen)
                .and_then(|()| self.top_filter(call, ty, &mut search, &mut seen));
            self.facts.is_partial |= test.is_none();
            tests.extend(test);
        }
        search.filter = self.set_of(Elements::Nodes(ty), Predicate::all(tests));
        self.facts.in_main_filter = false;
        search
    }

    /// Refuses the second of a kind that occurs once. `seen` holds the kinds so far.
    fn reject_repeat(&mut self, call: &Call, seen: &mut Vec<&'static str>) -> Option<()> {
        const KINDS: [&str; 7] = [
            "entityLocaleEquals",
            "priceInCurrency",
            "priceInPriceLists",
            "priceValidIn",
            "priceBetween",
            "userFilter",
            "hierarchyWithin",
        ];
        let Some(kind) = KINDS.into_iter().find(|kind| call.name.starts_with(kind)) else { return Some(()) };
        if seen.contains(&kind) {
            let help =
                if is_hierarchical(call) { "put one inside `or`, where it only filters" } else { "keep one" };
            return self.fail(
                codes::REPEATED_CONSTRAINT,
                call,
                "is the second of its kind in the filter",
                help,
            );
        }
        seen.push(kind);
        Some(())
    }

    /// Lowers one filter at the top. One that is kept apart is stored in `search`, and gives `Predicate::Dropped`.
    fn top_filter(
        &mut self,
        call: &Call,
        ty: &'a VertexType,
        search: &mut Search,
        seen: &mut Vec<&'static str>,
    ) -> Option<Predicate> {
        match call.name {
            "entityLocaleEquals" => {
                let locale = self.name(call, 0)?.text;
                self.facts.locale = Some(locale.clone());
                return Some(self.locale_test(ty, &locale));
            }
            "referenceHaving" | "facetHaving" => {
                if let Some(links) = self.edges_having(call, ty)?.1 {
                    self.facts.links.push(links);
                    return Some(Predicate::InSet(self.set(Set::Owners(links))));
                }
            }
            "userFilter" => {
                let choose = |call| {
                    self.reject_repeat(call, seen)
                        .and_then(|()| self.user_filter_part(call, ty, &mut search.choices))
                };
                let others = Predicate::all(all_of(call.top_level().into_iter().map(choose))?);
                search.choices.others.extend(self.optional_set(Elements::Nodes(ty), others));
            }
            "priceBetween" => {
                let bounds = self.price_bounds(call, ty)?;
                search.prices.as_mut()?.between = Some(bounds);
            }
            name if name.starts_with("price") => {
                let source = self.price_source(call, ty)?;
                self.price_term(call)?;
                search.prices = Some(PriceFilter { source, terms: self.facts.terms, between: None });
            }
            _ if is_hierarchical(call) => {
                search.focus = self.hierarchy_filter(call, ty)?;
                if let Some(focus) = &search.focus
                    && let Some(reference) = focus.reference
                {
                    let targets = Some(self.set(Set::Subtrees(focus.subtrees)));
                    self.facts.links.push(Links { targets, ..Links::all(reference) });
                }
            }
            _ => return self.filter(call, Elements::Nodes(ty), FilterRole::Main),
        }
        Some(Predicate::Dropped)
    }

    /// Lowers one filter at the top of `userFilter`. One that is stored in `choices` gives `Predicate::Dropped`.
    fn user_filter_part(
        &mut self,
        call: &Call,
        ty: &'a VertexType,
        choices: &mut Choices,
    ) -> Option<Predicate> {
        match call.name {
            "priceBetween" => choices.price = Some(self.price_bounds(call, ty)?),
            "facetHaving" => {
                if let (reference, Some(links)) = self.edges_having(call, ty)? {
                    let selected = self.set(Set::Targets(links));
                    self.facet_choice(reference, &mut choices.facets).selections.push(selected);
                }
            }
            "attributeBetween" => {
                let filter = self.attribute_filter(call, Elements::Nodes(ty), FilterRole::UserFilter)?;
                if let ItemTest::Between(low, high) = filter.item_test {
                    self.facts.intervals.entry(filter.attribute).or_default().push([low, high]);
                }
                choices.intervals.push(self.set_of(Elements::Nodes(ty), filter.predicate));
            }
            _ => return self.filter(call, Elements::Nodes(ty), FilterRole::UserFilter),
        }
        Some(Predicate::Dropped)
    }

    fn price_term(&mut self, call: &Call) -> Option<()> {
        let [text, time] = [ScalarType::String, ScalarType::DateTime].map(Reading::Value);
        match call.name {
            "priceInCurrency" => self.facts.terms.currency = Some(self.input(call, 0, text)?),
            "priceInPriceLists" => self.facts.terms.lists = Some(self.list(call, 0, text, Arity::Any)?),
            "priceValidIn" => self.facts.terms.valid_at = Some(self.input(call, 0, time)?),
            _ => self.facts.terms.valid_at = Some(self.implied_input(call, Item::Now, time)),
        }
        Some(())
    }

    fn price_bounds(&mut self, call: &Call, ty: &'a VertexType) -> Option<Bounds> {
        self.price_source(call, ty).and_then(|_| self.sale_terms(call))?;
        self.pair(call, 0, [ScalarType::Decimal, ScalarType::Decimal].map(Reading::Value))
    }

    /// The price filters, for a constraint that needs a price for sale. It is refused if they do not define one.
    pub(super) fn sale_terms(&mut self, call: &Call) -> Option<PriceTerms> {
        if self.facts.terms.sells() {
            return Some(self.facts.terms);
        }
        self.missing_constraint(
            call,
            "needs a price for sale",
            "give the filter both `priceInCurrency` and `priceInPriceLists`",
        )
    }
}
