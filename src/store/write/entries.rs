//! Adds and removes single entries of an index in place, and makes and drops the indexes on any key.
//!
//! Invariant: as after a merge, a branch holds each child's first entry and its count. A node splits when it
//! is over full, and leaves the tree when it is empty.

use super::Transaction;
use super::index::{ChildSummary, Entry, fan_out};
use super::undo::Undo;
use super::values::check_key;
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::store::address::{ChunkSeries, Element, ElementKind};
use crate::store::bytes::{Malformed, ensure};
use crate::store::chunk::IndexNode;
use crate::store::column::chunk::PhysicalType;
use crate::store::graph::element::Key;
use crate::store::index::Order;
use crate::store::metadata::{IndexKey, IndexTree};
use crate::value::{DbValue, ValueRef};

impl Transaction<'_> {
    /// Indexes a key on all nodes and edges, declared or not. Returns how many have it.
    pub(crate) fn create_index(&mut self, key: &DbValue) -> Result<u64> {
        let key = Key::new(self.metadata(), key);
        check_key(&key)?;
        if self.metadata().indexes.contains_key(&IndexKey::AnyElement(ElementKind::Node, key.value())) {
            let message = format!("the key {} already has an index", key.value().quoted());
            return Err(Diagnostic::error(codes::DUPLICATE_INDEX, message).into());
        }
        self.record_indexes();
        let mut count = 0;
        for kind in ElementKind::BOTH {
            let (index, found) =
                (IndexKey::AnyElement(kind, key.value().clone()), self.holders_of(kind, &key)?);
            self.metadata_mut().add_index(index.clone(), PhysicalType::Any);
            self.insert_entries(&index, found.iter().map(|(value, id)| (value.into(), *id)).collect())?;
            count += found.len() as u64;
        }
        Ok(count)
    }

    /// Drops what `create_index` made, if anything. Returns how many entries it had.
    pub(crate) fn drop_index(&mut self, key: &DbValue) -> u64 {
        let key = Key::new(self.metadata(), key);
        self.record_indexes();
        let indexes = &mut self.metadata_mut().indexes;
        let dropped =
            ElementKind::BOTH.map(|kind| indexes.shift_remove(&IndexKey::AnyElement(kind, key.value())));
        dropped.iter().flatten().map(|tree| tree.entries).sum()
    }

    fn record_indexes(&mut self) {
        if self.undo.is_some() {
            let earlier = self.metadata().indexes.clone();
            self.record(|| Undo::Indexes(Box::new(earlier)));
        }
    }

    fn holders_of(&self, kind: ElementKind, key: &Key<'_>) -> Result<Vec<(DbValue, u32)>> {
        let (snapshot, mut found) = (self.snapshot(), Vec::new());
        let metadata = snapshot.metadata();
        for id in metadata.type_ids(kind).flat_map(|ty| metadata.id_ranges(kind, ty)).cloned().flatten() {
            let value = snapshot.view().value(Element { kind, id }, key)?.to_value();
            if !value.is_null() {
                found.push((value, id));
            }
        }
        Ok(found)
    }

    /// Tells an index, if it exists, that an element's value has changed. Null has no entry.
    pub(super) fn replace_entry(
        &mut self,
        index: &IndexKey<&DbValue>,
        id: u32,
        earlier: ValueRef<'_>,
        value: ValueRef<'_>,
    ) -> Result<()> {
        let Some((place, key, &tree)) = self.metadata().indexes.get_full(index) else { return Ok(()) };
        let mut edit = TreeEdit { order: Order::of(key), tree, transaction: self };
        if !earlier.is_null() {
            edit.remove(tree.root, None, (earlier, id))?;
            edit.tree.entries = edit.tree.entries.saturating_sub(1);
        }
        if !value.is_null() {
            edit.insert_at_root((value, id))?;
        }
        let tree = edit.tree;
        self.metadata_mut().indexes[place] = tree;
        Ok(())
    }
}

struct TreeEdit<'a, 'store> {
    transaction: &'a mut Transaction<'store>,
    tree: IndexTree,
    order: Order,
}

/// What a removal did to a node, as far as its branch cares.
enum Shrunk {
    /// Its first entry is the same.
    Within,
    /// This is its first entry now.
    AtStart(DbValue, u32),
    ToNothing,
}

impl TreeEdit<'_, '_> {
    fn insert_at_root(&mut self, entry: Entry<'_>) -> Result<()> {
        let IndexTree { root, physical_type, .. } = self.tree;
        self.tree.entries += 1;
        if let Some(right) = self.insert(root, None, entry)? {
            let left = self.node(root, None)?;
            let (level, left) = (left.level + 1, left.summary(root));
            self.tree.root = self.new_number();
            let root = self.node(self.tree.root, None)?;
            root.level = level;
            root.insert_child(physical_type, 0, &left)?;
            root.insert_child(physical_type, 1, &right)?;
        }
        Ok(())
    }

    /// Returns the node's new right neighbour, if it had to split.
    fn insert(
        &mut self,
        number: u32,
        level: Option<u8>,
        (value, id): Entry<'_>,
    ) -> Result<Option<ChildSummary<DbValue>>> {
        let (order, physical_type, leaf_len) =
            (self.order, self.tree.physical_type, self.transaction.metadata().chunk_size());
        let mut node = self.node(number, level)?;
        let after = order.position_after(node, value, id);
        if node.level == 0 {
            node.keys.insert(physical_type, after, value)?;
            node.ids.insert(after, id);
        } else {
            if after == 0 {
                node.set_first(physical_type, 0, (value, id))?;
            }
            let position = after.saturating_sub(1);
            node.counts[position] += 1;
            let (child, below) = (node.children[position], node.level - 1);
            let Some(summary) = self.insert(child, Some(below), (value, id))? else { return Ok(None) };
            node = self.node(number, level)?;
            node.counts[position] = node.counts[position].saturating_sub(summary.count);
            node.insert_child(physical_type, position + 1, &summary)?;
        }
        if node.ids.len() <= if node.level == 0 { leaf_len } else { fan_out(leaf_len) } {
            return Ok(None);
        }
        let right = node.split()?;
        let summary = right.summary(self.new_number());
        *self.node(summary.node, None)? = right;
        Ok(Some(summary))
    }

    fn remove(&mut self, number: u32, level: Option<u8>, (value, id): Entry<'_>) -> Result<Shrunk> {
        let (order, physical_type, address) =
            (self.order, self.tree.physical_type, ChunkSeries::Index(self.tree.number).at(number));
        let mut node = self.node(number, level)?;
        let position = order.position_after(node, value, id).checked_sub(1);
        let position = position.filter(|&position| node.level > 0 || node.ids[position] == id);
        let position = position.ok_or_else(|| Malformed("lacks an entry").at(address))?;
        if node.level == 0 {
            node.remove(position)?;
        } else {
            node.counts[position] = node.counts[position].saturating_sub(1);
            let (child, below) = (node.children[position], node.level - 1);
            let shrunk = self.remove(child, Some(below), (value, id))?;
            node = self.node(number, level)?;
            match shrunk {
                Shrunk::Within => return Ok(Shrunk::Within),
                Shrunk::AtStart(value, id) => {
                    node.set_first(physical_type, position, ((&value).into(), id))?;
                }
                Shrunk::ToNothing => node.remove(position)?,
            }
        }
        Ok(match node.ids.first() {
            None => {
                node.level = 0;
                Shrunk::ToNothing
            }
            Some(&first) if position == 0 => Shrunk::AtStart(node.keys.get(0).to_value(), first),
            Some(_) => Shrunk::Within,
        })
    }

    /// `level` is what the node's branch implies, so that a damaged tree cannot lead round in a circle.
    fn node(&mut self, number: u32, level: Option<u8>) -> Result<&mut IndexNode> {
        let address = ChunkSeries::Index(self.tree.number).at(number);
        let node: &mut IndexNode = self.transaction.edit(address)?;
        let fits = level.is_none_or(|level| level == node.level) && (node.level == 0 || !node.ids.is_empty());
        ensure(fits, "is in the wrong place of its tree").map_err(|fault| fault.at(address))?;
        Ok(node)
    }

    fn new_number(&mut self) -> u32 {
        self.tree.next_node += 1;
        self.tree.next_node - 1
    }
}

impl IndexNode {
    fn summary(&self, number: u32) -> ChildSummary<DbValue> {
        let count = if self.level == 0 { self.ids.len() as u32 } else { self.counts.iter().sum() };
        ChildSummary { first: (self.keys.get(0).to_value(), self.ids[0]), node: number, count }
    }

    fn insert_child(
        &mut self,
        physical_type: PhysicalType,
        position: usize,
        summary: &ChildSummary<DbValue>,
    ) -> Result<()> {
        self.ids.insert(position, summary.first.1);
        self.children.insert(position, summary.node);
        self.counts.insert(position, summary.count);
        self.keys.insert(physical_type, position, (&summary.first.0).into())
    }

    fn set_first(
        &mut self,
        physical_type: PhysicalType,
        position: usize,
        (value, id): Entry<'_>,
    ) -> Result<()> {
        self.ids[position] = id;
        self.keys.set(physical_type, position, value)
    }

    fn remove(&mut self, position: usize) -> Result<()> {
        self.ids.remove(position);
        if self.level > 0 {
            self.children.remove(position);
            self.counts.remove(position);
        }
        self.keys.remove(position)
    }

    /// Gives up its upper half.
    fn split(&mut self) -> Result<Self> {
        let half = self.ids.len().div_ceil(2);
        let keys = self.keys.repacked(half..self.keys.len)?;
        self.keys = self.keys.repacked(0..half)?;
        let [ids, children, counts] = [&mut self.ids, &mut self.children, &mut self.counts]
            .map(|numbers| numbers.split_off(half.min(numbers.len())));
        Ok(Self { level: self.level, keys, ids, children, counts })
    }
}
