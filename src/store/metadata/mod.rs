//! What is known of a state without reading a chunk: the schema, the ids, the indexes and the statistics.
//!
//! Invariant: its size follows the schema and the number of runs of ids, not the number of elements.

mod definitions;
mod encoding;
mod extents;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

pub(super) use definitions::Definitions;
pub(super) use extents::ChunkRows;
use extents::Extents;
pub(crate) use extents::{NewIds, chunk_pieces};
use indexmap::{Equivalent, IndexMap};

use super::address::{ChunkSeries, ColumnId, Element, ElementKind, ElementType, TypeId};
use super::column::chunk::PhysicalType;
use crate::error::Result;
use crate::schema::{Property, Schema, TypeKind};
use crate::value::DbValue;

/// The schema, the numbering of names, which chunks are stored, and the statistics.
#[derive(Clone, Debug)]
pub(crate) struct Metadata {
    /// Counts commits.
    pub(super) commit: u64,
    definitions: Arc<Definitions>,
    extents: [Extents; 2],
    /// By edge type: `(source type, target type, count)`, sorted.
    edge_counts: Vec<Vec<(TypeId, TypeId, u64)>>,
    pub(super) indexes: Indexes,
    /// The number of the next index. None is used twice.
    next_index: u32,
    /// By the code of the series.
    pub(super) stored: BTreeMap<u64, StoredChunks>,
}

pub(super) type Indexes = IndexMap<IndexKey, IndexTree, foldhash::fast::RandomState>;

/// What an index covers. To look one up, its key may be borrowed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum IndexKey<K = DbValue> {
    Aliases,
    /// A `@key` or an `@index`.
    Property(ElementKind, TypeId, ColumnId),
    /// One key on all elements of a kind, declared or not, in `DbValue`'s own order.
    AnyElement(ElementKind, K),
}

impl Equivalent<IndexKey> for IndexKey<&DbValue> {
    fn equivalent(&self, owned: &IndexKey) -> bool {
        *self
            == match *owned {
                IndexKey::Aliases => IndexKey::Aliases,
                IndexKey::Property(kind, ty, column) => IndexKey::Property(kind, ty, column),
                IndexKey::AnyElement(kind, ref key) => IndexKey::AnyElement(kind, key),
            }
    }
}

impl IndexKey {
    pub(super) fn kind(&self) -> ElementKind {
        match self {
            Self::Aliases => ElementKind::Node,
            Self::Property(kind, ..) | Self::AnyElement(kind, _) => *kind,
        }
    }
}

/// The tree of an index.
#[derive(Clone, Copy, Debug)]
pub(super) struct IndexTree {
    /// The number of the series that holds its nodes.
    pub(super) number: u32,
    pub(super) physical_type: PhysicalType,
    pub(super) root: u32,
    pub(super) next_node: u32,
    pub(super) entries: u64,
}

/// Which chunks of a series the file holds. With this, a lost chunk cannot pass for an empty one.
#[derive(Clone, Debug, Default)]
pub(super) struct StoredChunks {
    /// The last commit that changed one of them.
    pub(super) changed: u64,
    chunks: Vec<Range<u32>>,
}

impl StoredChunks {
    pub(super) fn end(&self) -> u32 {
        self.chunks.last().map_or(0, |last| last.end)
    }

    pub(super) fn into_chunks(self) -> impl Iterator<Item = u32> {
        self.chunks.into_iter().flatten()
    }

    fn contains(&self, chunk: u32) -> bool {
        let run = self.chunks.partition_point(|run| run.end <= chunk);
        self.chunks.get(run).is_some_and(|run| run.contains(&chunk))
    }

    pub(super) fn extend(&mut self, chunks: impl Iterator<Item = u32>) {
        self.chunks.extend(chunks.map(|chunk| chunk..chunk + 1));
        self.chunks.sort_by_key(|run| run.start);
        self.chunks.dedup_by(|next, run| {
            let meets = next.start <= run.end;
            if meets {
                run.end = run.end.max(next.end);
            }
            meets
        });
    }
}

impl Metadata {
    pub(crate) fn schema(&self) -> &Schema {
        &self.definitions.schema
    }

    /// Random, and the same in every copy of the file.
    pub(crate) fn database_id(&self) -> u128 {
        self.definitions.database_id
    }

    /// An id is `chunk << chunk_bits | slot`. Between 1 and 16; 10 by default.
    #[inline]
    pub(crate) fn chunk_bits(&self) -> u32 {
        self.definitions.chunk_bits
    }

    pub(crate) fn chunk_size(&self) -> usize {
        1 << self.chunk_bits()
    }

    /// An id's chunk and slot.
    #[inline]
    pub(crate) fn locate(&self, id: u32) -> (u32, usize) {
        (id >> self.chunk_bits(), id as usize & (self.chunk_size() - 1))
    }

    pub(crate) fn type_id(&self, kind: ElementKind, name: &str) -> Option<TypeId> {
        let number = self.definitions.types[kind as usize].get_index_of(name)?;
        Some(TypeId(number as u32)).filter(|&ty| ty != TypeId::UNTYPED && !self.is_retired(kind, ty))
    }

    /// Whether a migration took the type out of the schema. It keeps its number, and has no elements.
    pub(crate) fn is_retired(&self, kind: ElementKind, ty: TypeId) -> bool {
        let name = self.type_name(kind, ty);
        ty != TypeId::UNTYPED
            && match kind {
                ElementKind::Node => {
                    self.schema().vertex_type(name).is_none_or(|it| it.kind != TypeKind::Object)
                }
                ElementKind::Edge => self.schema().edge_type(name).is_none(),
            }
    }

    /// Empty for the untyped one.
    pub(crate) fn type_name(&self, kind: ElementKind, ty: TypeId) -> &str {
        self.definitions.type_name(kind, ty)
    }

    /// One more than the highest `TypeId`.
    pub(crate) fn type_count(&self, kind: ElementKind) -> usize {
        self.definitions.types[kind as usize].len()
    }

    /// All of a kind, the untyped one first.
    pub(crate) fn type_ids(&self, kind: ElementKind) -> impl Iterator<Item = TypeId> + use<> {
        (0..self.type_count(kind) as u32).map(TypeId)
    }

    /// Those of nodes, and then those of edges.
    pub(crate) fn element_types(&self) -> impl Iterator<Item = ElementType> {
        let of_kind = |kind| self.type_ids(kind).map(move |id| ElementType { kind, id });
        ElementKind::BOTH.into_iter().flat_map(of_kind)
    }

    #[inline]
    pub(crate) fn element_type(&self, element: Element) -> ElementType {
        ElementType { kind: element.kind, id: element.type_in(self) }
    }

    pub(crate) fn has_elements(&self, ty: ElementType) -> bool {
        self.count(ty.kind, ty.id) > 0
    }

    /// The object types that a vertex of this type can have.
    pub(crate) fn objects_of(&self, vertex_type: &str) -> Vec<TypeId> {
        let names = self.schema().vertex_type(vertex_type).into_iter().flat_map(|ty| &ty.objects);
        names.filter_map(|name| self.type_id(ElementKind::Node, name)).collect()
    }

    pub(crate) fn column_id(&self, property: &str) -> Option<ColumnId> {
        self.definitions.columns.get_index_of(property).map(|number| ColumnId(number as u32))
    }

    /// A type's declared properties, in schema order.
    pub(crate) fn properties(&self, kind: ElementKind, ty: TypeId) -> Vec<(ColumnId, &Property)> {
        let declared = self.definitions.properties(kind, ty).into_iter();
        declared.filter_map(|property| Some((self.column_id(&property.name)?, property))).collect()
    }

    pub(crate) fn property(&self, kind: ElementKind, ty: TypeId, column: ColumnId) -> Option<&Property> {
        let (owner, name) =
            (self.type_name(kind, ty), self.definitions.columns.get_index(column.0 as usize)?);
        match kind {
            ElementKind::Node => self.schema().vertex_type(owner)?.property(name),
            ElementKind::Edge => self.schema().edge_type(owner)?.properties.get(name),
        }
    }

    /// The type of each chunk of ids. Every id ever handed out lies in one of them.
    #[inline]
    pub(crate) fn chunk_types(&self, kind: ElementKind) -> &[TypeId] {
        &self.extents[kind as usize].chunk_types
    }

    /// The type of an element whose id was handed out.
    #[inline]
    pub(crate) fn type_of(&self, kind: ElementKind, id: u32) -> TypeId {
        self.chunk_types(kind)[self.locate(id).0 as usize]
    }

    /// As [`Self::type_of`], for any id: `None` past the last chunk.
    #[inline]
    pub(crate) fn find_type(&self, kind: ElementKind, id: u32) -> Option<TypeId> {
        self.chunk_types(kind).get(self.locate(id).0 as usize).copied()
    }

    /// Every id is below it.
    pub(crate) fn id_limit(&self, kind: ElementKind) -> u64 {
        (self.chunk_types(kind).len() as u64) << self.chunk_bits()
    }

    /// The ids handed out to a type, ascending. A range may span chunks, and starts a chunk unless it is
    /// chunk 0's. Removed elements are still in them: see `View::removed`.
    pub(crate) fn id_ranges(&self, kind: ElementKind, ty: TypeId) -> &[Range<u32>] {
        self.extents[kind as usize].types.get(ty.0 as usize).map_or(&[], |ty| &ty.ranges)
    }

    /// How many live elements the type has.
    pub(crate) fn count(&self, kind: ElementKind, ty: TypeId) -> u64 {
        self.extents[kind as usize].types.get(ty.0 as usize).map_or(0, |ty| ty.live)
    }

    /// Live edges of a type, as `(from type, to type, count)`, for the pairs that have any.
    pub(crate) fn edge_counts(&self, ty: TypeId) -> &[(TypeId, TypeId, u64)] {
        self.edge_counts.get(ty.0 as usize).map_or(&[], Vec::as_slice)
    }

    /// The indexes that the schema calls for, and that of the aliases.
    pub(super) fn declared_indexes(&self) -> Vec<(IndexKey, PhysicalType)> {
        let mut declared = vec![(IndexKey::Aliases, PhysicalType::Texts)];
        for kind in ElementKind::BOTH {
            for ty in self.type_ids(kind) {
                let indexed =
                    self.properties(kind, ty).into_iter().filter(|(_, p)| p.indexed && !p.ty.is_list());
                declared.extend(
                    indexed
                        .map(|(column, p)| (IndexKey::Property(kind, ty, column), PhysicalType::of(&p.ty))),
                );
            }
        }
        declared
    }

    /// Whether the index is that of a `@key`.
    pub(super) fn is_key(&self, index: &IndexKey) -> bool {
        matches!(*index, IndexKey::Property(kind, ty, column) if self.property(kind, ty, column).is_some_and(|it| it.key))
    }

    /// The definitions' bytes, if a migration has changed them since `earlier`.
    pub(super) fn definitions_since(&self, earlier: &Self) -> Option<Vec<u8>> {
        (self.definitions.version != earlier.definitions.version).then(|| self.definitions.encode())
    }

    pub(super) fn is_stored(&self, series: ChunkSeries, chunk: u32) -> bool {
        self.stored.get(&series.code()).is_some_and(|stored| stored.contains(chunk))
    }

    pub(super) fn tree_numbered(&self, number: u32) -> Option<(&IndexKey, &IndexTree)> {
        self.indexes.iter().find(|(_, tree)| tree.number == number)
    }
}

impl Element {
    #[inline]
    pub(crate) fn type_in(self, metadata: &Metadata) -> TypeId {
        metadata.type_of(self.kind, self.id)
    }
}

/// Changes, which only a transaction makes.
impl Metadata {
    /// The metadata of an empty database.
    pub(super) fn new(definitions: Definitions) -> Self {
        let mut metadata = Self {
            commit: 0,
            definitions: Arc::new(definitions),
            extents: [Extents::new(), Extents::new()],
            edge_counts: Vec::new(),
            indexes: IndexMap::default(),
            next_index: 0,
            stored: BTreeMap::new(),
        };
        for (key, physical_type) in metadata.declared_indexes() {
            metadata.add_index(key, physical_type);
        }
        metadata
    }

    /// Takes on another schema, which the data must then be made to fit.
    pub(super) fn redefine(&mut self, schema: &Schema) {
        Arc::make_mut(&mut self.definitions).replace_schema(schema);
    }

    /// Adds an empty index, in place of any that covers the same.
    pub(super) fn add_index(&mut self, key: IndexKey, physical_type: PhysicalType) {
        self.indexes.insert(
            key,
            IndexTree { number: self.next_index, physical_type, root: 0, next_node: 1, entries: 0 },
        );
        self.next_index += 1;
    }

    pub(super) fn allocate(&mut self, kind: ElementKind, ty: TypeId, count: usize) -> Result<NewIds> {
        let (type_count, chunk_bits) = (self.type_count(kind), self.chunk_bits());
        let extents = &mut self.extents[kind as usize];
        extents.types.resize_with(type_count, Default::default);
        extents.allocate(ty, count, chunk_bits)
    }

    /// Takes back the id that was handed out last.
    pub(super) fn release(&mut self, element: Element) {
        let (ty, chunk_bits) = (element.type_in(self), self.chunk_bits());
        self.extents[element.kind as usize].release(ty, element.id, chunk_bits);
    }

    pub(super) fn count_live(&mut self, element: Element, added: i64) {
        let ty = element.type_in(self);
        let live = &mut self.extents[element.kind as usize].types[ty.0 as usize].live;
        *live = live.saturating_add_signed(added);
    }

    pub(super) fn count_edges(&mut self, ty: TypeId, (from, to): (TypeId, TypeId), added: i64) {
        self.edge_counts.resize_with(self.type_count(ElementKind::Edge), Vec::new);
        let counts = &mut self.edge_counts[ty.0 as usize];
        match counts.binary_search_by_key(&(from, to), |&(from, to, _)| (from, to)) {
            Ok(position) => match counts[position].2.saturating_add_signed(added) {
                0 => drop(counts.remove(position)),
                count => counts[position].2 = count,
            },
            Err(position) => counts.insert(position, (from, to, added.unsigned_abs())),
        }
    }
}
