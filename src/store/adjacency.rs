//! One direction of one edge type for one chunk of nodes, as compressed sparse rows.

use std::ops::Range;

/// Which of a node's two lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Out,
    In,
}

/// Each node's neighbours are in the order that their edges were inserted.
#[derive(Clone, Debug, Default)]
pub(crate) struct AdjacencyChunk {
    /// Ascending from 0 to `targets.len()`. It may stop early: later slots have no edges.
    pub(crate) offsets: Vec<u32>,
    /// Live node ids.
    pub(crate) targets: Vec<u32>,
}

impl AdjacencyChunk {
    /// Where the slot's edges lie in `targets`, and in the chunk of their edge ids.
    #[inline]
    pub(crate) fn range(&self, slot: usize) -> Range<usize> {
        match self.offsets.get(slot..slot + 2) {
            Some(&[start, end]) => start as usize..end as usize,
            _ => 0..0,
        }
    }

    #[inline]
    pub(crate) fn neighbours(&self, slot: usize) -> &[u32] {
        &self.targets[self.range(slot)]
    }
}
