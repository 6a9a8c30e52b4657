//! Merges sorted entries into an index, rewriting only the runs that they fall in and the directories above.
//!
//! Invariant: a directory holds each child's first entry and its count, and no node but the root is empty.

use std::cmp::Ordering;
use std::sync::Arc;

use rayon::slice::ParallelSliceMut;

use super::Transaction;
use crate::error::Result;
use crate::store::address::Series;
use crate::store::chunk::{Chunk, IndexNode};
use crate::store::column::builder::ColumnBuilder;
use crate::store::index::{Index, Order};
use crate::store::metadata::{IndexKey, Tree};
use crate::store::snapshot::Part;
use crate::value::ValueRef;

/// The most children of a directory.
pub(super) fn fan_out(run_len: usize) -> usize {
    run_len.clamp(4, 256)
}

type Entry<'a> = (ValueRef<'a>, u32);

/// A directory's entry for a child.
struct Link<'a> {
    first: Entry<'a>,
    node: u32,
    count: u32,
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
        let (order, run_len) = (Order::of(key), snapshot.metadata().chunk_size());
        entries.par_sort_unstable_by(|left, right| compare(order, *left, *right));
        let mut merge = Merge { index, tree, order, run_len, written: Vec::new() };
        merge.run(&entries)?;
        let Merge { tree, written, .. } = merge;
        drop(view);
        drop(snapshot);
        self.metadata_mut().indexes.insert(key.clone(), tree);
        self.put_all(written.into_iter().map(|(number, node)| {
            (Series::Index(tree.number).at(number), Part::Decoded(Arc::new(Chunk::IndexNode(node))))
        }))
    }
}

#[inline]
fn compare(order: Order, left: Entry<'_>, right: Entry<'_>) -> Ordering {
    order.compare(left.0, right.0).then(left.1.cmp(&right.1))
}

struct Merge<'a> {
    index: Index<'a>,
    tree: Tree,
    order: Order,
    run_len: usize,
    written: Vec<(u32, IndexNode)>,
}

impl<'a> Merge<'a> {
    fn run(&mut self, entries: &[Entry<'a>]) -> Result<()> {
        let root = self.index.root()?;
        let (mut links, mut level) = (self.merge(self.tree.root, root, entries)?, root.level);
        while links.len() > 1 {
            level += 1;
            links = self.write_directories(None, level, &links)?;
        }
        self.tree.root = links[0].node;
        self.tree.entries += entries.len() as u64;
        Ok(())
    }

    /// Returns the nodes that take the place of this one. The first keeps its number.
    fn merge(
        &mut self,
        number: u32,
        node: &'a IndexNode,
        mut entries: &[Entry<'a>],
    ) -> Result<Vec<Link<'a>>> {
        let order = self.order;
        let own = |position: usize| (node.keys.get(position), node.ids[position]);
        if node.ids.is_empty() {
            return self.write_runs(number, entries);
        }
        if node.level == 0 {
            let mut all: Vec<_> = (0..node.ids.len()).map(own).chain(entries.iter().copied()).collect();
            // The stable sort finds the two sorted halves and merges them.
            all.sort_by(|left, right| compare(order, *left, *right));
            return self.write_runs(number, &all);
        }
        let mut links = Vec::with_capacity(node.children.len() + 1);
        for (position, (&child, &count)) in node.children.iter().zip(&node.counts).enumerate() {
            let next = (position + 1 < node.children.len()).then(|| own(position + 1));
            let below;
            (below, entries) = entries.split_at(
                entries.partition_point(|&entry| next.is_none_or(|next| compare(order, entry, next).is_lt())),
            );
            if below.is_empty() {
                links.push(Link { first: own(position), node: child, count });
            } else {
                links.extend(self.merge(child, self.index.child(node, position)?, below)?);
            }
        }
        self.write_directories(Some(number), node.level, &links)
    }

    fn write_runs(&mut self, number: u32, entries: &[Entry<'a>]) -> Result<Vec<Link<'a>>> {
        let (mut number, runs) = (Some(number), even_parts(entries, self.run_len));
        let write = |run: &[Entry<'a>]| {
            let node = self.node(0, &run.iter().copied())?;
            Ok(Link { first: run[0], node: self.write(number.take(), node), count: run.len() as u32 })
        };
        runs.map(write).collect()
    }

    fn write_directories(
        &mut self,
        mut number: Option<u32>,
        level: u8,
        links: &[Link<'a>],
    ) -> Result<Vec<Link<'a>>> {
        let parts = even_parts(links, fan_out(self.run_len));
        let write = |links: &[Link<'a>]| {
            let mut node = self.node(level, &links.iter().map(|link| link.first))?;
            (node.children, node.counts) = links.iter().map(|link| (link.node, link.count)).unzip();
            let count = node.counts.iter().sum();
            Ok(Link { first: links[0].first, node: self.write(number.take(), node), count })
        };
        parts.map(write).collect()
    }

    fn node(&self, level: u8, entries: &(impl Iterator<Item = Entry<'a>> + Clone)) -> Result<IndexNode> {
        let keys = ColumnBuilder::chunk_of(self.tree.layout, entries.clone().map(|(value, _)| value))?;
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
