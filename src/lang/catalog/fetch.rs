//! Lowers `entityFetch` and its contents.

use foldhash::HashSet;

use super::arguments::Name;
use super::filters::Role;
use super::lowering::{Lowering, all_of, optional};
use super::names::{Link, Scope};
use super::orders::Subject;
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
enum Kind {
    Attributes,
    Data,
    /// Those of an edge are not told apart.
    Both,
}

#[expect(clippy::option_option, reason = "the outer one is the failure that `?` passes on")]
impl<'a> Lowering<'a, '_> {
    /// A fetch that is nested in no other, if there is one.
    pub(super) fn outer_fetch(&mut self, call: Option<&Call>, ty: &'a VertexType) -> Option<Option<FetchId>> {
        let locales = Locales { all: false, listed: self.facts.locale.iter().cloned().collect() };
        optional(call, |call| self.fetch(call, ty, &locales))
    }

    fn fetch(&mut self, call: &Call, ty: &'a VertexType, inherited: &Locales) -> Option<FetchId> {
        let key = (call.span.start, ty.name.as_str());
        if let Some(&known) = self.known_fetches.get(&key) {
            return known;
        }
        let id = self.contents(call, ty, inherited).map(|fetch| {
            self.fetches.push(fetch);
            FetchId(self.fetches.len() - 1)
        });
        self.known_fetches.insert(key, id);
        id
    }

    fn contents(&mut self, call: &Call, ty: &'a VertexType, inherited: &Locales) -> Option<Fetch> {
        self.spend(call, ty.fields.len() + inherited.listed.len())?;
        let mut locales = inherited.clone();
        locales.all |= call.child("dataInLocalesAll").is_some();
        if let Some(listed) = call.child("dataInLocales") {
            locales.listed.extend(self.names(listed)?.into_iter().map(|name| name.text));
        }
        let mut values = |named, all, kind| {
            let (named, all) = (call.child(named), call.child(all).is_some());
            optional((all || named.is_some()).then_some(()), |()| {
                self.shown(Scope::Nodes(ty), (named, all), kind, &locales)
            })
        };
        let attributes = values("attributeContent", "attributeContentAll", Kind::Attributes);
        let associated_data = values("associatedDataContent", "associatedDataContentAll", Kind::Data);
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

    /// The values that a constraint names, or all of the kind.
    fn shown(
        &mut self,
        scope: Scope<'a>,
        (named, all): (Option<&Call>, bool),
        kind: Kind,
        locales: &Locales,
    ) -> Option<Vec<Shown>> {
        let is_of_kind =
            |attribute: &Attribute| kind == Kind::Both || attribute.is_data() == (kind == Kind::Data);
        let mut wanted = HashSet::default();
        if let Some(call) = named {
            let names = self.names(call)?;
            let check = |name: Name| {
                let attribute = self.attribute(call, scope, &name)?;
                if !is_of_kind(&attribute) {
                    let other = if kind == Kind::Data { "attributeContent" } else { "associatedDataContent" };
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
                    return self.lack(call, &fault, "add `dataInLocales`, or filter by `entityLocaleEquals`");
                }
                Some(name.text)
            };
            wanted.extend(all_of(names.into_iter().map(check))?);
        }
        let mut shown = Vec::new();
        for (&name, attribute) in self.attributes(scope).iter() {
            let mut show = |locale: Option<&str>, lower, upper| {
                let attribute = self.stored(scope, lower, upper);
                shown.push(Shown { name: name.to_owned(), locale: locale.map(str::to_owned), attribute });
            };
            match attribute {
                _ if !(is_of_kind(attribute) && (all || wanted.contains(name))) => {}
                Attribute::Plain(property) => show(None, property, None),
                Attribute::Range(lower, upper) => show(None, lower, Some(*upper)),
                Attribute::Localized(properties) => properties
                    .iter()
                    .filter(|(locale, _)| locales.all || locales.listed.contains(*locale))
                    .for_each(|(locale, property)| show(Some(locale), property, None)),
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
                let link = self.reference(call, ty, &name);
                if link.is_some_and(|link| !taken.insert(link.field.name.as_str())) {
                    self.refuse(
                        codes::REPEATED_CONSTRAINT,
                        call,
                        &name.span,
                        &format!("fetches `{}` again", name.text),
                    )
                    .help("fetch each reference once");
                    return None;
                }
                contents.push(link.and_then(|link| self.reference_content(call, (name.text, link), locales)));
            }
        }
        for &call in &for_all {
            for field in ty
                .references()
                .filter(|it| !(it.is_hierarchy() || it.is_prices() || taken.contains(&*it.name)))
            {
                let link = self.link(ty, field)?;
                contents.push(self.reference_content(call, (ty.short_name(field).to_owned(), link), locales));
            }
        }
        all_of(contents).map(|contents| (named.len() + for_all.len() > 0).then_some(contents))
    }

    fn reference_content(
        &mut self,
        call: &Call,
        (name, link): (String, Link<'a>),
        locales: &Locales,
    ) -> Option<ReferenceContent> {
        let (edges, group) = (Scope::Edges(link), self.group(link));
        let links = call.child("filterBy").map_or(Some(Links::all(link.id)), |filter| {
            self.filters(filter, edges, Role::Other).map(|test| self.links(link, test))
        });
        let orderings = call.child("orderBy").map_or(&[][..], |it| &it.calls);
        let (group_order, orderings) = match (orderings, group) {
            ([first, rest @ ..], Some(group)) if first.name == "entityGroupProperty" => {
                (self.chain(Some(first), Subject::other(Scope::Nodes(group.target))).map(Some), rest)
            }
            _ => (Some(None), orderings),
        };
        let order = self.orderings(orderings, Subject::other(edges));
        let paging = optional(call.any_child(&["page", "strip"]), |paging| self.paging(paging));
        let attributes = optional(
            Some(call.child("attributeContent")).filter(|_| call.name.ends_with("Attributes")),
            |named| self.shown(edges, (named, named.is_none()), Kind::Both, locales),
        );
        let fetch = optional(call.child("entityFetch"), |fetch| self.fetch(fetch, link.target, locales));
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
