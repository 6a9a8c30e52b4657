//! The read side of the store.
#![allow(unused_variables)]

use std::marker::PhantomData;
use std::ops::{Bound, Range};

use super::{AdjacencyChunk, ColumnChunk, Side};
use crate::error::Result;
use crate::schema::Schema;
use crate::value::ValueRef;

/// An object type or an edge type. Nodes and edges are numbered apart, densely, and 0 is the untyped one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TypeId(pub(crate) u32);

/// A declared property, by name alone: a chunk holds one type, so all the types that have the name share it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ColumnId(pub(crate) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ElementKind {
    Node,
    Edge,
}

/// One committed state of the database, or the state so far of a transaction. `Send + Sync`, cheap to clone.
#[derive(Clone)]
pub(crate) struct Snapshot;

impl Snapshot {
    pub(crate) fn catalog(&self) -> &Catalog {
        todo!()
    }
    /// Differs between any two states in this process, also of different databases.
    pub(crate) fn state_id(&self) -> u64 {
        todo!()
    }
    /// Costs about one `Arc` clone. Readers take one for each batch, so that the cache can let chunks go.
    pub(crate) fn view(&self) -> View<'_> {
        todo!()
    }
}

/// The schema, the numbering of names, the chunk directory and the statistics.
pub(crate) struct Catalog;

impl Catalog {
    pub(crate) fn schema(&self) -> &Schema {
        todo!()
    }
    /// An id is `chunk << chunk_bits | slot`. Between 1 and 16; 10 by default.
    pub(crate) fn chunk_bits(&self) -> u32 {
        todo!()
    }
    pub(crate) fn type_id(&self, kind: ElementKind, name: &str) -> Option<TypeId> {
        todo!()
    }
    pub(crate) fn type_name(&self, kind: ElementKind, ty: TypeId) -> &str {
        todo!()
    }
    /// One more than the highest `TypeId`.
    pub(crate) fn type_count(&self, kind: ElementKind) -> usize {
        todo!()
    }
    pub(crate) fn column_id(&self, property: &str) -> Option<ColumnId> {
        todo!()
    }
    /// The type of each chunk of ids. Every id ever handed out lies in one of them.
    pub(crate) fn chunk_types(&self, kind: ElementKind) -> &[TypeId] {
        todo!()
    }
    /// The ids handed out to a type, ascending. A range may span chunks, and starts a chunk unless it is
    /// chunk 0's. Removed elements are still in them: see [`View::removed`].
    pub(crate) fn id_ranges(&self, kind: ElementKind, ty: TypeId) -> &[Range<u32>] {
        todo!()
    }
    /// Live elements.
    pub(crate) fn count(&self, kind: ElementKind, ty: TypeId) -> u64 {
        todo!()
    }
    /// Live edges of a type, as `(from type, to type, count)`, for the pairs that have any.
    pub(crate) fn edge_counts(&self, ty: TypeId) -> &[(TypeId, TypeId, u64)] {
        todo!()
    }
}

/// Keeps the chunks read through it alive.
pub(crate) struct View<'a>(PhantomData<&'a ()>);

impl View<'_> {
    pub(crate) fn column(&self, kind: ElementKind, column: ColumnId) -> Chunks<'_, ColumnChunk> {
        todo!()
    }
    pub(crate) fn adjacency(&self, edge_type: TypeId, side: Side) -> Chunks<'_, AdjacencyChunk> {
        todo!()
    }
    /// Parallel to the `targets` of the adjacency chunk.
    pub(crate) fn edge_ids(&self, edge_type: TypeId, side: Side) -> Chunks<'_, Vec<u32>> {
        todo!()
    }
    /// An edge's `(from, to)`.
    pub(crate) fn ends(&self, edge: u32) -> Result<(u32, u32)> {
        todo!()
    }
    /// A bit for each slot of the chunk whose element was removed, or `None` at no cost if there is none.
    /// A removed element has no values and no edges, and is in no index.
    pub(crate) fn removed(&self, kind: ElementKind, chunk: u32) -> Result<Option<&[u64]>> {
        todo!()
    }
    /// The `@key` or `@index` of a type's property. List properties have none here.
    pub(crate) fn index(&self, kind: ElementKind, ty: TypeId, column: ColumnId) -> Option<Index<'_>> {
        todo!()
    }
}

/// The chunks of one column. Getting this handle allocates nothing.
pub(crate) struct Chunks<'a, T>(PhantomData<&'a T>);

impl<T> Clone for Chunks<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}
impl<T> Copy for Chunks<'_, T> {}

impl<'a, T> Chunks<'a, T> {
    /// The hottest call there is, made for each row: a few inlined loads, no lock and no reference count.
    /// A chunk that was never written, or lies past the end, is `T::default()`.
    #[inline]
    pub(crate) fn get(&self, chunk: u32) -> Result<&'a T> {
        todo!()
    }
}

/// The elements that have a value, sorted by `ValueRef::compare` and then by id.
/// Bounds are never null, and always comparable with the values.
pub(crate) struct Index<'a>(PhantomData<&'a ()>);

impl Index<'_> {
    /// Appends the ids within the bounds, in index order.
    pub(crate) fn find(
        &self,
        low: Bound<ValueRef<'_>>,
        high: Bound<ValueRef<'_>>,
        ids: &mut Vec<u32>,
    ) -> Result<()> {
        todo!()
    }
    /// How many `find` would append. It reads two chunks at most.
    pub(crate) fn count(&self, low: Bound<ValueRef<'_>>, high: Bound<ValueRef<'_>>) -> Result<u64> {
        todo!()
    }
}
