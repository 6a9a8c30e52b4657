//! A column of a small type copied into one array, for a run that keeps fetching it in no order.
//!
//! A fetch through the chunks takes several dependent loads, and branches on each chunk's encoding. The copy
//! is made only once the run has spent about as much on those, so it never costs more than twice the best.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::run::Run;
use super::vector::Vector;
use crate::error::Result;
use crate::optimize::Column;
use crate::plan::ExprId;
use crate::search::chunk_pieces;
use crate::store::Values;
use crate::value::{IntKind, ValueRef};

/// A longer copy would miss the processor's cache more than the narrow chunks do.
const MOST_IDS: usize = 1 << 17;
const MOST_TEXT_BYTES: usize = 4 << 20;
const NO_TEXT: [u32; 2] = [u32::MAX; 2];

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
    Ints(IntKind, Vec<Option<i64>>),
    Texts(String, Vec<[u32; 2]>),
}

impl FlatColumns {
    /// The copy of an expression's column, if this fetch of `rows` more makes it pay.
    pub(super) fn get(
        &self,
        run: &Run,
        (expr, column): (ExprId, &Column),
        rows: usize,
    ) -> Result<Option<&Flat>> {
        if column.ids.len() > MOST_IDS || rows < run.batch_size / 16 {
            return Ok(None);
        }
        let usages = self.0.get_or_init(|| run.plan().exprs.iter().map(|_| Usage::default()).collect());
        let usage = &usages[expr.0 as usize];
        if usage.copy.get().is_none()
            && (usage.fetched.fetch_add(rows, Ordering::Relaxed) + rows) * 2 > column.ids.len()
        {
            let copy = Flat::new(run, column)?;
            usage.copy.get_or_init(|| copy);
        }
        Ok(usage.copy.get().and_then(Option::as_ref))
    }
}

impl Flat {
    fn new(run: &Run, column: &Column) -> Result<Option<Self>> {
        let is_text = column.ty.as_ref().is_some_and(|ty| !ty.is_list() && ty.scalar().is_text());
        let mut values = match column.int_kind() {
            Some(kind) => FlatValues::Ints(kind, Vec::with_capacity(column.ids.len())),
            None if is_text => FlatValues::Texts(String::new(), Vec::with_capacity(column.ids.len())),
            None => return Ok(None),
        };
        let view = run.snapshot.view();
        for (chunk, slots) in chunk_pieces(column.ids.clone(), run.catalog().chunk_bits()) {
            if !values.extend(view.column(column.kind, column.id).get(chunk)?, slots) {
                return Ok(None);
            }
        }
        let bytes = match &values {
            FlatValues::Ints(_, ints) => size_of_val(&ints[..]),
            FlatValues::Texts(bytes, spans) => bytes.len() + size_of_val(&spans[..]),
        };
        // It is only a shortcut, so it takes no memory that the run may need.
        let fits = run.limits.check_room(bytes * 8).and_then(|()| run.limits.charge(bytes)).is_ok();
        Ok(fits.then_some(Self { first_id: column.ids.start, values }))
    }

    pub(super) fn gather(&self, ids: &[u32]) -> Vector<'_> {
        let places = ids.iter().map(|id| id.wrapping_sub(self.first_id) as usize);
        match &self.values {
            FlatValues::Ints(kind, ints) => {
                let (int_at, mut has_null) = (|place: usize| ints.get(place).copied().flatten(), false);
                let noting_nulls = |place| {
                    has_null |= int_at(place).is_none();
                    int_at(place).unwrap_or(0)
                };
                let values = places.clone().map(noting_nulls).collect();
                let nulls =
                    if has_null { places.map(|place| int_at(place).is_none()).collect() } else { Vec::new() };
                Vector::Ints { kind: *kind, values, nulls }
            }
            FlatValues::Texts(bytes, spans) => {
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

impl FlatValues {
    /// False if the texts are too long to copy.
    fn extend(&mut self, chunk: &crate::store::ColumnChunk, slots: Range<usize>) -> bool {
        match (self, &chunk.values) {
            (Self::Ints(_, all), Values::Ints(ints)) => {
                all.extend(slots.map(|slot| chunk.is_valid(slot).then(|| ints.get(slot))))
            }
            (Self::Ints(_, all), _) => all.resize(all.len() + slots.len(), None),
            (Self::Texts(bytes, _), Values::Texts(texts))
                if bytes.len() + texts.bytes.len() > MOST_TEXT_BYTES =>
            {
                return false;
            }
            (Self::Texts(bytes, spans), Values::Texts(texts)) => {
                let span_of = |slot: usize| {
                    let entry = texts.codes.as_ref().map_or(slot, |codes| codes[slot].into());
                    [texts.starts[entry], texts.starts[entry + 1]].map(|offset| offset + bytes.len() as u32)
                };
                spans.extend(slots.map(|slot| if chunk.is_valid(slot) { span_of(slot) } else { NO_TEXT }));
                bytes.push_str(&texts.bytes);
            }
            (Self::Texts(_, spans), _) => spans.resize(spans.len() + slots.len(), NO_TEXT),
        }
        true
    }
}
