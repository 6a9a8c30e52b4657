//! Looks a query's names up in the schema, and notes what the plan thereby relies on.

use std::rc::Rc;

use super::arguments::Name;
use super::lowering::{Attributes, Lowering};
use super::syntax::Call;
use crate::diagnostic::codes;
use crate::plan::SchemaDependency;
use crate::plan::listing::{self, PriceSource, Reference, ReferenceId};
use crate::schema::{Attribute, Direction, EdgeField, Property, VertexType, price};
use crate::value::{Reading, ValueType};

/// What a filter or an ordering is about.
#[derive(Clone, Copy)]
pub(super) enum Elements<'a> {
    Nodes(&'a VertexType),
    Edges(ResolvedReference<'a>),
}

/// A reference, with the schema's field and the types at its two ends.
#[derive(Clone, Copy)]
pub(super) struct ResolvedReference<'a> {
    pub(super) id: ReferenceId,
    pub(super) owner: &'a VertexType,
    pub(super) field: &'a EdgeField,
    pub(super) target: &'a VertexType,
}

/// An attribute, with the property that holds it in the query's locale.
pub(super) struct ResolvedAttribute<'a> {
    /// `None` where that locale has no property, so that the value is always missing.
    pub(super) stored: Option<listing::Attribute>,
    /// For a range, this is the type of each end.
    pub(super) ty: &'a ValueType,
    pub(super) is_range: bool,
}

impl<'a> Elements<'a> {
    /// The name of the type that has its attributes.
    pub(super) fn owner(self) -> &'a str {
        match self {
            Self::Nodes(ty) => &ty.name,
            Self::Edges(reference) => &reference.field.edge_type,
        }
    }

    pub(super) fn is_edges(self) -> bool {
        matches!(self, Self::Edges(_))
    }

    /// The type whose key a filter reads here. For an edge, that is its target.
    pub(super) fn keyed(self) -> &'a VertexType {
        match self {
            Self::Nodes(ty) => ty,
            Self::Edges(reference) => reference.target,
        }
    }
}

impl ResolvedAttribute<'_> {
    /// How a value that is compared with it is read.
    pub(super) fn reading(&self) -> Reading {
        if self.is_range { Reading::Range(self.ty.scalar().clone()) } else { self.point() }
    }

    /// How a single value is read, even where the attribute is a range.
    pub(super) fn point(&self) -> Reading {
        Reading::Value(self.ty.scalar().clone())
    }

    /// Describes its type, for a message.
    pub(super) fn kind(&self) -> String {
        match (self.is_range, self.ty.is_list()) {
            (true, true) => format!("a list of ranges of {}", self.ty.scalar().name()),
            (true, false) => format!("a range of {}", self.ty.scalar().name()),
            (false, _) => format!("of type {}", self.ty),
        }
    }
}

impl<'a> Lowering<'a, '_> {
    pub(super) fn attributes(&mut self, elements: Elements<'a>) -> Attributes<'a> {
        let schema = self.schema;
        let all = || match elements {
            Elements::Nodes(ty) => Attribute::all(ty.properties()),
            Elements::Edges(_) => Attribute::all(
                schema.edge_type(elements.owner()).into_iter().flat_map(|ty| ty.properties.values()),
            ),
        };
        Rc::clone(
            self.attribute_cache
                .entry((elements.owner(), elements.is_edges()))
                .or_insert_with(|| all().into()),
        )
    }

    /// An attribute or associated data.
    pub(super) fn attribute(
        &mut self,
        call: &Call,
        elements: Elements<'a>,
        name: &Name,
    ) -> Option<Attribute<'a>> {
        let all = self.attributes(elements);
        let found = all.get(name.text.as_str()).cloned();
        if found.is_none() {
            let owner = elements.owner();
            let has_it = |attribute: &Attribute| attribute.properties().any(|it| it.name == name.text);
            let help = || match all.iter().find(|(_, attribute)| has_it(attribute)) {
                Some((declared, _)) => format!("catalog queries know that property as `{declared}`"),
                None if elements.is_edges() => {
                    "these are edges: `entityHaving` and `entityProperty` reach the node at the far end"
                        .to_owned()
                }
                None => list_help("attributes", all.keys().copied()),
            };
            let fault = format!("names `{}`, which is no attribute of `{owner}`", name.text);
            self.refuse(codes::UNKNOWN_FIELD, call, &name.span, &fault)
                .help_with(help)
                .suggest(&name.text, all.keys().copied());
        }
        found
    }

    /// An attribute to filter, sort or count by.
    pub(super) fn resolve_attribute(
        &mut self,
        call: &Call,
        elements: Elements<'a>,
        name: &Name,
    ) -> Option<ResolvedAttribute<'a>> {
        let attribute = self.attribute(call, elements, name)?;
        if attribute.is_data() {
            let fault = format!("cannot read `{}`, which is associated data", name.text);
            self.refuse(codes::TYPE_MISMATCH, call, &name.span, &fault)
                .help("a JSON property is only fetched, with `associatedDataContent`");
            return None;
        }
        let stored = match (&attribute, self.facts.locale.clone()) {
            (Attribute::Plain(property), _) => Some(self.stored_attribute(elements, property, None)),
            (Attribute::Range(lower, upper), _) => Some(self.stored_attribute(elements, lower, Some(upper))),
            (Attribute::Localized(locales), Some(locale)) => locales
                .iter()
                .find(|(own, _)| *own == locale)
                .map(|(_, it)| self.stored_attribute(elements, it, None)),
            (Attribute::Localized(locales), None) => {
                let fault = format!("reads the localized `{}`, but the query has no locale", name.text);
                return self.missing_constraint(
                    call,
                    &fault,
                    &format!("add `entityLocaleEquals('{}')` to the filter", locales[0].0),
                );
            }
        };
        Some(ResolvedAttribute {
            stored,
            ty: attribute.value_type(),
            is_range: matches!(attribute, Attribute::Range(..)),
        })
    }

    /// Names the one or two properties that hold an attribute, and notes that the plan depends on them.
    pub(super) fn stored_attribute(
        &mut self,
        elements: Elements,
        lower: &Property,
        upper: Option<&Property>,
    ) -> listing::Attribute {
        self.dependencies.extend([lower].into_iter().chain(upper).map(|property| {
            SchemaDependency::Property {
                owner: elements.owner().to_owned(),
                on_edge: elements.is_edges(),
                name: property.name.clone(),
                ty: property.ty.admitting_null(),
                searched: false,
            }
        }));
        listing::Attribute { property: lower.name.clone(), upper: upper.map(|it| it.name.clone()) }
    }

    pub(super) fn key(&mut self, call: &Call, ty: &'a VertexType) -> Option<&'a Property> {
        let Some(key) = ty.key() else {
            let fault = format!("needs a key, which `{}` does not have", ty.name);
            return self.fail(codes::MISSING_DIRECTIVE, call, &fault, "mark one of its properties `@key`");
        };
        self.stored_attribute(Elements::Nodes(ty), key, None);
        Some(key)
    }

    pub(super) fn reference(
        &mut self,
        call: &Call,
        owner: &'a VertexType,
        name: &Name,
    ) -> Option<ResolvedReference<'a>> {
        let Some(field) = owner.reference(&name.text) else {
            let known = || owner.references().map(|field| owner.short_name(field));
            let fault = format!("names `{}`, which is no reference of `{}`", name.text, owner.name);
            self.refuse(codes::UNKNOWN_FIELD, call, &name.span, &fault)
                .help_with(|| list_help("references", known()))
                .suggest(&name.text, known());
            return None;
        };
        self.resolve_field(owner, field)
    }

    /// The reference that is the call's first value.
    pub(super) fn first_reference(
        &mut self,
        call: &Call,
        owner: &'a VertexType,
    ) -> Option<ResolvedReference<'a>> {
        let name = self.name(call, 0)?;
        self.reference(call, owner, &name)
    }

    /// The faceted reference that is the call's first value, with its name as written.
    pub(super) fn faceted(
        &mut self,
        call: &Call,
        owner: &'a VertexType,
    ) -> Option<(String, ResolvedReference<'a>)> {
        let name = self.name(call, 0)?;
        let reference = self.reference(call, owner, &name)?;
        if !reference.field.is_faceted() {
            self.refuse(
                codes::MISSING_DIRECTIVE,
                call,
                &name.span,
                &format!("names `{}`, which is not faceted", name.text),
            )
            .help(format!("mark `{}.{}` with `@facet`", owner.name, reference.field.name));
            return None;
        }
        Some((name.text, reference))
    }

    /// Adds the field to the listing's references. It never fails, since a valid schema has each field's target.
    pub(super) fn resolve_field(
        &mut self,
        owner: &'a VertexType,
        field: &'a EdgeField,
    ) -> Option<ResolvedReference<'a>> {
        let (edge_type, target) = (field.edge_type.clone(), field.target.clone());
        let planned = Reference {
            owner: owner.name.clone(),
            edge: edge_type.clone(),
            incoming: field.direction == Direction::In,
            target: target.clone(),
        };
        let (name, direction) = (field.name.clone(), field.direction);
        self.dependencies.insert(SchemaDependency::Edge {
            owner: owner.name.clone(),
            field: name,
            edge_type,
            direction,
            target,
        });
        let id = ReferenceId(self.references.insert_full(planned).0);
        Some(ResolvedReference { id, owner, field, target: self.schema.vertex_type(&field.target)? })
    }

    /// The reference from a facet to its group, if the facets of `reference` have groups.
    pub(super) fn group(&mut self, reference: ResolvedReference<'a>) -> Option<ResolvedReference<'a>> {
        self.resolve_field(reference.target, reference.target.reference(reference.field.group()?)?)
    }

    /// The reference from child to parent, if the type is hierarchical.
    pub(super) fn parent_reference(&mut self, ty: &'a VertexType) -> Option<ResolvedReference<'a>> {
        self.resolve_field(ty, ty.edge_fields().find(|field| field.is_hierarchy())?)
    }

    pub(super) fn hierarchy(&mut self, call: &Call, ty: &'a VertexType) -> Option<ResolvedReference<'a>> {
        self.parent_reference(ty).or_else(|| {
            let help =
                "name a reference to a hierarchical type, or mark the field to the parent `@hierarchy`";
            self.fail(
                codes::MISSING_DIRECTIVE,
                call,
                &format!("needs a hierarchy, and `{}` is none", ty.name),
                help,
            )
        })
    }

    pub(super) fn price_source(&mut self, call: &Call, ty: &'a VertexType) -> Option<PriceSource> {
        let Some(field) = ty.edge_fields().find(|field| field.is_prices()) else {
            let fault = format!("needs prices, which `{}` does not have", ty.name);
            return self.fail(
                codes::MISSING_DIRECTIVE,
                call,
                &fault,
                "mark the field that leads to them `@prices`",
            );
        };
        let reference = self.resolve_field(ty, field)?;
        for property in price::ALL.iter().filter_map(|name| reference.target.property(name)) {
            self.stored_attribute(Elements::Nodes(reference.target), property, None);
        }
        let handling = field.handling().and_then(|name| ty.property(name));
        let handling =
            handling.map(|property| self.stored_attribute(Elements::Nodes(ty), property, None).property);
        Some(PriceSource { reference: reference.id, handling })
    }
}

/// Help that lists the first few of some names.
pub(super) fn list_help<'n>(what: &str, mut names: impl Iterator<Item = &'n str>) -> String {
    let first: Vec<_> = names.by_ref().take(12).collect();
    let rest = if names.next().is_some() { ", and more" } else { "" };
    if first.is_empty() {
        format!("there are no {what}")
    } else {
        format!("the {what} are {}{rest}", first.join(", "))
    }
}
