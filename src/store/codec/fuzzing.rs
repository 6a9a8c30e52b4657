//! Feeds the decoder bytes that no encoder wrote, for the tests and the fuzzer.

use super::{decode, encode};
use crate::store::address::{Address, ElementKind};
use crate::store::chunk::{Chunk, IndexNode};
use crate::store::metadata::Metadata;

/// Reads what the decoder accepts as the executor would, which panics if it is not well-formed.
pub(super) fn decode_and_read(bytes: &[u8], address: Address, metadata: &Metadata) {
    let Ok(chunk) = decode(bytes, address, metadata) else { return };
    let is_typed = |&node: &u32| {
        (metadata.type_of(ElementKind::Node, node).0 as usize) < metadata.type_count(ElementKind::Node)
    };
    let mut slots = 0..metadata.chunk_size();
    match &chunk {
        Chunk::Column(column) | Chunk::IndexNode(IndexNode { keys: column, .. }) => {
            slots.for_each(|slot| drop(column.get(slot).to_value().to_string()));
        }
        Chunk::Segment(segment) => {
            assert!(slots.all(|slot| segment.edges.neighbours(slot).iter().all(is_typed)));
        }
        Chunk::Ends(ends) => assert!(ends.from.iter().chain(&ends.to).all(is_typed)),
        _ => {}
    }
    assert_eq!(decode(&encode(&chunk), address, metadata).err(), None, "{address} is not read back");
}

#[cfg(fuzzing)]
impl crate::store::Snapshot {
    /// Each stored chunk, after a byte that numbers its address.
    pub(crate) fn numbered_chunks(&self) -> Vec<Vec<u8>> {
        let bytes = |(number, address)| Some([vec![number], encode(&*self.part(address).ok()??)].concat());
        (0..=u8::MAX).zip(self.addresses()).filter_map(bytes).collect()
    }

    pub(crate) fn read_numbered_chunk(&self, input: &[u8]) {
        if let [number, bytes @ ..] = input
            && let Some(address) = self.addresses().nth((*number).into())
        {
            decode_and_read(bytes, address, self.metadata());
        }
    }

    fn addresses(&self) -> impl Iterator<Item = Address> {
        self.metadata().stored.iter().filter_map(|(&code, stored)| {
            Some(crate::store::address::ChunkSeries::from_code(code)?.at(stored.end().checked_sub(1)?))
        })
    }
}
