//! Checks each catalog directive against the fields that it marks and names.

use foldhash::HashMap;
use indexmap::IndexMap;

use super::catalog::{CatalogDirective, price};
use super::declarations::directive;
use super::declarations::{Declarations, Placed};
use super::graphql::Place;
use super::{Direction, EdgeField, EdgeType, Field, Property, TypeKind, VertexType};
use crate::diagnostic::{Report, codes};
use crate::value::ScalarType;

/// The properties of a price, each with its type and whether it must be declared.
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

/// The error holds what is wrong, and the help.
type RuleResult = Result<(), (String, &'static str)>;

fn ensure(holds: bool, fault: impl FnOnce() -> String, help: &'static str) -> RuleResult {
    if holds { Ok(()) } else { Err((fault(), help)) }
}

pub(super) fn check(
    all: &Declarations,
    types: &IndexMap<String, VertexType>,
    edge_types: &IndexMap<String, EdgeType>,
    report: &mut Report,
) {
    let mut refuse = |owner: &str, field: &str, applied: &CatalogDirective, result: RuleResult| {
        if let (Err((fault, help)), Some(place)) = (result, place_of(all, owner, field, applied)) {
            let message = format!("`@{}` cannot stand on `{owner}.{field}`: {fault}", applied.directive());
            report.error(codes::INVALID_CATALOG, place, message).help(help);
        }
    };
    let mut globals = HashMap::default();
    for ty in types.values() {
        let mut names = AttributeNames::new(ty.properties());
        for property in ty.properties() {
            for applied in &property.catalog_directives {
                let result = names.check(property, applied).and_then(|()| match applied {
                    CatalogDirective::GlobalUnique => {
                        check_global_unique(property, globals.entry(&property.name).or_insert(property))
                    }
                    _ => Ok(()),
                });
                refuse(&ty.name, &property.name, applied, result);
            }
        }
        for field in ty.edge_fields() {
            for applied in &field.catalog_directives {
                refuse(&ty.name, &field.name, applied, on_edge_field(types, ty, field, applied));
            }
        }
    }
    for ty in edge_types.values() {
        let mut names = AttributeNames::new(ty.properties.values());
        for property in ty.properties.values() {
            for applied in &property.catalog_directives {
                let help = "put it on a property of a vertex type";
                let result = ensure(
                    *applied != CatalogDirective::GlobalUnique,
                    || "edges are no entities".into(),
                    help,
                );
                refuse(
                    &ty.name,
                    &property.name,
                    applied,
                    result.and_then(|()| names.check(property, applied)),
                );
            }
        }
    }
}

/// The directive, or the field if it inherits the directive from an interface.
fn place_of<'d>(
    all: &Declarations<'d>,
    owner: &str,
    field: &str,
    applied: &CatalogDirective,
) -> Option<Place<'d>> {
    let field = *all.get(owner)?.fields.get(field)?;
    Some(directive(field, applied.directive()).map_or(field.place, |Placed { place, .. }| place))
}

/// The names under which one type shows its properties to catalog queries.
struct AttributeNames<'s> {
    properties: HashMap<&'s str, &'s Property>,
    /// Each upper end, with the first property that names it.
    upper_ends: HashMap<&'s str, &'s str>,
    /// The first property that declares each name.
    declared: HashMap<&'s str, &'s Property>,
    locales: foldhash::HashSet<(&'s str, &'s str)>,
}

impl<'s> AttributeNames<'s> {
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

    fn check(&mut self, property: &'s Property, applied: &'s CatalogDirective) -> RuleResult {
        match applied {
            CatalogDirective::Localized { name, locale } => {
                let first = self.declare(name, property)?;
                let help = "give all the locales of one name the same type";
                let differs = || format!("`{}` is of type {}", first.name, first.ty);
                ensure(first.ty.same_shape(&property.ty), differs, help)?;
                let repeated = || format!("`{name}` has the locale {locale:?} already");
                ensure(self.locales.insert((name, locale)), repeated, "keep one property for each locale")
            }
            CatalogDirective::Range { name, to } => {
                self.declare(name, property).and_then(|_| self.range(property, to))
            }
            CatalogDirective::GlobalUnique => ensure(
                !self.is_range_end(property),
                || "it is an end of a range".into(),
                "remove one directive",
            ),
            _ => Err(("it is a property".into(), "put it on an edge field")),
        }
    }

    fn is_range_end(&self, property: &Property) -> bool {
        property.upper_end().is_some() || self.upper_ends.contains_key(property.name.as_str())
    }

    fn is_hidden(&self, property: &Property) -> bool {
        self.is_range_end(property) || is_localized(property)
    }

    /// Returns the first property that goes by the name.
    fn declare(
        &mut self,
        name: &'s str,
        property: &'s Property,
    ) -> Result<&'s Property, (String, &'static str)> {
        ensure(!property.key, || "it is the key".into(), "a key goes by its own name: remove one directive")?;
        let both = is_localized(property) && self.is_range_end(property);
        ensure(!both, || "it would be localized and an end of a range".into(), "remove one directive")?;
        ensure(!name.is_empty(), || "`name` is empty".into(), "give the name that queries will use")?;
        let first = *self.declared.entry(name).or_insert(property);
        let is_free = self.properties.get(name).is_none_or(|plain| self.is_hidden(plain))
            && (first.name == property.name || is_localized(first) && is_localized(property));
        ensure(is_free, || format!("another attribute is named `{name}`"), "choose another `name`")?;
        Ok(first)
    }

    fn range(&self, lower: &Property, to: &str) -> RuleResult {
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
    property.catalog_directives.iter().any(|applied| matches!(applied, CatalogDirective::Localized { .. }))
}

/// `first` is the first property of the schema that has this name and `@globalUnique`.
fn check_global_unique(property: &Property, first: &Property) -> RuleResult {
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
    applied: &CatalogDirective,
) -> RuleResult {
    let Some(target) = types.get(&field.target) else { return Ok(()) };
    let alone = |has: fn(&EdgeField) -> bool| {
        let first = owner.edge_fields().find(|other| has(other)).unwrap_or(field);
        ensure(first.name == field.name, || format!("`{}` has it too", first.name), "keep one for each type")
    };
    let is_one_way = field.direction != Direction::Both;
    match applied {
        CatalogDirective::Hierarchy => {
            let is_own = owner.name == target.name
                || target.kind == TypeKind::Interface && owner.is_subtype_of(target);
            ensure(
                field.direction == Direction::Out && !field.is_list && is_own,
                || "it does not lead from a child to its one parent".into(),
                "it belongs on an `out_` field that is no list and yields the field's own type",
            )?;
            alone(EdgeField::is_hierarchy).and_then(|()| check_has_key(target))
        }
        CatalogDirective::Facet { .. } | CatalogDirective::Prices { .. } if !is_one_way => {
            Err(("it leads both ways".into(), "put it on an `out_` or an `in_` field"))
        }
        CatalogDirective::Facet { group } => {
            check_has_key(target)?;
            group.as_ref().map_or(Ok(()), |group| facet_group(types, target, group))
        }
        CatalogDirective::Prices { handling } => {
            alone(EdgeField::is_prices)
                .and_then(|()| check_has_key(target))
                .and_then(|()| price_type(target))?;
            handling.as_ref().map_or(Ok(()), |name| price_handling(owner, name))
        }
        _ => Err(("it is an edge field".into(), "put it on a property")),
    }
}

fn check_has_key(ty: &VertexType) -> RuleResult {
    ensure(ty.key().is_some(), || format!("`{}` has no key", ty.name), "give that type a `@key` property")
}

fn facet_group(types: &IndexMap<String, VertexType>, target: &VertexType, group: &str) -> RuleResult {
    let help = "`group` names an `out_` or `in_` field of the target type that is no list";
    match target.reference(group) {
        Some(field) if !field.is_list => types.get(&field.target).map_or(Ok(()), check_has_key),
        Some(_) => Err((format!("`{}.{group}` is a list", target.name), help)),
        None => Err((format!("`{}` has no edge field `{group}`", target.name), help)),
    }
}

fn price_type(ty: &VertexType) -> RuleResult {
    for (name, scalar, is_required) in &PRICE_PROPERTIES {
        let fits = match ty.fields.get(*name) {
            Some(Field::Property(property)) => property.ty.scalar() == scalar && !property.ty.is_list(),
            Some(Field::Edge(_)) => false,
            None => !is_required,
        };
        let fault = || format!("`{}` has no property `{name}: {}`", ty.name, scalar.name());
        ensure(fits, fault, "declare it so on the type of the prices")?;
    }
    Ok(())
}

fn price_handling(owner: &VertexType, name: &str) -> RuleResult {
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
