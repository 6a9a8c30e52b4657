//! One state of the database, and how a chunk of it is loaded.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

use super::address::{Address, ChunkSeries, TypeId};
use super::bytes::ensure;
use super::cache::Cache;
use super::chunk::{Chunk, Content, Segment};
use super::codec;
use super::file::{File, Reader};
use super::graph::adjacency::{AdjacencyChunk, Side};
use super::graph::edge_edits::EditedSide;
use super::metadata::Metadata;
use crate::error::Result;

/// One committed state of the database, or the state so far of a transaction. `Send + Sync`, cheap to clone.
#[derive(Clone)]
pub(crate) struct Snapshot {
    pub(super) base: Arc<Committed>,
    pub(super) draft: Option<Arc<Draft>>,
}

pub(super) struct Committed {
    pub(super) state_id: u64,
    pub(super) metadata: Metadata,
    pub(super) cache: Cache,
    pub(super) reader: Reader,
}

impl Committed {
    pub(super) fn file(&self) -> &Arc<File> {
        &self.reader.file
    }
}

/// What a transaction has changed so far.
#[derive(Clone)]
pub(super) struct Draft {
    pub(super) state_id: u64,
    pub(super) metadata: Metadata,
    pub(super) changes: HashMap<ChunkSeries, HashMap<u32, Change>>,
    /// Single edges, which lie on top of the segments.
    pub(super) edited: HashMap<(TypeId, Side), EditedSide>,
}

/// The new content of one chunk.
#[derive(Clone, Default)]
pub(super) struct Change {
    /// The values to store, by segment.
    pub(super) parts: BTreeMap<u32, Part>,
    /// The chunk as readers see it, once one has asked. `None` inside if it is empty.
    pub(super) whole: OnceLock<Option<Arc<Chunk>>>,
}

#[derive(Clone)]
pub(super) enum Part {
    /// As a bulk write leaves it, which takes the least memory.
    Encoded(Arc<Vec<u8>>),
    /// Open to further edits.
    Decoded(Arc<Chunk>),
}

impl Part {
    /// Deletes the stored value. Nothing may read it afterwards.
    pub(super) fn deleted() -> Self {
        Self::Encoded(Arc::default())
    }
}

pub(super) fn new_state_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

impl Snapshot {
    #[inline]
    pub(crate) fn metadata(&self) -> &Metadata {
        self.draft.as_ref().map_or(&self.base.metadata, |draft| &draft.metadata)
    }

    /// Differs between any two states in this process, also of different databases.
    pub(crate) fn state_id(&self) -> u64 {
        self.draft.as_ref().map_or(self.base.state_id, |draft| draft.state_id)
    }

    /// The length of the file now, or `None` in memory.
    pub(crate) fn file_size(&self) -> Option<u64> {
        self.base.file().size()
    }

    #[inline]
    pub(super) fn changes(&self, series: ChunkSeries) -> Option<&HashMap<u32, Change>> {
        self.draft.as_ref()?.changes.get(&series)
    }

    /// A chunk as readers see it, past the cache. `None` if it was never written.
    pub(super) fn load(&self, series: ChunkSeries, chunk: u32) -> Result<Option<Arc<Chunk>>> {
        let joined = match series {
            ChunkSeries::Targets(..) => {
                let mut segments = self.segments(series.at(chunk))?;
                Chunk::Adjacency(match segments.as_mut_slice() {
                    [] => return Ok(None),
                    [only] => std::mem::take(only),
                    all => AdjacencyChunk::join(
                        &all.iter().map(|edges| (edges, &*edges.targets)).collect::<Vec<_>>(),
                    ),
                })
            }
            ChunkSeries::EdgeIds(ty, side) => {
                let segments = self.segments(ChunkSeries::Targets(ty, side).at(chunk))?;
                let ids = (0..)
                    .zip(&segments)
                    .map(|(n, edges)| self.segment_ids(series.at(chunk).segment(n), edges));
                let ids = ids.collect::<Result<Vec<_>>>()?;
                let lists: Vec<_> = segments.iter().zip(ids.iter().map(Vec::as_slice)).collect();
                Chunk::Ids(AdjacencyChunk::join(&lists).targets)
            }
            _ => return self.part(series.at(chunk)),
        };
        Ok(Some(Arc::new(joined)))
    }

    pub(super) fn segments(&self, first: Address) -> Result<Vec<AdjacencyChunk>> {
        let Segment { followers, edges } = self.owned_part(first)?;
        if followers == 0 && edges.targets.is_empty() {
            return Ok(Vec::new());
        }
        let rest = (1..=followers).map(|number| Ok(self.owned_part::<Segment>(first.segment(number))?.edges));
        [Ok(edges)].into_iter().chain(rest).collect()
    }

    /// The edge ids that go with a segment.
    pub(super) fn segment_ids(&self, address: Address, edges: &AdjacencyChunk) -> Result<Vec<u32>> {
        let ids: Vec<u32> = self.owned_part(address)?;
        ensure(ids.len() == edges.targets.len(), "has the wrong number of ids")
            .map_err(|fault| fault.at(address))?;
        Ok(ids)
    }

    /// One stored value, decoded. `None` if its chunk was never written.
    pub(super) fn part(&self, address: Address) -> Result<Option<Arc<Chunk>>> {
        let change = self.changes(address.series).and_then(|chunks| chunks.get(&address.chunk));
        let decoded = match change.and_then(|change| change.parts.get(&address.segment)) {
            Some(Part::Decoded(chunk)) => return Ok(Some(Arc::clone(chunk))),
            Some(Part::Encoded(bytes)) => codec::decode(bytes, address, self.metadata()),
            None if self.base.metadata.is_stored(address.series, address.chunk) => {
                codec::decode(&self.base.reader.get(address)?, address, &self.base.metadata)
            }
            None => return Ok(None),
        };
        decoded.map(|chunk| Some(Arc::new(chunk))).map_err(|fault| fault.at(address))
    }

    pub(super) fn owned_part<T: Content>(&self, address: Address) -> Result<T> {
        let mut chunk = self.part(address)?.map(Arc::unwrap_or_clone);
        let mut content = T::empty().clone();
        if let Some(found) = chunk.as_mut().and_then(T::inside_mut) {
            std::mem::swap(found, &mut content);
        }
        Ok(content)
    }
}
