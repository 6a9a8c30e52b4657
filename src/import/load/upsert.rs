//! Under `--upsert`, finds the stored node that a record names, and applies the record to it.
//!
//! Invariant: records are matched against the database as it was before the import, and each node by one at most.

use super::batch::{NodeUpdate, TypeBatch};
use super::nodes::StagedNodes;
use super::types::TypeInfo;
use crate::diagnostic::codes;
use crate::error::Result;
use crate::import::findings::{BlockErrors, Fault, quoted};
use crate::import::readers::record::{Cell, Column, Role};
use crate::store::{Element, ElementKind, Key, Transaction, View};
use crate::value::{DbValue, ValueRef};

/// The stored node of this type that has the record's `~id`, or else its key.
pub(super) fn stored_node(
    view: &View<'_>,
    ty: &TypeInfo<'_>,
    text: &str,
    columns: &[Column],
    cells: &[Cell],
) -> Result<Option<u32>> {
    let given = || cells.iter().filter(|cell| !cell.is_null(text)).map(|cell| (&columns[cell.column], cell));
    let id = given().find(|(column, _)| column.role == Role::Id);
    if let Some(alias) = id.and_then(|(column, cell)| cell.node_name(text, column).ok())
        && let Some(node) = view.node_with_alias(&alias)?
    {
        // The id of a node of another type is refused later, as a duplicate.
        return Ok((Element::node(node).type_in(view.metadata()) == ty.id).then_some(node));
    }
    let Some((key, column)) = ty.key else { return Ok(None) };
    let cell = given().find(|(column, _)| ty.names.find(&column.name) == Some(key));
    let Some(((column, cell), index)) = cell.zip(view.index(ElementKind::Node, ty.id, column)) else {
        return Ok(None);
    };
    let find = |value: ValueRef<'_>| if value.is_null() { Ok(None) } else { index.first(value) };
    cell.read(text, column, &ty.properties[key].ty, find).unwrap_or(Ok(None))
}

impl StagedNodes<'_> {
    /// Applies a table of updates. Their faults go to `errors`.
    pub(super) fn update(
        &mut self,
        table: &TypeBatch,
        transaction: &mut Transaction<'_>,
        errors: &mut BlockErrors,
    ) -> Result<()> {
        let (elements, mut pairs) = (&table.elements, table.elements.pairs.iter().peekable());
        let ty = self.types.get(ElementKind::Node, elements.ty);
        let keys: Vec<DbValue> = ty.properties.iter().map(|property| property.name.as_str().into()).collect();
        let mut second_names = table.second_names.iter().peekable();
        for (row, NodeUpdate { node, bytes, cleared }) in table.updates.iter().enumerate() {
            let declared = keys.iter().zip(&elements.columns).map(|(key, column)| (key, column.get(row)));
            let mut values: Vec<_> = declared.filter(|(_, value)| !value.is_null()).collect();
            values.extend(cleared.iter().map(|key| (key, ValueRef::Null)));
            while let Some((_, key, value)) = pairs.next_if(|pair| pair.0 == row) {
                values.push((key, value.into()));
            }
            let second_name =
                second_names.next_if(|second| second.row == row).map(|second| ValueRef::Text(&second.name));
            let names = [table.names.get(row), second_name.unwrap_or(ValueRef::Null)];
            if let Some((code, message)) = self.record_update(*node, names, table, row) {
                errors.push(Fault::new(code, bytes.clone(), message));
            } else if let Err(error) = write(transaction, *node, &values, elements.aliases.get(row)) {
                for finding in error.into_findings()? {
                    errors.push(Fault::of(finding, bytes.clone()));
                }
            }
        }
        Ok(())
    }

    /// Notes that a record updates this node under these names. Returns an error's code and message if an earlier
    /// record has the node, one of the names or the key.
    fn record_update(
        &mut self,
        node: u32,
        names: [ValueRef<'_>; 2],
        table: &TypeBatch,
        row: usize,
    ) -> Option<(&'static str, String)> {
        let ty = self.types.get(ElementKind::Node, table.elements.ty);
        if !self.updated.insert(node) {
            let code = if names[0].is_null() { codes::DUPLICATE_KEY } else { codes::DUPLICATE_ID };
            return Some((code, format!("an earlier record updates the same node of {}", ty.name)));
        }
        for name in names {
            if let ValueRef::Text(name) = name
                && (self.named(name).is_some() || self.updated_names.insert(name.to_owned(), node).is_some())
            {
                return Some((codes::DUPLICATE_ID, format!("the id {} is used twice", quoted(name))));
            }
        }
        let (staged, (key, _)) = (&self.by_type[ty.id.0 as usize], ty.key?);
        let value = Some(table.elements.columns[key].get(row)).filter(|value| !value.is_null())?;
        staged.keys.find(&staged.elements.columns[key], value)?;
        let (name, value) = (&ty.properties[key].name, value.to_value().quoted());
        Some((codes::DUPLICATE_KEY, format!("two nodes of {} have {value} as their key `{name}`", ty.name)))
    }
}

/// Skips the values that stay the same, so that their chunks are not rewritten.
fn write(
    transaction: &mut Transaction<'_>,
    node: u32,
    values: &[(&DbValue, ValueRef<'_>)],
    alias: ValueRef<'_>,
) -> Result<()> {
    let element = Element::node(node);
    for (key, value) in values {
        let (value, known) = (value.to_value(), Key::new(transaction.metadata(), key));
        if transaction.snapshot().view().value(element, &known)?.to_value() != value {
            transaction.set_value(element, key, &value)?;
        }
    }
    if let ValueRef::Text(alias) = alias { transaction.set_alias(node, alias) } else { Ok(()) }
}
