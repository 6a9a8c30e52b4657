//! Finds the vertices of the first scope, in morsels that threads can take.

use std::ops::Range;

use super::enter;
use crate::error::Result;
use crate::exec::batch::{Batch, positions};
use crate::exec::run::Run;
use crate::optimize::{Access, Source, type_ids};
use crate::search::SlotMask;
use crate::store::{ElementKind, chunk_pieces};

/// The chunks of one morsel.
const MORSEL_CHUNKS: u32 = 32;
/// More ids than this from an index are sorted, so that their chunks are read in order.
const SORTED_IDS: usize = 64;

pub(crate) enum Morsel {
    /// Ids still to be scanned.
    Ids(Range<u32>),
    Rows(Batch),
}

/// The morsels of a source that are not handed out yet.
#[derive(Default)]
pub(crate) struct MorselSource {
    rows: Option<Batch>,
    /// The ranges still to scan, in reverse order.
    ranges: Vec<Range<u32>>,
}

impl MorselSource {
    pub(crate) fn of_rows(rows: Batch) -> Self {
        Self { rows: Some(rows), ranges: Vec::new() }
    }

    pub(crate) fn new(run: &Run, source: &Source) -> Result<Self> {
        run.measure(
            source.estimate.id,
            || Self::find(run, source),
            |morsels| morsels.rows.as_ref().map_or(0, |rows| rows.len),
        )
    }

    fn find(run: &Run, source: &Source) -> Result<Self> {
        let (mut ids, mut ranges) = (Vec::new(), Vec::new());
        match source.access {
            Access::Unit => return Ok(Self::of_rows(Batch::unit())),
            Access::Edges { test, to } => {
                return enter::indexed_edges(run, test, source.scope, to).map(Self::of_rows);
            }
            Access::Named(names) => ids = enter::named_vertices(run, source.scope, names)?,
            Access::Scan | Access::Lookup(_) | Access::Members(_) => {}
        }
        for ty in type_ids(&run.bound.scope(source.scope).types) {
            let is_found = match source.access {
                Access::Scan => false,
                Access::Lookup(test) => run.look_up(test, ty, &mut ids)?,
                _ => true,
            };
            if !is_found {
                ranges.extend_from_slice(run.metadata().id_ranges(ElementKind::Node, ty));
            }
        }
        ranges.reverse();
        if let Access::Members(table) = source.access {
            ids.extend(run.set(table)?.ones().map(|node| node as u32));
        } else if ids.len() > SORTED_IDS {
            ids.sort_unstable();
        }
        run.limits.check_room(ids.len() * 8)?;
        for test in &source.tests {
            let mut passing = Vec::with_capacity(ids.len());
            for part in ids.chunks(run.batch_size) {
                run.limits.check_time()?;
                let rows = positions(run.tests[test.0].check(&run.snapshot, part)?.into_iter());
                passing.extend(rows.into_iter().map(|row| part[row as usize]));
            }
            ids = passing;
        }
        Ok(Self { rows: (!ids.is_empty()).then(|| Batch::of_vertices(source.scope, ids)), ranges })
    }

    pub(crate) fn next(&mut self, run: &Run) -> Option<Morsel> {
        if let Some(rows) = self.rows.take() {
            return Some(Morsel::Rows(rows));
        }
        let mut range = self.ranges.pop()?;
        let morsel = cut_front(&mut range, MORSEL_CHUNKS << run.metadata().chunk_bits());
        if !range.is_empty() {
            self.ranges.push(range);
        }
        Some(Morsel::Ids(morsel))
    }
}

/// Takes at most `size` ids off the front.
pub(crate) fn cut_front(ids: &mut Range<u32>, size: u32) -> Range<u32> {
    let end = ids.start.saturating_add(size).min(ids.end);
    std::mem::replace(&mut ids.start, end)..end
}

/// Scans chunks off the front of `ids` until about a batch of vertices has passed the source's tests.
pub(crate) fn scan(run: &Run, source: &Source, ids: &mut Range<u32>) -> Result<Batch> {
    let (chunk_bits, mut found) = (run.metadata().chunk_bits(), Vec::new());
    let unanswered = match source.access {
        Access::Lookup(test) => Some(test),
        _ => None,
    };
    let (is_only_counted, mut count) = (source.is_only_counted, 0);
    for (chunk, slots) in chunk_pieces(ids.clone(), chunk_bits) {
        run.limits.check_time()?;
        ids.start += slots.len() as u32;
        // One for each chunk, so that the cache can let go of those that a long scan has passed.
        let view = run.snapshot.view();
        let mut mask = SlotMask::of(slots);
        mask.remove(view.removed(ElementKind::Node, chunk)?.unwrap_or_default());
        for test in unanswered.iter().chain(&source.tests).map(|test| &run.tests[test.0]) {
            if mask.is_empty() {
                break;
            }
            mask.keep_passing(test, &view, chunk)?;
        }
        if is_only_counted {
            count += mask.count() as u64;
            continue;
        }
        mask.append_ids(chunk << chunk_bits, &mut found);
        if found.len() >= run.batch_size {
            break;
        }
    }
    Ok(if is_only_counted { Batch::of_weight(count) } else { Batch::of_vertices(source.scope, found) })
}
