//! `Scanner`: visits the members of a bitmap in batches, on a run's threads and within its limits.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use rayon::prelude::*;

use crate::error::Result;
use crate::limits::Limits;
use crate::search::TypeSet;
use crate::store::{ElementKind, Metadata, Snapshot, TypeId, View};

/// About how many ids are visited between two checks of the time limit.
const BATCH: usize = 1024;
/// Fewer members than this are not worth another thread.
const SHARE: usize = 4096;
const WORD_BITS: usize = usize::BITS as usize;

#[derive(Clone, Copy)]
pub(crate) struct Scanner<'a> {
    pub(crate) snapshot: &'a Snapshot,
    pub(crate) limits: &'a Limits,
    pub(crate) threads: usize,
}

impl<'a> Scanner<'a> {
    pub(crate) fn metadata(self) -> &'a Metadata {
        self.snapshot.metadata()
    }

    /// A set with room for every id.
    pub(crate) fn empty(self, kind: ElementKind) -> Result<FixedBitSet> {
        let bits = self.metadata().id_limit(kind) as usize;
        self.limits.check_time()?;
        self.limits.charge(bits / 8)?;
        Ok(FixedBitSet::with_capacity(bits))
    }

    pub(crate) fn copy(self, set: &FixedBitSet) -> Result<FixedBitSet> {
        self.limits.check_time()?;
        self.limits.charge(set.len() / 8)?;
        Ok(set.clone())
    }

    /// The live nodes of these types.
    pub(crate) fn nodes(self, types: &TypeSet) -> Result<FixedBitSet> {
        let (metadata, view, mut nodes) =
            (self.metadata(), self.snapshot.view(), self.empty(ElementKind::Node)?);
        for ids in types.ones().flat_map(|ty| metadata.id_ranges(ElementKind::Node, TypeId(ty as u32))) {
            nodes.insert_range(ids.start as usize..ids.end as usize);
            for (chunk, _) in crate::store::chunk_pieces(ids.clone(), metadata.chunk_bits()) {
                let first = (chunk as usize) << metadata.chunk_bits();
                let removed = view.removed(ElementKind::Node, chunk)?.unwrap_or_default();
                for (index, &word) in removed.iter().enumerate() {
                    for bit in bits_of(word) {
                        nodes.remove(first + index * 64 + bit);
                    }
                }
            }
        }
        Ok(nodes)
    }

    /// Visits the members in ascending batches, each with a view of its own so that the cache can let chunks go.
    pub(crate) fn each(
        self,
        set: &FixedBitSet,
        visit: impl FnMut(&View<'_>, &[u32]) -> Result<()>,
    ) -> Result<()> {
        self.batches(set, 0..set.as_slice().len(), visit)
    }

    /// As [`Self::each`], with the batches from last to first.
    pub(crate) fn each_backwards(
        self,
        set: &FixedBitSet,
        mut visit: impl FnMut(&View<'_>, &[u32]) -> Result<()>,
    ) -> Result<()> {
        cuts(set, BATCH).into_iter().rev().try_for_each(|words| self.batches(set, words, &mut visit))
    }

    /// As [`Self::each`], with a stretch of the members and a state for each thread. The states come in order.
    pub(crate) fn share<S: Send>(
        self,
        set: &FixedBitSet,
        new_state: impl Fn() -> Result<S> + Sync,
        visit: impl Fn(&mut S, &View<'_>, &[u32]) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let stretch = |words: Range<usize>| {
            let mut state = new_state()?;
            self.batches(set, words, |view, ids| visit(&mut state, view, ids)).map(|()| state)
        };
        let members = if self.threads > 1 { size(set) } else { 0 };
        if members < 2 * SHARE {
            return Ok(vec![stretch(0..set.as_slice().len())?]);
        }
        cuts(set, members.div_ceil(self.threads).max(SHARE)).into_par_iter().map(stretch).collect()
    }

    fn batches(
        self,
        set: &FixedBitSet,
        words: Range<usize>,
        mut visit: impl FnMut(&View<'_>, &[u32]) -> Result<()>,
    ) -> Result<()> {
        let mut ids = Vec::new();
        let mut held = words.clone().zip(&set.as_slice()[words]).filter(|(_, word)| **word != 0).peekable();
        while let Some((index, &word)) = held.next() {
            ids.extend(bits_of(word as u64).map(|bit| (index * WORD_BITS + bit) as u32));
            if ids.len() >= BATCH || held.peek().is_none() {
                self.limits.check_time()?;
                visit(&self.snapshot.view(), &ids)?;
                ids.clear();
            }
        }
        Ok(())
    }
}

/// How many members a set has. The ids of other types are long runs of zeros, which it passes over.
pub(crate) fn size(set: &FixedBitSet) -> usize {
    let held = set.as_slice().chunks(32).filter(|words| words.iter().fold(0, |any, word| any | word) != 0);
    held.map(|words| words.iter().map(|word| word.count_ones() as usize).sum::<usize>()).sum()
}

#[inline]
fn bits_of(mut word: u64) -> impl Iterator<Item = usize> {
    (0..word.count_ones()).map(move |_| {
        let bit = word.trailing_zeros() as usize;
        word &= word - 1;
        bit
    })
}

/// Ranges of a set's words that hold all its members between them. Each but the last holds at least `members`.
fn cuts(set: &FixedBitSet, members: usize) -> Vec<Range<usize>> {
    let (words, mut cuts, mut start, mut held) = (set.as_slice(), Vec::new(), 0, 0);
    for (index, word) in words.iter().enumerate().filter(|(_, word)| **word != 0) {
        held += word.count_ones() as usize;
        if held >= members {
            cuts.push(start..index + 1);
            (start, held) = (index + 1, 0);
        }
    }
    if held > 0 {
        cuts.push(start..words.len());
    }
    cuts
}
