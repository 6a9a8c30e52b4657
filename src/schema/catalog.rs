//! The directives that map a catalog onto the graph, and the attributes and references that follow from them.
//!
//! Invariant: these directives only annotate. Every field stays ordinary for the other notations.

use std::fmt;

use async_graphql_parser::types::{ConstDirective, DirectiveDefinition};
use indexmap::IndexMap;

use super::declarations::Declarations;
use super::declarations::text_argument;
use super::directives::BUILT_IN_DIRECTIVES;
use super::{Direction, EdgeField, Field, Property, VertexType};
use crate::value::{ScalarType, ValueType};

pub(super) const CATALOG_DIRECTIVES: [&str; 6] =
    ["hierarchy", "facet", "prices", "localized", "range", "globalUnique"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum CatalogDirective {
    Hierarchy,
    Facet { group: Option<String> },
    Prices { handling: Option<String> },
    Localized { name: String, locale: String },
    Range { name: String, to: String },
    GlobalUnique,
}

/// The properties of a price, by what each means.
pub(crate) mod price {
    pub(crate) const LIST: &str = "priceList";
    pub(crate) const CURRENCY: &str = "currency";
    pub(crate) const WITH_TAX: &str = "priceWithTax";
    pub(crate) const WITHOUT_TAX: &str = "priceWithoutTax";
    pub(crate) const VALID_FROM: &str = "validFrom";
    pub(crate) const VALID_TO: &str = "validTo";
    pub(crate) const INNER_RECORD: &str = "innerRecordId";
    pub(crate) const SELLABLE: &str = "sellable";
    pub(crate) const ALL: [&str; 8] =
        [LIST, CURRENCY, WITH_TAX, WITHOUT_TAX, VALID_FROM, VALID_TO, INNER_RECORD, SELLABLE];
    /// The values of the enum that `handling` names.
    pub(crate) const HANDLINGS: [&str; 3] = ["NONE", "LOWEST_PRICE", "SUM"];
}

/// What a catalog query sees under one name.
#[derive(Clone, Debug)]
pub(crate) enum Attribute<'s> {
    Plain(&'s Property),
    /// The lower end and the upper.
    Range(&'s Property, &'s Property),
    /// A property for each locale. Never empty.
    Localized(Vec<(&'s str, &'s Property)>),
}

impl CatalogDirective {
    /// `None` for any other directive, and for one that lacks an argument.
    pub(super) fn read(all: &Declarations, directive: &ConstDirective) -> Option<Self> {
        let text = |argument| text_argument(directive, argument).map(str::to_owned);
        let name = directive.name.node.as_str();
        let found = match name {
            "hierarchy" => Self::Hierarchy,
            "facet" => Self::Facet { group: text("group") },
            "prices" => Self::Prices { handling: text("handling") },
            "localized" => Self::Localized { name: text("name")?, locale: text("locale")? },
            "range" => Self::Range { name: text("name")?, to: text("to")? },
            "globalUnique" => Self::GlobalUnique,
            _ => return None,
        };
        all.directives.get(name).is_none_or(|own| !is_namesake(own.item)).then_some(found)
    }

    pub(super) fn directive(&self) -> &'static str {
        match self {
            Self::Hierarchy => "hierarchy",
            Self::Facet { .. } => "facet",
            Self::Prices { .. } => "prices",
            Self::Localized { .. } => "localized",
            Self::Range { .. } => "range",
            Self::GlobalUnique => "globalUnique",
        }
    }
}

/// Whether a schema's own directive only shares its name with a catalog directive, as `@range(min:, max:)` does.
pub(super) fn is_namesake(own: &DirectiveDefinition) -> bool {
    let has = |definition: &DirectiveDefinition, name: &str| {
        definition.arguments.iter().any(|argument| argument.node.name.node == name)
    };
    let differs = |ours: &DirectiveDefinition| {
        own.arguments.iter().any(|it| !has(ours, &it.node.name.node))
            || ours.arguments.iter().any(|it| !it.node.ty.node.nullable && !has(own, &it.node.name.node))
    };
    CATALOG_DIRECTIVES.contains(&own.name.node.as_str())
        && BUILT_IN_DIRECTIVES.iter().any(|ours| ours.name.node == own.name.node && differs(ours))
}

impl fmt::Display for CatalogDirective {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "@{}", self.directive())?;
        match self {
            Self::Facet { group: Some(group) } => write!(f, "(group: {group:?})"),
            Self::Prices { handling: Some(handling) } => write!(f, "(handling: {handling:?})"),
            Self::Localized { name, locale } => write!(f, "(name: {name:?}, locale: {locale:?})"),
            Self::Range { name, to } => write!(f, "(name: {name:?}, to: {to:?})"),
            _ => Ok(()),
        }
    }
}

impl<'s> Attribute<'s> {
    /// The attributes and the associated data of a vertex type or an edge type, in schema order.
    pub(crate) fn all(properties: impl Iterator<Item = &'s Property>) -> IndexMap<&'s str, Self> {
        let properties: IndexMap<_, _> = properties.map(|it| (it.name.as_str(), it)).collect();
        let upper_ends: foldhash::HashSet<_> = properties.values().filter_map(|it| it.upper_end()).collect();
        let mut all = IndexMap::new();
        for &property in properties.values().filter(|it| !upper_ends.contains(it.name.as_str())) {
            match property.catalog_directives.iter().find(|found| **found != CatalogDirective::GlobalUnique) {
                Some(CatalogDirective::Localized { name, locale }) => {
                    if let Self::Localized(locales) =
                        all.entry(name.as_str()).or_insert(Self::Localized(Vec::new()))
                    {
                        locales.push((locale, property));
                    }
                }
                Some(CatalogDirective::Range { name, to }) => {
                    if let Some(&upper) = properties.get(to.as_str()) {
                        all.insert(name.as_str(), Self::Range(property, upper));
                    }
                }
                _ => {
                    all.insert(&property.name, Self::Plain(property));
                }
            }
        }
        all
    }

    /// The type that each of its properties has.
    pub(crate) fn value_type(&self) -> &'s ValueType {
        match self {
            Self::Plain(property) | Self::Range(property, _) => &property.ty,
            Self::Localized(locales) => &locales[0].1.ty,
        }
    }

    /// Whether it is associated data, which is only fetched.
    pub(crate) fn is_data(&self) -> bool {
        *self.value_type().scalar() == ScalarType::Json
    }

    pub(crate) fn is_global(&self) -> bool {
        self.properties().any(Property::is_global)
    }

    /// The properties that hold its values.
    pub(crate) fn properties(&self) -> impl Iterator<Item = &'s Property> {
        let (own, locales) = match self {
            Self::Plain(property) => ([Some(*property), None], &[][..]),
            Self::Range(lower, upper) => ([Some(*lower), Some(*upper)], &[][..]),
            Self::Localized(locales) => ([None; 2], &locales[..]),
        };
        own.into_iter().flatten().chain(locales.iter().map(|(_, property)| *property))
    }
}

impl Property {
    pub(crate) fn is_global(&self) -> bool {
        self.catalog_directives.contains(&CatalogDirective::GlobalUnique)
    }

    pub(super) fn upper_end(&self) -> Option<&str> {
        self.catalog_directives
            .iter()
            .find_map(|found| if let CatalogDirective::Range { to, .. } = found { Some(&**to) } else { None })
    }
}

impl EdgeField {
    pub(crate) fn is_hierarchy(&self) -> bool {
        self.catalog_directives.contains(&CatalogDirective::Hierarchy)
    }

    pub(crate) fn is_faceted(&self) -> bool {
        self.catalog_directives.iter().any(|found| matches!(found, CatalogDirective::Facet { .. }))
    }

    pub(crate) fn is_prices(&self) -> bool {
        self.catalog_directives.iter().any(|found| matches!(found, CatalogDirective::Prices { .. }))
    }

    /// The field of the target that leads to a facet's group.
    pub(crate) fn group(&self) -> Option<&str> {
        self.catalog_directives.iter().find_map(|found| {
            if let CatalogDirective::Facet { group } = found { group.as_deref() } else { None }
        })
    }

    /// The property of the owner that says how its prices combine.
    pub(crate) fn handling(&self) -> Option<&str> {
        self.catalog_directives.iter().find_map(|found| {
            if let CatalogDirective::Prices { handling } = found { handling.as_deref() } else { None }
        })
    }
}

impl VertexType {
    /// The edge fields that lead one way.
    pub(crate) fn references(&self) -> impl Iterator<Item = &EdgeField> {
        self.edge_fields().filter(|field| field.direction != Direction::Both)
    }

    /// Finds a reference by its field's name, or by its edge type's, in which case `out_` is tried before `in_`.
    pub(crate) fn reference(&self, name: &str) -> Option<&EdgeField> {
        ["", "out_", "in_"].iter().find_map(|prefix| match self.fields.get(&format!("{prefix}{name}"))? {
            Field::Edge(field) if field.direction != Direction::Both => Some(field),
            _ => None,
        })
    }

    /// The shortest name for one of its references.
    pub(crate) fn short_name<'f>(&self, field: &'f EdgeField) -> &'f str {
        let is_it = self.reference(&field.edge_type).is_some_and(|found| found.name == field.name);
        if is_it { &field.edge_type } else { &field.name }
    }
}
