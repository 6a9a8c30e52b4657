//! The graph store: copy-on-write column chunks in one redb file, as `docs/format.md` describes it.
//!
//! Invariant: a chunk never changes once a snapshot can see it. The store knows nothing of plans or syntax.

mod address;
mod adjacency;
mod backup;
mod builder;
mod bytes;
mod cache;
mod catalog;
mod chunk;
mod codec;
mod column;
mod column_edit;
#[cfg(feature = "fulltext")]
mod companion;
mod edge_lists;
mod element;
mod file;
mod flat;
mod global;
mod handle;
mod index;
mod memory;
mod pages;
mod rules;
mod snapshot;
#[cfg(test)]
mod tests;
mod verify;
mod view;
mod write;

pub(crate) use address::{ColumnId, ElementKind, TypeId};
pub(crate) use adjacency::{AdjacencyChunk, Side};
pub(crate) use builder::ColumnBuilder;
pub(crate) use catalog::{Catalog, NewIds, chunk_pieces};
pub(crate) use chunk::Content;
pub(crate) use column::{ColumnChunk, Ints, Layout, Offsets, Texts, Values, with_offsets};
pub(crate) use edge_lists::EdgeLists;
pub(crate) use element::{Element, Key};
pub(crate) use flat::{FlatColumn, Stretch};
pub(crate) use handle::{FORMAT, Store, StoreOptions};
pub(crate) use index::Index;
pub(crate) use memory::machine_memory;
pub(crate) use rules::{EdgeRules, SingleField};
pub(crate) use snapshot::Snapshot;
pub(crate) use view::{Chunks, View};
pub(crate) use write::{NewElements, Transaction};
