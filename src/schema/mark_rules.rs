//! Checks each catalog directive against the fields that it marks and names.

use foldhash::HashMap;
use indexmap::IndexMap;

use super::build::directive;
use super::declarations::{Declarations, Placed};
use super::graphql::Place;
use super::marks::{Mark, price};
use super::{Direction, EdgeField, EdgeType, Field, Property, TypeKind, VertexType};
use crate::diagnostic::{Report, codes};
use crate::value::ScalarType;

/// Each with its type, and whether it must be declared.
const PRICE_PROPERTIES: [(&str, ScalarType, bool); 8] = [
    (price::LIST, ScalarType::String, true),
    (price::CURRENCY, ScalarType::String, true),
    (price::WITH_TAX, ScalarType::Decimal, true),
    (price::WITHOUT_TAX, ScalarType::Decimal, true),
    (price::VALID_FROM, ScalarType::DateTime, false),
    (price::VALID_TO, ScalarType::DateTime, false),
    (price::INNER_RECORD, ScalarType::Int, false),
    (price::SELLABLE, ScalarType::Boolean, false),
];

/// The error is what is wrong, and the way out.
type Verdict = Result<(), (String, &'static str)>;

fn ensure(holds: bool, fault: impl FnOnce() -> String, help: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err((fault(), help)) }
}

pub(super) fn check(
    all: &Declarations,
    (types, edge_types): (&IndexMap<String, VertexType>, &IndexMap<String, EdgeType>),
    report: &mut Report,
) {
    let mut refuse = |owner: &str, field: &str, mark: &Mark, verdict: Verdict| {
        if let (Err((fault, help)), Some(place)) = (verdict, place_of(all, owner, field, mark)) {
            let message = format!("`@{}` cannot stand on `{owner}.{field}`: {fault}", mark.directive());
            report.error(codes::INVALID_CATALOG, place, message).help(help);
        }
    };
    let mut globals = HashMap::default();
    for ty in types.values() {
        let mut names = Names::new(ty.properties());
        for property in ty.properties() {
            for mark in &property.marks {
                let verdict = names.check(property, mark).and_then(|()| match mark {
                    Mark::GlobalUnique => global(property, globals.entry(&property.name).or_insert(property)),
                    _ => Ok(()),
                });
                refuse(&ty.name, &property.name, mark, verdict);
            }
        }
        for field in ty.edge_fields() {
            for mark in &field.marks {
                refuse(&ty.name, &field.name, mark, on_edge_field(types, ty, field, mark));
            }
        }
    }
    for ty in edge_types.values() {
        let mut names = Names::new(ty.properties.values());
        for property in ty.properties.values() {
            for mark in &property.marks {
                let help = "put it on a property of a vertex type";
                let verdict = ensure(*mark != Mark::GlobalUnique, || "edges are no entities".into(), help);
                refuse(&ty.name, &property.name, mark, verdict.and_then(|()| names.check(property, mark)));
            }
        }
    }
}

/// The directive, or the field if it has the mark from an interface.
fn place_of<'d>(all: &Declarations<'d>, owner: &str, field: &str, mark: &Mark) -> Option<Place<'d>> {
    let field = *all.get(owner)?.fields.get(field)?;
    Some(directive(field, mark.directive()).map_or(field.place, |Placed { place, .. }| place))
}

/// The names under which one type shows its properties to catalog queries.
struct Names<'s> {
    properties: HashMap<&'s str, &'s Property>,
    /// Each upper end, with the first property that names it.
    upper_ends: HashMap<&'s str, &'s str>,
    /// The first property that declares each name.
    declared: HashMap<&'s str, &'s Property>,
    locales: foldhash::HashSet<(&'s str, &'s str)>,
}

impl<'s> Names<'s> {
    fn new(properties: impl Iterator<Item = &'s Property>) -> Self {
        let (by_name, upper_ends, declared, locales) = Default::default();
        let mut names = Self { properties: by_name, upper_ends, declared, locales };
        for property in properties {
            names.properties.insert(&property.name, property);
            if let Some(upper) = property.upper_end() {
                names.upper_ends.entry(upper).or_insert(&property.name);
            }
        }
        names
    }

    fn check(&mut self, property: &'s Property, mark: &'s Mark) -> Verdict {
        match mark {
            Mark::Localized { name, locale } => {
                let first = self.declare(name, property)?;
                let help = "give all the locales of one name the same type";
                let differs = || format!("`{}` is of type {}", first.name, first.ty);
                ensure(first.ty.same_shape(&property.ty), differs, help)?;
                let repeated = || format!("`{name}` has the locale {locale:?} already");
                ensure(self.locales.insert((name, locale)), repeated, "keep one property for each locale")
            }
            Mark::Range { name, to } => self.declare(name, property).and_then(|_| self.range(property, to)),
            Mark::GlobalUnique => {
                ensure(!self.is_bound(property), || "it is an end of a range".into(), "remove one directive")
            }
            _ => Err(("it is a property".into(), "put it on an edge field")),
        }
    }

    fn is_bound(&self, property: &Property) -> bool {
        property.upper_end().is_some() || self.upper_ends.contains_key(property.name.as_str())
    }

    fn is_hidden(&self, property: &Property) -> bool {
        self.is_bound(property) || is_localized(property)
    }

    /// Returns the first property that goes by the name.
    fn declare(
        &mut self,
        name: &'s str,
        property: &'s Property,
    ) -> Result<&'s Property, (String, &'static str)> {
        ensure(!property.key, || "it is the key".into(), "a key goes by its own name: remove one directive")?;
        let both = is_localized(property) && self.is_bound(property);
        ensure(!both, || "it would be localized and an end of a range".into(), "remove one directive")?;
        ensure(!name.is_empty(), || "`name` is empty".into(), "give the name that queries will use")?;
        let first = *self.declared.entry(name).or_insert(property);
        let is_free = self.properties.get(name).is_none_or(|plain| self.is_hidden(plain))
            && (first.name == property.name || is_localized(first) && is_localized(property));
        ensure(is_free, || format!("another attribute is named `{name}`"), "choose another `name`")?;
        Ok(first)
    }

    fn range(&self, lower: &Property, to: &str) -> Verdict {
        let (scalar, help) =
            (lower.ty.scalar(), "`to` names the upper end: another property of the same type");
        ensure(
            (scalar.is_number() || scalar.is_time()) && lower.ty.item().is_none_or(|item| !item.is_list()),
            || format!("it is of type {}", lower.ty),
            "the ends of a range are Int, Float, Decimal, Date or DateTime, or lists of them",
        )?;
        let upper = self.properties.get(to).ok_or_else(|| (format!("there is no property `{to}`"), help))?;
        ensure(upper.ty.same_shape(&lower.ty), || format!("`{to}` is of type {}", upper.ty), help)?;
        let is_free = !upper.key && upper.upper_end().is_none() && self.upper_ends[to] == lower.name;
        ensure(is_free, || format!("`{to}` is the key, or an end of a range already"), help)
    }
}

fn is_localized(property: &Property) -> bool {
    property.marks.iter().any(|mark| matches!(mark, Mark::Localized { .. }))
}

/// `first` is the first property of the schema that has this name and the mark.
fn global(property: &Property, first: &Property) -> Verdict {
    let (scalar, other) = (property.ty.scalar(), first.ty.scalar());
    let help = "it belongs on a property that is no list, Point or JSON";
    ensure(scalar.is_ordered() && !property.ty.is_list(), || format!("it is of type {}", property.ty), help)?;
    ensure(
        scalar == other || scalar.is_text() && other.is_text(),
        || format!("another type marks a `{}` of type {}", first.name, first.ty),
        "give the property one type wherever it is marked",
    )
}

fn on_edge_field(
    types: &IndexMap<String, VertexType>,
    owner: &VertexType,
    field: &EdgeField,
    mark: &Mark,
) -> Verdict {
    let Some(target) = types.get(&field.target) else { return Ok(()) };
    let alone = |has: fn(&EdgeField) -> bool| {
        let first = owner.edge_fields().find(|other| has(other)).unwrap_or(field);
        ensure(first.name == field.name, || format!("`{}` has it too", first.name), "keep one for each type")
    };
    let is_one_way = field.direction != Direction::Both;
    match mark {
        Mark::Hierarchy => {
            let is_own = owner.name == target.name
                || target.kind == TypeKind::Interface && owner.is_subtype_of(target);
            ensure(
                field.direction == Direction::Out && !field.is_list && is_own,
                || "it does not lead from a child to its one parent".into(),
                "it belongs on an `out_` field that is no list and yields the field's own type",
            )?;
            alone(EdgeField::is_hierarchy).and_then(|()| keyed(target))
        }
        Mark::Facet { .. } | Mark::Prices { .. } if !is_one_way => {
            Err(("it leads both ways".into(), "put it on an `out_` or an `in_` field"))
        }
        Mark::Facet { group } => {
            keyed(target)?;
            group.as_ref().map_or(Ok(()), |group| facet_group(types, target, group))
        }
        Mark::Prices { handling } => {
            alone(EdgeField::is_prices).and_then(|()| keyed(target)).and_then(|()| price_type(target))?;
            handling.as_ref().map_or(Ok(()), |name| price_handling(owner, name))
        }
        _ => Err(("it is an edge field".into(), "put it on a property")),
    }
}

fn keyed(ty: &VertexType) -> Verdict {
    ensure(ty.key().is_some(), || format!("`{}` has no key", ty.name), "give that type a `@key` property")
}

fn facet_group(types: &IndexMap<String, VertexType>, target: &VertexType, group: &str) -> Verdict {
    let help = "`group` names an `out_` or `in_` field of the target type that is no list";
    match target.reference(group) {
        Some(field) if !field.is_list => types.get(&field.target).map_or(Ok(()), keyed),
        Some(_) => Err((format!("`{}.{group}` is a list", target.name), help)),
        None => Err((format!("`{}` has no edge field `{group}`", target.name), help)),
    }
}

fn price_type(ty: &VertexType) -> Verdict {
    PRICE_PROPERTIES.iter().try_for_each(|(name, scalar, is_required)| {
        let fits = match ty.fields.get(*name) {
            Some(Field::Property(property)) => property.ty.scalar() == scalar && !property.ty.is_list(),
            Some(Field::Edge(_)) => false,
            None => !is_required,
        };
        let fault = || format!("`{}` has no property `{name}: {}`", ty.name, scalar.name());
        ensure(fits, fault, "declare it so on the type of the prices")
    })
}

fn price_handling(owner: &VertexType, name: &str) -> Verdict {
    let fits = owner.property(name).is_some_and(|property| match property.ty.scalar() {
        ScalarType::Enum(it) if !property.ty.is_list() => {
            it.values.iter().all(|value| price::HANDLINGS.contains(&value.as_str()))
        }
        _ => false,
    });
    ensure(
        fits,
        || format!("`{name}` does not say how prices combine"),
        "`handling` names an enum property of this type, with the values NONE, LOWEST_PRICE and SUM",
    )
}
