//! The write side of the store: a transaction gathers changed chunks, and commits them all at once.
//!
//! Invariant: nothing reaches the file before `commit`, so dropping a transaction is its rollback.
//! Single writes check the schema's constraints, and bulk writes leave that to their callers.

mod counting_sort;
mod edges;
mod elements;
mod entries;
mod index;
mod lists;
mod migrate;
mod single;
mod undo;
mod values;

use std::borrow::Cow;
use std::sync::Arc;

pub(crate) use elements::NewElements;
use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use undo::Undo;

use super::address::{Address, ChunkSeries, ColumnId, ElementKind, STAMPS_PER_CHUNK, TypeId};
use super::cache::Changed;
use super::chunk::{Chunk, Content};
use super::codec;
use super::file::Writer;
use super::graph::rules::EdgeRules;
use super::handle::{OwnCommit, Store, random_word};
use super::metadata::{Metadata, NewIds};
use super::snapshot::{Change, Committed, Draft, Part, Snapshot, new_state_id};
use crate::error::{Error, ErrorKind, Result};

/// Fewer chunks than this are built and encoded on the caller's thread.
const CHUNKS_PER_TASK: usize = 16;

/// The database's one writer. After a failure other than a refusal, it is fit only to be dropped.
pub(crate) struct Transaction<'a> {
    store: &'a Store,
    writer: Writer,
    base: Arc<Committed>,
    /// Changed in place, unless a snapshot still shares it.
    draft: Arc<Draft>,
    /// What the running statement has done, if one is running.
    undo: Option<Vec<Undo>>,
    /// What left a statement half done.
    failure: Option<(ErrorKind, String)>,
    edge_rules: HashMap<TypeId, EdgeRules>,
    /// Only bulk writes use rayon, whose threads may be the very ones that wait for the turn to write.
    is_bulk: bool,
}

impl Store {
    /// Waits until no other thread or process is writing.
    pub(crate) fn begin(&self) -> Result<Transaction<'_>> {
        let (writer, base) = self.take_turn()?;
        let metadata = base.metadata.clone();
        let (changes, edited, edge_rules) = Default::default();
        let draft = Arc::new(Draft { state_id: base.state_id, metadata, changes, edited });
        Ok(Transaction {
            store: self,
            writer,
            base,
            draft,
            undo: None,
            failure: None,
            edge_rules,
            is_bulk: false,
        })
    }
}

impl Transaction<'_> {
    /// The state so far. Drop it before the next write, which must otherwise copy the list of changes.
    pub(crate) fn snapshot(&self) -> Snapshot {
        Snapshot { base: Arc::clone(&self.base), draft: Some(Arc::clone(&self.draft)) }
    }

    pub(crate) fn metadata(&self) -> &Metadata {
        &self.draft.metadata
    }

    /// Makes elements that have no values yet.
    pub(crate) fn allocate(&mut self, kind: ElementKind, ty: TypeId, count: usize) -> Result<NewIds> {
        self.is_bulk = true;
        if count == 0 { Ok(NewIds::default()) } else { self.metadata_mut().allocate(kind, ty, count) }
    }

    /// Makes every change durable and visible, or none.
    pub(crate) fn commit(mut self) -> Result<()> {
        self.check_sound()?;
        if self.draft.state_id == self.base.state_id {
            // That there was nothing to change is an answer about this file too.
            return self.base.file().check_in_place();
        }
        self.store_edited_lists()?;
        self.repack_columns()?;
        if self.is_bulk {
            self.check_global_values()?;
        }
        let deleted = self.forget_dropped_indexes();
        let Draft { mut metadata, changes, .. } = Arc::unwrap_or_clone(self.draft);
        metadata.commit += 1;
        let (mut parts, mut changed) = (Vec::new(), Changed::default());
        for (&series, chunks) in &changes {
            let stored = metadata.stored.entry(series.code()).or_default();
            stored.changed = metadata.commit;
            stored.extend(chunks.keys().copied());
            changed.insert(
                series.code(),
                chunks.iter().map(|(&n, change)| (n, change.if_decoded(series))).collect(),
            );
            for (&chunk, change) in chunks {
                parts.extend(
                    change.parts.iter().map(|(&segment, part)| (series.at(chunk).segment(segment), part)),
                );
            }
        }
        let mut encoded = if self.is_bulk {
            map_chunks(&parts, |&(address, part)| Ok((address, part.bytes())))?
        } else {
            parts.iter().map(|&(address, part)| (address, part.bytes())).collect()
        };
        encoded.extend(deleted.into_iter().map(|address| (address, Cow::default())));
        encoded.extend(
            metadata.definitions_since(&self.base.metadata).map(|bytes| (Address::DEFINITIONS, bytes.into())),
        );
        encoded.push((Address::METADATA, metadata.encode().into()));
        self.writer.commit(encoded.iter().map(|(address, bytes)| (*address, &**bytes)).collect())?;
        self.store.publish(OwnCommit { base: &self.base, changed: &changed })
    }

    /// Edits in place leave a column loosely packed.
    fn repack_columns(&mut self) -> Result<()> {
        for change in self.draft_mut().changes.values_mut().flat_map(HashMap::values_mut) {
            if let Some(Part::Decoded(chunk)) = change.parts.get_mut(&0)
                && let Chunk::Column(column) = &**chunk
            {
                *chunk = Arc::new(Chunk::Column(column.repacked(0..column.len)?));
                change.whole.take();
            }
        }
        Ok(())
    }

    /// Returns the stored nodes of the indexes that have left the metadata.
    fn forget_dropped_indexes(&mut self) -> Vec<Address> {
        let numbers =
            |metadata: &Metadata| metadata.indexes.values().map(|tree| tree.number).collect::<HashSet<_>>();
        let (earlier, kept) = (numbers(&self.base.metadata), numbers(self.metadata()));
        let Draft { metadata, changes, .. } = self.draft_mut();
        changes.retain(|series, _| !matches!(series, ChunkSeries::Index(number) if !kept.contains(number)));
        let nodes = earlier.difference(&kept).flat_map(|&number| {
            let series = ChunkSeries::Index(number);
            metadata
                .stored
                .remove(&series.code())
                .unwrap_or_default()
                .into_chunks()
                .map(move |node| series.at(node))
        });
        nodes.collect()
    }

    pub(super) fn metadata_mut(&mut self) -> &mut Metadata {
        &mut self.draft_mut().metadata
    }

    fn draft_mut(&mut self) -> &mut Draft {
        let draft = Arc::make_mut(&mut self.draft);
        draft.state_id = new_state_id();
        draft
    }

    fn change_mut(&mut self, address: Address) -> &mut Change {
        let change =
            self.draft_mut().changes.entry(address.series).or_default().entry(address.chunk).or_default();
        change.whole.take();
        change
    }

    /// Replaces a stored value.
    fn put(&mut self, address: Address, part: Part) -> Result<()> {
        self.change_mut(address).parts.insert(address.segment, part);
        self.restamp(address)
    }

    /// A stored value, to change in place. Only the first edit in a transaction copies it.
    fn edit<T: Content>(&mut self, address: Address) -> Result<&mut T> {
        self.restamp(address)?;
        let change = self.draft.changes.get(&address.series).and_then(|chunks| chunks.get(&address.chunk));
        if !matches!(change.and_then(|change| change.parts.get(&address.segment)), Some(Part::Decoded(_))) {
            let content: T = if address.series.is_segmented() {
                self.snapshot().owned_part(address)?
            } else {
                self.snapshot().view().chunks::<T>(address.series).get(address.chunk)?.clone()
            };
            self.change_mut(address)
                .parts
                .insert(address.segment, Part::Decoded(Arc::new(content.into_chunk())));
        }
        match self.change_mut(address).parts.get_mut(&address.segment) {
            Some(Part::Decoded(chunk)) => T::inside_mut(Arc::make_mut(chunk)),
            _ => None,
        }
        .ok_or_else(|| Error::damaged(format!("{address} is of the wrong kind")))
    }

    /// Gives a new stamp to a chunk of a `@fulltext` property. Stamps are random, so no rollback reuses one.
    fn restamp(&mut self, Address { series, chunk, .. }: Address) -> Result<()> {
        let ChunkSeries::Column(kind, column) = series else { return Ok(()) };
        if self.is_fulltext(kind, column, chunk) {
            let stamps: &mut Vec<u64> =
                self.edit(ChunkSeries::Stamps(kind, column).at(chunk / STAMPS_PER_CHUNK))?;
            let slot = (chunk % STAMPS_PER_CHUNK) as usize;
            stamps.resize(stamps.len().max(slot + 1), 0);
            stamps[slot] = random_word().max(1);
        }
        Ok(())
    }

    fn is_fulltext(&self, kind: ElementKind, column: ColumnId, chunk: u32) -> bool {
        let ty = self.metadata().chunk_types(kind)[chunk as usize];
        self.metadata().property(kind, ty, column).is_some_and(|property| property.fulltext.is_some())
    }

    fn put_all(&mut self, parts: impl IntoIterator<Item = (Address, Part)>) -> Result<()> {
        parts.into_iter().try_for_each(|(address, part)| self.put(address, part))
    }
}

impl Change {
    /// The chunk as readers see it, if it is already decoded and joined.
    fn if_decoded(&self, series: ChunkSeries) -> Option<Arc<Chunk>> {
        match (self.whole.get(), self.parts.get(&0)) {
            (Some(whole), _) => whole.clone(),
            (None, Some(Part::Decoded(chunk))) if !series.is_segmented() => Some(Arc::clone(chunk)),
            _ => None,
        }
    }
}

impl Part {
    fn bytes(&self) -> Cow<'_, [u8]> {
        match self {
            Self::Encoded(bytes) => bytes.as_slice().into(),
            Self::Decoded(chunk) => codec::encode(chunk).into(),
        }
    }
}

fn encoded(content: impl Content) -> Part {
    Part::Encoded(Arc::new(codec::encode(&content.into_chunk())))
}

/// Does a chunk's worth of work for each item, on all cores if there are many.
fn map_chunks<'a, T: Sync, U: Send>(
    items: &'a [T],
    work: impl Fn(&'a T) -> Result<U> + Sync + Send,
) -> Result<Vec<U>> {
    if items.len() < CHUNKS_PER_TASK {
        items.iter().map(work).collect()
    } else {
        items.par_iter().map(work).collect()
    }
}
