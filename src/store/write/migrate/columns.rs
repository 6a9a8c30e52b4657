//! Rewrites the columns of the properties that a migration adds, removes or changes.
//!
//! Invariant: a property that leaves the schema leaves no value behind, so one that comes back starts empty.

use super::Migrator;
use crate::error::Result;
use crate::schema::Property;
use crate::store::address::{ChunkSeries, ColumnId, Element, ElementKind, TypeId};
use crate::store::chunk::Pairs;
use crate::store::column::builder::ColumnBuilder;
use crate::store::column::chunk::PhysicalType;
use crate::store::graph::element::Key;
use crate::store::metadata::IndexKey;
use crate::store::view::View;
use crate::store::write::encoded;
use crate::value::{DbValue, ValueType, convert};

/// One property of one type.
pub(super) struct ChangedProperty {
    kind: ElementKind,
    ty: TypeId,
    column: ColumnId,
    name: DbValue,
    /// If the property is new, its values so far are the undeclared key-values of its name.
    is_new: bool,
    /// `None` if it is removed.
    new_type: Option<ValueType>,
}

impl ChangedProperty {
    pub(super) fn is_in(&self, index: &IndexKey) -> bool {
        match index {
            IndexKey::Aliases => false,
            IndexKey::Property(kind, ty, column) => {
                (*kind, *ty, *column) == (self.kind, self.ty, self.column)
            }
            IndexKey::AnyElement(kind, key) => *kind == self.kind && *key == self.name,
        }
    }
}

impl Migrator<'_, '_> {
    pub(super) fn convert_columns(&mut self) -> Result<Vec<ChangedProperty>> {
        let (before, all) = (self.before, self.changed_properties());
        for property in &all {
            before.for_each_chunk((property.kind, property.ty), |view, chunk, ids| {
                self.convert_chunk(property, view, chunk, ids)
            })?;
        }
        Ok(all)
    }

    fn changed_properties(&self) -> Vec<ChangedProperty> {
        let (before, after, mut changed) = (self.before.metadata(), self.transaction.metadata(), Vec::new());
        for kind in ElementKind::BOTH {
            for ty in before.type_ids(kind) {
                let added = after.properties(kind, ty).into_iter();
                let added = added.filter(|&(column, _)| before.property(kind, ty, column).is_none());
                for (column, either) in before.properties(kind, ty).into_iter().chain(added) {
                    let [old, new] = [before, after].map(|metadata| metadata.property(kind, ty, column));
                    // Only the chunks of a `@fulltext` property get stamps, as they are written.
                    let is_kept = old.zip(new).is_some_and(|(old, new)| {
                        old.stored_type() == new.stored_type()
                            && (old.fulltext.is_some() || new.fulltext.is_none())
                    });
                    if !is_kept {
                        let (name, new_type) = (either.name.as_str().into(), new.map(Property::stored_type));
                        changed.push(ChangedProperty {
                            kind,
                            ty,
                            column,
                            name,
                            is_new: old.is_none(),
                            new_type,
                        });
                    }
                }
            }
        }
        changed
    }

    /// `view` shows the state before the migration.
    fn convert_chunk(
        &mut self,
        property: &ChangedProperty,
        view: &View<'_>,
        chunk: u32,
        ids: &[u32],
    ) -> Result<()> {
        let (metadata, kind) = (view.metadata(), property.kind);
        let (key, mut values, mut had_values) = (Key::new(metadata, &property.name), Vec::new(), false);
        let label = format!("`{}.{}`", metadata.type_name(kind, property.ty), property.name);
        for &id in ids {
            let element = Element { kind, id };
            let old = view.value(element, &key)?.to_value();
            had_values |= !old.is_null();
            values.resize(metadata.locate(id).1, DbValue::Null);
            values.push(self.converted(element, &old, property.new_type.as_ref(), &label));
        }
        if property.is_new && had_values {
            let slots: &mut Pairs = self.transaction.edit(ChunkSeries::Pairs(kind).at(chunk))?;
            for pairs in slots {
                pairs.retain(|(key, _)| *key != property.name);
            }
        }
        let series = ChunkSeries::Column(kind, property.column);
        if had_values || metadata.is_stored(series, chunk) {
            let physical_type = property.new_type.as_ref().map_or(PhysicalType::Any, PhysicalType::of);
            let column = ColumnBuilder::chunk_of(physical_type, values.iter().map(Into::into))?;
            self.transaction.put(series.at(chunk), encoded(column))?;
        }
        Ok(())
    }

    /// Null, with the loss noted, if the value cannot be kept.
    fn converted(&mut self, element: Element, old: &DbValue, ty: Option<&ValueType>, label: &str) -> DbValue {
        if self.is_dropped(element) {
            return DbValue::Null;
        }
        if let Some(kept) = ty.map_or(old.is_null().then_some(DbValue::Null), |ty| convert(old, ty)) {
            return kept;
        }
        match ty {
            None => self.losses.add_value(&format!("{label} is removed"), element, old),
            Some(_) if old.is_null() => {
                self.drop_element(element, &format!("{label} is required, and has no value"));
            }
            Some(ty) => {
                self.losses.add_value(
                    &format!("{label} becomes {ty}, which cannot hold every value"),
                    element,
                    old,
                );
                if !ty.is_nullable() {
                    self.drop_element(element, &format!("{label} is required, and its value cannot be kept"));
                }
            }
        }
        DbValue::Null
    }
}
