//! The BM25 score of a text.
//!
//! Invariant: the statistics are whole numbers about one snapshot, so a score does not depend on the index.

use std::collections::BTreeMap;

use super::{REGION_CHUNKS, Region, TermStatistics, Words};
use crate::error::Result;
use crate::store::{ColumnChunk, ColumnId, ElementKind, Snapshot, TypeId, chunk_pieces};
use crate::value::ValueRef;

const K1: f64 = 1.2;
const B: f64 = 0.75;

/// A `@fulltext` property of some types.
#[derive(Clone, Copy)]
pub(crate) struct TextField<'a> {
    pub(crate) kind: ElementKind,
    pub(crate) types: &'a [TypeId],
    pub(crate) column: ColumnId,
}

/// What BM25 needs to know of all the texts of a field, for one query.
pub(crate) struct Scorer {
    words: Words,
    /// The inverse document frequency of each word.
    rarities: Vec<f64>,
    mean_length: f64,
}

impl Scorer {
    /// `check_time` is called between steps, and may end the work.
    pub(crate) fn new(
        snapshot: &Snapshot,
        field: TextField<'_>,
        words: Words,
        check_time: impl Fn() -> Result<()>,
    ) -> Result<Self> {
        let mut statistics = TermStatistics { texts: 0, words: 0, holding: vec![0; words.len()] };
        for (number, mut left) in field.chunks_by_region(snapshot) {
            check_time()?;
            let region = Region { kind: field.kind, column: field.column, number };
            left &= !region.add_statistics(snapshot, &words, left, &mut statistics)?;
            let to_scan = left.count_ones() as usize * snapshot.metadata().chunk_size();
            if to_scan > 0 && region.rebuild_if_due(snapshot, to_scan)? {
                left &= !region.add_statistics(snapshot, &words, left, &mut statistics)?;
            }
            for offset in (0..REGION_CHUNKS).filter(|offset| left >> offset & 1 == 1) {
                check_time()?;
                let view = snapshot.view();
                statistics
                    .add(&words, view.column(field.kind, field.column).get(number * REGION_CHUNKS + offset)?);
            }
        }
        let texts = statistics.texts as f64;
        let rarity = |&holding: &u64| ((texts - holding as f64 + 0.5) / (holding as f64 + 0.5)).ln_1p();
        let rarities = statistics.holding.iter().map(rarity).collect();
        Ok(Self { words, rarities, mean_length: statistics.words as f64 / texts })
    }

    /// 0 for a text that does not match.
    pub(crate) fn score(&self, text: &str) -> f64 {
        let (frequencies, length) = self.words.frequencies_in(text);
        if frequencies.contains(&0) {
            return 0.0;
        }
        let damping = K1 * (1.0 - B + B * length as f64 / self.mean_length);
        let weight = |frequency: u32| f64::from(frequency) * (K1 + 1.0) / (f64::from(frequency) + damping);
        frequencies.into_iter().zip(&self.rarities).fold(0.0, |sum, (own, rarity)| sum + rarity * weight(own))
    }
}

impl TextField<'_> {
    fn chunks_by_region(self, snapshot: &Snapshot) -> BTreeMap<u32, u64> {
        let (metadata, mut regions) = (snapshot.metadata(), BTreeMap::new());
        let ranges = self.types.iter().flat_map(|&ty| metadata.id_ranges(self.kind, ty));
        for (chunk, _) in ranges.flat_map(|range| chunk_pieces(range.clone(), metadata.chunk_bits())) {
            *regions.entry(chunk / REGION_CHUNKS).or_default() |= 1 << (chunk % REGION_CHUNKS);
        }
        regions
    }
}

impl TermStatistics {
    fn add(&mut self, words: &Words, texts: &ColumnChunk) {
        for slot in 0..texts.len {
            let ValueRef::Text(text) = texts.get(slot) else { continue };
            let (frequencies, length) = words.frequencies_in(text);
            self.texts += 1;
            self.words += length as u64;
            for (count, own) in self.holding.iter_mut().zip(frequencies) {
                *count += u64::from(own.min(1));
            }
        }
    }
}
