//! What the schema requires of the edges of one type, in the metadata's numbers.

use fixedbitset::FixedBitSet;

use super::adjacency::Side;
use crate::error::Result;
use crate::schema::Direction;
use crate::store::address::{ElementKind, TypeId};
use crate::store::metadata::Metadata;
use crate::store::view::View;

#[derive(Debug)]
pub(crate) struct EdgeRules {
    edge_type: TypeId,
    /// Each declared way to join nodes, as the object types at the two ends.
    pub(crate) ends: Vec<[Vec<TypeId>; 2]>,
    pub(crate) single_fields: Vec<SingleField>,
}

/// An edge field that is not a list, and so allows a node one edge at most.
#[derive(Debug, PartialEq)]
pub(crate) struct SingleField {
    pub(crate) owner: TypeId,
    pub(crate) name: String,
    edge_type: TypeId,
    direction: Direction,
    /// The types at the other end. An edge to any other type does not count towards this field.
    targets: Vec<TypeId>,
}

impl EdgeRules {
    pub(crate) fn new(metadata: &Metadata, edge_type: TypeId) -> Self {
        let (schema, name) = (metadata.schema(), metadata.type_name(ElementKind::Edge, edge_type));
        let declared = schema.edge_type(name).into_iter().flat_map(|edge| &edge.ends);
        let ends = declared.map(|(from, to)| [metadata.objects_of(from), metadata.objects_of(to)]).collect();
        let mut single_fields = Vec::new();
        for vertex_type in schema.vertex_types() {
            let Some(owner) = metadata.type_id(ElementKind::Node, &vertex_type.name) else { continue };
            for field in vertex_type.edge_fields().filter(|field| field.edge_type == name && !field.is_list) {
                let (name, targets) = (field.name.clone(), metadata.objects_of(&field.target));
                single_fields.push(SingleField {
                    owner,
                    name,
                    edge_type,
                    direction: field.direction,
                    targets,
                });
            }
        }
        Self { edge_type, ends, single_fields }
    }

    /// Whether an edge may go from a node of one type to a node of the other.
    #[inline]
    pub(crate) fn allows(&self, from: TypeId, to: TypeId) -> bool {
        self.edge_type == TypeId::UNTYPED
            || self.ends.iter().any(|[sources, targets]| sources.contains(&from) && targets.contains(&to))
    }
}

impl SingleField {
    /// The ends of this edge at which it would be the field's edge. A loop counts once.
    #[inline]
    pub(crate) fn holders(&self, metadata: &Metadata, from: u32, to: u32) -> [Option<u32>; 2] {
        let type_of = |node| metadata.type_of(ElementKind::Node, node);
        let holds = |node, other| type_of(node) == self.owner && self.targets.contains(&type_of(other));
        let forwards = self.direction != Direction::In && holds(from, to);
        let backwards = self.direction != Direction::Out && holds(to, from) && !(forwards && from == to);
        [forwards.then_some(from), backwards.then_some(to)]
    }

    /// Whether the node already has the field's edge.
    pub(crate) fn is_taken(&self, view: &View<'_>, node: u32) -> Result<bool> {
        let metadata = view.metadata();
        let (chunk, slot) = metadata.locate(node);
        for (side, excluded) in [(Side::Out, Direction::In), (Side::In, Direction::Out)] {
            if self.direction != excluded {
                let neighbours = view.adjacency(self.edge_type, side).get(chunk)?.neighbours(slot);
                if neighbours
                    .iter()
                    .any(|&other| self.targets.contains(&metadata.type_of(ElementKind::Node, other)))
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}

/// During a pass over the edges of one type, which nodes already have the one edge that each single field allows.
pub(crate) struct SingleEdgeSlots<'a> {
    metadata: &'a Metadata,
    fields: Vec<(&'a SingleField, FixedBitSet)>,
}

impl<'a> SingleEdgeSlots<'a> {
    pub(crate) fn new(rules: &'a EdgeRules, metadata: &'a Metadata) -> Self {
        let nodes = || FixedBitSet::with_capacity(metadata.id_limit(ElementKind::Node) as usize);
        Self { metadata, fields: rules.single_fields.iter().map(|field| (field, nodes())).collect() }
    }

    /// Counts an edge, or else returns the field that has no room for it.
    pub(crate) fn claim(&mut self, from: u32, to: u32) -> Option<&'a SingleField> {
        let holders = |field: &SingleField| {
            field.holders(self.metadata, from, to).into_iter().flatten().map(|node| node as usize)
        };
        let full = self.fields.iter().find(|(field, taken)| holders(field).any(|node| taken.contains(node)));
        let full = full.map(|&(field, _)| field);
        if full.is_none() {
            for (field, taken) in &mut self.fields {
                taken.extend(holders(field));
            }
        }
        full
    }
}
