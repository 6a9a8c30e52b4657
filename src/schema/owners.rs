//! From the name of a property or a text index to the types that have it, so that no look-up scans the schema.

use indexmap::IndexMap;

use super::model::Definitions;
use super::{EdgeType, Property, Schema, TypeKind, VertexType};

/// What a type can have.
#[derive(Clone, Copy)]
pub(crate) enum Feature<'a> {
    Property(&'a str),
    TextIndex(&'a str),
}

/// Built on first use, since only brace filters ask.
#[derive(Debug)]
pub(super) struct Owners {
    vertices: Positions,
    edges: Positions,
}

/// Of types in schema order.
#[derive(Debug, Default)]
struct Positions {
    by_property: IndexMap<String, Vec<usize>>,
    by_text_index: IndexMap<String, Vec<usize>>,
}

impl Schema {
    /// Interfaces too.
    pub(crate) fn vertex_types_with(&self, feature: Feature) -> impl Iterator<Item = &VertexType> + use<'_> {
        self.owners().vertices.of(feature).iter().map(|&position| &self.0.vertex_types[position])
    }

    pub(crate) fn object_types_with(&self, property: &str) -> impl Iterator<Item = &VertexType> + use<'_> {
        self.vertex_types_with(Feature::Property(property)).filter(|ty| ty.kind == TypeKind::Object)
    }

    pub(crate) fn edge_types_with(&self, feature: Feature) -> impl Iterator<Item = &EdgeType> + use<'_> {
        self.owners().edges.of(feature).iter().map(|&position| &self.0.edge_types[position])
    }

    fn owners(&self) -> &Owners {
        let Definitions { vertex_types, edge_types, owners, .. } = &*self.0;
        owners.get_or_init(|| Owners {
            vertices: Positions::new(vertex_types.values().map(VertexType::properties)),
            edges: Positions::new(edge_types.values().map(|ty| ty.properties.values())),
        })
    }
}

impl Positions {
    fn new<'a>(types: impl Iterator<Item = impl Iterator<Item = &'a Property>>) -> Self {
        let mut all = Self::default();
        for (position, properties) in types.enumerate() {
            for property in properties {
                all.by_property.entry(property.name.clone()).or_default().push(position);
                if let Some(index) = &property.fulltext {
                    all.by_text_index.entry(index.clone()).or_default().push(position);
                }
            }
        }
        all
    }

    fn of(&self, feature: Feature) -> &[usize] {
        let found = match feature {
            Feature::Property(name) => self.by_property.get(name),
            Feature::TextIndex(name) => self.by_text_index.get(name),
        };
        found.map_or(&[], Vec::as_slice)
    }
}
