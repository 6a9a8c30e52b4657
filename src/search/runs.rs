//! Visits a batch of ids chunk by chunk, so that a loop over dense ids looks each chunk up once.

use crate::error::Result;
use crate::store::{Chunks, ColumnChunk, Content};
use crate::value::ValueRef;

/// Calls `visit(chunk, position of the run, run)` for runs of ids that share a chunk, in order.
///
/// Scattered ids come one at a time: finding their runs would mispredict more than it saves.
#[inline(always)]
#[expect(clippy::inline_always, reason = "each caller's loop is specialized for runs of one")]
pub(crate) fn for_each_run<'a, T: Content>(
    chunks: Chunks<'a, T>,
    chunk_bits: u32,
    ids: &[u32],
    mut visit: impl FnMut(&'a T, usize, &[u32]),
) -> Result<()> {
    if !is_dense(ids, chunk_bits) {
        for (position, id) in ids.iter().enumerate() {
            visit(chunks.get(id >> chunk_bits)?, position, std::slice::from_ref(id));
        }
        return Ok(());
    }
    let mut position = 0;
    while let Some(first) = ids.get(position) {
        let chunk = first >> chunk_bits;
        let length = ids[position..].partition_point(|id| id >> chunk_bits == chunk);
        visit(chunks.get(chunk)?, position, &ids[position..position + length]);
        position += length;
    }
    Ok(())
}

/// The value of each element in a column.
pub(crate) fn gather_values<'a>(
    chunks: Chunks<'a, ColumnChunk>,
    chunk_bits: u32,
    ids: &[u32],
) -> Result<Vec<ValueRef<'a>>> {
    let (mut values, slot_mask) = (vec![ValueRef::Null; ids.len()], (1 << chunk_bits) - 1);
    for_each_run(
        chunks,
        chunk_bits,
        ids,
        #[inline(always)]
        |chunk, start, run| {
            values[start..]
                .iter_mut()
                .zip(run)
                .for_each(|(place, id)| *place = chunk.get((id & slot_mask) as usize));
        },
    )?;
    Ok(values)
}

/// Whether the ids ascend, with several to a chunk.
fn is_dense(ids: &[u32], chunk_bits: u32) -> bool {
    let [first, .., last] = ids else { return false };
    let spanned = (last.wrapping_sub(*first) >> chunk_bits) as usize + 1;
    spanned * 4 <= ids.len() && ids.is_sorted()
}
