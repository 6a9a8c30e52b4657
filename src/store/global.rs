//! `@globalUnique`: no value occurs twice among all the types that mark a property of one name.
//!
//! Each such property has an index, so a value's holders are a look-up for each type.

use std::ops::Bound::Included;

use super::address::{ColumnId, ElementKind, TypeId};
use super::catalog::Catalog;
use super::element::Element;
use super::snapshot::Snapshot;
use super::view::View;
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::schema::{Property, VertexType};
use crate::value::ValueRef;

/// One marked property, with all the types that mark it.
pub(super) struct GlobalColumn {
    pub(super) column: ColumnId,
    types: Vec<TypeId>,
}

impl GlobalColumn {
    pub(super) fn new(catalog: &Catalog, column: ColumnId) -> Self {
        let marks = |&ty: &TypeId| {
            !catalog.is_retired(ElementKind::Node, ty)
                && catalog.property(ElementKind::Node, ty, column).is_some_and(Property::is_global)
        };
        Self { column, types: catalog.type_ids(ElementKind::Node).filter(marks).collect() }
    }

    pub(super) fn all(catalog: &Catalog) -> Vec<Self> {
        let properties = catalog.schema().vertex_types().flat_map(VertexType::properties);
        let mut columns: Vec<_> =
            properties.filter(|it| it.is_global()).filter_map(|it| catalog.column_id(&it.name)).collect();
        columns.sort_unstable();
        columns.dedup();
        columns.into_iter().map(|column| Self::new(catalog, column)).collect()
    }

    /// The chunks that hold its values.
    pub(super) fn chunks(&self, catalog: &Catalog) -> Vec<u32> {
        let typed = (0..).zip(catalog.chunk_types(ElementKind::Node));
        typed.filter(|(_, ty)| self.types.contains(ty)).map(|(chunk, _)| chunk).collect()
    }

    /// Refuses a value that a node other than `owner` has.
    pub(super) fn check_free(&self, view: &View<'_>, value: ValueRef<'_>, owner: Option<u32>) -> Result<()> {
        let (catalog, mut holders) = (view.catalog(), Vec::new());
        for index in self.types.iter().filter_map(|&ty| view.index(ElementKind::Node, ty, self.column)) {
            index.find(Included(value), Included(value), &mut holders)?;
        }
        let Some(holder) = holders.into_iter().find(|&node| Some(node) != owner) else { return Ok(()) };
        let ty = catalog.type_of(ElementKind::Node, holder);
        let name = catalog.property(ElementKind::Node, ty, self.column).map_or("", |it| &it.name);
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
    pub(super) fn check_chunk(&self, snapshot: &Snapshot, chunk: u32) -> Result<()> {
        let (view, first) = (snapshot.view(), chunk << snapshot.catalog().chunk_bits());
        let values = view.column(ElementKind::Node, self.column).get(chunk)?;
        let mut held = (0..values.len).filter(|&slot| values.is_valid(slot));
        held.try_for_each(|slot| self.check_free(&view, values.get(slot), Some(first + slot as u32)))
    }
}

/// A node by its type and key, which is how its owner knows it.
fn described(view: &View<'_>, node: u32) -> Result<String> {
    let (catalog, (chunk, slot)) = (view.catalog(), view.catalog().locate(node));
    let name = catalog.type_name(ElementKind::Node, catalog.type_of(ElementKind::Node, node));
    let key = catalog.schema().vertex_type(name).and_then(|ty| catalog.column_id(&ty.key()?.name));
    let Some(key) = key else { return Ok(Element::node(node).to_string()) };
    let value = view.column(ElementKind::Node, key).get(chunk)?.get(slot).to_value();
    Ok(format!("the {name} {}", value.quoted()))
}
