//! The metadata's bytes, which every commit rewrites.

use std::sync::Arc;

use super::extents::{Extents, decode_ranges, encode_ranges};
use super::{Definitions, IndexKey, IndexTree, Metadata, StoredChunks};
use crate::error::Result;
use crate::store::address::{Address, ColumnId, ElementKind, TypeId};
use crate::store::bytes::{Decoded, Decoder, Encoder, Malformed, ensure};
use crate::store::file::Reader;

impl Metadata {
    /// Reads a state's metadata. The definitions of `earlier` are used again if no migration came between.
    pub(in crate::store) fn read(reader: &Reader, earlier: Option<&Self>) -> Result<Self> {
        let bytes = reader.get(Address::METADATA)?;
        let mut input = Decoder(&bytes);
        let version: u64 = input.uint().map_err(|fault| fault.at(Address::METADATA))?;
        let definitions = match earlier {
            Some(earlier) if earlier.definitions.version == version => Arc::clone(&earlier.definitions),
            _ => Arc::new(Definitions::decode(&reader.get(Address::DEFINITIONS)?)?),
        };
        Self::decode(input, definitions).map_err(|fault| fault.at(Address::METADATA))
    }

    pub(in crate::store) fn encode(&self) -> Vec<u8> {
        let mut out = Encoder::default();
        out.uint(self.definitions.version);
        out.uint(self.commit);
        for extents in &self.extents {
            extents.encode(&mut out);
        }
        out.list(&self.edge_counts, |out, counts| {
            out.list(counts, |out, &(from, to, count)| {
                out.uint(from.0);
                out.uint(to.0);
                out.uint(count);
            });
        });
        out.uint(self.next_index);
        out.list(&self.indexes, |out, (key, tree)| encode_index(out, key, tree));
        out.list(&self.stored, |out, (&code, stored)| {
            out.uint(code);
            out.uint(stored.changed);
            encode_ranges(out, &stored.chunks);
        });
        out.0
    }

    fn decode(mut input: Decoder<'_>, definitions: Arc<Definitions>) -> Decoded<Self> {
        let commit = input.uint()?;
        let chunk_bits = definitions.chunk_bits;
        let extents = [Extents::decode(&mut input, chunk_bits)?, Extents::decode(&mut input, chunk_bits)?];
        let are_named =
            extents.iter().zip(&definitions.types).all(|(ids, names)| ids.types.len() <= names.len());
        ensure(are_named, "has a type with no name")?;
        let edge_counts = input.list(|input| {
            input.list(|input| {
                let (from, to): (u32, u32) = (input.uint()?, input.uint()?);
                let node_types = definitions.types[ElementKind::Node as usize].len();
                ensure((from.max(to) as usize) < node_types, "has a type with no name")?;
                Ok((TypeId(from), TypeId(to), input.uint()?))
            })
        })?;
        let next_index = input.uint()?;
        let indexes = input.list(decode_index)?.into_iter().collect();
        let stored = input.list(|input| {
            Ok((input.uint()?, StoredChunks { changed: input.uint()?, chunks: decode_ranges(input)? }))
        })?;
        input.finish()?;
        let stored = stored.into_iter().collect();
        Ok(Self { commit, definitions, extents, edge_counts, indexes, next_index, stored })
    }
}

fn encode_index(out: &mut Encoder, key: &IndexKey, tree: &IndexTree) {
    match key {
        IndexKey::Aliases => out.byte(0),
        IndexKey::Property(kind, ty, column) => {
            out.byte(2 + *kind as u8);
            out.uint(ty.0);
            out.uint(column.0);
        }
        IndexKey::AnyElement(kind, key) => {
            out.byte(4 + *kind as u8);
            out.value(key);
        }
    }
    out.uint(tree.number);
    out.physical_type(tree.physical_type);
    out.uint(tree.root);
    out.uint(tree.next_node);
    out.uint(tree.entries);
}

fn decode_index(input: &mut Decoder<'_>) -> Decoded<(IndexKey, IndexTree)> {
    let tag = input.byte()?;
    let kind = if tag % 2 == 0 { ElementKind::Node } else { ElementKind::Edge };
    let key = match tag {
        0 => IndexKey::Aliases,
        2 | 3 => IndexKey::Property(kind, TypeId(input.uint()?), ColumnId(input.uint()?)),
        4 | 5 => IndexKey::AnyElement(kind, input.value()?),
        _ => return Err(Malformed("has an unknown kind of index")),
    };
    let (number, physical_type, root) = (input.uint()?, input.physical_type()?, input.uint()?);
    Ok((key, IndexTree { number, physical_type, root, next_node: input.uint()?, entries: input.uint()? }))
}
