//! Which ids of one kind of element belong to which type.
//!
//! Invariant: every chunk has one type, chunk 0 is the untyped one's, and neither 0 nor `u32::MAX` is an id.

use std::ops::Range;

use crate::error::{Cause, Result};
use crate::store::address::TypeId;
use crate::store::bytes::{Decoded, Decoder, Encoder, ensure};

#[derive(Clone, Debug)]
pub(super) struct Extents {
    pub(super) chunk_types: Vec<TypeId>,
    pub(super) types: Vec<TypeExtents>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct TypeExtents {
    pub(super) ranges: Vec<Range<u32>>,
    pub(super) live: u64,
}

impl Extents {
    pub(super) fn new() -> Self {
        Self { chunk_types: vec![TypeId::UNTYPED], types: Vec::new() }
    }

    /// Hands out ids: first the rest of the type's last chunk, then new chunks.
    pub(super) fn allocate(&mut self, ty: TypeId, count: usize, chunk_bits: u32) -> Result<NewIds> {
        let owner = &mut self.types[ty.0 as usize];
        let next = u64::from(owner.ranges.last().map_or((ty == TypeId::UNTYPED).into(), |last| last.end));
        let topped_up = next.next_multiple_of(1 << chunk_bits).min(next + count as u64);
        let start = (self.chunk_types.len() as u64) << chunk_bits;
        let rest = count as u64 - (topped_up - next);
        let fresh = if rest == 0 { 0..0 } else { start..start + rest };
        if topped_up.max(fresh.end) > u32::MAX.into() {
            return Err(Cause::Overflow { what: "the limit of 4 billion nodes or edges".to_owned() }.into());
        }
        let ids = NewIds([next as u32..topped_up as u32, fresh.start as u32..fresh.end as u32]);
        for range in ids.0.iter().filter(|range| !range.is_empty()) {
            match owner.ranges.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => owner.ranges.push(range.clone()),
            }
        }
        owner.live += count as u64;
        self.chunk_types.resize((start + rest).div_ceil(1 << chunk_bits) as usize, ty);
        Ok(ids)
    }

    /// Takes back the id that was handed out last, and its chunk if it was the first there.
    pub(super) fn release(&mut self, ty: TypeId, id: u32, chunk_bits: u32) {
        let owner = &mut self.types[ty.0 as usize];
        owner.live -= 1;
        let rest = owner.ranges.pop().map(|last| last.start..id);
        owner.ranges.extend(rest.filter(|rest| !rest.is_empty()));
        if id.trailing_zeros() >= chunk_bits {
            self.chunk_types.pop();
        }
    }

    pub(super) fn encode(&self, out: &mut Encoder) {
        out.list(&self.types, |out, ty| {
            out.uint(ty.live);
            encode_ranges(out, &ty.ranges);
        });
    }

    pub(super) fn decode(input: &mut Decoder<'_>, chunk_bits: u32) -> Decoded<Self> {
        let types =
            input.list(|input| Ok(TypeExtents { live: input.uint()?, ranges: decode_ranges(input)? }))?;
        let mut all: Vec<(&Range<u32>, TypeId)> = (0..)
            .zip(&types)
            .flat_map(|(number, ty)| ty.ranges.iter().map(move |r| (r, TypeId(number))))
            .collect();
        all.sort_unstable_by_key(|(range, _)| range.start);
        let mut chunk_types = vec![TypeId::UNTYPED];
        for (range, ty) in all {
            let is_next = u64::from(range.start) == (chunk_types.len() as u64) << chunk_bits;
            ensure(
                is_next || (range.start, ty) == (1, TypeId::UNTYPED),
                "has ranges of ids that do not meet",
            )?;
            chunk_types.resize(range.end.div_ceil(1 << chunk_bits) as usize, ty);
        }
        Ok(Self { chunk_types, types })
    }
}

/// Ascending ranges, each as the gap before it and its length.
pub(super) fn encode_ranges(out: &mut Encoder, ranges: &[Range<u32>]) {
    let mut end = 0;
    out.list(ranges, |out, range| {
        out.uint(range.start - end);
        out.uint(range.end - range.start);
        end = range.end;
    });
}

pub(super) fn decode_ranges(input: &mut Decoder<'_>) -> Decoded<Vec<Range<u32>>> {
    let mut end = 0_u64;
    input.list(|input| {
        let start = end + u64::from(input.uint::<u32>()?);
        end = start + u64::from(input.uint::<u32>()?);
        ensure(start < end && u32::try_from(end).is_ok(), "has an impossible range")?;
        Ok(start as u32..end as u32)
    })
}

/// The ids handed out at one time, ascending. The `n`th goes to row `n` of the new elements.
#[derive(Clone, Debug, Default)]
pub(crate) struct NewIds([Range<u32>; 2]);

/// The rows whose ids lie in one chunk.
#[derive(Clone, Debug)]
pub(in crate::store) struct ChunkRows {
    pub(in crate::store) chunk: u32,
    pub(in crate::store) first_slot: usize,
    pub(in crate::store) rows: Range<usize>,
}

impl NewIds {
    #[inline]
    pub(crate) fn nth(&self, row: usize) -> u32 {
        let [first, second] = &self.0;
        match row.checked_sub(first.len()) {
            Some(rest) => second.start + rest as u32,
            None => first.start + row as u32,
        }
    }

    pub(in crate::store) fn len(&self) -> usize {
        self.0[0].len() + self.0[1].len()
    }

    pub(in crate::store) fn spans(&self, chunk_bits: u32) -> Vec<ChunkRows> {
        let size = 1 << chunk_bits;
        let (mut spans, mut row) = (Vec::new(), 0);
        while row < self.len() {
            let id = self.nth(row);
            let first_slot = id as usize % size;
            let end = self.len().min(row + size - first_slot);
            spans.push(ChunkRows { chunk: id >> chunk_bits, first_slot, rows: row..end });
            row = end;
        }
        spans
    }
}

/// Cuts a range of ids at the chunk boundaries, into `(chunk, slots)`.
pub(crate) fn chunk_pieces(ids: Range<u32>, chunk_bits: u32) -> impl Iterator<Item = (u32, Range<usize>)> {
    let (start, end) = (ids.start as usize, ids.end as usize);
    let chunks = if ids.is_empty() { 0..0 } else { start >> chunk_bits..((end - 1) >> chunk_bits) + 1 };
    chunks.map(move |chunk| {
        let base = chunk << chunk_bits;
        (chunk as u32, start.max(base) - base..(end - base).min(1 << chunk_bits))
    })
}
