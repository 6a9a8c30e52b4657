//! `@globalUnique`: no value occurs twice among all the types that mark a property of one name.
//!
//! Each such property has an index, so a value's holders are a look-up for each type.

use std::ops::Bound::Included;

use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::schema::{Property, VertexType};
use crate::store::address::{ColumnId, Element, ElementKind, TypeId};
use crate::store::metadata::Metadata;
use crate::store::snapshot::Snapshot;
use crate::store::view::View;
use crate::value::ValueRef;

/// One marked property, with all the types that mark it.
pub(crate) struct GlobalColumn {
    pub(crate) column: ColumnId,
    types: Vec<TypeId>,
}

impl GlobalColumn {
    pub(crate) fn new(metadata: &Metadata, column: ColumnId) -> Self {
        let is_marked = |&ty: &TypeId| {
            !metadata.is_retired(ElementKind::Node, ty)
                && metadata.property(ElementKind::Node, ty, column).is_some_and(Property::is_global)
        };
        Self { column, types: metadata.type_ids(ElementKind::Node).filter(is_marked).collect() }
    }

    pub(crate) fn all(metadata: &Metadata) -> Vec<Self> {
        let properties = metadata.schema().vertex_types().flat_map(VertexType::properties);
        let mut columns: Vec<_> =
            properties.filter(|it| it.is_global()).filter_map(|it| metadata.column_id(&it.name)).collect();
        columns.sort_unstable();
        columns.dedup();
        columns.into_iter().map(|column| Self::new(metadata, column)).collect()
    }

    /// The chunks that hold its values.
    pub(crate) fn chunks(&self, metadata: &Metadata) -> Vec<u32> {
        let typed = (0..).zip(metadata.chunk_types(ElementKind::Node));
        typed.filter(|(_, ty)| self.types.contains(ty)).map(|(chunk, _)| chunk).collect()
    }

    /// Refuses a value that a node other than `owner` has.
    pub(crate) fn check_free(&self, view: &View<'_>, value: ValueRef<'_>, owner: Option<u32>) -> Result<()> {
        let (metadata, mut holders) = (view.metadata(), Vec::new());
        for index in self.types.iter().filter_map(|&ty| view.index(ElementKind::Node, ty, self.column)) {
            index.find(Included(value), Included(value), &mut holders)?;
        }
        let Some(holder) = holders.into_iter().find(|&node| Some(node) != owner) else { return Ok(()) };
        let ty = metadata.type_of(ElementKind::Node, holder);
        let name = metadata.property(ElementKind::Node, ty, self.column).map_or("", |it| &it.name);
        let (holder, value) = (described(view, holder)?, value.to_value().quoted());
        let message = match owner {
            Some(owner) => {
                format!("{} and {holder} cannot both have {value} as `{name}`", described(view, owner)?)
            }
            None => format!("{holder} already has {value} as `{name}`"),
        };
        let help = format!("`{name}` is `@globalUnique`: give one of them another value");
        Err(Diagnostic::error(codes::DUPLICATE_GLOBAL, message).with_help(help).into())
    }

    /// Refuses a value in one of its chunks that occurs twice.
    pub(crate) fn check_chunk(&self, snapshot: &Snapshot, chunk: u32) -> Result<()> {
        let (view, first) = (snapshot.view(), chunk << snapshot.metadata().chunk_bits());
        let values = view.column(ElementKind::Node, self.column).get(chunk)?;
        let mut held = (0..values.len).filter(|&slot| values.is_valid(slot));
        held.try_for_each(|slot| self.check_free(&view, values.get(slot), Some(first + slot as u32)))
    }
}

/// A node by its type and key, which is how its owner knows it.
fn described(view: &View<'_>, node: u32) -> Result<String> {
    let (metadata, (chunk, slot)) = (view.metadata(), view.metadata().locate(node));
    let name = metadata.type_name(ElementKind::Node, metadata.type_of(ElementKind::Node, node));
    let key = metadata.schema().vertex_type(name).and_then(|ty| metadata.column_id(&ty.key()?.name));
    let Some(key) = key else { return Ok(Element::node(node).to_string()) };
    let value = view.column(ElementKind::Node, key).get(chunk)?.get(slot).to_value();
    Ok(format!("the {name} {}", value.quoted()))
}
