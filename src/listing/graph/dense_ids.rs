//! Numbers the nodes of some types densely, so that a table about them is an array.

use crate::search::TypeSet;
use crate::store::{ElementKind, Metadata};

pub(crate) struct DenseIds {
    /// For each chunk of nodes, its first slot, if it is of one of the types.
    starts: Vec<Option<u32>>,
    chunk_bits: u32,
    len: usize,
}

impl DenseIds {
    pub(crate) fn new(metadata: &Metadata, types: &TypeSet) -> Self {
        let mut len = 0;
        let starts = metadata.chunk_types(ElementKind::Node).iter().map(|ty| {
            let start = types.contains(ty.0 as usize).then_some(len as u32)?;
            len += metadata.chunk_size();
            Some(start)
        });
        Self { starts: starts.collect(), chunk_bits: metadata.chunk_bits(), len }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// `None` for a node of another type.
    #[inline]
    pub(crate) fn of(&self, node: u32) -> Option<usize> {
        let start = (*self.starts.get((node >> self.chunk_bits) as usize)?)?;
        Some(start as usize + (node & ((1 << self.chunk_bits) - 1)) as usize)
    }
}
