//! Merges sorted entries into an index, rewriting only the leaves that they fall in and the branches above.
//!
//! Invariant: a branch holds each child's first entry and its count, and no node but the root is empty.

use std::cmp::Ordering;
use std::sync::Arc;

use rayon::slice::ParallelSliceMut;

use super::Transaction;
use crate::error::Result;
use crate::store::address::ChunkSeries;
use crate::store::chunk::{Chunk, IndexNode};
use crate::store::column::builder::ColumnBuilder;
use crate::store::index::{Index, Order};
use crate::store::metadata::{IndexKey, IndexTree};
use crate::store::snapshot::Part;
use crate::value::ValueRef;

/// The most children of a branch.
pub(super) fn fan_out(leaf_len: usize) -> usize {
    leaf_len.clamp(4, 256)
}

/// A value, and the id of the element that has it.
pub(super) type Entry<'a> = (ValueRef<'a>, u32);

/// What a branch holds for one child. `V` is a value, borrowed or owned.
pub(super) struct ChildSummary<V> {
    /// The first entry below the child.
    pub(super) first: (V, u32),
    pub(super) node: u32,
    /// How many entries are below it.
    pub(super) count: u32,
}

impl Transaction<'_> {
    /// Adds values, each with its element's id, to an index if it exists.
    pub(super) fn insert_entries(&mut self, key: &IndexKey, mut entries: Vec<Entry<'_>>) -> Result<()> {
        let snapshot = self.snapshot();
        let view = snapshot.view();
        let (Some(index), Some(&tree)) = (view.index_of(key), snapshot.metadata().indexes.get(key)) else {
            return Ok(());
        };
        if entries.is_empty() {
            return Ok(());
        }
        let (order, leaf_len) = (Order::of(key), snapshot.metadata().chunk_size());
        entries.par_sort_unstable_by(|left, right| compare(order, *left, *right));
        let mut merge = Merge { index, tree, order, leaf_len, written: Vec::new() };
        merge.run(&entries)?;
        let Merge { tree, written, .. } = merge;
        drop(view);
        drop(snapshot);
        self.metadata_mut().indexes.insert(key.clone(), tree);
        self.put_all(written.into_iter().map(|(number, node)| {
            (ChunkSeries::Index(tree.number).at(number), Part::Decoded(Arc::new(Chunk::IndexNode(node))))
        }))
    }
}

#[inline]
fn compare(order: Order, left: Entry<'_>, right: Entry<'_>) -> Ordering {
    order.compare(left.0, right.0).then(left.1.cmp(&right.1))
}

struct Merge<'a> {
    index: Index<'a>,
    tree: IndexTree,
    order: Order,
    leaf_len: usize,
    written: Vec<(u32, IndexNode)>,
}

impl<'a> Merge<'a> {
    fn run(&mut self, entries: &[Entry<'a>]) -> Result<()> {
        let root = self.index.root()?;
        let (mut children, mut level) = (self.merge(self.tree.root, root, entries)?, root.level);
        while children.len() > 1 {
            level += 1;
            children = self.write_branches(None, level, &children)?;
        }
        self.tree.root = children[0].node;
        self.tree.entries += entries.len() as u64;
        Ok(())
    }

    /// Returns the nodes that take the place of this one. The first keeps its number.
    fn merge(
        &mut self,
        number: u32,
        node: &'a IndexNode,
        mut entries: &[Entry<'a>],
    ) -> Result<Vec<ChildSummary<ValueRef<'a>>>> {
        let order = self.order;
        let own = |position: usize| (node.keys.get(position), node.ids[position]);
        if node.ids.is_empty() {
            return self.write_leaves(number, entries);
        }
        if node.level == 0 {
            let mut all: Vec<_> = (0..node.ids.len()).map(own).chain(entries.iter().copied()).collect();
            // The stable sort finds the two sorted halves and merges them.
            all.sort_by(|left, right| compare(order, *left, *right));
            return self.write_leaves(number, &all);
        }
        let mut children = Vec::with_capacity(node.children.len() + 1);
        for (position, (&child, &count)) in node.children.iter().zip(&node.counts).enumerate() {
            let next = (position + 1 < node.children.len()).then(|| own(position + 1));
            let below;
            (below, entries) = entries.split_at(
                entries.partition_point(|&entry| next.is_none_or(|next| compare(order, entry, next).is_lt())),
            );
            if below.is_empty() {
                children.push(ChildSummary { first: own(position), node: child, count });
            } else {
                children.extend(self.merge(child, self.index.child(node, position)?, below)?);
            }
        }
        self.write_branches(Some(number), node.level, &children)
    }

    fn write_leaves(
        &mut self,
        number: u32,
        entries: &[Entry<'a>],
    ) -> Result<Vec<ChildSummary<ValueRef<'a>>>> {
        let (mut number, leaves) = (Some(number), even_parts(entries, self.leaf_len));
        let write = |leaf: &[Entry<'a>]| {
            let node = self.node(0, &leaf.iter().copied())?;
            Ok(ChildSummary {
                first: leaf[0],
                node: self.write(number.take(), node),
                count: leaf.len() as u32,
            })
        };
        leaves.map(write).collect()
    }

    fn write_branches(
        &mut self,
        mut number: Option<u32>,
        level: u8,
        children: &[ChildSummary<ValueRef<'a>>],
    ) -> Result<Vec<ChildSummary<ValueRef<'a>>>> {
        let parts = even_parts(children, fan_out(self.leaf_len));
        let write = |children: &[ChildSummary<ValueRef<'a>>]| {
            let mut node = self.node(level, &children.iter().map(|child| child.first))?;
            (node.children, node.counts) = children.iter().map(|child| (child.node, child.count)).unzip();
            let count = node.counts.iter().sum();
            Ok(ChildSummary { first: children[0].first, node: self.write(number.take(), node), count })
        };
        parts.map(write).collect()
    }

    fn node(&self, level: u8, entries: &(impl Iterator<Item = Entry<'a>> + Clone)) -> Result<IndexNode> {
        let keys = ColumnBuilder::chunk_of(self.tree.physical_type, entries.clone().map(|(value, _)| value))?;
        let ids = entries.clone().map(|(_, id)| id).collect();
        Ok(IndexNode { level, keys, ids, children: Vec::new(), counts: Vec::new() })
    }

    fn write(&mut self, number: Option<u32>, node: IndexNode) -> u32 {
        let number = number.unwrap_or_else(|| {
            self.tree.next_node += 1;
            self.tree.next_node - 1
        });
        self.written.push((number, node));
        number
    }
}

/// The fewest parts of at most `most` items, of about one size so that each has room to grow.
fn even_parts<T>(items: &[T], most: usize) -> std::slice::Chunks<'_, T> {
    items.chunks(items.len().div_ceil(items.len().div_ceil(most)))
}
