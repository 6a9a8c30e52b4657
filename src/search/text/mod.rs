//! Full-text search: which elements hold all the words of a query, and how well each matches.
//!
//! Invariant: [`Words`] defines every answer. The index only reaches it faster, and no fault of the index is an
//! error: what it cannot answer is scanned.

#[cfg_attr(not(feature = "fulltext"), path = "no_index.rs")]
mod index;
mod matcher;
#[cfg(feature = "fulltext")]
mod pack;
mod score;
#[cfg(feature = "fulltext")]
mod shard;
#[cfg(all(test, feature = "fulltext"))]
mod tests;
mod words;

pub(crate) use index::catch_up;
pub(crate) use matcher::Matcher;
pub(crate) use score::{Scorer, TextField};
pub(crate) use words::Words;

use crate::store::{ColumnId, ElementKind};

/// A set of a region's chunks fits a `u64`.
const REGION_CHUNKS: u32 = u64::BITS;

/// The chunks of a column that one shard of the index serves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Region {
    kind: ElementKind,
    column: ColumnId,
    number: u32,
}

impl Region {
    fn around(kind: ElementKind, column: ColumnId, chunk: u32) -> Self {
        Self { kind, column, number: chunk / REGION_CHUNKS }
    }
}

/// What BM25 needs to know of some texts.
#[derive(Clone, Debug)]
struct TermStatistics {
    texts: u64,
    words: u64,
    /// How many texts hold each word of the query.
    holding: Vec<u64>,
}
