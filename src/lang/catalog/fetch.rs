//! Lowers `entityFetch` and its contents.

use foldhash::HashSet;

use super::arguments::Name;
use super::filters::FilterRole;
use super::lowering::{Lowering, all_of, optional};
use super::names::{Elements, ResolvedReference};
use super::orders::OrderSubject;
use super::syntax::Call;
use crate::diagnostic::codes;
use crate::plan::listing::{
    Arity, Fetch, FetchId, Links, ParentContent, PriceContent, ReferenceContent, Shown,
};
use crate::schema::{Attribute, VertexType};
use crate::value::{Reading, ScalarType};

/// The locales that a fetch shows.
#[derive(Clone, Default)]
struct Locales {
    all: bool,
    listed: HashSet<String>,
}

/// Which values a content constraint may name.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ValueClass {
    Attributes,
    Data,
    /// An edge makes no difference between attributes and associated data.
    Both,
}

#[expect(clippy::option_option, reason = "the outer one is the failure that `?` passes on")]
impl<'a> Lowering<'a, '_> {
    /// Lowers a fetch that is nested in no other, and so starts with the query's locale alone.
    pub(super) fn outer_fetch(&mut self, call: Option<&Call>, ty: &'a VertexType) -> Option<Option<FetchId>> {
        let locales = Locales { all: false, listed: self.facts.locale.iter().cloned().collect() };
        optional(call, |call| self.fetch(call, ty, &locales))
    }

    fn fetch(&mut self, call: &Call, ty: &'a VertexType, inherited: &Locales) -> Option<FetchId> {
        let key = (call.span.start, ty.name.as_str());
        if let Some(&known) = self.fetch_cache.get(&key) {
            return known;
        }
        let id = self.contents(call, ty, inherited).map(|fetch| {
            self.fetches.push(fetch);
            FetchId(self.fetches.len() - 1)
        });
        self.fetch_cache.insert(key, id);
        id
    }

    fn contents(&mut self, call: &Call, ty: &'a VertexType, inherited: &Locales) -> Option<Fetch> {
        self.charge(call, ty.fields.len() + inherited.listed.len())?;
        let mut locales = inherited.clone();
        locales.all |= call.child("dataInLocalesAll").is_some();
        if let Some(listed) = call.child("dataInLocales") {
            locales.listed.extend(self.names(listed)?.into_iter().map(|name| name.text));
        }
        let mut values = |named, all, class| {
            let (named, all) = (call.child(named), call.child(all).is_some());
            if !all && named.is_none() {
                return Some(None);
            }
            self.fetched_values(Elements::Nodes(ty), named, all, class, &locales).map(Some)
        };
        let attributes = values("attributeContent", "attributeContentAll", ValueClass::Attributes);
        let associated_data = values("associatedDataContent", "associatedDataContentAll", ValueClass::Data);
        let prices = call.calls.iter().find(|content| content.name.starts_with("priceContent"));
        let prices = prices.map_or(Some(None), |content| self.price_content(content, ty));
        let parents = optional(call.child("hierarchyContent"), |content| self.parents(content, ty, &locales));
        let references = self.reference_contents(call, ty, &locales);
        Some(Fetch {
            attributes: attributes?,
            associated_data: associated_data?,
            prices: prices?,
            parents: parents?,
            references: references?,
        })
    }

    /// The values that the call `named` lists or, with `all`, every value of the class.
    fn fetched_values(
        &mut self,
        elements: Elements<'a>,
        named: Option<&Call>,
        all: bool,
        class: ValueClass,
        locales: &Locales,
    ) -> Option<Vec<Shown>> {
        let is_of_class = |attribute: &Attribute| {
            class == ValueClass::Both || attribute.is_data() == (class == ValueClass::Data)
        };
        let mut wanted = HashSet::default();
        if let Some(call) = named {
            let names = self.names(call)?;
            let check = |name: Name| {
                let attribute = self.attribute(call, elements, &name)?;
                if !is_of_class(&attribute) {
                    let other =
                        if class == ValueClass::Data { "attributeContent" } else { "associatedDataContent" };
                    self.refuse(
                        codes::TYPE_MISMATCH,
                        call,
                        &name.span,
                        &format!("cannot fetch `{}`", name.text),
                    )
                    .help(format!("JSON is associated data, and all else an attribute: use `{other}`"));
                    return None;
                }
                if matches!(attribute, Attribute::Localized(_)) && !locales.all && locales.listed.is_empty() {
                    let fault = format!("names the localized `{}`, but there is no locale", name.text);
                    return self.missing_constraint(
                        call,
                        &fault,
                        "add `dataInLocales`, or filter by `entityLocaleEquals`",
                    );
                }
                Some(name.text)
            };
            wanted.extend(all_of(names.into_iter().map(check))?);
        }
        let mut shown = Vec::new();
        for (&name, attribute) in self.attributes(elements).iter() {
            let mut show = |locale: Option<&str>, lower, upper| {
                let attribute = self.stored_attribute(elements, lower, upper);
                shown.push(Shown { name: name.to_owned(), locale: locale.map(str::to_owned), attribute });
            };
            match attribute {
                _ if !(is_of_class(attribute) && (all || wanted.contains(name))) => {}
                Attribute::Plain(property) => show(None, property, None),
                Attribute::Range(lower, upper) => show(None, lower, Some(*upper)),
                Attribute::Localized(properties) => {
                    for (locale, property) in properties {
                        if locales.all || locales.listed.contains(*locale) {
                            show(Some(locale), property, None);
                        }
                    }
                }
            }
        }
        Some(shown)
    }

    fn price_content(&mut self, call: &Call, ty: &'a VertexType) -> Option<Option<PriceContent>> {
        let source = self.price_source(call, ty)?;
        let words = [("NONE", None), ("RESPECTING_FILTER", Some(true)), ("ALL", Some(false))];
        let (respects_filter, first_list) = match call.name {
            "priceContent" => (self.word(call, 0, &words)?, 1),
            name => (Some(name != "priceContentAll"), 0),
        };
        let lists = self.list(call, first_list, Reading::Value(ScalarType::String), Arity::Any)?;
        let terms = self.facts.terms;
        Some(respects_filter.map(|respects| PriceContent {
            source,
            terms,
            further_lists: respects.then_some(lists),
        }))
    }

    fn parents(&mut self, call: &Call, ty: &'a VertexType, locales: &Locales) -> Option<ParentContent> {
        let tree = self.hierarchy(call, ty)?;
        let stop = optional(call.child("stopAt"), |stop| self.stop(stop, tree.target));
        let fetch = optional(call.child("entityFetch"), |fetch| self.fetch(fetch, tree.target, locales));
        Some(ParentContent { hierarchy: tree.id, stop: stop?, fetch: fetch? })
    }

    fn reference_contents(
        &mut self,
        fetch: &Call,
        ty: &'a VertexType,
        locales: &Locales,
    ) -> Option<Option<Vec<ReferenceContent>>> {
        let calls = fetch.calls.iter().filter(|call| call.name.starts_with("referenceContent"));
        let (named, for_all): (Vec<_>, Vec<_>) = calls.partition(|call| !call.values.is_empty());
        let (mut taken, mut contents) = (HashSet::default(), Vec::new());
        for &call in &named {
            let names = self.names(call)?;
            for name in names {
                let reference = self.reference(call, ty, &name);
                if reference.is_some_and(|reference| !taken.insert(reference.field.name.as_str())) {
                    self.refuse(
                        codes::REPEATED_CONSTRAINT,
                        call,
                        &name.span,
                        &format!("fetches `{}` again", name.text),
                    )
                    .help("fetch each reference once");
                    return None;
                }
                contents.push(
                    reference
                        .and_then(|reference| self.reference_content(call, name.text, reference, locales)),
                );
            }
        }
        for &call in &for_all {
            for field in ty
                .references()
                .filter(|it| !(it.is_hierarchy() || it.is_prices() || taken.contains(&*it.name)))
            {
                let reference = self.resolve_field(ty, field)?;
                contents.push(self.reference_content(
                    call,
                    ty.short_name(field).to_owned(),
                    reference,
                    locales,
                ));
            }
        }
        all_of(contents).map(|contents| (named.len() + for_all.len() > 0).then_some(contents))
    }

    fn reference_content(
        &mut self,
        call: &Call,
        name: String,
        reference: ResolvedReference<'a>,
        locales: &Locales,
    ) -> Option<ReferenceContent> {
        let (edges, group) = (Elements::Edges(reference), self.group(reference));
        let links = call.child("filterBy").map_or(Some(Links::all(reference.id)), |filter| {
            self.filters(filter, edges, FilterRole::Other).map(|test| self.links(reference, test))
        });
        let orderings = call.child("orderBy").map_or(&[][..], |it| &it.calls);
        let (group_order, orderings) = match (orderings, group) {
            ([first, rest @ ..], Some(group)) if first.name == "entityGroupProperty" => (
                self.order_chain(Some(first), OrderSubject::other(Elements::Nodes(group.target))).map(Some),
                rest,
            ),
            _ => (Some(None), orderings),
        };
        let order = self.orderings(orderings, OrderSubject::other(edges));
        let paging = optional(call.any_child(&["page", "strip"]), |paging| self.paging(paging));
        let attributes = if call.name.ends_with("Attributes") {
            let named = call.child("attributeContent");
            self.fetched_values(edges, named, named.is_none(), ValueClass::Both, locales).map(Some)
        } else {
            Some(None)
        };
        let fetch = optional(call.child("entityFetch"), |fetch| self.fetch(fetch, reference.target, locales));
        let group_fetch = optional(call.child("entityGroupFetch").zip(group), |(fetch, group)| {
            self.fetch(fetch, group.target, locales)
        });
        Some(ReferenceContent {
            name,
            links: links?,
            group: group.map(|group| group.id),
            group_order: group_order?,
            order: order?,
            paging: paging?,
            attributes: attributes?,
            fetch: fetch?,
            group_fetch: group_fetch?,
        })
    }
}
