//! One difference between two schemas: how it reads, and whether queries and stored data are sure to survive it.

use std::fmt;

use super::{Argument, CatalogDirective, EdgeField, Property, Schema, TypeKind, VertexType};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Change<'s> {
    pub(crate) subject: Subject<'s>,
    pub(crate) kind: ChangeKind<'s>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Subject<'s> {
    /// A vertex type, an edge type or an enum.
    Type(&'s str),
    /// A field of a type, or a value of an enum.
    Member(&'s str, &'s str),
    Root(&'s str),
    Directive(&'s str),
    Graph(&'s str),
}

/// A variant with two values holds the old one first.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ChangeKind<'s> {
    Added(Item<'s>),
    Removed(Item<'s>),
    Kind(TypeKind, TypeKind),
    /// The type now implements this interface, or belongs to this union.
    Joined(&'s str),
    Left(&'s str),
    ValueType(&'s Property, &'s Property),
    Target(&'s str, &'s str),
    /// A field gained or lost a flag.
    Gained(FieldFlag),
    Lost(FieldFlag),
    /// A catalog directive was gained or lost.
    GainedDirective(&'s CatalogDirective),
    LostDirective(&'s CatalogDirective),
    Arguments(&'s [Argument], &'s [Argument]),
    /// The declaration of `@filter` implies another dialect.
    Dialect,
    /// A graph has other edge types, or has them in another order.
    Edges,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Item<'s> {
    VertexType(&'s VertexType),
    EdgeType,
    Property(&'s Property),
    EdgeField {
        field: &'s EdgeField,
        /// Whether the other schema admits the same edges, through another field.
        is_covered: bool,
    },
    EnumValue,
    Root,
    Graph,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FieldFlag {
    Key,
    Index,
    TextIndex,
    /// An edge field is a list, and so allows more than one edge.
    List,
    Deprecation,
}

impl Change<'_> {
    /// Whether some query could stop compiling, or change its types or its meaning.
    pub(crate) fn breaks_queries(&self) -> bool {
        match self.kind {
            ChangeKind::Added(_) | ChangeKind::Joined(_) | ChangeKind::Gained(_) => false,
            // Any other one hides a property's own name, or takes a reference out of `referenceContentAll`.
            ChangeKind::GainedDirective(mark) => {
                !matches!(mark, CatalogDirective::Facet { .. } | CatalogDirective::GlobalUnique)
            }
            ChangeKind::Lost(it) => matches!(it, FieldFlag::TextIndex),
            ChangeKind::ValueType(old, new) => !new.stored_type().serves_as(&old.stored_type()),
            ChangeKind::Arguments(old, new) => {
                let is_optional = |it: &Argument| it.has_default || it.ty.is_nullable();
                let is_kept =
                    |it: &Argument| new.iter().any(|new| new.name == it.name && it.ty.serves_as(&new.ty));
                let was_required =
                    |it: &Argument| old.iter().any(|old| old.name == it.name && !is_optional(old));
                !old.iter().all(is_kept) || new.iter().any(|it| !is_optional(it) && !was_required(it))
            }
            _ => true,
        }
    }

    /// Whether some data that fits the old schema would not fit `new`, or would be lost.
    pub(crate) fn breaks_data(&self, new: &Schema) -> bool {
        match (self.kind, self.subject) {
            (_, Subject::Root(_) | Subject::Directive(_) | Subject::Graph(_)) => false,
            (ChangeKind::Added(Item::Property(property)), _) => !property.stored_type().is_nullable(),
            (ChangeKind::Added(Item::EdgeField { field, is_covered }), _) => is_covered && !field.is_list,
            (ChangeKind::Removed(Item::VertexType(ty)), _) => ty.kind == TypeKind::Object,
            (ChangeKind::Removed(Item::EdgeField { is_covered, .. }), _) => !is_covered,
            // The values belong to the object types, which have changes of their own if they lose it too.
            (ChangeKind::Removed(Item::Property(_)), Subject::Member(owner, _)) => {
                new.vertex_type(owner).is_none_or(|ty| ty.kind == TypeKind::Object)
            }
            (ChangeKind::Kind(old, _), _) => old == TypeKind::Object,
            (ChangeKind::Left(group), _) => {
                new.edge_types().flat_map(|ty| &ty.ends).any(|(from, to)| from == group || to == group)
            }
            (ChangeKind::ValueType(old, new), _) => !old.stored_type().serves_as(&new.stored_type()),
            (ChangeKind::Target(from, to), _) => !new
                .vertex_type(from)
                .zip(new.vertex_type(to))
                .is_some_and(|(from, to)| from.is_subtype_of(to)),
            (kind, _) => {
                matches!(
                    kind,
                    ChangeKind::Removed(_)
                        | ChangeKind::GainedDirective(CatalogDirective::GlobalUnique)
                        | ChangeKind::Gained(FieldFlag::Key)
                        | ChangeKind::Lost(FieldFlag::List)
                )
            }
        }
    }
}

impl fmt::Display for Subject<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Type(name) | Self::Root(name) | Self::Graph(name) => f.write_str(name),
            Self::Member(owner, name) => write!(f, "{owner}.{name}"),
            Self::Directive(name) => write!(f, "@{name}"),
        }
    }
}

impl fmt::Display for Change<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let subject = self.subject;
        let noun = |item| match item {
            Item::VertexType(_) => "type",
            Item::EdgeType => "edge type",
            Item::Property(property) if !property.stored_type().is_nullable() => "required property",
            Item::Property(_) => "property",
            Item::EdgeField { .. } => "edge field",
            Item::EnumValue => "enum value",
            Item::Root => "root",
            Item::Graph => "graph",
        };
        let sign = |it| match it {
            FieldFlag::Key => "`@key`",
            FieldFlag::Index => "`@index`",
            FieldFlag::TextIndex => "`@fulltext`",
            FieldFlag::List => "room for several edges",
            FieldFlag::Deprecation => "`@deprecated`",
        };
        let kind = |kind| match kind {
            TypeKind::Object => "an object type",
            TypeKind::Interface => "an interface",
            TypeKind::Union => "a union",
        };
        match self.kind {
            ChangeKind::Added(item) => write!(f, "the {} `{subject}` is added", noun(item)),
            ChangeKind::Removed(item) => write!(f, "the {} `{subject}` is removed", noun(item)),
            ChangeKind::Kind(old, new) => {
                write!(f, "`{subject}` changes from {} to {}", kind(old), kind(new))
            }
            ChangeKind::Joined(group) => write!(f, "`{subject}` is now of the type `{group}`"),
            ChangeKind::Left(group) => write!(f, "`{subject}` is no longer of the type `{group}`"),
            ChangeKind::ValueType(old, new) => {
                write!(f, "`{subject}` changes type from {} to {}", old.stored_type(), new.stored_type())
            }
            ChangeKind::Target(old, new) => {
                write!(f, "`{subject}` leads to `{new}`, and no longer to `{old}`")
            }
            ChangeKind::Gained(it) => write!(f, "`{subject}` gains {}", sign(it)),
            ChangeKind::Lost(it) => write!(f, "`{subject}` loses {}", sign(it)),
            ChangeKind::GainedDirective(mark) => write!(f, "`{subject}` gains `{mark}`"),
            ChangeKind::LostDirective(mark) => write!(f, "`{subject}` loses `{mark}`"),
            ChangeKind::Arguments(..) => write!(f, "`{subject}` changes its arguments"),
            ChangeKind::Edges => write!(f, "the graph `{subject}` changes its edge types"),
            ChangeKind::Dialect => write!(f, "the declaration of `{subject}` implies another dialect"),
        }
    }
}
