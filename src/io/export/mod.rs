//! What every form of export shares: a snapshot's elements by type, and the warnings of what a form leaves out.
//!
//! Invariant: elements come in the order of their ids, which for edges is the order of their insertion.

#[cfg(any(feature = "parquet", feature = "postgres"))]
pub(crate) mod tables;

use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::store::{ColumnChunk, ElementKind, Snapshot, TypeId, View};
use crate::value::ValueRef;

/// The nodes or the edges of one type.
#[derive(Clone, Copy)]
pub(crate) struct Elements<'a> {
    pub(crate) snapshot: &'a Snapshot,
    pub(crate) kind: ElementKind,
    pub(crate) ty: TypeId,
}

/// The live elements of one chunk.
pub(crate) struct Page<'a> {
    pub(crate) view: &'a View<'a>,
    pub(crate) ids: Vec<u32>,
    /// One for each of the type's properties, in schema order.
    columns: Vec<&'a ColumnChunk>,
    aliases: Option<&'a ColumnChunk>,
}

impl<'a> Elements<'a> {
    /// Each object type or edge type that the schema declares.
    pub(crate) fn declared(snapshot: &'a Snapshot, kind: ElementKind) -> impl Iterator<Item = Self> {
        let catalog = snapshot.catalog();
        let is_declared = move |it: &Self| match kind {
            ElementKind::Node => catalog.objects_of(it.type_name()).contains(&it.ty),
            ElementKind::Edge => catalog.schema().edge_type(it.type_name()).is_some(),
        };
        catalog.type_ids(kind).map(move |ty| Self { snapshot, kind, ty }).filter(is_declared)
    }

    /// Empty for the untyped ones.
    pub(crate) fn type_name(self) -> &'a str {
        self.snapshot.catalog().type_name(self.kind, self.ty)
    }

    pub(crate) fn count(self) -> u64 {
        self.snapshot.catalog().count(self.kind, self.ty)
    }

    /// Holds one chunk at a time, so the graph may be larger than memory.
    pub(crate) fn for_each_page(self, mut visit: impl FnMut(&Page<'_>) -> Result<()>) -> Result<()> {
        let Self { snapshot, kind, ty } = self;
        let catalog = snapshot.catalog();
        let properties = catalog.properties(kind, ty);
        for range in catalog.id_ranges(kind, ty) {
            let mut start = range.start;
            while start < range.end {
                let (view, (chunk, slot)) = (snapshot.view(), catalog.locate(start));
                let end = range.end.min(start.saturating_add((catalog.chunk_size() - slot) as u32));
                let removed = view.removed(kind, chunk)?.unwrap_or_default();
                let is_live = |&id: &u32| {
                    let slot = catalog.locate(id).1;
                    removed.get(slot / 64).is_none_or(|word| word >> (slot % 64) & 1 == 0)
                };
                let columns = properties.iter().map(|&(column, _)| view.column(kind, column).get(chunk));
                visit(&Page {
                    view: &view,
                    ids: (start..end).filter(is_live).collect(),
                    columns: columns.collect::<Result<_>>()?,
                    aliases: (kind == ElementKind::Node).then(|| view.aliases().get(chunk)).transpose()?,
                })?;
                start = end;
            }
        }
        Ok(())
    }
}

impl<'a> Page<'a> {
    /// The value of the property at this position of its type.
    pub(crate) fn value(&self, id: u32, property: usize) -> ValueRef<'a> {
        self.columns[property].get(self.view.catalog().locate(id).1)
    }

    /// Null for an edge, and for a node without one.
    pub(crate) fn alias(&self, id: u32) -> ValueRef<'a> {
        self.aliases.map_or(ValueRef::Null, |aliases| aliases.get(self.view.catalog().locate(id).1))
    }
}

/// Warnings of the untyped elements and undeclared key-values, for which typed tables have no place.
pub(crate) fn left_out_of_tables(snapshot: &Snapshot) -> Result<Vec<Diagnostic>> {
    let mut counts = Vec::new();
    for (kind, noun) in [(ElementKind::Node, "nodes"), (ElementKind::Edge, "edges")] {
        let mut pairs = 0;
        for elements in Elements::declared(snapshot, kind) {
            elements.for_each_page(|page| {
                page.ids
                    .iter()
                    .try_for_each(|&id| page.view.pairs(kind, id).map(|own| pairs += own.len() as u64))
            })?;
        }
        counts.push((snapshot.catalog().count(kind, TypeId::UNTYPED), format!("untyped {noun}")));
        counts.push((pairs, format!("undeclared key-values of {noun}")));
    }
    let warning = |(count, what)| {
        Diagnostic::warning(codes::NOT_EXPORTED, format!("the tables leave out the {what}: {count} in all"))
            .with_help("only JSON Lines keeps them")
    };
    Ok(counts.into_iter().filter(|&(count, _)| count > 0).map(warning).collect())
}
