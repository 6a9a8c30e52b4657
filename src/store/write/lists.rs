//! Notes single edges in the lists of their nodes, and later writes those edits into the stored segments.
//!
//! Invariant: only the segments that gain or lose an edge are rewritten. But once removals have left so few edges
//! that half as many segments would hold them, the whole chunk is cut into segments afresh.

use std::sync::Arc;

use super::edges::{append_segments, segment_capacity, segment_parts};
use super::{Transaction, encoded};
use crate::error::Result;
use crate::store::address::{Address, ChunkSeries, ElementKind};
use crate::store::chunk::Segment;
use crate::store::graph::adjacency::{AdjacencyChunk, Side};
use crate::store::graph::edge_edits::EditedChunk;
use crate::store::snapshot::{Part, Snapshot};

impl Transaction<'_> {
    /// Puts an edge in both its nodes' lists and in the statistics, or takes it out.
    pub(super) fn set_linked(&mut self, edge: u32, (from, to): (u32, u32), is_linked: bool) {
        let draft = self.draft_mut();
        let metadata = &mut draft.metadata;
        let ty = metadata.type_of(ElementKind::Edge, edge);
        for (side, node, neighbour) in [(Side::Out, from, to), (Side::In, to, from)] {
            let (chunk, slot) = metadata.locate(node);
            let edited = Arc::make_mut(draft.edited.entry((ty, side)).or_default().entry(chunk).or_default());
            if is_linked { edited.link(slot, edge, neighbour) } else { edited.unlink(slot, edge) }
        }
        let types = (metadata.type_of(ElementKind::Node, from), metadata.type_of(ElementKind::Node, to));
        metadata.count_edges(ty, types, if is_linked { 1 } else { -1 });
    }

    /// Writes the edits into the segments. The graph that readers see stays the same.
    pub(super) fn store_edited_lists(&mut self) -> Result<()> {
        for ((ty, side), chunks) in std::mem::take(&mut self.draft_mut().edited) {
            for (chunk, edited) in chunks {
                let addresses =
                    [ChunkSeries::Targets(ty, side).at(chunk), ChunkSeries::EdgeIds(ty, side).at(chunk)];
                if edited.slots.values().any(|edits| !edits.removed.is_empty()) {
                    let parts = without_removed(&self.snapshot(), addresses, &edited)?;
                    self.put_all(parts)?;
                }
                let (lists, ids) = AdjacencyChunk::gather(edited.slot_count(), |slot| {
                    edited.edits(slot).added.iter().map(|(&edge, &neighbour)| (edge, neighbour))
                });
                if !ids.is_empty() {
                    let parts = append_segments(&self.snapshot(), addresses, lists, ids)?;
                    self.put_all(parts)?;
                }
            }
        }
        Ok(())
    }
}

/// The values that take the removed edges out of a chunk's segments.
fn without_removed(
    snapshot: &Snapshot,
    [targets_at, ids_at]: [Address; 2],
    edited: &EditedChunk,
) -> Result<Vec<(Address, Part)>> {
    let (mut kept, mut parts) = (Vec::new(), Vec::new());
    let segments = snapshot.segments(targets_at)?;
    for (number, stored) in (0..).zip(&segments) {
        let stored_ids = snapshot.segment_ids(ids_at.segment(number), stored)?;
        let (edges, ids) = AdjacencyChunk::gather(stored.slot_count(), |slot| {
            let all =
                stored_ids[stored.range(slot)].iter().copied().zip(stored.neighbours(slot).iter().copied());
            let removed = &edited.edits(slot).removed;
            all.filter(move |(edge, _)| !removed.contains(edge))
        });
        if ids.len() < stored_ids.len() {
            let followers = if number == 0 { segments.len() as u32 - 1 } else { 0 };
            parts.push((targets_at.segment(number), encoded(Segment { followers, edges: edges.clone() })));
            parts.push((ids_at.segment(number), encoded(ids.clone())));
        }
        kept.push((edges, ids));
    }
    let capacity = segment_capacity(snapshot.metadata());
    let needed = kept.iter().map(|(_, ids)| ids.len()).sum::<usize>().div_ceil(capacity).max(1);
    if needed * 2 > segments.len() {
        return Ok(parts);
    }
    let (edges, ids) = AdjacencyChunk::gather(snapshot.metadata().chunk_size(), |slot| {
        kept.iter().flat_map(move |(edges, ids)| edges.range(slot).map(|n| (ids[n], edges.targets[n])))
    });
    let mut parts = segment_parts([targets_at, ids_at], 0, capacity, &edges, &ids);
    for number in needed as u32..segments.len() as u32 {
        parts.extend([targets_at, ids_at].map(|first| (first.segment(number), Part::deleted())));
    }
    Ok(parts)
}
