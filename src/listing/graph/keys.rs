//! The `@key` of any node, whatever its type.

use std::cmp::Ordering;

use crate::error::Result;
use crate::store::{ColumnId, ElementKind, Metadata, View};
use crate::value::ValueRef;
use crate::value::total_order;

/// The key column of each node type.
pub(crate) struct NodeKeys(Vec<Option<ColumnId>>);

impl NodeKeys {
    pub(crate) fn new(metadata: &Metadata) -> Self {
        let column = |ty| {
            let declared = metadata.schema().vertex_type(metadata.type_name(ElementKind::Node, ty))?;
            metadata.column_id(&declared.key()?.name)
        };
        Self(metadata.type_ids(ElementKind::Node).map(column).collect())
    }

    pub(crate) fn column(&self, metadata: &Metadata, node: u32) -> Option<ColumnId> {
        self.0[metadata.type_of(ElementKind::Node, node).0 as usize]
    }

    /// Null if the node's type has no key.
    pub(crate) fn of<'v>(&self, view: &'v View<'_>, node: u32) -> Result<ValueRef<'v>> {
        let Some(column) = self.column(view.metadata(), node) else { return Ok(ValueRef::Null) };
        let (chunk, slot) = view.metadata().locate(node);
        Ok(view.column(ElementKind::Node, column).get(chunk)?.get(slot))
    }

    pub(crate) fn compare(&self, view: &View<'_>, left: u32, right: u32) -> Result<Ordering> {
        Ok(total_order(self.of(view, left)?, self.of(view, right)?).then(left.cmp(&right)))
    }

    pub(crate) fn sort(&self, view: &View<'_>, nodes: &mut [u32]) -> Result<()> {
        let keyed = nodes.iter().map(|&node| Ok((self.of(view, node)?, node)));
        let mut keyed = keyed.collect::<Result<Vec<_>>>()?;
        keyed.sort_unstable_by(|left, right| total_order(left.0, right.0).then(left.1.cmp(&right.1)));
        for (place, (_, node)) in nodes.iter_mut().zip(keyed) {
            *place = node;
        }
        Ok(())
    }
}
