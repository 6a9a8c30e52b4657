//! The schema's types as an import needs them: found by a label, a file name or a column's name.

use super::names::NameIndex;
use crate::import::findings::quoted;
use crate::schema::Property;
use crate::store::{ColumnId, EdgeRules, ElementKind, Metadata, Snapshot, TypeId};

pub(super) struct Types<'a> {
    pub(super) metadata: &'a Metadata,
    /// In an upsert, the state whose nodes the records may update.
    pub(super) upsert_base: Option<&'a Snapshot>,
    /// For nodes and for edges, by `TypeId`.
    all: [Vec<TypeInfo<'a>>; 2],
    labels: [NameIndex<'a>; 2],
    /// By the edge's `TypeId`.
    edges: Vec<EdgeEnds>,
}

pub(super) struct TypeInfo<'a> {
    pub(super) id: TypeId,
    pub(super) name: &'a str,
    pub(super) properties: Vec<&'a Property>,
    pub(super) names: NameIndex<'a>,
    /// The key's position in `properties`.
    pub(super) key: Option<(usize, ColumnId)>,
    /// The positions of the properties that cannot be null.
    pub(super) required: Vec<usize>,
}

pub(super) struct EdgeEnds {
    pub(super) rules: EdgeRules,
    /// The object types that may stand at the source, and at the target.
    pub(super) candidates: [Vec<TypeId>; 2],
}

impl<'a> Types<'a> {
    pub(super) fn new(metadata: &'a Metadata, upsert_base: Option<&'a Snapshot>) -> Self {
        let kinds = [ElementKind::Node, ElementKind::Edge];
        let all = kinds.map(|kind| {
            metadata.type_ids(kind).map(|id| TypeInfo::new(metadata, kind, id)).collect::<Vec<_>>()
        });
        let labels = kinds.map(|kind| {
            let mut names = NameIndex::default();
            for ty in all[kind as usize].iter().filter(|ty| metadata.type_id(kind, ty.name).is_some()) {
                names.add(ty.id.0 as usize, ty.name, written(metadata, ty.name, None));
            }
            names
        });
        let edges = metadata.type_ids(ElementKind::Edge).map(|id| EdgeEnds::new(metadata, id)).collect();
        Self { metadata, upsert_base, all, labels, edges }
    }

    #[inline]
    pub(super) fn get(&self, kind: ElementKind, id: TypeId) -> &TypeInfo<'a> {
        &self.all[kind as usize][id.0 as usize]
    }

    #[inline]
    pub(super) fn ends(&self, edge_type: TypeId) -> &EdgeEnds {
        &self.edges[edge_type.0 as usize]
    }

    #[inline]
    pub(super) fn labelled(&self, kind: ElementKind, label: &str) -> Option<TypeId> {
        self.labels[kind as usize].find(label).map(|number| TypeId(number as u32))
    }

    /// The object types that a name stands for, which may be an interface's or a union's.
    pub(super) fn objects_named(&self, name: &str) -> Vec<TypeId> {
        self.labelled(ElementKind::Node, name).map_or_else(|| self.metadata.objects_of(name), |ty| vec![ty])
    }

    /// The help for a label that names no type of this kind.
    pub(super) fn label_help(&self, kind: ElementKind, label: &str) -> String {
        let known = &self.labels[kind as usize];
        let objects = self.metadata.objects_of(label);
        if kind == ElementKind::Node && !objects.is_empty() {
            format!("{} is not an object type: use {}", quoted(label), self.listed(&objects))
        } else if let Some(meant) = known.nearest(label) {
            format!("did you mean `{meant}`?")
        } else if known.listed.is_empty() {
            "the schema declares none".to_owned()
        } else {
            format!("the schema has {}", known.listed.join(", "))
        }
    }

    /// Object types in words: `Town or Village`.
    pub(super) fn listed(&self, objects: &[TypeId]) -> String {
        let name = |&id: &TypeId| {
            if id == TypeId::UNTYPED { "an untyped node" } else { self.get(ElementKind::Node, id).name }
        };
        objects.iter().map(name).collect::<Vec<_>>().join(" or ")
    }
}

impl<'a> TypeInfo<'a> {
    fn new(metadata: &'a Metadata, kind: ElementKind, id: TypeId) -> Self {
        let (columns, properties): (Vec<_>, Vec<&Property>) =
            metadata.properties(kind, id).into_iter().unzip();
        let (name, mut names) = (metadata.type_name(kind, id), NameIndex::default());
        for (position, property) in properties.iter().enumerate() {
            names.add(position, &property.name, written(metadata, name, Some(&property.name)));
        }
        let key = properties.iter().position(|property| property.key).map(|key| (key, columns[key]));
        let required =
            (0..properties.len()).filter(|&n| properties[n].key || !properties[n].ty.is_nullable()).collect();
        Self { id, name, properties, names, key, required }
    }
}

impl EdgeEnds {
    fn new(metadata: &Metadata, id: TypeId) -> Self {
        let rules = EdgeRules::new(metadata, id);
        let candidates = [0, 1].map(|end| {
            let mut types: Vec<TypeId> = rules.ends.iter().flat_map(|ends| &ends[end]).copied().collect();
            types.sort_unstable();
            types.dedup();
            types
        });
        Self { rules, candidates }
    }
}

fn written<'a>(metadata: &'a Metadata, owner: &str, property: Option<&str>) -> &'a [String] {
    metadata.schema().written(owner, property).map_or(&[], |written| &written.names)
}
