//! Walks all the elements of a type, a chunk at a time, so that the graph may be larger than memory.

use super::element::Key;
use crate::error::Result;
use crate::store::address::{ChunkSeries, Element, ElementKind, ElementType, TypeId};
use crate::store::chunk::Pairs;
use crate::store::snapshot::Snapshot;
use crate::store::view::View;

impl Snapshot {
    /// `visit` gets each chunk of the type, with its live ids in ascending order.
    pub(crate) fn for_each_chunk(
        &self,
        (kind, ty): (ElementKind, TypeId),
        mut visit: impl FnMut(&View<'_>, u32, &[u32]) -> Result<()>,
    ) -> Result<()> {
        let (metadata, mut ids) = (self.metadata(), Vec::new());
        for range in metadata.id_ranges(kind, ty) {
            let mut start = range.start;
            while start < range.end {
                let (view, (chunk, slot)) = (self.view(), metadata.locate(start));
                let end = range.end.min(start.saturating_add((metadata.chunk_size() - slot) as u32));
                let removed = view.removed(kind, chunk)?.unwrap_or_default();
                ids.clear();
                ids.extend((start..end).filter(|&id| {
                    let slot = metadata.locate(id).1;
                    removed.get(slot / 64).is_none_or(|word| word >> (slot % 64) & 1 == 0)
                }));
                visit(&view, chunk, &ids)?;
                start = end;
            }
        }
        Ok(())
    }

    /// The elements of the wanted types that have this key undeclared, a chunk at a time. Only the chunks that were
    /// ever given an undeclared value are read.
    pub(crate) fn undeclared_holders(
        &self,
        kind: ElementKind,
        key: &Key<'_>,
        is_wanted: &dyn Fn(ElementType) -> bool,
    ) -> impl Iterator<Item = Result<Vec<Element>>> {
        let (metadata, series) = (self.metadata(), ChunkSeries::Pairs(kind));
        let stored = metadata.stored.get(&series.code()).cloned().unwrap_or_default().into_chunks();
        let changed = self.changes(series).into_iter().flat_map(|changes| changes.keys().copied());
        let chunks = stored.chain(changed.filter(move |&chunk| !metadata.is_stored(series, chunk)));
        let has_wanted_type = move |&chunk: &u32| {
            metadata
                .chunk_types(kind)
                .get(chunk as usize)
                .is_some_and(|&id| is_wanted(ElementType { kind, id }))
        };
        chunks.filter(has_wanted_type).map(move |chunk| {
            let (view, first) = (self.view(), chunk << metadata.chunk_bits());
            let slots: &Pairs = view.chunks(series).get(chunk)?;
            let holders =
                slots.iter().enumerate().filter(|(_, pairs)| pairs.iter().any(|(own, _)| own == key.value()));
            Ok(holders.map(|(slot, _)| Element { kind, id: first + slot as u32 }).collect())
        })
    }

    /// `visit` gets each live id of the type, in ascending order.
    pub(crate) fn for_each_element(
        &self,
        of_type: (ElementKind, TypeId),
        mut visit: impl FnMut(&View<'_>, u32) -> Result<()>,
    ) -> Result<()> {
        self.for_each_chunk(of_type, |view, _, ids| ids.iter().try_for_each(|&id| visit(view, id)))
    }
}
