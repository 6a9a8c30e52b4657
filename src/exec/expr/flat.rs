//! Fetches properties from the store's flat copies of their columns, where it has or makes them.

use std::sync::OnceLock;

use super::vector::Vector;
use crate::exec::run::Run;
use crate::optimize::Column;
use crate::plan::ExprId;
use crate::search::is_dense;
use crate::store::{ColumnRange, FlatColumn, Offsets, PhysicalType, Values, View, with_offsets};
use crate::value::ValueRef;

/// `None` if the chunks must serve this fetch. `expr` is the expression that reads the column.
pub(super) fn gather_flat<'a>(
    run: &'a Run,
    view: &View<'_>,
    expr: ExprId,
    column: &Column,
    ids: &[u32],
) -> Option<Vector<'a>> {
    if ids.len() <= run.batch_size / 16 {
        return None;
    }
    let held = run.flat_columns.get_or_init(|| run.plan().exprs.iter().map(|_| OnceLock::new()).collect());
    let held = &held[expr.0 as usize];
    if held.get().is_none() {
        let physical_type = PhysicalType::of(column.ty.as_ref()?);
        let range =
            ColumnRange { kind: column.kind, column: column.id, physical_type, ids: column.ids.clone() };
        let copy = run.snapshot.flat_column(&range, rows_sped_up(view, column, ids))?;
        held.get_or_init(|| copy);
    }
    Some(gather(held.get()?, column.ids.start, ids))
}

/// How many of these rows a flat copy would speed up. One pass through the chunks in order is as quick as a copy,
/// unless the copy turns texts into codes.
fn rows_sped_up(view: &View<'_>, column: &Column, ids: &[u32]) -> usize {
    let chunk_bits = view.metadata().chunk_bits();
    let is_one_pass = is_dense(ids, chunk_bits) && ids.len() <= 2 * (ids[ids.len() - 1] - ids[0]) as usize;
    let texts_repeat = || {
        let chunk = view.column(column.kind, column.id).get(ids[0] >> chunk_bits);
        chunk.is_ok_and(|chunk| matches!(&chunk.values, Values::Texts(texts) if texts.codes.is_some()))
    };
    if is_one_pass && !texts_repeat() { 0 } else { ids.len() }
}

/// An id outside the copy, as an absent element's is, reads as null.
fn gather<'a>(column: &'a FlatColumn, first_id: u32, ids: &[u32]) -> Vector<'a> {
    let places = ids.iter().map(|id| id.wrapping_sub(first_id) as usize);
    let numbers = |all: &Offsets| -> Vec<u32> {
        with_offsets!(all, all => places.clone().map(|place| all.get(place).map_or(0, |&n| u64::from(n) as u32)).collect())
    };
    match column {
        FlatColumn::Ints { kind, least, offsets } => {
            let (found, base) = (numbers(offsets), least.wrapping_sub(1));
            let values = found.iter().map(|&offset| base.wrapping_add(offset.into())).collect();
            let nulls = if found.contains(&0) { found.iter().map(|&n| n == 0).collect() } else { Vec::new() };
            Vector::Ints { kind: *kind, values, nulls }
        }
        FlatColumn::Floats(floats) => {
            let found: Vec<f64> = places.map(|place| *floats.get(place).unwrap_or(&f64::NAN)).collect();
            if found.iter().fold(false, |any, float| any | float.is_nan()) {
                let value = |float: f64| if float.is_nan() { ValueRef::Null } else { ValueRef::Float(float) };
                return Vector::Borrowed(found.into_iter().map(value).collect());
            }
            Vector::Floats(found)
        }
        FlatColumn::Codes { codes, texts } => Vector::Coded { codes: numbers(codes), texts },
        FlatColumn::Texts { bytes, spans } => {
            // The spans are fetched in a loop of their own, before the texts, so that the cache misses of each loop
            // overlap.
            let spans: Vec<_> = places.map(|place| *spans.get(place).unwrap_or(&[u32::MAX; 2])).collect();
            let text = |[start, end]: [u32; 2]| bytes.get(start as usize..end as usize);
            Vector::Borrowed(
                spans.into_iter().map(|span| text(span).map_or(ValueRef::Null, ValueRef::Text)).collect(),
            )
        }
    }
}
