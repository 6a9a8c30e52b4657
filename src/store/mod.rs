//! The graph store: copy-on-write column chunks in one redb file, as `docs/format.md` describes it.
//!
//! Invariant: a chunk never changes once a snapshot can see it. The store knows nothing of plans or syntax.

mod address;
mod backup;
mod bytes;
mod cache;
mod chunk;
mod codec;
mod column;
#[cfg(feature = "fulltext")]
mod companion;
mod file;
mod graph;
mod handle;
mod index;
mod memory;
mod metadata;
mod snapshot;
#[cfg(test)]
mod tests;
mod verify;
mod view;
mod write;

pub(crate) use address::{ColumnId, Element, ElementKind, ElementType, TypeId};
pub(crate) use chunk::Content;
pub(crate) use column::builder::ColumnBuilder;
pub(crate) use column::chunk::{ColumnChunk, Ints, Offsets, PhysicalType, Texts, Values, with_offsets};
pub(crate) use column::flat::{ColumnRange, FlatColumn};
pub(crate) use graph::adjacency::{AdjacencyChunk, Side};
pub(crate) use graph::edge_lists::EdgeLists;
pub(crate) use graph::element::Key;
pub(crate) use graph::rules::{EdgeRules, SingleField};
pub(crate) use handle::{FORMAT, Store, StoreOptions};
pub(crate) use index::Index;
pub(crate) use memory::machine_memory;
pub(crate) use metadata::{Metadata, NewIds, chunk_pieces};
pub(crate) use snapshot::Snapshot;
pub(crate) use view::{Chunks, View};
pub(crate) use write::{NewElements, Transaction};
