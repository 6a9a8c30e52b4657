//! Sorts the top of the main filter into the parts that extra results lift apart: the focus, the prices and the
//! shopper's choices.

use foldhash::HashMap;

use super::filters::{Role, is_hierarchical};
use super::lowering::{Lowering, all_of};
use super::names::Scope;
use super::sets::Test;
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
pub(super) struct Facts<'a> {
    /// Whether the main filter is being lowered.
    pub(super) is_open: bool,
    /// Whether some of these may be missing, as a part of it could not be lowered.
    pub(super) is_partial: bool,
    pub(super) locale: Option<String>,
    pub(super) terms: PriceTerms,
    /// Of each `entityPrimaryKeyInSet` on the queried entity.
    pub(super) key_lists: Vec<InputId>,
    pub(super) value_lists: Vec<ValueList<'a>>,
    /// The edges that the focus and each `referenceHaving` at the top ask for.
    pub(super) links: Vec<Links>,
    /// The chosen intervals, by attribute.
    pub(super) intervals: HashMap<String, Vec<Bounds>>,
}

/// That of an `attributeInSet`.
pub(super) struct ValueList<'a> {
    /// The type and the attribute.
    pub(super) of: (&'a str, String),
    pub(super) is_queried: bool,
    pub(super) list: InputId,
}

impl<'a> Lowering<'a, '_> {
    /// A search with its filters, and nothing else yet. After a failure it serves only to find further errors.
    pub(super) fn main_filter(&mut self, filter_by: Option<&Call>, ty: &'a VertexType) -> Search {
        self.facts = Facts { is_open: true, ..Facts::default() };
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
            let test =
                self.once(call, &mut seen).and_then(|()| self.top_filter(call, ty, &mut search, &mut seen));
            self.facts.is_partial |= test.is_none();
            tests.extend(test);
        }
        search.filter = self.set_of(Scope::Nodes(ty), Test::all(tests));
        self.facts.is_open = false;
        search
    }

    /// Refuses the second of a kind that occurs once. `seen` holds the kinds so far.
    fn once(&mut self, call: &Call, seen: &mut Vec<&'static str>) -> Option<()> {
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

    /// What it adds to the search is left out of the test.
    fn top_filter(
        &mut self,
        call: &Call,
        ty: &'a VertexType,
        search: &mut Search,
        seen: &mut Vec<&'static str>,
    ) -> Option<Test> {
        match call.name {
            "entityLocaleEquals" => {
                let locale = self.name(call, 0)?.text;
                self.facts.locale = Some(locale.clone());
                return Some(self.locale_test(ty, &locale));
            }
            "referenceHaving" | "facetHaving" => {
                if let Some(links) = self.edges_having(call, ty)?.1 {
                    self.facts.links.push(links);
                    return Some(Test::Among(self.set(Set::Owners(links))));
                }
            }
            "userFilter" => {
                let choose =
                    |call| self.once(call, seen).and_then(|()| self.choice(call, ty, &mut search.choices));
                let others = Test::all(all_of(call.top_level().into_iter().map(choose))?);
                search.choices.others.extend(self.restriction(Scope::Nodes(ty), others));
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
                if let Some((reference, subtrees)) =
                    search.focus.as_ref().and_then(|it| Some((it.reference?, it.subtrees)))
                {
                    let targets = Some(self.set(Set::Subtrees(subtrees)));
                    self.facts.links.push(Links { targets, ..Links::all(reference) });
                }
            }
            _ => return self.filter(call, Scope::Nodes(ty), Role::Queried),
        }
        Some(Test::Dropped)
    }

    /// As [`Self::top_filter`], at the top of `userFilter`.
    fn choice(&mut self, call: &Call, ty: &'a VertexType, choices: &mut Choices) -> Option<Test> {
        match call.name {
            "priceBetween" => choices.price = Some(self.price_bounds(call, ty)?),
            "facetHaving" => {
                if let (link, Some(links)) = self.edges_having(call, ty)? {
                    let selected = self.set(Set::Targets(links));
                    self.facet_choice(link, &mut choices.facets).selections.push(selected);
                }
            }
            "attributeBetween" => {
                let (name, asked, test) = self.named_test(call, Scope::Nodes(ty), Role::Chosen)?;
                if let ItemTest::Between(low, high) = asked {
                    self.facts.intervals.entry(name).or_default().push([low, high]);
                }
                choices.intervals.push(self.set_of(Scope::Nodes(ty), test));
            }
            _ => return self.filter(call, Scope::Nodes(ty), Role::Chosen),
        }
        Some(Test::Dropped)
    }

    fn price_term(&mut self, call: &Call) -> Option<()> {
        let [text, time] = [ScalarType::String, ScalarType::DateTime].map(Reading::Value);
        match call.name {
            "priceInCurrency" => self.facts.terms.currency = Some(self.input(call, 0, text)?),
            "priceInPriceLists" => self.facts.terms.lists = Some(self.list(call, 0, text, Arity::Any)?),
            "priceValidIn" => self.facts.terms.valid_at = Some(self.input(call, 0, time)?),
            _ => self.facts.terms.valid_at = Some(self.implied(call, Item::Now, time)),
        }
        Some(())
    }

    fn price_bounds(&mut self, call: &Call, ty: &'a VertexType) -> Option<Bounds> {
        self.price_source(call, ty).and_then(|_| self.sale_terms(call))?;
        self.pair(call, 0, [ScalarType::Decimal, ScalarType::Decimal].map(Reading::Value))
    }

    /// The terms, for a constraint that needs a price for sale.
    pub(super) fn sale_terms(&mut self, call: &Call) -> Option<PriceTerms> {
        if self.facts.terms.sells() {
            return Some(self.facts.terms);
        }
        self.lack(
            call,
            "needs a price for sale",
            "give the filter both `priceInCurrency` and `priceInPriceLists`",
        )
    }
}
