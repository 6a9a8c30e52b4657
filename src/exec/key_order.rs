//! Orders rows by their encoded keys, for sorts and for groups.

use std::cmp::Ordering;

use rayon::slice::ParallelSliceMut;

use super::key::Keys;
use crate::top_k;

/// Fewer rows than this are sorted on one thread.
const PARALLEL_ROWS: usize = 20_000;

/// A row's position, behind the first bytes of its key, which settle most comparisons.
#[derive(Clone, Copy)]
struct SortEntry([u64; 2], u32);

/// The bytes that ordering takes for each row.
pub(crate) const ENTRY_BYTES: usize = size_of::<SortEntry>();

/// `break_tie` orders the positions of two rows whose keys are equal.
pub(crate) struct KeyOrder<'a, T> {
    pub(crate) keys: &'a Keys,
    pub(crate) break_tie: T,
}

impl<T: Fn(usize, usize) -> Ordering + Sync> KeyOrder<'_, T> {
    /// The positions of the leading rows, in no order but that the last of them comes last.
    pub(crate) fn leading(&self, wanted: usize) -> Vec<u32> {
        let mut entries = self.entries();
        let leading = top_k::leading(&mut entries, wanted, |left, right| self.compare(left, right));
        leading.iter().map(|entry| entry.1).collect()
    }

    /// The positions of the leading rows of each owner, in order. Without `owners` all the rows have one.
    pub(crate) fn sorted(&self, owners: &[u32], wanted: usize, threads: usize) -> Vec<u32> {
        let (mut entries, mut sorted) = (self.entries(), Vec::new());
        let owner = |entry: &SortEntry| owners.get(entry.1 as usize);
        for own in entries.chunk_by_mut(|left, right| owner(left) == owner(right)) {
            let leading = top_k::leading(own, wanted, |left, right| self.compare(left, right));
            if leading.len() >= PARALLEL_ROWS && threads > 1 {
                leading.par_sort_unstable_by(|left, right| self.compare(left, right));
            } else {
                leading.sort_unstable_by(|left, right| self.compare(left, right));
            }
            sorted.extend(leading.iter().map(|entry| entry.1));
        }
        sorted
    }

    fn entries(&self) -> Vec<SortEntry> {
        let entry = |(row, key): (usize, &[u8])| {
            let prefix = key.first_chunk().copied().unwrap_or_else(|| {
                let mut prefix = [0; 16];
                prefix[..key.len()].copy_from_slice(key);
                prefix
            });
            let prefix = u128::from_be_bytes(prefix);
            SortEntry([(prefix >> 64) as u64, prefix as u64], row as u32)
        };
        self.keys.iter().enumerate().map(entry).collect()
    }

    #[inline]
    fn compare(&self, left: &SortEntry, right: &SortEntry) -> Ordering {
        let (first, second) = (left.1 as usize, right.1 as usize);
        (left.0.cmp(&right.0))
            .then_with(|| self.keys.get(first).cmp(self.keys.get(second)))
            .then_with(|| (self.break_tie)(first, second))
    }
}
