//! Arrays of integers, bit-packed in blocks of 128 as distances from a base or from the value before.

use bitpacking::{BitPacker, BitPacker4x};

use crate::store::bytes::{Decoded, Decoder, Encoder, ensure};

const BLOCK: usize = BitPacker4x::BLOCK_LEN;
/// A last block shorter than this is written as variable-length integers, not padded.
const SHORT: usize = 24;
/// Set in a block's first byte when it holds steps. The other bits are the width.
const STEPS: u8 = 0x80;

impl Encoder {
    /// The reader must know the length.
    pub(super) fn packed(&mut self, values: &[u32]) {
        let packer = BitPacker4x::new();
        for block in values.chunks(BLOCK) {
            if block.len() < SHORT {
                for &value in block {
                    self.uint(value);
                }
            } else {
                self.block(packer, block);
            }
        }
    }

    fn block(&mut self, packer: BitPacker4x, block: &[u32]) {
        let steps =
            || block.iter().zip(&block[1..]).map(|(before, value)| value.wrapping_sub(*before) as i32);
        let (least, most) = block.iter().fold((u32::MAX, 0), |(low, high), &v| (low.min(v), high.max(v)));
        let (least_step, most_step) =
            steps().fold((i32::MAX, i32::MIN), |(low, high), s| (low.min(s), high.max(s)));
        let bits = |span: u32| (u32::BITS - span.leading_zeros()) as u8;
        let (plain_width, step_width) = (bits(most - least), bits(most_step.abs_diff(least_step)));
        let mut distances = [0; BLOCK];
        // Steps are slower to decode, so they must save more than a bit.
        let width = if step_width + 1 < plain_width {
            for (out, step) in distances[1..].iter_mut().zip(steps()) {
                *out = step.abs_diff(least_step);
            }
            self.byte(STEPS | step_width);
            self.uint(block[0]);
            self.int(least_step.into());
            step_width
        } else {
            for (out, value) in distances.iter_mut().zip(block) {
                *out = value - least;
            }
            self.byte(plain_width);
            self.uint(least);
            plain_width
        };
        let start = self.0.len();
        self.0.resize(start + BitPacker4x::compressed_block_size(width), 0);
        packer.compress(&distances, &mut self.0[start..], width);
    }

    /// The low halves, and then the high halves if `span`, which no value exceeds, needs them.
    pub(super) fn packed_wide(&mut self, span: u64, values: &(impl Iterator<Item = u64> + Clone)) {
        self.packed(&values.clone().map(|value| value as u32).collect::<Vec<_>>());
        if span > u32::MAX.into() {
            self.packed(&values.clone().map(|value| (value >> 32) as u32).collect::<Vec<_>>());
        }
    }

    /// Offsets that ascend from 0, as their count less one and the lengths between them.
    pub(super) fn offsets(&mut self, offsets: &[u32]) {
        let lengths: Vec<u32> = offsets.windows(2).map(|pair| pair[1] - pair[0]).collect();
        self.count(lengths.len());
        self.packed(&lengths);
    }
}

impl Decoder<'_> {
    pub(super) fn packed(&mut self, len: usize) -> Decoded<Vec<u32>> {
        ensure(len / BLOCK <= self.0.len(), "ends early")?;
        let packer = BitPacker4x::new();
        let (mut values, mut block) = (Vec::with_capacity(len), [0; BLOCK]);
        while len - values.len() >= SHORT {
            self.block(packer, &mut block)?;
            values.extend_from_slice(&block[..BLOCK.min(len - values.len())]);
        }
        while values.len() < len {
            values.push(self.uint()?);
        }
        Ok(values)
    }

    fn block(&mut self, packer: BitPacker4x, block: &mut [u32; BLOCK]) -> Decoded<()> {
        let (head, base): (u8, u32) = (self.byte()?, self.uint()?);
        let width = head & !STEPS;
        ensure(width <= 32, "has a block of an impossible width")?;
        let least_step = if head & STEPS == 0 { None } else { Some(self.int()? as u32) };
        packer.decompress(self.take(BitPacker4x::compressed_block_size(width))?, block, width);
        if let Some(least_step) = least_step {
            let mut running = base.wrapping_sub(least_step);
            for value in block {
                running = running.wrapping_add(value.wrapping_add(least_step));
                *value = running;
            }
        } else {
            for value in block {
                *value = value.wrapping_add(base);
            }
        }
        Ok(())
    }

    /// `len` values, each below `limit`.
    pub(super) fn packed_below(&mut self, len: usize, limit: u64) -> Decoded<Vec<u32>> {
        let values = self.packed(len)?;
        let most = values.iter().fold(0, |most, &value| value.max(most));
        ensure(len == 0 || u64::from(most) < limit, "has a number out of range")?;
        Ok(values)
    }

    pub(super) fn packed_wide(&mut self, span: u64, len: usize) -> Decoded<Vec<u64>> {
        let mut values: Vec<u64> = self.packed(len)?.into_iter().map(u64::from).collect();
        if span > u32::MAX.into() {
            for (value, high) in values.iter_mut().zip(self.packed(len)?) {
                *value |= u64::from(high) << 32;
            }
        }
        ensure(values.iter().all(|&value| value <= span), "has a number out of range")?;
        Ok(values)
    }

    /// Reads at most `most` lengths, and gives the offsets between them, of which there is one more.
    pub(super) fn offsets(&mut self, most: usize) -> Decoded<Vec<u32>> {
        let len = self.slots(most)?;
        let mut total = 0_u64;
        let mut offsets = Vec::with_capacity(len + 1);
        offsets.push(0);
        offsets.extend(self.packed(len)?.into_iter().map(|length| {
            total += u64::from(length);
            total as u32
        }));
        ensure(u32::try_from(total).is_ok(), "has lengths that overflow")?;
        Ok(offsets)
    }

    /// A count of at most `most`.
    pub(super) fn slots(&mut self, most: usize) -> Decoded<usize> {
        let len = self.uint()?;
        ensure(len <= most, "has more slots than a chunk holds")?;
        Ok(len)
    }
}
