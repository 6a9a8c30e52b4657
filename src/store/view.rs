//! The read side of the store: borrowed access to a snapshot's chunks.

use std::marker::PhantomData;
use std::sync::Arc;

use super::address::{ChunkSeries, ColumnId, ElementKind, STAMPS_PER_CHUNK, TypeId};
use super::bytes::Malformed;
use super::cache::{Directory, Generation, cached};
use super::chunk::{Chunk, Content, Ends, Pairs};
use super::column::chunk::ColumnChunk;
use super::graph::adjacency::{AdjacencyChunk, Side};
use super::graph::edge_edits::EditedSide;
use super::metadata::Metadata;
use super::snapshot::Snapshot;
use crate::error::Result;
use crate::value::DbValue;

/// Keeps the chunks read through it alive.
pub(crate) struct View<'a> {
    snapshot: &'a Snapshot,
    generation: Arc<Generation>,
}

impl Snapshot {
    /// Costs about one `Arc` clone. Readers take one for each batch, so that the cache can let chunks go.
    #[inline]
    pub(crate) fn view(&self) -> View<'_> {
        View { snapshot: self, generation: self.base.cache.generation(&self.base.metadata) }
    }
}

impl<'a> View<'a> {
    #[inline]
    pub(crate) fn metadata(&self) -> &'a Metadata {
        self.snapshot.metadata()
    }

    #[inline]
    pub(crate) fn snapshot(&self) -> &'a Snapshot {
        self.snapshot
    }

    #[inline]
    pub(crate) fn column(&self, kind: ElementKind, column: ColumnId) -> Chunks<'_, ColumnChunk> {
        self.chunks(ChunkSeries::Column(kind, column))
    }

    #[inline]
    pub(crate) fn adjacency(&self, edge_type: TypeId, side: Side) -> Chunks<'_, AdjacencyChunk> {
        self.chunks(ChunkSeries::Targets(edge_type, side)).with(self.edited(edge_type, side))
    }

    /// Parallel to the `targets` of the adjacency chunk.
    #[inline]
    pub(crate) fn edge_ids(&self, edge_type: TypeId, side: Side) -> Chunks<'_, Vec<u32>> {
        self.chunks(ChunkSeries::EdgeIds(edge_type, side)).with(self.edited(edge_type, side))
    }

    #[inline]
    pub(super) fn edited(&self, edge_type: TypeId, side: Side) -> Option<&'a EditedSide> {
        self.snapshot.draft.as_ref()?.edited.get(&(edge_type, side))
    }

    /// The nodes' aliases, as a column of text.
    pub(crate) fn aliases(&self) -> Chunks<'_, ColumnChunk> {
        self.chunks(ChunkSeries::Aliases)
    }

    /// An edge's `(from, to)`.
    pub(crate) fn ends(&self, edge: u32) -> Result<(u32, u32)> {
        let (chunk, slot) = self.metadata().locate(edge);
        let ends: &Ends = self.chunks(ChunkSeries::Ends).get(chunk)?;
        let found = ends.from.get(slot).copied().zip(ends.to.get(slot).copied());
        found.ok_or_else(|| Malformed("lacks the ends of an edge").at(ChunkSeries::Ends.at(chunk)))
    }

    /// An element's undeclared key-values, in the order of their insertion.
    pub(crate) fn pairs(&self, kind: ElementKind, id: u32) -> Result<&[(DbValue, DbValue)]> {
        let (chunk, slot) = self.metadata().locate(id);
        let slots: &Pairs = self.chunks(ChunkSeries::Pairs(kind)).get(chunk)?;
        Ok(slots.get(slot).map_or(&[], Vec::as_slice))
    }

    /// A bit for each slot of the chunk whose element was removed, or `None` at no cost if there is none.
    /// A removed element has no values and no edges, and is in no index.
    pub(crate) fn removed(&self, kind: ElementKind, chunk: u32) -> Result<Option<&[u64]>> {
        let words: &Vec<u64> = self.chunks(ChunkSeries::Removed(kind)).get(chunk)?;
        Ok((!words.is_empty()).then_some(words))
    }

    /// A number that changes whenever this chunk of a `@fulltext` property does, and is never used again,
    /// even after a rollback. 0 if the chunk was never written, and so holds no text.
    pub(crate) fn stamp(&self, kind: ElementKind, column: ColumnId, chunk: u32) -> Result<u64> {
        let stamps: &Vec<u64> =
            self.chunks(ChunkSeries::Stamps(kind, column)).get(chunk / STAMPS_PER_CHUNK)?;
        Ok(stamps.get((chunk % STAMPS_PER_CHUNK) as usize).copied().unwrap_or(0))
    }

    #[inline]
    pub(super) fn chunks<T>(&self, series: ChunkSeries) -> Chunks<'_, T> {
        // With no directory every call takes the slow path, which looks at a transaction's changes first.
        let directory =
            if self.snapshot.changes(series).is_some() { &[] } else { self.generation.directory(series) };
        Chunks { directory, view: self, series, edited: None, content: PhantomData }
    }

    /// A chunk, through the cache. `empty` makes what stands for one that was never written.
    #[inline(never)]
    pub(super) fn fetch(
        &self,
        series: ChunkSeries,
        chunk: u32,
        empty: fn() -> Chunk,
    ) -> Result<Option<&Arc<Chunk>>> {
        if let Some(change) = self.snapshot.changes(series).and_then(|chunks| chunks.get(&chunk)) {
            if let Some(whole) = change.whole.get() {
                return Ok(whole.as_ref());
            }
            let loaded = self.snapshot.load(series, chunk)?;
            return Ok(change.whole.get_or_init(|| loaded).as_ref());
        }
        let Some(slot) = self.generation.slot(series, chunk) else { return Ok(None) };
        if let Some(found) = slot.get() {
            return Ok(Some(found));
        }
        let loaded = match self.generation.in_previous(series, chunk) {
            Some(promoted) => promoted,
            None => self.snapshot.load(series, chunk)?.unwrap_or_else(|| Arc::new(empty())),
        };
        Ok(Some(self.generation.fill(slot, loaded)))
    }
}

/// The chunks of one column. Getting this handle allocates nothing.
pub(crate) struct Chunks<'a, T> {
    directory: &'a Directory,
    view: &'a View<'a>,
    series: ChunkSeries,
    edited: Option<&'a EditedSide>,
    content: PhantomData<&'a T>,
}

impl<T> Clone for Chunks<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Chunks<'_, T> {}

impl<'a, T: Content> Chunks<'a, T> {
    /// The hottest call there is, made for each row: a few inlined loads, no lock and no reference count.
    /// A chunk that was never written, or lies past the end, is `T::default()`.
    #[inline]
    pub(crate) fn get(&self, chunk: u32) -> Result<&'a T> {
        match cached(self.directory, chunk).and_then(|found| T::inside(found)) {
            Some(content) => Ok(content),
            None => self.fetch(chunk),
        }
    }

    /// The same chunks, with a transaction's single edges applied.
    #[inline]
    fn with(self, edited: Option<&'a EditedSide>) -> Self {
        if edited.is_some() { Self { directory: &[], edited, ..self } } else { self }
    }

    #[cold]
    fn fetch(&self, chunk: u32) -> Result<&'a T> {
        if let Some(edited) = self.edited.and_then(|chunks| chunks.get(&chunk))
            && let ChunkSeries::Targets(ty, side) | ChunkSeries::EdgeIds(ty, side) = self.series
        {
            let stored: &AdjacencyChunk = self.view.chunks(ChunkSeries::Targets(ty, side)).get(chunk)?;
            let stored_ids: &Vec<u32> = self.view.chunks(ChunkSeries::EdgeIds(ty, side)).get(chunk)?;
            let [targets, ids] = edited.joined(stored, stored_ids);
            return Ok(T::or_empty(Some(if matches!(self.series, ChunkSeries::Targets(..)) {
                targets
            } else {
                ids
            })));
        }
        let found = self.view.fetch(self.series, chunk, || T::empty().clone().into_chunk())?;
        Ok(T::or_empty(found.map(Arc::as_ref)))
    }
}
