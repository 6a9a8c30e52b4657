//! Walks all the elements of a type, a chunk at a time, so that the graph may be larger than memory.

use crate::error::Result;
use crate::store::address::{ElementKind, TypeId};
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

    /// `visit` gets each live id of the type, in ascending order.
    pub(crate) fn for_each_element(
        &self,
        of_type: (ElementKind, TypeId),
        mut visit: impl FnMut(&View<'_>, u32) -> Result<()>,
    ) -> Result<()> {
        self.for_each_chunk(of_type, |view, _, ids| ids.iter().try_for_each(|&id| visit(view, id)))
    }
}
