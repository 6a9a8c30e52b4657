//! Reads one node's edges, with those that an open transaction has added and removed.

use super::adjacency::{AdjacencyChunk, Side};
use super::edge_edits::{EditedSide, Edits, NO_EDITS};
use crate::error::Result;
use crate::store::address::{ChunkSeries, TypeId};
use crate::store::metadata::Metadata;
use crate::store::view::{Chunks, View};

/// One direction of one edge type, read a node at a time.
#[derive(Clone, Copy)]
pub(crate) struct EdgeLists<'a> {
    metadata: &'a Metadata,
    targets: Chunks<'a, AdjacencyChunk>,
    ids: Chunks<'a, Vec<u32>>,
    edited: Option<&'a EditedSide>,
}

impl View<'_> {
    pub(crate) fn edge_lists(&self, ty: TypeId, side: Side) -> EdgeLists<'_> {
        EdgeLists {
            metadata: self.metadata(),
            targets: self.chunks(ChunkSeries::Targets(ty, side)),
            ids: self.chunks(ChunkSeries::EdgeIds(ty, side)),
            edited: self.edited(ty, side),
        }
    }
}

impl<'a> EdgeLists<'a> {
    /// Each of the node's edges as `(edge, neighbour)`, oldest first.
    #[inline]
    pub(crate) fn of(&self, node: u32) -> Result<impl DoubleEndedIterator<Item = (u32, u32)> + use<'a>> {
        let (chunk, slot) = self.metadata.locate(node);
        let stored = self.targets.get(chunk)?;
        let range = stored.range(slot);
        let ids = if range.is_empty() { &[] } else { &self.ids.get(chunk)?[range.clone()] };
        Ok(self.edits(chunk, slot).applied(ids, &stored.targets[range]))
    }

    pub(crate) fn degree(&self, node: u32) -> Result<usize> {
        let (chunk, slot) = self.metadata.locate(node);
        let Edits { added, removed } = self.edits(chunk, slot);
        Ok((self.targets.get(chunk)?.range(slot).len() + added.len()).saturating_sub(removed.len()))
    }

    #[inline]
    fn edits(&self, chunk: u32, slot: usize) -> &'a Edits {
        self.edited.and_then(|chunks| chunks.get(&chunk)).map_or(&NO_EDITS, |edited| edited.edits(slot))
    }
}
