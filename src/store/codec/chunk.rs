//! The bytes of each kind of chunk, checked against the metadata as they are read.

use indexmap::IndexSet;

use super::column::fits_slots;
use crate::store::address::{Address, ChunkSeries, ElementKind, STAMPS_PER_CHUNK};
use crate::store::bytes::{Decoded, Decoder, Encoder, Malformed, ensure};
use crate::store::chunk::{Chunk, Ends, IndexNode, Pairs, Segment};
use crate::store::column::chunk::PhysicalType;
use crate::store::graph::adjacency::AdjacencyChunk;
use crate::store::metadata::Metadata;

/// The most entries that a node of an index has, whatever the chunk size.
const MAX_INDEX_ENTRIES: usize = 1 << 16;

pub(in crate::store) fn encode(chunk: &Chunk) -> Vec<u8> {
    let mut out = Encoder::default();
    match chunk {
        Chunk::Column(column) => out.column(column),
        Chunk::Adjacency(edges) => out.segment(0, edges),
        Chunk::Segment(segment) => out.segment(segment.followers, &segment.edges),
        Chunk::Ids(ids) => {
            out.count(ids.len());
            out.packed(ids);
        }
        Chunk::Ends(ends) => {
            out.count(ends.from.len());
            out.packed(&ends.from);
            out.packed(&ends.to);
        }
        Chunk::Words(words) => out.list(words.iter().copied(), Encoder::word),
        Chunk::Pairs(slots) => out.pairs(slots),
        Chunk::IndexNode(node) => {
            out.byte(node.level);
            out.column(&node.keys);
            out.packed(&node.ids);
            out.packed(&node.children);
            out.packed(&node.counts);
        }
    }
    out.0.shrink_to_fit();
    out.0
}

/// Whatever the bytes, the result is safe to index as its type documents.
pub(in crate::store) fn decode(bytes: &[u8], address: Address, metadata: &Metadata) -> Decoded<Chunk> {
    let mut input = Decoder(bytes);
    let size = metadata.chunk_size();
    let nodes = metadata.id_limit(ElementKind::Node);
    let chunk = match address.series {
        ChunkSeries::Meta => return Err(Malformed("is not a chunk")),
        ChunkSeries::Aliases => Chunk::Column(input.column(PhysicalType::Texts, size)?),
        ChunkSeries::Column(kind, column) => {
            let owner = metadata.chunk_types(kind).get(address.chunk as usize);
            let property = owner.and_then(|&ty| metadata.property(kind, ty, column));
            Chunk::Column(input.property(&property.ok_or(Malformed("is not in the schema"))?.ty, size)?)
        }
        ChunkSeries::Stamps(..) => {
            let len = input.slots(STAMPS_PER_CHUNK as usize)?;
            Chunk::Words(input.repeat(len, Decoder::word)?)
        }
        ChunkSeries::Removed(_) => {
            let words = input.list(Decoder::word)?;
            ensure(words.is_empty() || fits_slots(&words, size), "has a mask of the wrong length")?;
            Chunk::Words(words)
        }
        ChunkSeries::Pairs(_) => Chunk::Pairs(input.pairs(size)?),
        ChunkSeries::Targets(..) => {
            let (followers, offsets) = (input.uint()?, input.offsets(size)?);
            let targets = input.packed_below(offsets[offsets.len() - 1] as usize, nodes)?;
            Chunk::Segment(Segment { followers, edges: AdjacencyChunk { offsets, targets } })
        }
        ChunkSeries::EdgeIds(..) => {
            let len = input.uint()?;
            Chunk::Ids(input.packed_below(len, metadata.id_limit(ElementKind::Edge))?)
        }
        ChunkSeries::Ends => {
            let len = input.slots(size)?;
            Chunk::Ends(Ends { from: input.packed_below(len, nodes)?, to: input.packed_below(len, nodes)? })
        }
        ChunkSeries::Index(number) => Chunk::IndexNode(input.index_node(number, metadata)?),
    };
    input.finish()?;
    Ok(chunk)
}

impl Encoder {
    fn segment(&mut self, followers: u32, edges: &AdjacencyChunk) {
        self.uint(followers);
        self.offsets(&edges.offsets);
        self.packed(&edges.targets);
    }

    /// Each distinct key is written once.
    fn pairs(&mut self, slots: &Pairs) {
        let mut keys = IndexSet::new();
        let mut rest = Self::default();
        rest.list(slots, |out, pairs| {
            out.list(pairs, |out, (key, value)| {
                out.count(keys.insert_full(key).0);
                out.value(value);
            });
        });
        self.list(keys, Self::value);
        self.0.extend(rest.0);
    }
}

impl Decoder<'_> {
    fn pairs(&mut self, most: usize) -> Decoded<Pairs> {
        let keys = self.list(Self::value)?;
        let len = self.slots(most)?;
        self.repeat(len, |input| {
            input.list(|input| {
                let key = keys.get(input.uint::<usize>()?).ok_or(Malformed("has an unknown key"))?;
                Ok((key.clone(), input.value()?))
            })
        })
    }

    fn index_node(&mut self, number: u32, metadata: &Metadata) -> Decoded<IndexNode> {
        let (key, tree) = metadata.tree_numbered(number).ok_or(Malformed("is not in the metadata"))?;
        let level = self.byte()?;
        let keys = self.column(tree.physical_type, MAX_INDEX_ENTRIES)?;
        ensure(keys.valid.is_none(), "has a null key")?;
        let ids = self.packed_below(keys.len, metadata.id_limit(key.kind()))?;
        let child_count = if level == 0 { 0 } else { keys.len };
        let children = self.packed_below(child_count, tree.next_node.into())?;
        Ok(IndexNode { level, keys, ids, children, counts: self.packed(child_count)? })
    }
}
