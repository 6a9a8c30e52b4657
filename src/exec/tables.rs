//! The tables that a run builds before its rows flow, as the operators read them.

use std::sync::atomic::AtomicU32;

use super::expr::vector::Vector;
use super::key::KeyTable;
use crate::search::NodeSet;
use crate::store::Offsets;
use crate::value::ValueRef;
use crate::value::key::encode;
use crate::value::key::group_key;

pub(crate) enum Built {
    Set(NodeSet),
    /// By node id, and narrow, as it is read in no order.
    CountTable(Offsets),
    Join(JoinTable),
    Buckets(Buckets),
}

/// The edges of one link, arranged by their origin and then by a property of their target.
pub(crate) struct JoinTable {
    /// A key's position here is its code.
    pub(crate) keys: KeyTable,
    /// Where each origin's edges start, by node id.
    pub(crate) starts: Vec<usize>,
    /// Ascending within each origin.
    pub(crate) codes: Vec<u32>,
    pub(crate) targets: Vec<u32>,
    /// The code of each vertex's value, once a row has asked for it.
    pub(crate) codes_by_vertex: Vec<AtomicU32>,
}

impl JoinTable {
    #[inline]
    pub(crate) fn targets(&self, origin: u32, code: u32) -> &[u32] {
        let Some(&[start, end]) = self.starts.get(origin as usize..origin as usize + 2) else { return &[] };
        let codes = &self.codes[start..end];
        let (first, after) =
            (codes.partition_point(|&own| own < code), codes.partition_point(|&own| own <= code));
        &self.targets[start + first..start + after]
    }
}

/// The vertices of a scope, by the value of a key. Without a key they are all in one bucket.
#[derive(Default)]
pub(crate) struct Buckets {
    keys: KeyTable,
    lists: Vec<Vec<u32>>,
    members: usize,
}

impl Buckets {
    /// `values` has the key of each of the nodes.
    pub(crate) fn add(&mut self, nodes: &[u32], values: Option<&Vector<'_>>) {
        for (row, &node) in nodes.iter().enumerate() {
            let (bucket, is_new) = self.keys.insert(&Self::key(values.map(|values| values.get(row))));
            if is_new {
                self.lists.push(Vec::new());
            }
            self.lists[bucket as usize].push(node);
        }
        self.members += nodes.len();
    }

    pub(crate) fn bytes(&self) -> usize {
        self.keys.bytes() + self.lists.capacity() * size_of::<Vec<u32>>() + self.members * 8
    }

    fn key(value: Option<ValueRef<'_>>) -> Vec<u8> {
        let mut key = Vec::new();
        if let Some(value) = value {
            encode((&group_key(value)).into(), false, &mut key);
        }
        key
    }

    /// Null is equal to nothing.
    pub(crate) fn get(&self, value: Option<ValueRef<'_>>) -> &[u32] {
        let bucket = self.keys.get(&Self::key(value)).filter(|_| !value.is_some_and(ValueRef::is_null));
        bucket.map_or(&[], |bucket| &self.lists[bucket as usize])
    }
}
