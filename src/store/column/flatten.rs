//! Decides when the flat copy of a column pays, and makes it.
//!
//! A fetch through the chunks takes several dependent loads, and branches on each chunk's encoding. The copy is
//! made once readers have spent about as much on those as it costs, so it never costs more than twice the best.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::chunk::{ColumnChunk, Offsets, PhysicalType, Texts, Values};
use super::flat::{ColumnRange, FlatColumn};
use crate::error::Result;
use crate::store::metadata::chunk_pieces;
use crate::store::snapshot::Snapshot;
use crate::value::IntKind;

/// A scattered fetch costs about as much as copying this many values.
const FETCH_RATIO: usize = 3;
/// One copy may take this part of the cache's budget.
const BUDGET_SHARE: usize = 8;
/// Texts are numbered if there are no more distinct ones than this.
const MOST_CODES: usize = u16::MAX as usize;

impl Snapshot {
    /// The copy of a range, if there is one or if a fetch of `rows` more makes it pay.
    pub(crate) fn flat_column(&self, range: &ColumnRange, rows: usize) -> Option<Arc<FlatColumn>> {
        if self.draft.is_some() {
            return None;
        }
        let generation = self.base.cache.generation(&self.base.metadata);
        let lazy_copy = generation.lazy_copy(range);
        if let Some(copy) = lazy_copy.copy.get() {
            return Some(Arc::clone(copy));
        }
        let fetched = lazy_copy.fetched.fetch_add(rows, Relaxed).saturating_add(rows);
        if fetched.saturating_mul(FETCH_RATIO) <= range.ids.len() || lazy_copy.is_claimed.swap(true, Relaxed)
        {
            return None;
        }
        let most_bytes = (self.base.cache.budget() / BUDGET_SHARE).min(u32::MAX as usize - 1);
        // It is only a shortcut: a chunk that cannot be read is reported by the query that needs it.
        let copy = Arc::new(Copier { snapshot: self, range, most_bytes }.copy().ok()??);
        generation.charge(copy.footprint());
        Some(Arc::clone(lazy_copy.copy.get_or_init(|| copy)))
    }
}

/// Each of its methods gives `None` if the values do not suit that form.
struct Copier<'a> {
    snapshot: &'a Snapshot,
    range: &'a ColumnRange,
    most_bytes: usize,
}

impl Copier<'_> {
    fn copy(&self) -> Result<Option<FlatColumn>> {
        match self.range.physical_type {
            _ if self.range.ids.len() * 8 > self.most_bytes => Ok(None),
            PhysicalType::Ints(kind) => self.ints(kind),
            PhysicalType::Floats => self.floats(),
            PhysicalType::Texts => self.codes()?.map_or_else(|| self.texts(), |coded| Ok(Some(coded))),
            PhysicalType::Any => Ok(None),
        }
    }

    /// Visits the slots of each chunk for as long as `visit` says so. Returns whether it always did.
    fn all(&self, mut visit: impl FnMut(&ColumnChunk, Range<usize>) -> bool) -> Result<bool> {
        let ColumnRange { kind, column, ids, physical_type } = self.range;
        for (number, slots) in chunk_pieces(ids.clone(), self.snapshot.metadata().chunk_bits()) {
            let view = self.snapshot.view();
            let chunk = view.column(*kind, *column).get(number)?;
            let empty = ColumnChunk::default();
            if !visit(if chunk.physical_type() == *physical_type { chunk } else { &empty }, slots) {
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
        let mut offsets = Vec::with_capacity(self.range.ids.len());
        self.all(|chunk, slots| {
            match &chunk.values {
                Values::Ints(ints) => {
                    fill(&mut offsets, chunk, slots, 0, |slot| ints.get(slot).wrapping_sub(least) as u32 + 1);
                }
                _ => offsets.resize(offsets.len() + slots.len(), 0),
            }
            true
        })?;
        let offsets = Offsets::narrowest(greatest.abs_diff(least) + 1, offsets.into_iter().map(u64::from));
        Ok(Some(FlatColumn::Ints { kind, least, offsets }))
    }

    fn floats(&self) -> Result<Option<FlatColumn>> {
        let mut all = Vec::with_capacity(self.range.ids.len());
        let has_no_nan = self.all(|chunk, slots| {
            let floats = if let Values::Floats(floats) = &chunk.values { &floats[..] } else { &[] };
            fill(&mut all, chunk, slots, f64::NAN, |slot| floats[slot]);
            !floats.iter().any(|float| float.is_nan())
        })?;
        Ok(has_no_nan.then_some(FlatColumn::Floats(all)))
    }

    fn codes(&self) -> Result<Option<FlatColumn>> {
        let (mut distinct, mut bytes) = (IndexSet::<String, RandomState>::default(), 0);
        let mut codes = Vec::with_capacity(self.range.ids.len());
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
            fill(&mut codes, chunk, slots, 0, |slot| own[texts.entry_of(slot)]);
            distinct.len() <= MOST_CODES && bytes <= self.most_bytes / 2
        })?;
        Ok(are_few.then(|| FlatColumn::Codes {
            codes: Offsets::narrowest(distinct.len() as u64, codes.into_iter().map(u64::from)),
            texts: distinct.into_iter().collect(),
        }))
    }

    fn texts(&self) -> Result<Option<FlatColumn>> {
        let mut room = self.most_bytes - self.range.ids.len() * 8;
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
            (String::with_capacity(length), Vec::with_capacity(self.range.ids.len()));
        self.all(|chunk, slots| {
            let none = Texts::default();
            let texts = if let Values::Texts(texts) = &chunk.values { texts } else { &none };
            fill(&mut spans, chunk, slots, [u32::MAX; 2], |slot| {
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
    chunk: &ColumnChunk,
    slots: Range<usize>,
    null: T,
    value: impl Fn(usize) -> T,
) {
    if chunk.valid.is_none() && slots.end <= chunk.len {
        items.extend(slots.map(value));
    } else {
        items.extend(slots.map(|slot| if chunk.is_valid(slot) { value(slot) } else { null }));
    }
}
