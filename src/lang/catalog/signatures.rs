//! Every constraint with the arguments that it takes, and the check of a query against them, which needs no schema.
//!
//! Invariant: the lowering relies on this check for the number of values, and for which calls stand where.

use std::sync::{Arc, LazyLock};

use indexmap::IndexMap;

use super::syntax::{Call, Span};
use crate::diagnostic::{Diagnostics, Entry, Report, Source, codes};

// A `<value>` comes before the calls. `a/b` is a choice, `?` is optional, `*` is any number and `+` at least one.
const FILTERS: &str = "
    and(filter*)
    or(filter*)
    not(filter)
    userFilter(filter*)
    entityPrimaryKeyInSet(<key>*)
    entityLocaleEquals(<locale>)
    attributeEquals(<attribute>, <value>)
    attributeEqualsTrue(<attribute>)
    attributeEqualsFalse(<attribute>)
    attributeGreaterThan(<attribute>, <value>)
    attributeGreaterThanEquals(<attribute>, <value>)
    attributeLessThan(<attribute>, <value>)
    attributeLessThanEquals(<attribute>, <value>)
    attributeBetween(<attribute>, <low>, <high>)
    attributeInSet(<attribute>, <value>*)
    attributeIs(<attribute>, <NULL/NOT_NULL>)
    attributeIsNull(<attribute>)
    attributeIsNotNull(<attribute>)
    attributeContains(<attribute>, <text>)
    attributeStartsWith(<attribute>, <text>)
    attributeEndsWith(<attribute>, <text>)
    attributeInRange(<attribute>, <value>)
    attributeInRangeNow(<attribute>)
    referenceHaving(<reference>, filter*)
    entityHaving(filter+)
    facetHaving(<reference>, filter+)
    priceInCurrency(<currency>)
    priceInPriceLists(<list>*)
    priceValidIn(<time>)
    priceValidInNow()
    priceBetween(<low>, <high>)
    hierarchyWithin(<reference>?, filter, having?, excluding?, directRelation/excludingRoot?)
    hierarchyWithinSelf(filter, having?, excluding?, directRelation/excludingRoot?)
    hierarchyWithinRoot(<reference>?, having?, excluding?, directRelation?)
    hierarchyWithinRootSelf(having?, excluding?, directRelation?)";

const ORDERINGS: &str = "
    entityPrimaryKeyNatural(<ASC/DESC>?)
    entityPrimaryKeyExact(<key>+)
    entityPrimaryKeyInFilter()
    attributeNatural(<attribute>, <ASC/DESC>?)
    attributeSetExact(<attribute>, <value>+)
    attributeSetInFilter(<attribute>)
    priceNatural(<ASC/DESC>?)
    random()
    randomWithSeed(<seed>)
    referenceProperty(<reference>, ordering+)
    entityProperty(ordering+)
    entityGroupProperty(ordering+)";

const OTHERS: &str = "
    query(collection/head?, filterBy?, orderBy?, require?)
    collection(<type>)
    head(collection?, label*)
    label(<name>, <value>)
    filterBy(filter+)
    filterGroupBy(filter+)
    having(filter+)
    excluding(filter+)
    directRelation()
    excludingRoot()
    orderBy(ordering*)
    orderGroupBy(ordering*)
    require(page/strip?, entityFetch?, priceType?, facetSummary?, facetSummaryOfReference*, \
        facetGroupsConjunction*, facetGroupsDisjunction*, facetGroupsNegation*, hierarchyOfSelf?, \
        hierarchyOfReference*, attributeHistogram*, priceHistogram?, queryTelemetry?)
    page(<number>, <size>)
    strip(<offset>, <limit>)
    priceType(<WITH_TAX/WITHOUT_TAX>?)
    entityFetch(CONTENTS)
    entityGroupFetch(CONTENTS)
    attributeContent(<attribute>+)
    attributeContentAll()
    associatedDataContent(<name>+)
    associatedDataContentAll()
    dataInLocales(<locale>+)
    dataInLocalesAll()
    priceContent(<NONE/RESPECTING_FILTER/ALL>, <list>*)
    priceContentRespectingFilter(<list>*)
    priceContentAll()
    hierarchyContent(stopAt?, entityFetch?)
    referenceContent(<reference>+, EDGES)
    referenceContentWithAttributes(<reference>+, attributeContent/attributeContentAll?, EDGES)
    referenceContentAll(EDGES)
    referenceContentAllWithAttributes(attributeContent/attributeContentAll?, EDGES)
    facetSummary(SUMMARY)
    facetSummaryOfReference(<reference>, SUMMARY)
    facetGroupsConjunction(<reference>, <level>?, filterBy?)
    facetGroupsDisjunction(<reference>, <level>?, filterBy?)
    facetGroupsNegation(<reference>, <level>?, filterBy?)
    hierarchyOfReference(<reference>+, <REMOVE_EMPTY/LEAVE_EMPTY>?, orderBy?, MENUS)
    hierarchyOfSelf(orderBy?, MENUS)
    fromRoot(<name>, PARTS)
    fromNode(<name>, node, PARTS)
    children(<name>, PARTS)
    siblings(<name>?, PARTS)
    parents(<name>, siblings?, PARTS)
    stopAt(distance/level/node)
    distance(<steps>)
    level(<level>)
    node(filterBy)
    statistics(<base>?, <CHILDREN_COUNT/QUERIED_ENTITY_COUNT>*)
    attributeHistogram(<buckets>, <STANDARD/OPTIMIZED>?, <attribute>+)
    priceHistogram(<buckets>, <STANDARD/OPTIMIZED>?)
    queryTelemetry()";

/// The arguments that several constraints share.
const SHARED: [(&str, &str); 5] = [
    (
        "CONTENTS",
        "attributeContent?, attributeContentAll?, associatedDataContent?, associatedDataContentAll?, \
         dataInLocales?, dataInLocalesAll?, priceContent/priceContentRespectingFilter/priceContentAll?, \
         hierarchyContent?, referenceContent*, referenceContentWithAttributes*, \
         referenceContentAll/referenceContentAllWithAttributes?",
    ),
    ("EDGES", "filterBy?, orderBy?, entityFetch?, entityGroupFetch?, page/strip?"),
    (
        "SUMMARY",
        "<COUNTS/IMPACT>?, filterBy?, filterGroupBy?, orderBy?, orderGroupBy?, entityFetch?, entityGroupFetch?",
    ),
    ("MENUS", "fromRoot/fromNode/children/siblings/parents+"),
    ("PARTS", "entityFetch?, stopAt?, statistics?"),
];

static SIGNATURES: LazyLock<IndexMap<&str, Signature>> = LazyLock::new(|| {
    let of_class = |(class, lines): (&'static str, &'static str)| {
        lines.lines().filter_map(move |line| Signature::read(class, line.trim()))
    };
    [("filter", FILTERS), ("ordering", ORDERINGS), ("", OTHERS)].into_iter().flat_map(of_class).collect()
});

struct Signature {
    /// `filter` or `ordering` if it is one. A slot names either a constraint or a whole class.
    class: &'static str,
    values: Vec<Slot>,
    calls: Vec<Slot>,
}

/// One position in a signature, with the least and the most arguments that may fill it.
struct Slot {
    written: &'static str,
    least: usize,
    most: usize,
}

pub(crate) fn constraint_names() -> impl Iterator<Item = &'static str> {
    SIGNATURES.keys().copied()
}

pub(super) fn check(root: &Call, source: &Arc<Source>) -> Result<(), Diagnostics> {
    let mut checker = Checker { source, report: Report::default() };
    if root.name == "query" {
        checker.call(root);
    } else {
        let message = format!("a catalog query starts with `query`, and not with `{}`", root.name);
        checker.error(codes::MISPLACED_CONSTRAINT, &root.span, message).help(usage("query"));
    }
    checker.report.finish().map(drop)
}

/// How the constraint is written.
pub(super) fn usage(name: &str) -> String {
    let slots = SIGNATURES.get(name).into_iter().flat_map(|it| it.values.iter().chain(&it.calls));
    format!("write `{name}({})`", slots.map(|slot| slot.written).collect::<Vec<_>>().join(", "))
}

impl Signature {
    fn read(class: &'static str, line: &'static str) -> Option<(&'static str, Self)> {
        let (name, arguments) = line.strip_suffix(')')?.split_once('(')?;
        let expanded =
            |part| SHARED.iter().find(|(own, _)| *own == part).map_or(part, |(_, all)| *all).split(", ");
        let slots = arguments.split_terminator(", ").flat_map(expanded).map(Slot::read);
        let (values, calls) = slots.partition(|slot| slot.written.starts_with('<'));
        Some((name, Self { class, values, calls }))
    }
}

impl Slot {
    fn read(written: &'static str) -> Self {
        let least = usize::from(!written.ends_with(['?', '*']));
        Self { written, least, most: if written.ends_with(['*', '+']) { usize::MAX } else { 1 } }
    }

    fn choices(&self) -> impl Iterator<Item = &'static str> {
        self.written.trim_end_matches(['?', '*', '+']).split('/')
    }

    fn takes(&self, name: &str, signature: &Signature) -> bool {
        self.choices().any(|choice| choice == name || choice == signature.class)
    }
}

struct Checker<'a> {
    source: &'a Arc<Source>,
    report: Report,
}

impl Checker<'_> {
    fn error(&mut self, code: &'static str, span: &Span, message: String) -> Entry<'_> {
        self.report.error(code, || (Arc::clone(self.source), span.clone()), message)
    }

    /// Checks a call and all below it. The caller has checked that its name is a constraint.
    fn call(&mut self, call: &Call) {
        let (name, signature) = (call.name, &SIGNATURES[call.name]);
        self.values(call, signature);
        let (mut filled, mut is_sound) = (vec![None::<&Call>; signature.calls.len()], true);
        for child in &call.calls {
            let Some(own) = SIGNATURES.get(child.name) else {
                self.error(
                    codes::UNKNOWN_CONSTRAINT,
                    &child.span,
                    format!("`{}` is no constraint", child.name),
                )
                .help_with(|| usage(name))
                .suggest(child.name, constraint_names());
                is_sound = false;
                continue;
            };
            match signature.calls.iter().position(|slot| slot.takes(child.name, own)) {
                None => {
                    let message = format!("`{}` cannot stand in `{name}`", child.name);
                    self.error(codes::MISPLACED_CONSTRAINT, &child.span, message)
                        .help_with(|| placement_help(child.name));
                    is_sound = false;
                }
                Some(slot) => match filled[slot] {
                    Some(first) if signature.calls[slot].most == 1 => self.repeated(name, first, child),
                    _ => filled[slot] = Some(child),
                },
            }
            self.call(child);
        }
        let mut slots = signature.calls.iter().zip(filled);
        if is_sound && let Some((slot, _)) = slots.find(|(slot, filled)| slot.least > 0 && filled.is_none()) {
            let wanted = slot.choices().collect::<Vec<_>>().join("` or `");
            let message = format!("`{name}` lacks its `{wanted}`");
            self.error(codes::WRONG_OPERAND_COUNT, &call.span, message).help_with(|| usage(name));
        }
    }

    fn values(&mut self, call: &Call, signature: &Signature) {
        let least = signature.values.iter().map(|slot| slot.least).sum();
        let most = signature.values.iter().map(|slot| slot.most).fold(0, usize::saturating_add);
        let (span, fault) = match call.values.get(most) {
            Some(surplus) => (&surplus.span, "has too many values"),
            None if call.values.len() < least => (&call.span, "has too few values"),
            None => return,
        };
        self.error(codes::WRONG_OPERAND_COUNT, span, format!("`{}` {fault}", call.name))
            .help_with(|| usage(call.name));
    }

    fn repeated(&mut self, parent: &str, first: &Call, second: &Call) {
        let (message, help) = if SIGNATURES[second.name].class == "filter" {
            (
                format!("`{parent}` takes one filter, and `{}` is a second", second.name),
                "join them with `and`",
            )
        } else if first.name == second.name {
            (format!("`{}` occurs twice in `{parent}`", second.name), "merge the two, or remove one")
        } else {
            (format!("`{}` cannot stand beside `{}`", second.name, first.name), "remove one of them")
        };
        let source = self.source;
        self.error(codes::REPEATED_CONSTRAINT, &second.span, message)
            .also(|| (Arc::clone(source), first.span.clone()), "the first")
            .help(help);
    }
}

/// Help that says where a constraint belongs.
fn placement_help(name: &str) -> String {
    let own = &SIGNATURES[name];
    let parents =
        SIGNATURES.iter().filter(|(_, parent)| parent.calls.iter().any(|slot| slot.takes(name, own)));
    let parents: Vec<_> = parents.map(|(name, _)| *name).collect();
    match own.class {
        "filter" => "it is a filter, which belongs in `filterBy`".to_owned(),
        "ordering" => "it is an ordering, which belongs in `orderBy`".to_owned(),
        _ if parents.is_empty() => "it only starts a query".to_owned(),
        _ => format!("it belongs in `{}`", parents.join("` or `")),
    }
}

#[cfg(test)]
mod tests {
    use super::{SIGNATURES, constraint_names};

    #[test]
    fn each_slot_names_a_constraint_or_a_class() {
        for choice in SIGNATURES.values().flat_map(|it| &it.calls).flat_map(super::Slot::choices) {
            assert!(SIGNATURES.contains_key(choice) || ["filter", "ordering"].contains(&choice), "{choice}");
        }
    }

    #[test]
    fn the_manual_has_every_constraint() {
        let manual = include_str!("../../../docs/catalog.md");
        let code = manual.split('`').skip(1).step_by(2);
        let words: Vec<_> = code.flat_map(|code| code.split(|c: char| !c.is_alphanumeric())).collect();
        assert_eq!(constraint_names().filter(|name| !words.contains(name)).collect::<Vec<_>>(), [""; 0]);
    }
}
