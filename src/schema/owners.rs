//! From the name of a property or a text index to the types that have it, so that no look-up scans the schema.

use indexmap::IndexMap;

use super::model::Definitions;
use super::{EdgeType, Property, Schema, TypeKind, VertexType};

/// What types are looked up by.
#[derive(Clone, Copy)]
pub(crate) enum Feature<'a> {
    Property(&'a str),
    TextIndex(&'a str),
}

/// Built on first use, since only brace filters ask.
#[derive(Debug)]
pub(super) struct TypesByFeature {
    vertices: Positions,
    edges: Positions,
}

/// For each name, the positions in the schema of the types that have it.
#[derive(Debug, Default)]
struct Positions {
    by_property: IndexMap<String, Vec<usize>>,
    by_text_index: IndexMap<String, Vec<usize>>,
}

impl Schema {
    /// The object types and the interfaces that have it.
    pub(crate) fn vertex_types_with(&self, feature: Feature) -> impl Iterator<Item = &VertexType> + use<'_> {
        self.owners().vertices.of(feature).iter().map(|&position| &self.0.vertex_types[position])
    }

    pub(crate) fn object_types_with(&self, property: &str) -> impl Iterator<Item = &VertexType> + use<'_> {
        self.vertex_types_with(Feature::Property(property)).filter(|ty| ty.kind == TypeKind::Object)
    }

    pub(crate) fn edge_types_with(&self, feature: Feature) -> impl Iterator<Item = &EdgeType> + use<'_> {
        self.owners().edges.of(feature).iter().map(|&position| &self.0.edge_types[position])
    }

    /// The declarations of a property, on the object types or on the edge types.
    pub(crate) fn declarations(&self, name: &str, on_edge: bool) -> Vec<&Property> {
        if on_edge {
            self.edge_types_with(Feature::Property(name)).filter_map(|ty| ty.properties.get(name)).collect()
        } else {
            self.object_types_with(name).filter_map(|ty| ty.property(name)).collect()
        }
    }

    fn owners(&self) -> &TypesByFeature {
        let Definitions { vertex_types, edge_types, owners, .. } = &*self.0;
        owners.get_or_init(|| TypesByFeature {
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
