//! A database's full-text index: a shard for each region of a column, and the rule for when one is rebuilt.
//!
//! Invariant: a shard answers only for the chunks whose stamp it shares with the snapshot that asks. So any
//! shard is safe with any snapshot, and nothing ever waits for one to be built.

use std::path::PathBuf;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;
use rayon::prelude::*;

use super::pack::PackDestination;
pub(super) use super::shard::Hits;
use super::shard::{Shard, Stamps};
use super::{REGION_CHUNKS, Region, TermStatistics, Words};
use crate::error::Result;
use crate::store::{ElementKind, Snapshot};

/// A shard is far behind once this many of its chunks are stale, if they are also a quarter of them.
const MANY_CHUNKS: u32 = 4;
/// Any stale shard is rebuilt once searches have scanned this many times its size. Building costs a few scans.
const SCANS_PER_BUILD: usize = 8;

struct TextIndex {
    /// `None` in memory.
    folder: Option<PathBuf>,
    database_id: u128,
    states: Mutex<HashMap<Region, ShardState>>,
    /// The newest commit that has asked. An older one must not take a shard back in time.
    newest_commit: AtomicU64,
}

#[derive(Default)]
struct ShardState {
    shard: Option<Arc<Shard>>,
    /// The checksum of a file that proved damaged.
    rejected: Option<u32>,
    /// The texts scanned for want of a fresh shard, since the last attempt to build one.
    scanned: usize,
    is_building: bool,
    has_failed: bool,
}

/// Rebuilds the shards on disk that are far behind. In memory that is left to the first search, which may
/// never come.
pub(crate) fn catch_up(snapshot: &Snapshot) {
    if snapshot.path().is_none() {
        return;
    }
    let (metadata, mut regions) = (snapshot.metadata(), Vec::new());
    for kind in ElementKind::BOTH {
        let properties = metadata.type_ids(kind).flat_map(|ty| metadata.properties(kind, ty));
        let mut columns: Vec<_> =
            properties.filter_map(|(column, property)| property.fulltext.as_ref().map(|_| column)).collect();
        columns.sort_unstable();
        columns.dedup();
        let count = (metadata.chunk_types(kind).len() as u32).div_ceil(REGION_CHUNKS);
        for column in columns {
            regions.extend((0..count).map(|number| Region { kind, column, number }));
        }
    }
    let catch_up = |region: &Region| {
        // Only reading the database can fail here, and the search that needs those chunks reports it.
        let _ = region.rebuild_if(snapshot, |_, staleness| staleness.is_far_behind);
    };
    if regions.len() > 1 { regions.par_iter().for_each(catch_up) } else { regions.iter().for_each(catch_up) }
}

/// How far a shard lags behind a snapshot.
#[derive(Clone, Copy)]
struct Staleness {
    is_far_behind: bool,
    /// How many slots the region's written chunks have.
    size: usize,
}

impl Region {
    /// The matches in the chunks that the index holds.
    pub(super) fn hits(self, snapshot: &Snapshot, words: &Words) -> Result<Option<Hits>> {
        self.ask(snapshot, words, |shard, held| shard.hits(words, held))
    }

    /// Adds the statistics of those `wanted` chunks that the index holds, and tells which they are.
    pub(super) fn add_statistics(
        self,
        snapshot: &Snapshot,
        words: &Words,
        wanted: u64,
        statistics: &mut TermStatistics,
    ) -> Result<u64> {
        let add = |shard: &Shard, held| {
            shard.add_statistics(words, held & wanted, statistics).map(|()| held & wanted)
        };
        Ok(self.ask(snapshot, words, add)?.unwrap_or(0))
    }

    /// Notes that a search is about to scan this many texts. True if the shard was rebuilt instead.
    pub(super) fn rebuild_if_due(self, snapshot: &Snapshot, texts: usize) -> Result<bool> {
        self.rebuild_if(snapshot, |state, staleness| {
            state.scanned += texts;
            // A search that reads little of the region, such as one that a limit stops, does not pay for it all.
            (staleness.is_far_behind
                && !state.has_failed
                && state.scanned >= staleness.size / SCANS_PER_BUILD)
                || state.scanned >= staleness.size * SCANS_PER_BUILD
        })
    }

    fn ask<T>(
        self,
        snapshot: &Snapshot,
        words: &Words,
        query: impl FnOnce(&Shard, u64) -> tantivy::Result<T>,
    ) -> Result<Option<T>> {
        let (index, stamps) = (TextIndex::of(snapshot), self.stamps(snapshot)?);
        let Some(shard) = index.best_shard(self, &stamps).filter(|_| Shard::can_answer(words)) else {
            return Ok(None);
        };
        let answer = query(&shard, shard.held(&stamps)).ok();
        if answer.is_none() {
            index.with_state(self, |state| {
                state.shard.take_if(|own| Arc::ptr_eq(own, &shard));
                state.rejected = Some(shard.checksum());
            });
        }
        Ok(answer)
    }

    fn rebuild_if(
        self,
        snapshot: &Snapshot,
        is_due: impl FnOnce(&mut ShardState, Staleness) -> bool,
    ) -> Result<bool> {
        let index = TextIndex::of(snapshot);
        if snapshot.commit() != Some(index.newest_commit.load(Relaxed)) {
            return Ok(false);
        }
        let stamps = self.stamps(snapshot)?;
        let written = stamps.iter().filter(|&&stamp| stamp != 0).count() as u32;
        let shard = index.best_shard(self, &stamps);
        let stale = written - shard.as_ref().map_or(0, |shard| shard.current(&stamps).count_ones());
        let staleness = Staleness {
            is_far_behind: shard.is_none() || (stale >= MANY_CHUNKS && stale * 4 >= written),
            size: written as usize * snapshot.metadata().chunk_size(),
        };
        let claim = |state: &mut ShardState| {
            is_due(state, staleness) && !std::mem::replace(&mut state.is_building, true)
        };
        if stale == 0 || !index.with_state(self, claim) {
            return Ok(false);
        }
        let built = index.build(self, snapshot, &stamps).ok().map(Arc::new);
        let has_failed = built.is_none();
        index.with_state(self, |state| {
            *state = ShardState { shard: built.or(state.shard.take()), has_failed, ..ShardState::default() };
        });
        Ok(!has_failed)
    }

    /// 0 for a chunk that holds nothing to index.
    fn stamps(self, snapshot: &Snapshot) -> Result<Stamps> {
        let (view, metadata, first) = (snapshot.view(), snapshot.metadata(), self.number * REGION_CHUNKS);
        let types = metadata.chunk_types(self.kind).get(first as usize..).unwrap_or_default();
        let (mut stamps, mut offset) = ([0; REGION_CHUNKS as usize], 0);
        for run in types[..types.len().min(stamps.len())].chunk_by(PartialEq::eq) {
            // Stamps are maintained only for properties with a full-text index.
            if metadata.property(self.kind, run[0], self.column).is_some_and(|it| it.fulltext.is_some()) {
                for (chunk, stamp) in (first + offset as u32..).zip(&mut stamps[offset..offset + run.len()]) {
                    *stamp = view.stamp(self.kind, self.column, chunk)?;
                }
            }
            offset += run.len();
        }
        Ok(stamps)
    }
}

impl TextIndex {
    fn of(snapshot: &Snapshot) -> Arc<Self> {
        let index = snapshot.companion(|| Self {
            folder: snapshot.path().map(|file| file.with_added_extension("fulltext")),
            database_id: snapshot.metadata().database_id(),
            states: Mutex::default(),
            newest_commit: AtomicU64::new(0),
        });
        index.newest_commit.fetch_max(snapshot.commit().unwrap_or(0), Relaxed);
        index
    }

    /// The shard that is loaded, or the one on disk if that has more of these chunks, as after another process built it.
    fn best_shard(&self, region: Region, stamps: &Stamps) -> Option<Arc<Shard>> {
        let (own, rejected) = self.with_state(region, |state| (state.shard.clone(), state.rejected));
        let worth = |shard: &Shard| shard.current(stamps).count_ones() as usize;
        let own_worth = own.as_deref().map_or(0, worth);
        if own_worth < stamps.iter().filter(|&&stamp| stamp != 0).count()
            && let Some(stored) =
                self.path_of(region).and_then(|path| Shard::open(path, self.database_id).ok())
            && rejected != Some(stored.checksum())
            && worth(&stored) > own_worth
        {
            let stored = Arc::new(stored);
            self.with_state(region, |state| state.shard = Some(Arc::clone(&stored)));
            return Some(stored);
        }
        own
    }

    fn build(&self, region: Region, snapshot: &Snapshot, stamps: &Stamps) -> tantivy::Result<Shard> {
        // The file comes first, so that a folder which cannot be written costs no building.
        let destination = match self.path_of(region).zip(snapshot.path()) {
            // The folder now serves the file that has taken the path.
            Some(_) if snapshot.is_replaced() => PackDestination::Memory,
            Some((path, database)) => PackDestination::claim(path, database)?,
            None => PackDestination::Memory,
        };
        Shard::build(snapshot, region, stamps, destination)
    }

    fn path_of(&self, Region { kind, column, number }: Region) -> Option<PathBuf> {
        let kind = if kind == ElementKind::Node { "node" } else { "edge" };
        Some(self.folder.as_ref()?.join(format!("{kind}-{}-{number}.shard", column.0)))
    }

    fn with_state<T>(&self, region: Region, work: impl FnOnce(&mut ShardState) -> T) -> T {
        work(self.states.lock().unwrap_or_else(PoisonError::into_inner).entry(region).or_default())
    }
}
