//! What a loaded schema holds, and the look-ups on it.

use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;

use super::data_names::DataNames;
use super::graphs::Graphs;
use super::owners::TypesByFeature;
use super::{CatalogDirective, Mapping};
use crate::value::ValueType;

/// A validated schema. Cloning it is cheap.
#[derive(Clone, Debug)]
pub struct Schema(pub(super) Arc<Definitions>);

#[derive(Debug)]
pub(super) struct Definitions {
    /// Text that loads as this schema again. A database stores it.
    pub(super) sdl: String,
    /// The name of each file, and its part of `sdl`.
    pub(super) files: Vec<(String, std::ops::Range<usize>)>,
    pub(super) vertex_types: IndexMap<String, VertexType>,
    pub(super) edge_types: IndexMap<String, EdgeType>,
    pub(super) roots: IndexMap<String, Root>,
    pub(super) graphs: Graphs,
    /// The directives that the schema itself declares, with the names of their arguments.
    pub(super) directives: IndexMap<String, Vec<String>>,
    pub(super) owners: OnceLock<TypesByFeature>,
    pub(super) mapping: Mapping,
    pub(super) data_names: DataNames,
}

/// Where a query may start: a scan of `target`.
#[derive(Debug, PartialEq)]
pub(crate) struct Root {
    pub(crate) name: String,
    pub(crate) target: String,
    pub(crate) arguments: Vec<Argument>,
    pub(crate) deprecated: Option<String>,
}

/// An argument of an edge field or a root. Only Trustfall's adapters give it a meaning.
#[derive(Debug, PartialEq)]
pub(crate) struct Argument {
    pub(crate) name: String,
    /// An input object counts as JSON.
    pub(crate) ty: ValueType,
    pub(crate) has_default: bool,
}

/// An object type, an interface or a union.
#[derive(Debug, PartialEq)]
pub(crate) struct VertexType {
    pub(crate) name: String,
    pub(crate) kind: TypeKind,
    /// As declared, without the `_x_` fields. A union has none.
    pub(crate) fields: IndexMap<String, Field>,
    /// The names of the object types that a vertex of this type can have, in schema order.
    pub(crate) objects: Vec<String>,
    /// Every interface that it implements, as declared.
    pub(crate) interfaces: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TypeKind {
    Object,
    Interface,
    Union,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Field {
    Property(Property),
    Edge(EdgeField),
}

#[derive(Debug, PartialEq)]
pub(crate) struct Property {
    pub(crate) name: String,
    /// As declared. A key is required whether or not its type says so.
    pub(crate) ty: ValueType,
    /// `@key`, here or on an interface of the type.
    pub(crate) key: bool,
    /// `@key`, `@index` or `@globalUnique`, here or on an interface of the type.
    pub(crate) indexed: bool,
    /// The name of its `@fulltext` index.
    pub(crate) fulltext: Option<String>,
    /// The reason that `@deprecated` gives, which may be empty.
    pub(crate) deprecated: Option<String>,
    /// Its catalog directives, here or on an interface of the type.
    pub(crate) catalog_directives: Vec<CatalogDirective>,
}

#[derive(Debug, PartialEq)]
pub(crate) struct EdgeField {
    pub(crate) name: String,
    pub(crate) edge_type: String,
    pub(crate) direction: Direction,
    /// The vertex type that the field yields. Edges to vertices of other types are not its own.
    pub(crate) target: String,
    /// A field that is not a list allows one edge at most.
    pub(crate) is_list: bool,
    /// Its catalog directives, here or on an interface of the type.
    pub(crate) catalog_directives: Vec<CatalogDirective>,
    pub(crate) arguments: Vec<Argument>,
    pub(crate) deprecated: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Direction {
    Out,
    In,
    /// Both ways, a loop once.
    Both,
}

impl Direction {
    pub(crate) fn reversed(self) -> Self {
        match self {
            Self::Out => Self::In,
            Self::In => Self::Out,
            Self::Both => Self::Both,
        }
    }
}

/// An edge type: named by some edge field, and given properties by `type X @edge`.
#[derive(Debug, PartialEq)]
pub(crate) struct EdgeType {
    pub(crate) name: String,
    pub(crate) properties: IndexMap<String, Property>,
    /// `(from, to)` as vertex type names, abstract ones too, once for each way that a field declares it.
    pub(crate) ends: Vec<(String, String)>,
}

/// Two schemas are equal if they declare the same, whatever their spacing and comments.
impl PartialEq for Schema {
    fn eq(&self, other: &Self) -> bool {
        let Definitions {
            sdl: _,
            files: _,
            vertex_types,
            edge_types,
            roots,
            graphs,
            directives,
            mapping,
            data_names,
            owners: _,
        } = &*self.0;
        self.is_same_as(other)
            || *mapping == other.0.mapping
                && *graphs == other.0.graphs
                && *data_names == other.0.data_names
                && (vertex_types, edge_types, roots, directives)
                    == (&other.0.vertex_types, &other.0.edge_types, &other.0.roots, &other.0.directives)
    }
}

impl Schema {
    /// Text that loads as this schema again.
    pub(crate) fn source(&self) -> &str {
        &self.0.sdl
    }

    /// Whether both are clones of one schema, which is quicker to tell than equality.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(crate) fn mapping(&self) -> &Mapping {
        &self.0.mapping
    }

    pub(crate) fn vertex_type(&self, name: &str) -> Option<&VertexType> {
        self.0.vertex_types.get(name)
    }

    /// Object types, interfaces and unions, in schema order.
    pub(crate) fn vertex_types(&self) -> impl Iterator<Item = &VertexType> {
        self.0.vertex_types.values()
    }

    pub(crate) fn edge_type(&self, name: &str) -> Option<&EdgeType> {
        self.0.edge_types.get(name)
    }

    /// In schema order.
    pub(crate) fn edge_types(&self) -> impl Iterator<Item = &EdgeType> {
        self.0.edge_types.values()
    }

    /// The edge types of a named graph, in the order declared.
    pub(crate) fn graph(&self, name: &str) -> Option<&[String]> {
        self.0.graphs.get(name).map(Vec::as_slice)
    }

    pub(crate) fn graph_names(&self) -> impl Iterator<Item = &str> {
        self.0.graphs.keys().map(String::as_str)
    }

    pub(crate) fn root(&self, name: &str) -> Option<&Root> {
        self.0.roots.get(name)
    }

    /// In schema order.
    pub(crate) fn roots(&self) -> impl Iterator<Item = &Root> {
        self.0.roots.values()
    }

    /// The names of a directive's arguments, if the schema's own text declares it.
    pub(crate) fn declared_directive(&self, name: &str) -> Option<&[String]> {
        self.0.directives.get(name).map(Vec::as_slice)
    }
}

impl EdgeField {
    pub(crate) fn follows(&self, edge_type: &str, direction: Direction) -> bool {
        self.edge_type == edge_type && self.direction == direction
    }
}

impl Property {
    /// The type of its stored values, in which a key is never null.
    pub(crate) fn stored_type(&self) -> ValueType {
        self.ty.with_nullable(self.ty.is_nullable() && !self.key)
    }
}

impl VertexType {
    /// Whether this type is `other`, implements it or is a member of it.
    pub(crate) fn is_subtype_of(&self, other: &Self) -> bool {
        self.name == other.name
            || self.interfaces.contains(&other.name)
            || (other.kind == TypeKind::Union && other.objects.contains(&self.name))
    }

    pub(crate) fn property(&self, name: &str) -> Option<&Property> {
        match self.fields.get(name)? {
            Field::Property(property) => Some(property),
            Field::Edge(_) => None,
        }
    }

    pub(crate) fn properties(&self) -> impl Iterator<Item = &Property> {
        self.fields.keys().filter_map(|name| self.property(name))
    }

    pub(crate) fn edge_fields(&self) -> impl Iterator<Item = &EdgeField> {
        self.fields.values().filter_map(|field| match field {
            Field::Edge(edge) => Some(edge),
            Field::Property(_) => None,
        })
    }

    pub(crate) fn key(&self) -> Option<&Property> {
        self.properties().find(|property| property.key)
    }
}
