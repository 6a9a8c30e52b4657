//! Look-ups in a sorted index: a B+ tree whose branches count the entries below each child.

use std::cmp::Ordering;
use std::hash::Hash;
use std::ops::{Bound, Range};

use indexmap::Equivalent;

use super::address::{ChunkSeries, ColumnId, ElementKind, TypeId};
use super::bytes::ensure;
use super::chunk::IndexNode;
use super::column::chunk::{ColumnChunk, Values};
use super::metadata::IndexKey;
use super::view::{Chunks, View};
use crate::error::Result;
use crate::value::{DbValue, ValueRef};

/// The elements that have a value, sorted by it in the index's [`Order`] and then by id.
/// Bounds are never null, and always comparable with the values.
#[derive(Clone, Copy)]
pub(crate) struct Index<'a> {
    nodes: Chunks<'a, IndexNode>,
    number: u32,
    root: u32,
    order: Order,
}

impl View<'_> {
    /// The `@key` or `@index` of a type's property. List properties have none here.
    #[inline]
    pub(crate) fn index(&self, kind: ElementKind, ty: TypeId, column: ColumnId) -> Option<Index<'_>> {
        self.index_of(&<IndexKey>::Property(kind, ty, column))
    }

    pub(crate) fn alias_index(&self) -> Option<Index<'_>> {
        self.index_of(&<IndexKey>::Aliases)
    }

    /// The index of one key on all elements of a kind. It is in `DbValue`'s order, so any bounds will do.
    pub(crate) fn any_element_index(&self, kind: ElementKind, key: &DbValue) -> Option<Index<'_>> {
        self.index_of(&IndexKey::AnyElement(kind, key))
    }

    pub(super) fn index_of(&self, key: &(impl Hash + Equivalent<IndexKey>)) -> Option<Index<'_>> {
        let (key, tree) = self.metadata().indexes.get_key_value(key)?;
        let nodes = self.chunks(ChunkSeries::Index(tree.number));
        Some(Index { nodes, number: tree.number, root: tree.root, order: Order::of(key) })
    }
}

type Bounds<'a> = (Bound<ValueRef<'a>>, Bound<ValueRef<'a>>);

impl<'a> Index<'a> {
    /// Appends the ids within the bounds, in index order.
    pub(crate) fn find(
        &self,
        low: Bound<ValueRef<'_>>,
        high: Bound<ValueRef<'_>>,
        ids: &mut Vec<u32>,
    ) -> Result<()> {
        self.visit(self.root()?, &|node| self.within(node, &(low, high)), &mut |found: &[u32]| {
            ids.extend_from_slice(found);
            Ok(())
        })
    }

    /// Visits the ids of a range, in index order. `locate` tells where a value lies relative to that range, within
    /// which it is `Equal`, and must not descend along the index.
    pub(crate) fn find_by(
        &self,
        locate: &dyn Fn(ValueRef<'_>) -> Ordering,
        found: &mut dyn FnMut(&[u32]) -> Result<()>,
    ) -> Result<()> {
        let within = |node: &IndexNode| {
            let is_before = |position, stop| locate(node.keys.get(position)) < stop;
            let start = partition_point(0..node.keys.len, |position| is_before(position, Ordering::Equal));
            let find_end =
                |positions| partition_point(positions, |position| is_before(position, Ordering::Greater));
            node.covering(start..near_first(start..node.keys.len, find_end))
        };
        self.visit(self.root()?, &within, found)
    }

    /// The lowest id that has this value.
    pub(crate) fn first(&self, value: ValueRef<'_>) -> Result<Option<u32>> {
        let (bounds, mut first) = ((Bound::Included(value), Bound::Included(value)), None);
        self.visit(self.root()?, &|node| self.within(node, &bounds), &mut |found: &[u32]| {
            first = first.or(found.first().copied());
            Ok(())
        })?;
        Ok(first)
    }

    /// How many `find` would append. It reads two leaves at most.
    pub(crate) fn count(&self, low: Bound<ValueRef<'_>>, high: Bound<ValueRef<'_>>) -> Result<u64> {
        self.count_below(self.root()?, &(low, high))
    }

    /// `within` picks the entries of a leaf, and the children of a branch.
    fn visit(
        &self,
        node: &IndexNode,
        within: &impl Fn(&IndexNode) -> Range<usize>,
        found: &mut (impl FnMut(&[u32]) -> Result<()> + ?Sized),
    ) -> Result<()> {
        if node.level == 0 {
            return found(&node.ids[within(node)]);
        }
        within(node).try_for_each(|position| self.visit(self.child(node, position)?, within, found))
    }

    fn count_below(&self, node: &IndexNode, bounds: &Bounds<'_>) -> Result<u64> {
        let within = self.within(node, bounds);
        if node.level == 0 {
            return Ok(within.len() as u64);
        }
        let count_child = |position: usize| {
            let low = if position == within.start { bounds.0 } else { Bound::Unbounded };
            let high = if position + 1 == within.end { bounds.1 } else { Bound::Unbounded };
            match (low, high) {
                (Bound::Unbounded, Bound::Unbounded) => Ok(node.counts[position].into()),
                partial => self.count_below(self.child(node, position)?, &partial),
            }
        };
        within.clone().map(count_child).sum()
    }

    /// The entries of a leaf that lie within the bounds, or the children of a branch that may hold some.
    #[inline]
    fn within(&self, node: &IndexNode, (low, high): &Bounds<'_>) -> Range<usize> {
        let (keys, order) = (&node.keys, self.order);
        let start = match *low {
            Bound::Unbounded => 0,
            Bound::Included(value) => order.skip(keys, 0..keys.len, value, Ordering::Equal),
            Bound::Excluded(value) => order.skip(keys, 0..keys.len, value, Ordering::Greater),
        };
        let end_from =
            |value, stop| near_first(start..keys.len, |positions| order.skip(keys, positions, value, stop));
        let end = match *high {
            Bound::Unbounded => keys.len,
            Bound::Included(value) => end_from(value, Ordering::Greater),
            Bound::Excluded(value) => end_from(value, Ordering::Equal),
        };
        node.covering(start..end)
    }

    pub(super) fn root(&self) -> Result<&'a IndexNode> {
        self.nodes.get(self.root)
    }

    pub(super) fn child(&self, parent: &IndexNode, position: usize) -> Result<&'a IndexNode> {
        let number = parent.children[position];
        let child = self.nodes.get(number)?;
        ensure(child.level == parent.level - 1 && !child.ids.is_empty(), "is in the wrong place of its tree")
            .map_err(|fault| fault.at(ChunkSeries::Index(self.number).at(number)))?;
        Ok(child)
    }
}

impl IndexNode {
    /// In a branch, the child before the first key of a range may hold a part of the range too.
    #[inline]
    fn covering(&self, keys: Range<usize>) -> Range<usize> {
        keys.start.saturating_sub((self.level > 0).into())..keys.end
    }
}

/// Finds where a range ends. Most look-ups find one entry, so the next two are tried before the rest is searched.
#[inline]
fn near_first(positions: Range<usize>, find_end: impl Fn(Range<usize>) -> usize) -> usize {
    let near = positions.end.min(positions.start + 2);
    let end = find_end(positions.start..near);
    if end < near { end } else { find_end(near..positions.end) }
}

/// How an index sorts its values. Both orders are total.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    /// As queries compare. Values that have no such order, such as points, go by variant.
    ByValue,
    ByVariant,
}

impl Order {
    pub(super) fn of(key: &IndexKey) -> Self {
        if matches!(key, IndexKey::AnyElement(..)) { Self::ByVariant } else { Self::ByValue }
    }

    #[inline]
    pub(super) fn compare(self, left: ValueRef<'_>, right: ValueRef<'_>) -> Ordering {
        let by_variant = || match (left, right) {
            (ValueRef::Text(left), ValueRef::Text(right)) => left.cmp(right),
            (ValueRef::Other(left), ValueRef::Other(right)) => left.cmp(right),
            _ => left.to_value().cmp(&right.to_value()),
        };
        match self {
            Self::ByValue => left.compare(right).unwrap_or_else(by_variant),
            Self::ByVariant => by_variant(),
        }
    }

    /// How many of a node's entries are not above this one.
    pub(super) fn position_after(self, node: &IndexNode, value: ValueRef<'_>, id: u32) -> usize {
        let end = self.skip(&node.keys, 0..node.keys.len, value, Ordering::Greater);
        // A new element has the highest id, so it mostly follows all its equals.
        if end == 0 || node.ids[end - 1] <= id {
            return end;
        }
        let start = self.skip(&node.keys, 0..end, value, Ordering::Equal);
        start + node.ids[start..end].partition_point(|&other| other <= id)
    }

    /// The first of these positions whose key compares with `value` as `stop` or above.
    fn skip(self, keys: &ColumnChunk, positions: Range<usize>, value: ValueRef<'_>, stop: Ordering) -> usize {
        match (&keys.values, value) {
            (Values::Ints(ints), ValueRef::Int(kind, int)) if ints.kind == kind => {
                partition_point(positions, |position| ints.get(position).cmp(&int) < stop)
            }
            (Values::Texts(texts), ValueRef::Text(text)) => {
                partition_point(positions, |position| texts.get(position).cmp(text) < stop)
            }
            _ => partition_point(positions, |position| self.compare(keys.get(position), value) < stop),
        }
    }
}

#[inline]
fn partition_point(Range { mut start, mut end }: Range<usize>, is_before: impl Fn(usize) -> bool) -> usize {
    while start < end {
        let middle = start.midpoint(end);
        (start, end) = std::hint::select_unpredictable(is_before(middle), (middle + 1, end), (start, middle));
    }
    start
}
