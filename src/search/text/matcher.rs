//! `Matcher`: matches the words of one query against one column, for the length of a run.
//!
//! It splits the first few texts of a region itself, and turns to the index once it is asked about many.

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::index::Hits;
use super::{REGION_CHUNKS, Region, Words};
use crate::error::Result;
use crate::store::{ColumnId, ElementKind, Snapshot};
use crate::value::ValueRef;

/// Splitting this many texts costs about as much as a search of a shard.
const MANY_TEXTS: usize = 64;

#[derive(Debug)]
pub(crate) struct Matcher {
    words: Words,
    /// The id of the first state of the database that was searched, and the progress in each of its regions.
    progress: OnceLock<(u64, Box<[RegionProgress]>)>,
}

#[derive(Debug, Default)]
struct RegionProgress {
    /// How many texts were asked about since the index was last consulted.
    asked: AtomicUsize,
    hits: OnceLock<Option<Hits>>,
    /// From the shard that this search had rebuilt.
    later_hits: OnceLock<Option<Hits>>,
}

impl RegionProgress {
    #[inline]
    fn known(&self, chunk: u32) -> Option<&[u64]> {
        self.later_hits.get().or_else(|| self.hits.get())?.as_ref()?.in_chunk(chunk)
    }
}

impl From<Words> for Matcher {
    fn from(words: Words) -> Self {
        Self { words, progress: OnceLock::new() }
    }
}

impl Matcher {
    pub(in crate::search) fn matches(&self, value: ValueRef<'_>) -> bool {
        matches!(value, ValueRef::Text(text) if self.words.match_in(text))
    }

    /// Whether each element's text matches.
    pub(in crate::search) fn check(
        &self,
        snapshot: &Snapshot,
        kind: ElementKind,
        column: ColumnId,
        ids: &[u32],
    ) -> Result<Vec<bool>> {
        let has =
            |bits: &[u64], slot: usize| bits.get(slot / 64).is_some_and(|word| word >> (slot % 64) & 1 == 1);
        let (progress, mut answers, mut unknown) =
            (self.progress(snapshot, kind), vec![false; ids.len()], Vec::new());
        for (row, &id) in ids.iter().enumerate() {
            let (chunk, slot) = snapshot.metadata().locate(id);
            match progress.get((chunk / REGION_CHUNKS) as usize).and_then(|region| region.known(chunk)) {
                Some(bits) => answers[row] = has(bits, slot),
                None => unknown.push((chunk, slot, row)),
            }
        }
        unknown.sort_unstable();
        let view = snapshot.view();
        for run in unknown.chunk_by(|left, right| left.0 == right.0) {
            if let Some(bits) = self.hits_in(snapshot, kind, column, run[0].0, run.len())? {
                for &(_, slot, row) in run {
                    answers[row] = has(bits, slot);
                }
            } else {
                let texts = view.column(kind, column).get(run[0].0)?;
                for &(_, slot, row) in run {
                    answers[row] = self.matches(texts.get(slot));
                }
            }
        }
        Ok(answers)
    }

    /// A bit for each slot of the chunk that matches, where missing words are 0. `None` if the caller is to look
    /// at its `asked` texts itself.
    pub(in crate::search) fn hits_in(
        &self,
        snapshot: &Snapshot,
        kind: ElementKind,
        column: ColumnId,
        chunk: u32,
        asked: usize,
    ) -> Result<Option<&[u64]>> {
        let region = Region::around(kind, column, chunk);
        let Some(progress) = self.progress(snapshot, kind).get(region.number as usize) else {
            return Ok(None);
        };
        if let Some(bits) = progress.known(chunk) {
            return Ok(Some(bits));
        }
        let many = MANY_TEXTS.min(snapshot.metadata().chunk_size());
        if progress.asked.fetch_add(asked, Relaxed) + asked < many {
            return Ok(None);
        }
        let asked = progress.asked.swap(0, Relaxed);
        // Two threads may both search, so that neither waits.
        let search = |hits: &OnceLock<Option<Hits>>| {
            if hits.get().is_none() {
                let found = region.hits(snapshot, &self.words)?;
                hits.get_or_init(|| found);
            }
            Result::<()>::Ok(())
        };
        search(&progress.hits)?;
        let is_stale = progress.known(chunk).is_none() && snapshot.view().stamp(kind, column, chunk)? != 0;
        if is_stale && region.rebuild_if_due(snapshot, asked)? {
            search(&progress.later_hits)?;
        }
        Ok(progress.known(chunk))
    }

    /// The progress by region. It is kept only for the first state that was searched, and empty for any other.
    fn progress(&self, snapshot: &Snapshot, kind: ElementKind) -> &[RegionProgress] {
        let (state_id, progress) = self.progress.get_or_init(|| {
            let regions = snapshot.metadata().chunk_types(kind).len().div_ceil(REGION_CHUNKS as usize);
            (snapshot.state_id(), (0..regions).map(|_| RegionProgress::default()).collect())
        });
        if *state_id == snapshot.state_id() { progress } else { &[] }
    }
}
