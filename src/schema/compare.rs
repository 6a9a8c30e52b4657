//! Finds the changes between two schemas.
//!
//! A type that comes or goes is one change, and not one for each of its fields. A rename is a removal and an addition.

use indexmap::IndexMap;

use super::change::{Change, ChangeKind, FieldFlag, Item, Subject};
use super::{
    Argument, CatalogDirective, EdgeField, EdgeType, Field, Property, Root, Schema, TypeKind, VertexType,
};
use crate::value::{EnumType, ScalarType};

pub(crate) fn compare<'s>(old: &'s Schema, new: &'s Schema) -> Vec<Change<'s>> {
    let mut comparison = Comparison { old, new, changes: Vec::new() };
    for (name, pair) in pairs(&old.0.vertex_types, &new.0.vertex_types) {
        if let Some((old, new)) = comparison.in_both(Subject::Type(name), pair, |ty, _| Item::VertexType(ty))
        {
            comparison.vertex_type(old, new);
        }
    }
    for (name, pair) in pairs(&old.0.edge_types, &new.0.edge_types) {
        if let Some((old, new)) = comparison.in_both(Subject::Type(name), pair, |_, _| Item::EdgeType) {
            comparison.edge_type(old, new);
        }
    }
    for (name, pair) in pairs(&old.0.roots, &new.0.roots) {
        if let Some((old, new)) = comparison.in_both(Subject::Root(name), pair, |_, _| Item::Root) {
            comparison.root(old, new);
        }
    }
    for (name, pair) in pairs(&old.0.graphs, &new.0.graphs) {
        if let Some((old, new)) = comparison.in_both(Subject::Graph(name), pair, |_, _| Item::Graph) {
            comparison.note_if(old != new, Subject::Graph(name), ChangeKind::Edges);
        }
    }
    comparison.enums();
    comparison.dialect();
    comparison.changes
}

type Pair<'s, T> = (Option<&'s T>, Option<&'s T>);

/// The old names in order, and then the new ones.
fn pairs<'s, T>(
    old: &'s IndexMap<String, T>,
    new: &'s IndexMap<String, T>,
) -> impl Iterator<Item = (&'s str, Pair<'s, T>)> {
    let names = old.keys().chain(new.keys().filter(|name| !old.contains_key(*name)));
    names.map(|name| (name.as_str(), (old.get(name), new.get(name))))
}

struct Comparison<'s> {
    old: &'s Schema,
    new: &'s Schema,
    changes: Vec<Change<'s>>,
}

impl<'s> Comparison<'s> {
    fn note_if(&mut self, differs: bool, subject: Subject<'s>, kind: ChangeKind<'s>) {
        if differs {
            self.changes.push(Change { subject, kind });
        }
    }

    /// Returns the old and the new version if both exist, and else notes a removal or an addition. `item` describes
    /// what was removed or added, and is also given the schema that lacks it.
    fn in_both<T>(
        &mut self,
        subject: Subject<'s>,
        (old, new): Pair<'s, T>,
        item: impl Fn(&'s T, &'s Schema) -> Item<'s>,
    ) -> Option<(&'s T, &'s T)> {
        match (old, new) {
            (Some(old), None) => self.note_if(true, subject, ChangeKind::Removed(item(old, self.new))),
            (None, Some(new)) => self.note_if(true, subject, ChangeKind::Added(item(new, self.old))),
            _ => {}
        }
        old.zip(new)
    }

    fn compare_flag(&mut self, subject: Subject<'s>, it: FieldFlag, old: bool, new: bool) {
        self.note_if(old != new, subject, if new { ChangeKind::Gained(it) } else { ChangeKind::Lost(it) });
    }

    fn catalog_directives(
        &mut self,
        subject: Subject<'s>,
        old: &'s [CatalogDirective],
        new: &'s [CatalogDirective],
    ) {
        for directive in old {
            self.note_if(!new.contains(directive), subject, ChangeKind::LostDirective(directive));
        }
        for directive in new {
            self.note_if(!old.contains(directive), subject, ChangeKind::GainedDirective(directive));
        }
    }

    fn vertex_type(&mut self, old: &'s VertexType, new: &'s VertexType) {
        let owner = old.name.as_str();
        self.note_if(old.kind != new.kind, Subject::Type(owner), ChangeKind::Kind(old.kind, new.kind));
        self.memberships(old, new, self.new, ChangeKind::Left);
        self.memberships(new, old, self.old, ChangeKind::Joined);
        let item = |field: &'s Field, other| match field {
            Field::Property(property) => Item::Property(property),
            Field::Edge(field) => Item::EdgeField { field, is_covered: admits(other, owner, field) },
        };
        for (name, pair) in pairs(&old.fields, &new.fields) {
            let subject = Subject::Member(owner, name);
            match self.in_both(subject, pair, item) {
                Some((Field::Property(old), Field::Property(new))) => self.property(subject, old, new),
                Some((Field::Edge(old), Field::Edge(new))) => self.edge_field(subject, old, new),
                Some((old, new)) => {
                    self.in_both(subject, (Some(old), None), item);
                    self.in_both(subject, (None, Some(new)), item);
                }
                None => {}
            }
        }
    }

    /// Notes the interfaces and union members of `has` that `lacks` is without. Those that are no type at all in
    /// `other`, the schema of `lacks`, have a change of their own.
    fn memberships(
        &mut self,
        has: &'s VertexType,
        lacks: &'s VertexType,
        other: &Schema,
        kind: fn(&'s str) -> ChangeKind<'s>,
    ) {
        let is_lost =
            |name: &String, kept: &[String]| !kept.contains(name) && other.vertex_type(name).is_some();
        for interface in &has.interfaces {
            self.note_if(is_lost(interface, &lacks.interfaces), Subject::Type(&has.name), kind(interface));
        }
        for member in has.objects.iter().filter(|_| has.kind == TypeKind::Union) {
            self.note_if(is_lost(member, &lacks.objects), Subject::Type(member), kind(&has.name));
        }
    }

    fn edge_type(&mut self, old: &'s EdgeType, new: &'s EdgeType) {
        for (name, pair) in pairs(&old.properties, &new.properties) {
            let subject = Subject::Member(&old.name, name);
            if let Some((old, new)) = self.in_both(subject, pair, |property, _| Item::Property(property)) {
                self.property(subject, old, new);
            }
        }
    }

    fn property(&mut self, subject: Subject<'s>, old: &'s Property, new: &'s Property) {
        let is_same = old.stored_type().serves_as(&new.stored_type())
            && new.stored_type().serves_as(&old.stored_type());
        self.note_if(!is_same, subject, ChangeKind::ValueType(old, new));
        self.compare_flag(subject, FieldFlag::Key, old.key, new.key);
        self.catalog_directives(subject, &old.catalog_directives, &new.catalog_directives);
        if (old.key, old.is_global()) == (new.key, new.is_global()) {
            self.compare_flag(subject, FieldFlag::Index, old.indexed, new.indexed);
        }
        let renamed = old.fulltext != new.fulltext;
        self.compare_flag(subject, FieldFlag::TextIndex, renamed && old.fulltext.is_some(), false);
        self.compare_flag(subject, FieldFlag::TextIndex, false, renamed && new.fulltext.is_some());
        self.compare_flag(
            subject,
            FieldFlag::Deprecation,
            old.deprecated.is_some(),
            new.deprecated.is_some(),
        );
    }

    fn edge_field(&mut self, subject: Subject<'s>, old: &'s EdgeField, new: &'s EdgeField) {
        self.target(subject, &old.target, &new.target);
        self.arguments(subject, &old.arguments, &new.arguments);
        self.catalog_directives(subject, &old.catalog_directives, &new.catalog_directives);
        self.compare_flag(subject, FieldFlag::List, old.is_list, new.is_list);
        self.compare_flag(
            subject,
            FieldFlag::Deprecation,
            old.deprecated.is_some(),
            new.deprecated.is_some(),
        );
    }

    fn root(&mut self, old: &'s Root, new: &'s Root) {
        let subject = Subject::Root(&old.name);
        self.target(subject, &old.target, &new.target);
        self.arguments(subject, &old.arguments, &new.arguments);
        self.compare_flag(
            subject,
            FieldFlag::Deprecation,
            old.deprecated.is_some(),
            new.deprecated.is_some(),
        );
    }

    fn target(&mut self, subject: Subject<'s>, old: &'s str, new: &'s str) {
        self.note_if(old != new, subject, ChangeKind::Target(old, new));
    }

    fn arguments(&mut self, subject: Subject<'s>, old: &'s [Argument], new: &'s [Argument]) {
        self.note_if(old != new, subject, ChangeKind::Arguments(old, new));
    }

    fn enums(&mut self) {
        let (old, new) = (enums_of(self.old), enums_of(self.new));
        for (old, new) in old.values().filter_map(|old| Some((*old, *new.get(old.name.as_str())?))) {
            let sides = [
                (old, new, ChangeKind::Removed(Item::EnumValue)),
                (new, old, ChangeKind::Added(Item::EnumValue)),
            ];
            for (has, other, kind) in sides {
                let kept: foldhash::HashSet<_> = other.values.iter().collect();
                for value in &has.values {
                    self.note_if(!kept.contains(value), Subject::Member(&has.name, value), kind);
                }
            }
        }
    }

    fn dialect(&mut self) {
        let dialect = |schema: &Schema| {
            let declared = schema.declared_directive("filter").unwrap_or_default();
            let [classic, trustfall] = ["op_name", "op"].map(|name| declared.iter().any(|own| own == name));
            (classic != trustfall).then_some(classic)
        };
        self.note_if(
            dialect(self.old) != dialect(self.new),
            Subject::Directive("filter"),
            ChangeKind::Dialect,
        );
    }
}

/// The enums that properties have.
fn enums_of(schema: &Schema) -> IndexMap<&str, &EnumType> {
    let of_edges = schema.edge_types().flat_map(|ty| ty.properties.values());
    let properties = schema.vertex_types().flat_map(VertexType::properties).chain(of_edges);
    let enums = properties.filter_map(|property| match property.ty.scalar() {
        ScalarType::Enum(definition) => Some((definition.name.as_str(), &**definition)),
        _ => None,
    });
    enums.collect()
}

/// Whether the schema allows every edge that this field of `owner` does.
fn admits(schema: &Schema, owner: &str, field: &EdgeField) -> bool {
    let is_within = |inner: &str, outer: &str| {
        schema
            .vertex_type(inner)
            .zip(schema.vertex_type(outer))
            .is_some_and(|(inner, outer)| inner.is_subtype_of(outer))
    };
    let ends = schema.edge_type(&field.edge_type).map_or(&[][..], |ty| &ty.ends);
    let ways =
        [(super::Direction::In, owner, &*field.target), (super::Direction::Out, &*field.target, owner)];
    let mut needed = ways.into_iter().filter(|(opposite, ..)| *opposite != field.direction);
    needed.all(|(_, from, to)| ends.iter().any(|end| is_within(from, &end.0) && is_within(to, &end.1)))
}
