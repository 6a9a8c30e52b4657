//! A column copied into one array, for a run that keeps fetching it in no order.
//!
//! A fetch through the chunks takes several dependent loads, and branches on each chunk's encoding. The copy
//! is made only once the run has spent about as much on those, so it never costs more than twice the best.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::run::Run;
use super::vector::Vector;
use crate::error::Result;
use crate::optimize::Column;
use crate::plan::ExprId;
use crate::search::chunk_pieces;
use crate::store::{ColumnChunk, Values};
use crate::value::{IntKind, ValueRef};

/// The most bytes of one copy.
const MOST_BYTES: usize = 64 << 20;
/// A scattered fetch costs about as much as copying this many values.
const FETCH_RATIO: usize = 3;
const NULL: u32 = u32::MAX;

/// For each expression, the rows fetched so far and the copy.
#[derive(Default)]
pub(super) struct FlatColumns(OnceLock<Box<[Usage]>>);

#[derive(Default)]
struct Usage {
    fetched: AtomicUsize,
    /// `None` inside if the column does not suit a copy.
    copy: OnceLock<Option<Flat>>,
}

pub(super) struct Flat {
    first_id: u32,
    values: FlatValues,
}

enum FlatValues {
    /// As distances from `least`.
    Ints {
        kind: IntKind,
        least: i64,
        offsets: Vec<u32>,
    },
    Texts {
        bytes: String,
        spans: Vec<[u32; 2]>,
    },
}

impl FlatColumns {
    /// The copy of an expression's column, if this fetch of `rows` more makes it pay.
    pub(super) fn get(&self, run: &Run, (expr, column): (ExprId, &Column), rows: usize) -> Option<&Flat> {
        if rows <= run.batch_size / 16 {
            return None;
        }
        let usages = self.0.get_or_init(|| run.plan().exprs.iter().map(|_| Usage::default()).collect());
        let Usage { fetched, copy } = &usages[expr.0 as usize];
        let pays = || (fetched.fetch_add(rows, Ordering::Relaxed) + rows) * FETCH_RATIO > column.ids.len();
        // It is only a shortcut: without room for it, or with a chunk that cannot be read, the run goes on.
        copy.get()
            .or_else(|| pays().then(|| copy.get_or_init(|| Flat::new(run, column).ok().flatten())))?
            .as_ref()
    }
}

impl Flat {
    fn new(run: &Run, column: &Column) -> Result<Option<Self>> {
        let is_text = column.ty.as_ref().is_some_and(|ty| !ty.is_list() && ty.scalar().is_text());
        let (mut least, mut greatest, mut bytes) =
            (i64::MAX, i64::MIN, column.ids.len() * if is_text { 8 } else { 4 });
        if bytes > MOST_BYTES || !is_text && column.int_kind().is_none() {
            return Ok(None);
        }
        for_each_piece(run, column, |chunk, _| match &chunk.values {
            Values::Ints(ints) => (least, greatest) = (least.min(ints.min), greatest.max(ints.max)),
            Values::Texts(texts) if is_text => bytes += texts.bytes.len(),
            _ => {}
        })?;
        let mut values = match column.int_kind() {
            Some(_) if greatest.abs_diff(least) >= NULL.into() => return Ok(None),
            Some(kind) => FlatValues::Ints { kind, least, offsets: Vec::with_capacity(column.ids.len()) },
            None if bytes > MOST_BYTES => return Ok(None),
            None => FlatValues::Texts { bytes: String::new(), spans: Vec::with_capacity(column.ids.len()) },
        };
        run.limits.check_room(bytes * 8)?;
        run.limits.charge(bytes)?;
        for_each_piece(run, column, |chunk, slots| values.extend(chunk, slots))?;
        Ok(Some(Self { first_id: column.ids.start, values }))
    }

    pub(super) fn gather(&self, ids: &[u32]) -> Vector<'_> {
        let places = ids.iter().map(|id| id.wrapping_sub(self.first_id) as usize);
        match &self.values {
            FlatValues::Ints { kind, least, offsets } => {
                let found: Vec<u32> = places.map(|place| *offsets.get(place).unwrap_or(&NULL)).collect();
                let values = found.iter().map(|&offset| least.wrapping_add(offset.into())).collect();
                let nulls = if found.contains(&NULL) {
                    found.iter().map(|&offset| offset == NULL).collect()
                } else {
                    Vec::new()
                };
                Vector::Ints { kind: *kind, values, nulls }
            }
            FlatValues::Texts { bytes, spans } => {
                let text_at = |place: usize| {
                    spans.get(place).and_then(|&[start, end]| bytes.get(start as usize..end as usize))
                };
                Vector::Borrowed(
                    places.map(|place| text_at(place).map_or(ValueRef::Null, ValueRef::Text)).collect(),
                )
            }
        }
    }
}

type Slots = std::ops::Range<usize>;

fn for_each_piece(run: &Run, column: &Column, mut visit: impl FnMut(&ColumnChunk, Slots)) -> Result<()> {
    chunk_pieces(column.ids.clone(), run.catalog().chunk_bits()).try_for_each(|(chunk, slots)| {
        visit(run.snapshot.view().column(column.kind, column.id).get(chunk)?, slots);
        Ok(())
    })
}

impl FlatValues {
    /// A chunk of another type, which no id of this column lies in, counts as null.
    fn extend(&mut self, chunk: &ColumnChunk, slots: Slots) {
        match (self, &chunk.values) {
            (Self::Ints { least, offsets, .. }, Values::Ints(ints)) => {
                offsets.extend(slots.map(|slot| {
                    if chunk.is_valid(slot) { ints.get(slot).wrapping_sub(*least) as u32 } else { NULL }
                }));
            }
            (Self::Ints { offsets, .. }, _) => offsets.resize(offsets.len() + slots.len(), NULL),
            (Self::Texts { bytes, spans }, Values::Texts(texts)) => {
                let span_of = |slot: usize| {
                    let entry = texts.codes.as_ref().map_or(slot, |codes| codes[slot].into());
                    [texts.starts[entry], texts.starts[entry + 1]].map(|offset| offset + bytes.len() as u32)
                };
                spans.extend(slots.map(|slot| if chunk.is_valid(slot) { span_of(slot) } else { [NULL; 2] }));
                bytes.push_str(&texts.bytes);
            }
            (Self::Texts { spans, .. }, _) => spans.resize(spans.len() + slots.len(), [NULL; 2]),
        }
    }
}
