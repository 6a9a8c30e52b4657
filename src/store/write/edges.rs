//! Adds many edges of one type: a counting sort for each direction, and then whole segments.
//!
//! Invariant: in both directions a node's new edges follow its old ones, in the order of their rows.

use foldhash::HashMap;

use super::counting_sort::{CountingSort, Lists};
use super::elements::Placement;
use super::{NewElements, Transaction, encoded, map_chunks};
use crate::error::Result;
use crate::store::address::{Address, ChunkSeries, ElementKind, TypeId};
use crate::store::chunk::{Ends, Segment};
use crate::store::graph::adjacency::{AdjacencyChunk, Side};
use crate::store::metadata::{ChunkRows, Metadata, NewIds};
use crate::store::snapshot::{Part, Snapshot};

/// A segment holds at most this many edges for each slot of a chunk.
const SEGMENT_DEGREE: usize = 16;

impl Transaction<'_> {
    /// Edges are numbered in the order of their sources, so that the ids in the outgoing lists and the sources ascend,
    /// and compress to almost nothing.
    pub(crate) fn add_edges(&mut self, mut edges: NewElements) -> Result<()> {
        if edges.len == 0 {
            return Ok(());
        }
        self.store_edited_lists()?;
        let ends = std::mem::take(&mut edges.ends);
        let ids = self.allocate(ElementKind::Edge, edges.ty, ends.len())?;
        let chunk_bits = self.metadata().chunk_bits();
        let (forward, backward) = rayon::join(
            || CountingSort::new(ends.iter().map(|&(from, _)| from), chunk_bits),
            || CountingSort::new(ends.iter().map(|&(_, to)| to), chunk_bits),
        );
        let (by_source, by_target) = rayon::join(
            || forward.arrange(ends.iter().copied()),
            || {
                let sources = ends.iter().zip(forward.positions());
                backward.arrange(sources.map(|(end, position)| (end.0, ids.nth(position as usize))))
            },
        );
        let rows = edges.has_values().then(|| forward.arrange(0..edges.len as u32));
        let (forward, backward) = (forward.into_lists(), backward.into_lists());
        drop(ends);
        self.append_lists(edges.ty, Side::In, &backward, |position| by_target[position])?;
        drop((backward, by_target));
        self.append_lists(edges.ty, Side::Out, &forward, |position| {
            (by_source[position].1, ids.nth(position))
        })?;
        self.append_ends(&ids, &by_source)?;
        self.count_edges(edges.ty, &by_source);
        if let Some(rows) = rows {
            self.fill(&Placement { ids: &ids, rows: Some(&rows) }, &edges)?;
        }
        Ok(())
    }

    /// `edge_at` gives the neighbour and the edge's id at a position of the lists.
    fn append_lists(
        &mut self,
        ty: TypeId,
        side: Side,
        lists: &Lists,
        edge_at: impl Fn(usize) -> (u32, u32) + Sync,
    ) -> Result<()> {
        let snapshot = self.snapshot();
        let parts = map_chunks(&lists.chunks(), |&(chunk, starts)| {
            let positions = starts[0] as usize..starts[starts.len() - 1] as usize;
            let (targets, ids) = positions.map(&edge_at).unzip();
            let offsets = starts.iter().map(|start| start - starts[0]).collect();
            let addresses =
                [ChunkSeries::Targets(ty, side).at(chunk), ChunkSeries::EdgeIds(ty, side).at(chunk)];
            append_segments(&snapshot, addresses, AdjacencyChunk { offsets, targets }, ids)
        })?;
        drop(snapshot);
        self.put_all(parts.into_iter().flatten())
    }

    fn append_ends(&mut self, ids: &NewIds, ends: &[(u32, u32)]) -> Result<()> {
        let snapshot = self.snapshot();
        let parts = map_chunks(&ids.spans(snapshot.metadata().chunk_bits()), |span: &ChunkRows| {
            let address = ChunkSeries::Ends.at(span.chunk);
            let Ends { mut from, mut to } = snapshot.owned_part(address)?;
            from.resize(span.first_slot, 0);
            to.resize(span.first_slot, 0);
            from.extend(ends[span.rows.clone()].iter().map(|end| end.0));
            to.extend(ends[span.rows.clone()].iter().map(|end| end.1));
            Ok((address, encoded(Ends { from, to })))
        })?;
        drop(snapshot);
        self.put_all(parts)
    }

    fn count_edges(&mut self, ty: TypeId, ends: &[(u32, u32)]) {
        let metadata = self.metadata_mut();
        let (chunk_types, chunk_bits) = (metadata.chunk_types(ElementKind::Node), metadata.chunk_bits());
        let type_of = |node: u32| chunk_types[(node >> chunk_bits) as usize];
        let types = |&(from, to): &(u32, u32)| (type_of(from), type_of(to));
        let mut counts = HashMap::<_, i64>::default();
        for run in ends.chunk_by(|left, right| types(left) == types(right)) {
            *counts.entry(types(&run[0])).or_default() += run.len() as i64;
        }
        for (pair, count) in counts {
            metadata.count_edges(ty, pair, count);
        }
    }
}

/// The values that add these lists to a chunk: its last segment is topped up, and new ones take the rest.
pub(super) fn append_segments(
    snapshot: &Snapshot,
    [targets_at, ids_at]: [Address; 2],
    mut edges: AdjacencyChunk,
    mut ids: Vec<u32>,
) -> Result<Vec<(Address, Part)>> {
    let head: Segment = snapshot.owned_part(targets_at)?;
    let last = head.followers;
    let tail = if last == 0 { head.clone() } else { snapshot.owned_part(targets_at.segment(last))? }.edges;
    if !tail.targets.is_empty() {
        let tail_ids = snapshot.segment_ids(ids_at.segment(last), &tail)?;
        ids = AdjacencyChunk::join(&[(&tail, &tail_ids), (&edges, &ids)]).targets;
        edges = AdjacencyChunk::join(&[(&tail, &tail.targets), (&edges, &edges.targets)]);
    }
    let mut parts =
        segment_parts([targets_at, ids_at], last, segment_capacity(snapshot.metadata()), &edges, &ids);
    let followers = last + (parts.len() / 2 - 1) as u32;
    if last > 0 && followers > last {
        parts.push((targets_at, encoded(Segment { followers, ..head })));
    }
    Ok(parts)
}

pub(super) fn segment_capacity(metadata: &Metadata) -> usize {
    SEGMENT_DEGREE * metadata.chunk_size()
}

/// Cuts lists into at least one segment, numbered from `first` to the chunk's last. Each segment gives two values:
/// its neighbours and its edge ids.
pub(super) fn segment_parts(
    [targets_at, ids_at]: [Address; 2],
    first: u32,
    capacity: usize,
    edges: &AdjacencyChunk,
    ids: &[u32],
) -> Vec<(Address, Part)> {
    let starts = (0..ids.len().max(1)).step_by(capacity);
    let (followers, mut parts) = (starts.len() as u32 - 1, Vec::new());
    for (number, start) in (first..).zip(starts) {
        let positions = start..ids.len().min(start + capacity);
        let segment = Segment {
            followers: if number == 0 { followers } else { 0 },
            edges: edges.cut(positions.clone()),
        };
        parts.push((targets_at.segment(number), encoded(segment)));
        parts.push((ids_at.segment(number), encoded(ids[positions].to_vec())));
    }
    parts
}
