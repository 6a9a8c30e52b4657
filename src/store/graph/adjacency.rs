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

impl AdjacencyChunk {
    pub(crate) const EMPTY: Self = Self { offsets: Vec::new(), targets: Vec::new() };

    /// The slots that `offsets` covers.
    pub(crate) fn slot_count(&self) -> usize {
        self.offsets.len().saturating_sub(1)
    }

    /// Joins segments: a slot's list is its lists in all of them, in order. Each segment comes with the items
    /// to join, which are its targets or its edge ids, and those become the result's `targets`.
    pub(crate) fn join(segments: &[(&Self, &[u32])]) -> Self {
        let slots = segments.iter().map(|(segment, _)| segment.slot_count()).max().unwrap_or(0);
        let mut targets = Vec::with_capacity(segments.iter().map(|(_, items)| items.len()).sum());
        let mut offsets = Vec::with_capacity(slots + 1);
        offsets.push(0);
        for slot in 0..slots {
            for (segment, items) in segments {
                targets.extend_from_slice(&items[segment.range(slot)]);
            }
            offsets.push(targets.len() as u32);
        }
        Self { offsets, targets }
    }

    /// Lists and their edge ids, from each slot's `(edge, neighbour)`s.
    pub(crate) fn gather<I: Iterator<Item = (u32, u32)>>(
        slots: usize,
        list: impl Fn(usize) -> I,
    ) -> (Self, Vec<u32>) {
        let (mut offsets, mut both) = (vec![0], (Vec::new(), Vec::new()));
        for slot in 0..slots {
            both.extend(list(slot));
            offsets.push(both.0.len() as u32);
        }
        (Self { offsets, targets: both.1 }, both.0)
    }

    /// The segment that holds these positions of `targets`.
    pub(crate) fn cut(&self, positions: Range<usize>) -> Self {
        let (start, end) = (positions.start as u32, positions.end as u32);
        let used = self.offsets.partition_point(|&offset| offset < end) + 1;
        let offsets =
            self.offsets.iter().take(used).map(|offset| offset.clamp(&start, &end) - start).collect();
        Self { offsets, targets: self.targets[positions].to_vec() }
    }
}
