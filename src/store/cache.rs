//! Decoded chunks, kept within a budget and found with no lock and no reference count.
//!
//! A generation only fills. When it holds half the budget, an empty one takes its place and promotes from it
//! the chunks that are still in use. Invariant: two states share a page only if its chunks are alike in both.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use arc_swap::{ArcSwap, ArcSwapOption};
use foldhash::HashMap;

use super::address::ChunkSeries;
use super::chunk::Chunk;
use super::column::flat::{ColumnRange, LazyCopy};
use super::metadata::Metadata;

const PAGE_SLOTS: usize = 256;

/// A slot for each chunk of a series, in pages that are made on first use.
pub(super) type Directory = [OnceLock<Arc<Page>>];
pub(super) type Page = [Slot; PAGE_SLOTS];
pub(super) type Slot = OnceLock<Arc<Chunk>>;

/// The chunks that one commit changed, by the code of their series, with their new content where it is already decoded.
pub(super) type Changed = HashMap<u64, Vec<(u32, Option<Arc<Chunk>>)>>;

/// The cache of one committed state.
pub(super) struct Cache {
    current: ArcSwap<Generation>,
    budget: usize,
}

pub(super) struct Generation {
    /// By the code of the series.
    directories: HashMap<u64, Arc<Directory>>,
    /// Shared with the generations of other states that share its pages.
    bytes: Arc<AtomicUsize>,
    previous: ArcSwapOption<Generation>,
    flat_columns: Mutex<HashMap<ColumnRange, Arc<LazyCopy>>>,
}

#[inline]
pub(super) fn cached(directory: &Directory, chunk: u32) -> Option<&Arc<Chunk>> {
    directory.get(chunk as usize / PAGE_SLOTS)?.get()?[chunk as usize % PAGE_SLOTS].get()
}

impl Cache {
    pub(super) fn new(metadata: &Metadata, budget: usize) -> Self {
        Self { current: ArcSwap::from_pointee(Generation::new(metadata)), budget }
    }

    pub(super) fn budget(&self) -> usize {
        self.budget
    }

    /// The generation to read through, which is a new one if the last is full.
    #[inline]
    pub(super) fn generation(&self, metadata: &Metadata) -> Arc<Generation> {
        let current = self.current.load_full();
        if current.bytes.load(Ordering::Relaxed) <= self.budget / 2 {
            current
        } else {
            self.age(&current, metadata)
        }
    }

    /// The bytes that are charged to both generations.
    #[cfg(test)]
    pub(super) fn held_bytes(&self) -> usize {
        let current = self.current.load_full();
        let both = current.previous.load_full().into_iter().chain([current]);
        both.map(|generation| generation.bytes.load(Ordering::Relaxed)).sum()
    }

    #[cold]
    fn age(&self, full: &Arc<Generation>, metadata: &Metadata) -> Arc<Generation> {
        let next = Generation::new(metadata);
        full.previous.store(None);
        next.previous.store(Some(Arc::clone(full)));
        self.current.compare_and_swap(full, Arc::new(next));
        self.current.load_full()
    }

    /// The cache of a later state. It keeps the series that did not change since commit `since`, and of the
    /// others the unchanged chunks, where `changed` tells which those are.
    pub(super) fn carry_over(&self, since: u64, later: &Metadata, changed: &Changed) -> Self {
        let current = self.current.load();
        let next = current.carry_over(since, later, changed);
        for (code, chunks) in changed {
            for (chunk, content) in chunks {
                if let (Some(slot), Some(content)) = (next.slot_by_code(*code, *chunk), content) {
                    next.fill(slot, Arc::clone(content));
                }
            }
        }
        let previous = current.previous.load();
        next.previous
            .store(previous.as_ref().map(|previous| Arc::new(previous.carry_over(since, later, changed))));
        Self { current: ArcSwap::from_pointee(next), budget: self.budget }
    }
}

impl Generation {
    fn new(metadata: &Metadata) -> Self {
        let directories =
            metadata.stored.iter().map(|(&code, stored)| (code, blank(stored.end()).collect())).collect();
        Self {
            directories,
            bytes: Arc::default(),
            previous: ArcSwapOption::empty(),
            flat_columns: Mutex::default(),
        }
    }

    fn flat_columns(&self) -> MutexGuard<'_, HashMap<ColumnRange, Arc<LazyCopy>>> {
        self.flat_columns.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn lazy_copy(&self, range: &ColumnRange) -> Arc<LazyCopy> {
        Arc::clone(self.flat_columns().entry(range.clone()).or_default())
    }

    pub(super) fn charge(&self, bytes: usize) {
        self.bytes.fetch_add(bytes, Ordering::Relaxed);
    }

    #[inline]
    pub(super) fn directory(&self, series: ChunkSeries) -> &Directory {
        self.directories.get(&series.code()).map_or(&[], |directory| directory)
    }

    /// `None` past the end of what is stored.
    pub(super) fn slot(&self, series: ChunkSeries, chunk: u32) -> Option<&Slot> {
        self.slot_by_code(series.code(), chunk)
    }

    fn slot_by_code(&self, code: u64, chunk: u32) -> Option<&Slot> {
        let page = self.directories.get(&code)?.get(chunk as usize / PAGE_SLOTS)?;
        Some(&page.get_or_init(|| Arc::new([const { Slot::new() }; PAGE_SLOTS]))[chunk as usize % PAGE_SLOTS])
    }

    /// Of two threads that loaded the same chunk, the first wins.
    pub(super) fn fill<'a>(&self, slot: &'a Slot, chunk: Arc<Chunk>) -> &'a Arc<Chunk> {
        slot.get_or_init(|| {
            self.charge(chunk.footprint());
            chunk
        })
    }

    pub(super) fn in_previous(&self, series: ChunkSeries, chunk: u32) -> Option<Arc<Chunk>> {
        cached(self.previous.load().as_ref()?.directory(series), chunk).cloned()
    }

    fn carry_over(&self, since: u64, later: &Metadata, changed: &Changed) -> Self {
        let directory =
            |code: u64, end: u32, last_change: u64| match (self.directories.get(&code), changed.get(&code)) {
                (Some(old), _) if last_change <= since => Arc::clone(old),
                (Some(old), Some(chunks)) => self.without(old, end, chunks.iter().map(|(chunk, _)| *chunk)),
                (old, _) => {
                    let pages = old.into_iter().flat_map(|old| old.iter().filter_map(OnceLock::get));
                    for chunk in pages.flat_map(|page| page.iter().filter_map(OnceLock::get)) {
                        self.release(chunk.footprint());
                    }
                    blank(end).collect()
                }
            };
        let directories = later
            .stored
            .iter()
            .map(|(&code, stored)| (code, directory(code, stored.end(), stored.changed)))
            .collect();
        let flat_columns = Mutex::new(self.unchanged_flat_columns(since, later));
        Self { directories, bytes: Arc::clone(&self.bytes), previous: ArcSwapOption::empty(), flat_columns }
    }

    fn unchanged_flat_columns(&self, since: u64, later: &Metadata) -> HashMap<ColumnRange, Arc<LazyCopy>> {
        let mut kept = self.flat_columns().clone();
        kept.retain(|range, lazy_copy| {
            let stored = later.stored.get(&range.series().code());
            let lasts = stored.is_some_and(|stored| stored.changed <= since) && range.is_current(later);
            if !lasts {
                self.release(lazy_copy.copy.get().map_or(0, |copy| copy.footprint()));
            }
            lasts
        });
        kept
    }

    /// A directory for `end` chunks that shares the pages of `old`, except that a page which holds one of these
    /// chunks is copied without it.
    fn without(&self, old: &Directory, end: u32, chunks: impl Iterator<Item = u32>) -> Arc<Directory> {
        let mut pages: Vec<_> = blank(end).collect();
        for (page, old) in pages.iter_mut().zip(old) {
            page.clone_from(old);
        }
        for chunk in chunks {
            if let Some(page) = pages.get_mut(chunk as usize / PAGE_SLOTS).and_then(OnceLock::get_mut)
                && let Some(stale) = Arc::make_mut(page)[chunk as usize % PAGE_SLOTS].take()
            {
                self.release(stale.footprint());
            }
        }
        pages.into()
    }

    fn release(&self, freed: usize) {
        self.bytes.update(Ordering::Relaxed, Ordering::Relaxed, |bytes| bytes.saturating_sub(freed));
    }
}

fn blank(chunks: u32) -> impl Iterator<Item = OnceLock<Arc<Page>>> {
    (0..(chunks as usize).div_ceil(PAGE_SLOTS)).map(|_| OnceLock::new())
}
