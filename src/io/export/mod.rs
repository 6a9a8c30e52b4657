//! What every form of export shares: a snapshot's elements by type, and the warnings of what a form leaves out.
//!
//! Invariant: elements come in the order of their ids, which for edges is the order of their insertion.

pub(crate) mod folder;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;
#[cfg(any(feature = "parquet", feature = "postgres"))]
pub(crate) mod tables;
pub(crate) mod text;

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
pub(crate) struct ElementChunk<'a> {
    pub(crate) view: &'a View<'a>,
    pub(crate) ids: Vec<u32>,
    /// One for each of the type's properties, in schema order.
    columns: Vec<&'a ColumnChunk>,
    aliases: Option<&'a ColumnChunk>,
}

impl<'a> Elements<'a> {
    /// Each object type or edge type that the schema declares.
    pub(crate) fn declared(snapshot: &'a Snapshot, kind: ElementKind) -> impl Iterator<Item = Self> {
        let metadata = snapshot.metadata();
        let declared = metadata
            .type_ids(kind)
            .filter(move |&ty| ty != TypeId::UNTYPED && !metadata.is_retired(kind, ty));
        declared.map(move |ty| Self { snapshot, kind, ty })
    }

    /// The name is empty for untyped elements.
    pub(crate) fn type_name(self) -> &'a str {
        self.snapshot.metadata().type_name(self.kind, self.ty)
    }

    pub(crate) fn count(self) -> u64 {
        self.snapshot.metadata().count(self.kind, self.ty)
    }

    /// Holds one chunk at a time, so the graph may be larger than memory.
    pub(crate) fn for_each_chunk(self, mut visit: impl FnMut(&ElementChunk<'_>) -> Result<()>) -> Result<()> {
        let Self { snapshot, kind, ty } = self;
        let properties = snapshot.metadata().properties(kind, ty);
        snapshot.for_each_chunk((kind, ty), |view, chunk, ids| {
            let columns = properties.iter().map(|&(column, _)| view.column(kind, column).get(chunk));
            visit(&ElementChunk {
                view,
                ids: ids.to_vec(),
                columns: columns.collect::<Result<_>>()?,
                aliases: (kind == ElementKind::Node).then(|| view.aliases().get(chunk)).transpose()?,
            })
        })
    }
}

impl<'a> ElementChunk<'a> {
    /// The value of the property at this position of its type.
    pub(crate) fn value(&self, id: u32, property: usize) -> ValueRef<'a> {
        self.columns[property].get(self.view.metadata().locate(id).1)
    }

    /// The alias is null for an edge, and for a node that has none.
    pub(crate) fn alias(&self, id: u32) -> ValueRef<'a> {
        self.aliases.map_or(ValueRef::Null, |aliases| aliases.get(self.view.metadata().locate(id).1))
    }
}

/// Warnings of the untyped elements and undeclared key-values, for which typed tables have no place.
pub(crate) fn left_out_of_tables(snapshot: &Snapshot) -> Result<Vec<Diagnostic>> {
    let mut counts = Vec::new();
    for (kind, noun) in [(ElementKind::Node, "nodes"), (ElementKind::Edge, "edges")] {
        let mut pairs = 0;
        for elements in Elements::declared(snapshot, kind) {
            elements.for_each_chunk(|chunk| {
                for &id in &chunk.ids {
                    pairs += chunk.view.pairs(kind, id)?.len() as u64;
                }
                Ok(())
            })?;
        }
        counts.push((snapshot.metadata().count(kind, TypeId::UNTYPED), format!("untyped {noun}")));
        counts.push((pairs, format!("undeclared key-values of {noun}")));
    }
    let warning = |(count, what)| {
        Diagnostic::warning(codes::NOT_EXPORTED, format!("the tables leave out the {what}: {count} in all"))
            .with_help("only JSON Lines keeps them")
    };
    Ok(counts.into_iter().filter(|&(count, _)| count > 0).map(warning).collect())
}
