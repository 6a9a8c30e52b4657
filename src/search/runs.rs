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
pub(crate) fn is_dense(ids: &[u32], chunk_bits: u32) -> bool {
    let [first, .., last] = ids else { return false };
    let spanned = (last.wrapping_sub(*first) >> chunk_bits) as usize + 1;
    // Without an early exit the loop vectorizes. The first few ids spare most scattered batches from it.
    let ascends = |ids: &[u32]| ids.iter().zip(&ids[1..]).fold(true, |all, (id, next)| all & (id <= next));
    spanned * 4 <= ids.len() && ascends(&ids[..ids.len().min(16)]) && ascends(ids)
}

/// Reads the start of each list, in a loop with no branch on what it reads, so that the cache misses overlap.
#[inline]
pub(crate) fn touch<'a>(lists: impl Iterator<Item = &'a [u32]>) {
    let ends = |list: &[u32]| {
        list.first().unwrap_or(&0) ^ list.get(list.len().min(32).wrapping_sub(1)).unwrap_or(&0)
    };
    std::hint::black_box(lists.map(ends).fold(0, |all, ends| all ^ ends));
}
