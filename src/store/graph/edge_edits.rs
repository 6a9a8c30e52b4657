//! The edges that an open transaction has added and removed one at a time.
//!
//! Invariant: a list is its stored edges, less the removed ones, and then the added ones. Adding or removing an
//! edge reads no stored chunk, so it costs the same at any degree. The commit writes the edits into segments.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

use super::adjacency::AdjacencyChunk;
use crate::store::chunk::Chunk;

/// A joined chunk is kept up to date while that moves no more edges than this.
const MOST_MOVED: usize = 1 << 14;

/// The edits of one direction of one edge type, by chunk of nodes.
pub(crate) type EditedSide = HashMap<u32, Arc<EditedChunk>>;

#[derive(Clone, Default)]
pub(crate) struct EditedChunk {
    pub(crate) slots: HashMap<usize, Edits>,
    /// The adjacency chunk and its edge ids with the edits applied, once a reader of whole chunks has asked.
    joined: OnceLock<[Chunk; 2]>,
}

#[derive(Clone, Default)]
pub(crate) struct Edits {
    /// Each new edge's neighbour. A type's ids ascend, so this is the order of insertion.
    pub(crate) added: BTreeMap<u32, u32>,
    /// The stored edges that are gone.
    pub(crate) removed: BTreeSet<u32>,
}

pub(super) static NO_EDITS: Edits = Edits { added: BTreeMap::new(), removed: BTreeSet::new() };

impl Edits {
    #[inline]
    pub(super) fn applied<'a>(
        &'a self,
        ids: &'a [u32],
        targets: &'a [u32],
    ) -> impl DoubleEndedIterator<Item = (u32, u32)> + use<'a> {
        let stored = ids.iter().zip(targets);
        let kept = stored.filter(|(edge, _)| self.removed.is_empty() || !self.removed.contains(edge));
        kept.chain(&self.added).map(|(&edge, &neighbour)| (edge, neighbour))
    }
}

impl EditedChunk {
    pub(crate) fn edits(&self, slot: usize) -> &Edits {
        self.slots.get(&slot).unwrap_or(&NO_EDITS)
    }

    /// One more than the last slot that was edited.
    pub(crate) fn slot_count(&self) -> usize {
        self.slots.keys().max().map_or(0, |last| last + 1)
    }

    /// Adds a new edge, or puts a removed one back where it was.
    pub(crate) fn link(&mut self, slot: usize, edge: u32, neighbour: u32) {
        let edits = self.slots.entry(slot).or_default();
        let was_stored = edits.removed.remove(&edge);
        if !was_stored {
            edits.added.insert(edge, neighbour);
        }
        if let Some([Chunk::Adjacency(lists), Chunk::Ids(ids)]) = self.joined.get_mut() {
            lists.offsets.resize(lists.offsets.len().max(slot + 2), ids.len() as u32);
            let end = lists.offsets[slot + 1] as usize;
            let is_last = !was_stored && edits.added.keys().next_back() == Some(&edge);
            if is_last && ids.len() - end <= MOST_MOVED {
                lists.targets.insert(end, neighbour);
                ids.insert(end, edge);
                for offset in &mut lists.offsets[slot + 1..] {
                    *offset += 1;
                }
            } else {
                self.joined.take();
            }
        }
    }

    pub(crate) fn unlink(&mut self, slot: usize, edge: u32) {
        let edits = self.slots.entry(slot).or_default();
        if edits.added.remove(&edge).is_none() {
            edits.removed.insert(edge);
        }
        self.joined.take();
    }

    /// The stored chunk and its edge ids with the edits applied, as readers of whole chunks see them.
    pub(crate) fn joined(&self, stored: &AdjacencyChunk, stored_ids: &[u32]) -> &[Chunk; 2] {
        self.joined.get_or_init(|| {
            let (lists, ids) = AdjacencyChunk::gather(stored.slot_count().max(self.slot_count()), |slot| {
                self.edits(slot).applied(&stored_ids[stored.range(slot)], stored.neighbours(slot))
            });
            [Chunk::Adjacency(lists), Chunk::Ids(ids)]
        })
    }
}
