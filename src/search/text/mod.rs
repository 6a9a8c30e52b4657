//! Full-text search: which elements hold all the words of a query, and how well each matches.

mod words;

pub(crate) use words::Words;

use super::chunk_pieces;
use crate::error::Result;
use crate::store::{ColumnId, ElementKind, Snapshot, TypeId};
use crate::value::ValueRef;

const K1: f64 = 1.2;
const B: f64 = 0.75;

/// A `@fulltext` property of some types.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub(crate) kind: ElementKind,
    pub(crate) types: &'a [TypeId],
    pub(crate) column: ColumnId,
}

/// The elements whose text holds all the words, ascending within each type.
pub(crate) fn find(snapshot: &Snapshot, field: Field<'_>, words: &Words) -> Result<Vec<u32>> {
    let mut ids = Vec::new();
    for_each_text(snapshot, field, |id, text| ids.extend(words.match_in(text).then_some(id)))?;
    Ok(ids)
}

/// What BM25 needs to know of all the texts of a field, for one query.
pub(crate) struct Scorer {
    words: Words,
    /// The inverse document frequency of each word.
    rarities: Vec<f64>,
    mean_length: f64,
}

impl Scorer {
    pub(crate) fn new(snapshot: &Snapshot, field: Field<'_>, words: Words) -> Result<Self> {
        let (mut texts, mut length, mut holding) = (0.0, 0, vec![0.0; words.len()]);
        for_each_text(snapshot, field, |_, text| {
            let (frequencies, own_length) = words.frequencies_in(text);
            (texts, length) = (texts + 1.0, length + own_length);
            holding.iter_mut().zip(frequencies).for_each(|(count, own)| *count += f64::from(own.min(1)));
        })?;
        let rarities =
            holding.iter().map(|holding| ((texts - holding + 0.5) / (holding + 0.5)).ln_1p()).collect();
        Ok(Self { words, rarities, mean_length: length as f64 / texts })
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

fn for_each_text(snapshot: &Snapshot, field: Field<'_>, mut visit: impl FnMut(u32, &str)) -> Result<()> {
    let (catalog, chunk_bits) = (snapshot.catalog(), snapshot.catalog().chunk_bits());
    let ranges = field.types.iter().flat_map(|&ty| catalog.id_ranges(field.kind, ty));
    for (chunk, slots) in ranges.flat_map(|range| chunk_pieces(range.clone(), chunk_bits)) {
        let view = snapshot.view();
        let texts = view.column(field.kind, field.column).get(chunk)?;
        for slot in slots {
            if let ValueRef::Text(text) = texts.get(slot) {
                visit(chunk << chunk_bits | slot as u32, text);
            }
        }
    }
    Ok(())
}
