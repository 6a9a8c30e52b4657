//! Sets of nodes as bitmaps over the id space, and scratch sets that are used again without being zeroed.

use std::cell::RefCell;

use fixedbitset::FixedBitSet;

use super::Neighbours;
use crate::error::Result;
use crate::store::{ElementKind, Metadata};

pub(crate) type NodeSet = FixedBitSet;

/// One more than the highest node id that any chunk can hold.
pub(crate) fn node_id_limit(metadata: &Metadata) -> usize {
    metadata.chunk_types(ElementKind::Node).len().max(1) << metadata.chunk_bits()
}

thread_local! {
    /// A pool of empty sets of nodes, and one of edges. Each has as many sets as walks have nested on this thread.
    static SPARE: RefCell<[Vec<NodeSet>; 2]> = const { RefCell::new([Vec::new(), Vec::new()]) };
}

/// A scratch set whose cost is proportional to its members, not to the size of the graph.
pub(crate) struct VisitedSet {
    set: NodeSet,
    members: Vec<u32>,
    holds_edges: bool,
}

impl VisitedSet {
    pub(crate) fn new(metadata: &Metadata) -> Self {
        Self::with_limit(node_id_limit(metadata), false)
    }

    pub(super) fn of_edges(metadata: &Metadata) -> Self {
        Self::with_limit(metadata.chunk_types(ElementKind::Edge).len().max(1) << metadata.chunk_bits(), true)
    }

    fn with_limit(limit: usize, holds_edges: bool) -> Self {
        let mut set =
            SPARE.with_borrow_mut(|spare| spare[usize::from(holds_edges)].pop()).unwrap_or_default();
        set.grow(limit);
        Self { set, members: Vec::new(), holds_edges }
    }

    /// Keeps only the first members.
    #[inline]
    pub(super) fn truncate(&mut self, length: usize) {
        while self.members.len() > length
            && let Some(member) = self.members.pop()
        {
            self.set.remove(member as usize);
        }
    }

    #[inline]
    pub(crate) fn contains(&self, node: u32) -> bool {
        self.set.contains(node as usize)
    }

    /// Whether the node is new.
    #[inline]
    pub(crate) fn insert(&mut self, node: u32) -> bool {
        let new = !self.set.put(node as usize);
        if new {
            self.members.push(node);
        }
        new
    }

    /// Inserts them all, with no branch on whether each is new.
    #[inline]
    pub(crate) fn insert_all(&mut self, nodes: &[u32]) {
        let mut length = self.members.len();
        self.members.extend_from_slice(nodes);
        for &node in nodes {
            self.members[length] = node;
            length += usize::from(!self.set.put(node as usize));
        }
        self.members.truncate(length);
    }

    pub(crate) fn insert_neighbours(&mut self, neighbours: &Neighbours<'_>, node: u32) -> Result<()> {
        if !neighbours.is_plain() {
            return neighbours.for_each(node, |other| _ = self.insert(other));
        }
        self.insert_all(neighbours.list(node)?);
        Ok(())
    }

    /// In the order that they were inserted.
    pub(crate) fn members(&self) -> &[u32] {
        &self.members
    }

    /// Puts the members from `start` on into the order of their ids.
    pub(crate) fn sort_from(&mut self, start: usize) {
        let tail = &mut self.members[start..];
        if tail.len() * 256 < self.set.len() {
            tail.sort_unstable();
            return;
        }
        let mut sorted = NodeSet::with_capacity(self.set.len());
        for &node in &*tail {
            sorted.insert(node as usize);
        }
        for (place, node) in tail.iter_mut().zip(sorted.ones()) {
            *place = node as u32;
        }
    }

    pub(crate) fn clear(&mut self) {
        if self.members.len() * 256 > self.set.len() {
            self.set.clear();
        } else {
            for &node in &self.members {
                self.set.remove(node as usize);
            }
        }
        self.members.clear();
    }
}

impl Drop for VisitedSet {
    fn drop(&mut self) {
        self.clear();
        // While a thread ends there is nowhere to return the set to, and it is simply freed.
        let set = std::mem::take(&mut self.set);
        let _ = SPARE.try_with(|spare| spare.borrow_mut()[usize::from(self.holds_edges)].push(set));
    }
}
