//! The graph store: copy-on-write column chunks in one redb file.
//!
//! Invariant: a chunk never changes once a snapshot can see it. The store knows nothing of plans or syntax.

mod adjacency;
mod column;
mod snapshot;

pub(crate) use adjacency::{AdjacencyChunk, Side};
pub(crate) use column::{ColumnChunk, Ints, Offsets, Texts, Values};
pub(crate) use snapshot::{Catalog, Chunks, ColumnId, ElementKind, Index, Snapshot, TypeId, View};
