//! A column as one narrow array, for columns that queries keep fetching in no order.
//!
//! Invariant: a copy is part of the cache. It counts towards its budget, and goes when its column changes.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, OnceLock};

use super::chunk::{Offsets, PhysicalType};
use crate::store::address::{ChunkSeries, ColumnId, ElementKind};
use crate::store::metadata::Metadata;
use crate::value::IntKind;

/// The part of a column to copy. Chunks of another physical type count as null.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct ColumnRange {
    pub(crate) kind: ElementKind,
    pub(crate) column: ColumnId,
    pub(crate) physical_type: PhysicalType,
    pub(crate) ids: Range<u32>,
}

/// A value for each id of a range.
pub(crate) enum FlatColumn {
    /// An offset of 0 stands for null, and one of 1 for `least`.
    Ints { kind: IntKind, least: i64, offsets: Offsets },
    /// NaN is null.
    Floats(Vec<f64>),
    /// A code of 0 stands for null, and one of 1 for the first of the texts, which are distinct.
    Codes { codes: Offsets, texts: Vec<String> },
    /// A span that lies outside the bytes is null.
    Texts { bytes: String, spans: Vec<[u32; 2]> },
}

/// The flat copy of one range, which is made once readers have fetched enough of it.
#[derive(Default)]
pub(in crate::store) struct LazyCopy {
    /// How many values were fetched through the chunks.
    pub(super) fetched: AtomicUsize,
    /// Other threads go on through the chunks while one copies. It stays set if the range suits no copy.
    pub(super) is_claimed: AtomicBool,
    pub(in crate::store) copy: OnceLock<Arc<FlatColumn>>,
}

impl ColumnRange {
    pub(in crate::store) fn series(&self) -> ChunkSeries {
        ChunkSeries::Column(self.kind, self.column)
    }

    /// Whether the range still ends where the ids of its last type do. A new element of that type extends them.
    pub(in crate::store) fn is_current(&self, metadata: &Metadata) -> bool {
        let last = metadata.type_of(self.kind, self.ids.end.saturating_sub(1));
        metadata.id_ranges(self.kind, last).last().is_some_and(|ids| ids.end == self.ids.end)
    }
}

impl FlatColumn {
    pub(crate) fn footprint(&self) -> usize {
        match self {
            Self::Ints { offsets, .. } => offsets.bytes(),
            Self::Floats(floats) => floats.len() * 8,
            Self::Codes { codes, texts } => {
                codes.bytes() + texts.iter().map(|text| text.len() + size_of::<String>()).sum::<usize>()
            }
            Self::Texts { bytes, spans } => bytes.len() + spans.len() * 8,
        }
    }
}
