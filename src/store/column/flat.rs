//! A column as one narrow array, for columns that queries keep fetching in no order.
//!
//! A fetch through the chunks takes several dependent loads, and branches on each chunk's encoding. The copy is
//! made once readers have spent about as much on those as it costs, so it never costs more than twice the best.
//! Invariant: a copy is part of the cache. It counts towards its budget, and goes when its column changes.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, OnceLock};

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::chunk::{ColumnChunk, Offsets, PhysicalType, Texts, Values};
use crate::error::Result;
use crate::store::address::{ColumnId, ElementKind, Series};
use crate::store::metadata::{Metadata, chunk_pieces};
use crate::store::snapshot::Snapshot;
use crate::value::IntKind;

/// A scattered fetch costs about as much as copying this many values.
const FETCH_RATIO: usize = 3;
/// One copy may take this part of the cache's budget.
const BUDGET_SHARE: usize = 8;
/// Texts are numbered if there are no more distinct ones than this.
const MOST_CODES: usize = u16::MAX as usize;

/// The part of a column to copy. Chunks of another layout count as null.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Stretch {
    pub(crate) kind: ElementKind,
    pub(crate) column: ColumnId,
    pub(crate) layout: PhysicalType,
    pub(crate) ids: Range<u32>,
}

/// A value for each id of a stretch.
pub(crate) enum FlatColumn {
    /// 0 is null, and 1 is `least`.
    Ints { kind: IntKind, least: i64, offsets: Offsets },
    /// NaN is null.
    Floats(Vec<f64>),
    /// 0 is null, and 1 the first of the texts, which are distinct.
    Codes { codes: Offsets, texts: Vec<String> },
    /// A span that lies outside the bytes is null.
    Texts { bytes: String, spans: Vec<[u32; 2]> },
}

/// What readers have asked of one stretch, and its copy.
#[derive(Default)]
pub(crate) struct Demand {
    fetched: AtomicUsize,
    /// Other threads go on through the chunks while one copies. It stays set if the stretch suits no copy.
    is_claimed: AtomicBool,
    pub(crate) copy: OnceLock<Arc<FlatColumn>>,
}

impl Stretch {
    pub(crate) fn series(&self) -> Series {
        Series::Column(self.kind, self.column)
    }

    /// Whether its last type has got no new elements.
    pub(crate) fn is_current(&self, metadata: &Metadata) -> bool {
        let last = metadata.type_of(self.kind, self.ids.end.saturating_sub(1));
        metadata.id_ranges(self.kind, last).last().is_some_and(|ids| ids.end == self.ids.end)
    }
}

impl Snapshot {
    /// The copy of a stretch, if there is one or if a fetch of `rows` more makes it pay.
    pub(crate) fn flat_column(&self, stretch: &Stretch, rows: usize) -> Option<Arc<FlatColumn>> {
        if self.draft.is_some() {
            return None;
        }
        let generation = self.base.cache.generation(&self.base.metadata);
        let demand = generation.demand(stretch);
        if let Some(copy) = demand.copy.get() {
            return Some(Arc::clone(copy));
        }
        let fetched = demand.fetched.fetch_add(rows, Relaxed).saturating_add(rows);
        if fetched.saturating_mul(FETCH_RATIO) <= stretch.ids.len() || demand.is_claimed.swap(true, Relaxed) {
            return None;
        }
        let most_bytes = (self.base.cache.budget() / BUDGET_SHARE).min(u32::MAX as usize - 1);
        // It is only a shortcut: a chunk that cannot be read is reported by the query that needs it.
        let copy = Arc::new(Copier { snapshot: self, stretch, most_bytes }.copy().ok()??);
        generation.charge(copy.footprint());
        Some(Arc::clone(demand.copy.get_or_init(|| copy)))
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

/// Each of its methods gives `None` if the values do not suit that form.
struct Copier<'a> {
    snapshot: &'a Snapshot,
    stretch: &'a Stretch,
    most_bytes: usize,
}

impl Copier<'_> {
    fn copy(&self) -> Result<Option<FlatColumn>> {
        match self.stretch.layout {
            _ if self.stretch.ids.len() * 8 > self.most_bytes => Ok(None),
            PhysicalType::Ints(kind) => self.ints(kind),
            PhysicalType::Floats => self.floats(),
            PhysicalType::Texts => self.codes()?.map_or_else(|| self.texts(), |coded| Ok(Some(coded))),
            PhysicalType::Any => Ok(None),
        }
    }

    /// Visits the slots of each chunk for as long as `visit` says so. Returns whether it always did.
    fn all(&self, mut visit: impl FnMut(&ColumnChunk, Range<usize>) -> bool) -> Result<bool> {
        let Stretch { kind, column, ids, layout } = self.stretch;
        for (number, slots) in chunk_pieces(ids.clone(), self.snapshot.metadata().chunk_bits()) {
            let view = self.snapshot.view();
            let chunk = view.column(*kind, *column).get(number)?;
            let empty = ColumnChunk::default();
            if !visit(if chunk.layout() == *layout { chunk } else { &empty }, slots) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn ints(&self, kind: IntKind) -> Result<Option<FlatColumn>> {
        let (mut least, mut greatest) = (i64::MAX, i64::MIN);
        let is_narrow = self.all(|chunk, _| {
            if let Values::Ints(ints) = &chunk.values {
                (least, greatest) = (least.min(ints.min), greatest.max(ints.max));
            }
            greatest < least || greatest.abs_diff(least) < u32::MAX.into()
        })?;
        if !is_narrow || greatest < least {
            return Ok(None);
        }
        let mut offsets = Vec::with_capacity(self.stretch.ids.len());
        self.all(|chunk, slots| {
            match &chunk.values {
                Values::Ints(ints) => {
                    fill(&mut offsets, (chunk, slots), 0, |slot| {
                        ints.get(slot).wrapping_sub(least) as u32 + 1
                    });
                }
                _ => offsets.resize(offsets.len() + slots.len(), 0),
            }
            true
        })?;
        let offsets = Offsets::narrowest(greatest.abs_diff(least) + 1, offsets.into_iter().map(u64::from));
        Ok(Some(FlatColumn::Ints { kind, least, offsets }))
    }

    fn floats(&self) -> Result<Option<FlatColumn>> {
        let mut all = Vec::with_capacity(self.stretch.ids.len());
        let has_no_nan = self.all(|chunk, slots| {
            let floats = if let Values::Floats(floats) = &chunk.values { &floats[..] } else { &[] };
            fill(&mut all, (chunk, slots), f64::NAN, |slot| floats[slot]);
            !floats.iter().any(|float| float.is_nan())
        })?;
        Ok(has_no_nan.then_some(FlatColumn::Floats(all)))
    }

    fn codes(&self) -> Result<Option<FlatColumn>> {
        let (mut distinct, mut bytes) = (IndexSet::<String, RandomState>::default(), 0);
        let mut codes = Vec::with_capacity(self.stretch.ids.len());
        let are_few = self.all(|chunk, slots| {
            let Values::Texts(texts) = &chunk.values else {
                codes.resize(codes.len() + slots.len(), 0);
                return true;
            };
            let code_of = |entry| {
                let text = texts.entry(entry);
                1 + distinct.get_index_of(text).unwrap_or_else(|| {
                    bytes += text.len();
                    distinct.insert_full(text.to_owned()).0
                }) as u32
            };
            let own: Vec<u32> = (0..texts.entry_count()).map(code_of).collect();
            fill(&mut codes, (chunk, slots), 0, |slot| own[texts.entry_of(slot)]);
            distinct.len() <= MOST_CODES && bytes <= self.most_bytes / 2
        })?;
        Ok(are_few.then(|| FlatColumn::Codes {
            codes: Offsets::narrowest(distinct.len() as u64, codes.into_iter().map(u64::from)),
            texts: distinct.into_iter().collect(),
        }))
    }

    fn texts(&self) -> Result<Option<FlatColumn>> {
        let mut room = self.most_bytes - self.stretch.ids.len() * 8;
        let mut length = 0;
        let fits = self.all(|chunk, _| {
            let more = if let Values::Texts(texts) = &chunk.values { texts.bytes.len() } else { 0 };
            length += more;
            room.checked_sub(more).map(|left| room = left).is_some()
        })?;
        if !fits {
            return Ok(None);
        }
        let (mut bytes, mut spans) =
            (String::with_capacity(length), Vec::with_capacity(self.stretch.ids.len()));
        self.all(|chunk, slots| {
            let none = Texts::default();
            let texts = if let Values::Texts(texts) = &chunk.values { texts } else { &none };
            fill(&mut spans, (chunk, slots), [u32::MAX; 2], |slot| {
                let entry = texts.entry_of(slot);
                [texts.starts[entry], texts.starts[entry + 1]].map(|offset| offset + bytes.len() as u32)
            });
            bytes.push_str(&texts.bytes);
            true
        })?;
        Ok(Some(FlatColumn::Texts { bytes, spans }))
    }
}

/// Appends an item for each slot.
fn fill<T: Copy>(
    items: &mut Vec<T>,
    (chunk, slots): (&ColumnChunk, Range<usize>),
    null: T,
    value: impl Fn(usize) -> T,
) {
    if chunk.valid.is_none() && slots.end <= chunk.len {
        items.extend(slots.map(value));
    } else {
        items.extend(slots.map(|slot| if chunk.is_valid(slot) { value(slot) } else { null }));
    }
}
