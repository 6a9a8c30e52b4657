//! Fetches a property for a batch of ids.

use super::vector::Vector;
use crate::error::Result;
use crate::optimize::Column;
use crate::search::{for_each_run, gather_values};
use crate::store::{Chunks, ColumnChunk, PhysicalType, Values, View, with_offsets};
use crate::value::{IntKind, ValueRef};

/// An absent element has id 0, whose chunk has no declared property, so it reads as null.
pub(crate) fn gather<'a>(
    view: &'a View<'_>,
    chunk_bits: u32,
    column: &Column,
    ids: &[u32],
) -> Result<Vector<'a>> {
    let chunks = view.column(column.kind, column.id);
    match column.int_kind() {
        Some(kind) => gather_ints(chunks, chunk_bits, kind, ids),
        None if column.ty.as_ref().is_some_and(|ty| PhysicalType::of(ty) == PhysicalType::Floats)
            && let Some(floats) = gather_floats(chunks, chunk_bits, ids)? =>
        {
            Ok(Vector::Floats(floats))
        }
        None => gather_values(chunks, chunk_bits, ids).map(Vector::Borrowed),
    }
}

/// `None` if some may be null.
fn gather_floats(chunks: Chunks<'_, ColumnChunk>, chunk_bits: u32, ids: &[u32]) -> Result<Option<Vec<f64>>> {
    let (mut values, mut is_whole) = (vec![0.0; ids.len()], true);
    let slot_of = |id: &u32| (id & ((1 << chunk_bits) - 1)) as usize;
    for_each_run(
        chunks,
        chunk_bits,
        ids,
        #[inline(always)]
        |chunk, start, run| match (&chunk.values, &chunk.valid) {
            (Values::Floats(floats), None) if run.last().is_some_and(|last| slot_of(last) < chunk.len) => {
                values[start..].iter_mut().zip(run).for_each(|(place, id)| *place = floats[slot_of(id)]);
            }
            _ => is_whole = false,
        },
    )?;
    Ok(is_whole.then_some(values))
}

fn gather_ints<'a>(
    chunks: Chunks<'_, ColumnChunk>,
    chunk_bits: u32,
    kind: IntKind,
    ids: &[u32],
) -> Result<Vector<'a>> {
    let (mut values, mut nulls) = (vec![0; ids.len()], Vec::new());
    let slot_of = |id: &u32| (id & ((1 << chunk_bits) - 1)) as usize;
    for_each_run(
        chunks,
        chunk_bits,
        ids,
        #[inline(always)]
        |chunk, start, run| {
            let places = values[start..].iter_mut().zip(run);
            if let (Values::Ints(ints), None) = (&chunk.values, &chunk.valid)
                && run.last().is_some_and(|last| slot_of(last) < chunk.len)
            {
                return with_offsets!(&ints.offsets, offsets => places.for_each(|(place, id)| {
                    *place = ints.min.wrapping_add_unsigned(offsets[slot_of(id)].into());
                }));
            }
            for (position, (place, id)) in (start..).zip(places) {
                if let ValueRef::Int(_, int) = chunk.get(slot_of(id)) {
                    *place = int;
                } else {
                    nulls.resize(ids.len(), false);
                    nulls[position] = true;
                }
            }
        },
    )?;
    Ok(Vector::Ints { kind, values, nulls })
}
