//! Runs a property test over a whole chunk, in loops that vectorize, into a mask of slots.

use std::ops::{Bound, Range};

use memchr::memmem::Finder;
use smallvec::{SmallVec, smallvec};

use super::simd::{pack, widely};
use crate::error::Result;
use crate::search::{ColumnPredicate, PropertyFilter};
use crate::store::{ColumnChunk, Ints, Offsets, Texts, Values, View};
use crate::value::{DbValue, ValueRef};

/// A bit for each slot of one chunk.
#[derive(Clone)]
pub(crate) struct SlotMask(SmallVec<[u64; 16]>);

impl SlotMask {
    pub(crate) fn of(slots: Range<usize>) -> Self {
        if slots.start == 0 && slots.end.is_multiple_of(64) {
            return Self(smallvec![u64::MAX; slots.end / 64]);
        }
        let word = |index: usize| below(slots.end, index) & !below(slots.start, index);
        Self((0..slots.end.div_ceil(64)).map(word).collect())
    }

    pub(crate) fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    #[inline]
    pub(crate) fn contains(&self, slot: usize) -> bool {
        self.0.get(slot / 64).is_some_and(|word| word >> (slot % 64) & 1 == 1)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    pub(crate) fn remove(&mut self, slots: &[u64]) {
        self.0.iter_mut().zip(slots).for_each(|(word, removed)| *word &= !removed);
    }

    /// Appends the id of each slot, where `base` is that of slot 0.
    pub(crate) fn append_ids(&self, base: u32, ids: &mut Vec<u32>) {
        for (index, &word) in self.0.iter().enumerate() {
            let base = base + index as u32 * 64;
            if word == u64::MAX {
                ids.extend((0..64).map(|bit| base + bit));
            } else {
                let mut rest = word;
                ids.extend((0..word.count_ones()).map(|_| {
                    let bit = rest.trailing_zeros();
                    rest &= rest - 1;
                    base + bit
                }));
            }
        }
    }

    /// Keeps the slots of a chunk that pass. The chunk is not read if the full-text index holds it.
    #[inline]
    pub(crate) fn keep_passing(&mut self, test: &PropertyFilter, view: &View<'_>, chunk: u32) -> Result<()> {
        if let ColumnPredicate::Words(matcher) = &test.predicate
            && let Some(hits) =
                matcher.hits_in(view.snapshot(), test.kind, test.column, chunk, self.count())?
        {
            let (on_true, on_false) = (all(test.null_policy.on_true), all(test.null_policy.on_false));
            for (word, hit) in self.0.iter_mut().zip(hits.iter().chain(std::iter::repeat(&0))) {
                *word &= hit & on_true | !hit & on_false;
            }
        } else {
            self.apply(test, view.column(test.kind, test.column).get(chunk)?);
        }
        Ok(())
    }

    /// Keeps the slots whose value in `chunk` passes.
    pub(crate) fn apply(&mut self, test: &PropertyFilter, chunk: &ColumnChunk) {
        let mut answers = Self(smallvec![0; self.0.len()]);
        let worth_a_pass = self.count() * 16 >= chunk.len;
        if !(worth_a_pass && answers.fill(test, chunk)) {
            return self.retain(|slot| test.passes(chunk.get(slot)));
        }
        let (on_true, on_false) = (all(test.null_policy.on_true), all(test.null_policy.on_false));
        if chunk.valid.is_none() && self.0.len() * 64 <= chunk.len {
            let words = self.0.iter_mut().zip(&answers.0);
            return words.for_each(|(word, answer)| *word &= answer & on_true | !answer & on_false);
        }
        let on_null = all(test.passes(ValueRef::Null));
        for (index, (word, answer)) in self.0.iter_mut().zip(answers.0).enumerate() {
            let stored =
                chunk.valid.as_ref().map_or(u64::MAX, |valid| valid.get(index).copied().unwrap_or(0));
            let valid = stored & below(chunk.len, index);
            *word &= valid & (answer & on_true | !answer & on_false) | !valid & on_null;
        }
    }

    fn retain(&mut self, mut passes: impl FnMut(usize) -> bool) {
        for (index, word) in self.0.iter_mut().enumerate() {
            let mut rest = *word;
            while rest != 0 {
                let bit = rest.trailing_zeros();
                *word ^= u64::from(!passes(index * 64 + bit as usize)) << bit;
                rest &= rest - 1;
            }
        }
    }

    /// Sets the bits of the values for which the predicate is true, provided that it is false for all others
    /// that are not null. False if no whole-chunk loop applies.
    fn fill(&mut self, test: &PropertyFilter, chunk: &ColumnChunk) -> bool {
        match (&test.predicate, &chunk.values) {
            (ColumnPredicate::IsNull, _) => Some(()),
            (predicate, Values::Ints(ints)) => self.fill_ints(predicate, ints),
            (predicate, Values::Floats(floats)) => self.fill_floats(predicate, floats),
            (_, Values::Texts(texts)) => self.fill_texts(test, texts),
            (_, Values::Any(_)) => None,
        }
        .is_some()
    }

    fn fill_ints(&mut self, predicate: &ColumnPredicate, ints: &Ints) -> Option<()> {
        let int = |value: &DbValue| match value.into() {
            ValueRef::Int(kind, int) if kind == ints.kind => Some(i128::from(int)),
            _ => None,
        };
        let (low, high) =
            closed_range(predicate, int, (i128::MIN, |low| low + 1), (i128::MAX, |high| high - 1))?;
        let (low, high) = (low.max(ints.min.into()), high.min(ints.max.into()));
        if low > high {
            return Some(());
        }
        // Both fit the chunk's width, as `max - min` does.
        let (start, span) = ((low - i128::from(ints.min)) as u64, (high - low) as u64);
        macro_rules! fill_within {
            ($offsets:expr, $width:ty) => {{
                let narrow = |wide: u64| <$width>::try_from(wide).ok();
                let (start, span) = (narrow(start)?, narrow(span)?);
                self.fill_where($offsets, |offset| offset.wrapping_sub(start) <= span);
            }};
        }
        match &ints.offsets {
            _ if (low, high) == (ints.min.into(), ints.max.into()) => self.0.fill(u64::MAX),
            Offsets::U8(offsets) => fill_within!(offsets, u8),
            Offsets::U16(offsets) => fill_within!(offsets, u16),
            Offsets::U32(offsets) => fill_within!(offsets, u32),
            Offsets::U64(offsets) => self.fill_where(offsets, |offset| offset.wrapping_sub(start) <= span),
        }
        Some(())
    }

    fn fill_floats(&mut self, predicate: &ColumnPredicate, floats: &[f64]) -> Option<()> {
        let float = |value: &DbValue| match value.into() {
            ValueRef::Float(float) if float.is_finite() => Some(float),
            int @ ValueRef::Int(_, whole) => {
                Some(whole as f64).filter(|&float| int.same(ValueRef::Float(float)))
            }
            _ => None,
        };
        let (low, high) = closed_range(
            predicate,
            float,
            (f64::NEG_INFINITY, f64::next_up),
            (f64::INFINITY, f64::next_down),
        )?;
        self.fill_where(floats, |float| (low <= float) & (float <= high));
        Some(())
    }

    fn fill_texts(&mut self, test: &PropertyFilter, texts: &Texts) -> Option<()> {
        if let Some(codes) = &texts.codes {
            let answer = |entry| test.predicate.answer(ValueRef::Text(texts.entry(entry)));
            let answers = (0..texts.entry_count()).map(answer).collect::<Option<Vec<bool>>>()?;
            let mut passing = (0..answers.len()).filter(|&entry| answers[entry]);
            match (passing.next(), passing.next()) {
                (None, _) => {}
                (Some(only), None) => self.fill_where(codes, |code| code == only as u16),
                _ => self.fill_where(codes, |code| answers.get(usize::from(code)) == Some(&true)),
            }
            return Some(());
        }
        match &test.predicate {
            ColumnPredicate::Substring(finder) if !finder.needle().is_empty() => {
                self.fill_found(finder, texts, |_, _| true);
            }
            ColumnPredicate::Equals(DbValue::String(wanted))
            | ColumnPredicate::Same(DbValue::String(wanted))
                if !wanted.is_empty() =>
            {
                self.fill_found(&Finder::new(wanted), texts, |found, entry| found == entry);
            }
            ColumnPredicate::Prefix(prefix) if prefix.len() > 1 => {
                self.fill_found(&Finder::new(prefix), texts, |found, entry| found.start == entry.start);
            }
            _ => return None,
        }
        Some(())
    }

    /// Searches the bytes of all entries at once. `accept` sees an entry's first match, and the entry.
    fn fill_found(
        &mut self,
        finder: &Finder<'_>,
        texts: &Texts,
        accept: impl Fn(Range<usize>, Range<usize>) -> bool,
    ) {
        let (bytes, starts) = (texts.bytes.as_bytes(), &texts.starts[..]);
        let (mut from, mut entry) = (0, 0);
        while let Some(offset) = finder.find(&bytes[from..]) {
            let found = from + offset..from + offset + finder.needle().len();
            entry += starts[entry + 1..].partition_point(|&start| start as usize <= found.start);
            let Some(&end) = starts.get(entry + 1) else { return };
            from = end as usize;
            if found.end <= from
                && accept(found, starts[entry] as usize..from)
                && let Some(word) = self.0.get_mut(entry / 64)
            {
                *word |= 1 << (entry % 64);
            }
        }
    }

    #[inline]
    fn fill_where<T: Copy>(&mut self, values: &[T], holds: impl Fn(T) -> bool) {
        let (blocks, rest) = values.as_chunks::<64>();
        widely(
            #[inline(always)]
            || {
                for (word, block) in self.0.iter_mut().zip(blocks) {
                    let mut flags = [0; 64];
                    for (flag, &value) in flags.iter_mut().zip(block) {
                        *flag = u8::from(holds(value)).wrapping_neg();
                    }
                    *word = pack(&flags);
                }
            },
        );
        if let Some(word) = self.0.get_mut(blocks.len()) {
            *word = rest.iter().rev().fold(0, |word, &value| word << 1 | u64::from(holds(value)));
        }
    }
}

fn all(flag: bool) -> u64 {
    if flag { u64::MAX } else { 0 }
}

/// The bits of word `index` that stand for slots below `limit`.
fn below(limit: usize, index: usize) -> u64 {
    match limit.saturating_sub(index * 64) {
        bits @ 0..64 => (1 << bits) - 1,
        _ => u64::MAX,
    }
}

/// An equality or a range as inclusive bounds. Each end gives its extreme, and how to step inwards.
fn closed_range<T: Copy>(
    predicate: &ColumnPredicate,
    number: impl Fn(&DbValue) -> Option<T>,
    low_end: (T, fn(T) -> T),
    high_end: (T, fn(T) -> T),
) -> Option<(T, T)> {
    let close = |bound: &Bound<DbValue>, (extreme, inwards): (T, fn(T) -> T)| match bound {
        Bound::Unbounded => Some(extreme),
        Bound::Included(value) => number(value),
        Bound::Excluded(value) => number(value).map(inwards),
    };
    match predicate {
        ColumnPredicate::Equals(value) | ColumnPredicate::Same(value) => {
            number(value).map(|only| (only, only))
        }
        ColumnPredicate::Between(low, high) => Some((close(low, low_end)?, close(high, high_end)?)),
        _ => None,
    }
}
