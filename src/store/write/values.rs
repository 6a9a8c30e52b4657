//! Sets and removes one value or alias, and keeps the indexes that cover it right.

use super::undo::Undo;
use super::{Transaction, map_chunks};
use crate::diagnostic::{Diagnostic, codes};
use crate::error::{Error, Result};
use crate::schema::Property;
use crate::store::address::{ChunkSeries, ColumnId, Element, ElementKind, TypeId};
use crate::store::chunk::Pairs;
use crate::store::column::chunk::{ColumnChunk, PhysicalType};
use crate::store::graph::element::Key;
use crate::store::graph::global::GlobalColumn;
use crate::store::metadata::IndexKey;
use crate::value::{DbValue, MAX_NESTING, ValueRef, coerce};

/// The place among an element's undeclared values for a key that is new.
const LAST: usize = usize::MAX;

impl Transaction<'_> {
    /// Sets a declared or an undeclared value. Null removes it. Returns whether the element had one.
    pub(crate) fn set_value(&mut self, element: Element, key: &DbValue, value: &DbValue) -> Result<bool> {
        let (key, ty) = (Key::new(self.metadata(), key), element.type_in(self.metadata()));
        let value = self.checked_value(element.kind, ty, Some(element.id), &key, value)?;
        if value.is_null() && self.snapshot().view().value(element, &key)?.is_null() {
            return Ok(false);
        }
        let (earlier, place) = self.put_value(element, &key, value, LAST)?;
        let had_one = !earlier.is_null();
        self.record(|| Undo::Value { element, key: key.value().clone(), earlier, place });
        Ok(had_one)
    }

    /// Replaces the node's alias. Another node that had this one loses it.
    pub(crate) fn set_alias(&mut self, node: u32, alias: &str) -> Result<()> {
        if alias.is_empty() {
            return Err(Diagnostic::error(codes::INVALID_ALIAS, "an alias cannot be empty").into());
        }
        let holder = self.snapshot().view().node_with_alias(alias)?;
        if holder == Some(node) {
            return Ok(());
        }
        if let Some(holder) = holder {
            self.remove_alias(holder)?;
        }
        self.put_alias(node, ValueRef::Text(alias))
    }

    pub(crate) fn remove_alias(&mut self, node: u32) -> Result<()> {
        let has_one = self.snapshot().view().alias(node)?.is_some();
        if has_one { self.put_alias(node, ValueRef::Null) } else { Ok(()) }
    }

    pub(super) fn put_alias(&mut self, node: u32, alias: ValueRef<'_>) -> Result<()> {
        let earlier = self.put_in_column(ChunkSeries::Aliases, PhysicalType::Texts, node, alias)?;
        self.replace_entry(&IndexKey::Aliases, node, (&earlier).into(), alias)?;
        self.record(|| Undo::Alias { node, earlier });
        Ok(())
    }

    /// The values of a new element in their stored form, or a refusal.
    pub(super) fn checked_values<'v>(
        &self,
        kind: ElementKind,
        ty: TypeId,
        values: impl IntoIterator<Item = (&'v DbValue, &'v DbValue)>,
    ) -> Result<Vec<(Key<'v>, DbValue)>> {
        let metadata = self.metadata();
        let check = |(key, value)| {
            let key = Key::new(metadata, key);
            self.checked_value(kind, ty, None, &key, value).map(|value| (key, value))
        };
        let values = values.into_iter().map(check).collect::<Result<Vec<_>>>()?;
        if ty != TypeId::UNTYPED {
            for (_, property) in metadata.properties(kind, ty) {
                let is_it =
                    |key: &Key<'_>| matches!(key.value(), DbValue::String(name) if *name == property.name);
                if is_required(property) && !values.iter().any(|(key, _)| is_it(key)) {
                    return Err(missing(metadata.type_name(kind, ty), property));
                }
            }
        }
        Ok(values)
    }

    /// `id` is that of the element that gets the value, unless it is new.
    fn checked_value(
        &self,
        kind: ElementKind,
        ty: TypeId,
        id: Option<u32>,
        key: &Key<'_>,
        value: &DbValue,
    ) -> Result<DbValue> {
        check_key(key)?;
        check_nesting(value)?;
        let Some((column, property)) = key.property(self.metadata(), kind, ty) else {
            return Ok(value.clone().into_undeclared());
        };
        let (owner, name) = (self.metadata().type_name(kind, ty), &property.name);
        if value.is_null() && is_required(property) {
            return Err(missing(owner, property));
        }
        let value = coerce(value, &property.ty).map_err(|error| {
            Diagnostic::error(
                codes::BAD_VALUE,
                format!("`{owner}.{name}` cannot be {}: {error}", value.quoted()),
            )
        })?;
        if property.key
            && let Some(holder) =
                self.key_holder(kind, ty, column, &value)?.filter(|&other| Some(other) != id)
        {
            let (holder, value) = (Element { kind, id: holder }, value.quoted());
            let message = format!("`{owner}.{name}` is a key, and {holder} already has the value {value}");
            return Err(Diagnostic::error(codes::DUPLICATE_KEY, message).into());
        }
        if property.is_global() && !value.is_null() {
            GlobalColumn::new(self.metadata(), column).check_free(
                &self.snapshot().view(),
                (&value).into(),
                id,
            )?;
        }
        Ok(value)
    }

    /// Bulk writes check no single value, so what they changed of a `@globalUnique` property is checked here.
    pub(super) fn check_global_values(&self) -> Result<()> {
        let snapshot = self.snapshot();
        let is_migrated = !self.metadata().schema().is_same_as(self.base.metadata.schema());
        for global in GlobalColumn::all(self.metadata()) {
            let changed = snapshot.changes(ChunkSeries::Column(ElementKind::Node, global.column));
            let mut chunks = global.chunks(self.metadata());
            chunks.retain(|chunk| is_migrated || changed.is_some_and(|changed| changed.contains_key(chunk)));
            // Of several refusals the first is given, whichever thread found its own sooner.
            let verdicts = map_chunks(&chunks, |&chunk| Ok(global.check_chunk(&snapshot, chunk)))?;
            verdicts.into_iter().collect::<Result<()>>()?;
        }
        Ok(())
    }

    fn key_holder(
        &self,
        kind: ElementKind,
        ty: TypeId,
        column: ColumnId,
        key: &DbValue,
    ) -> Result<Option<u32>> {
        self.snapshot().view().index(kind, ty, column).map_or(Ok(None), |index| index.first(key.into()))
    }

    pub(super) fn put_first_values(
        &mut self,
        element: Element,
        values: Vec<(Key<'_>, DbValue)>,
    ) -> Result<()> {
        values.into_iter().try_for_each(|(key, value)| self.put_value(element, &key, value, LAST).map(drop))
    }

    /// Removes every value, the required ones too.
    pub(super) fn clear_values(&mut self, element: Element) -> Result<()> {
        let keys: Vec<_> = self.snapshot().view().values(element)?.into_iter().map(|(key, _)| key).collect();
        for key in keys {
            let (earlier, place) =
                self.put_value(element, &Key::new(self.metadata(), &key), DbValue::Null, LAST)?;
            self.record(|| Undo::Value { element, key, earlier, place });
        }
        Ok(())
    }

    /// Stores a checked value. Returns the one before, and its place among the undeclared values.
    pub(super) fn put_value(
        &mut self,
        element: Element,
        key: &Key<'_>,
        value: DbValue,
        place: usize,
    ) -> Result<(DbValue, usize)> {
        let (Element { kind, id }, ty) = (element, element.type_in(self.metadata()));
        let index = IndexKey::AnyElement(kind, key.value());
        let indexed = self.metadata().indexes.contains_key(&index).then(|| value.clone());
        let (earlier, place) = match key.property(self.metadata(), kind, ty) {
            Some((column, property)) => {
                let (series, value) = (ChunkSeries::Column(kind, column), (&value).into());
                let earlier = self.put_in_column(series, PhysicalType::of(&property.ty), id, value)?;
                self.replace_entry(&IndexKey::Property(kind, ty, column), id, (&earlier).into(), value)?;
                (earlier, LAST)
            }
            None => self.put_pair(element, key.value(), value, place)?,
        };
        if let Some(value) = &indexed {
            self.replace_entry(&index, id, (&earlier).into(), value.into())?;
        }
        Ok((earlier, place))
    }

    fn put_in_column(
        &mut self,
        series: ChunkSeries,
        physical_type: PhysicalType,
        id: u32,
        value: ValueRef<'_>,
    ) -> Result<DbValue> {
        let (chunk, slot) = self.metadata().locate(id);
        let column: &mut ColumnChunk = self.edit(series.at(chunk))?;
        let earlier = column.get(slot).to_value();
        column.set(physical_type, slot, value)?;
        Ok(earlier)
    }

    fn put_pair(
        &mut self,
        element: Element,
        key: &DbValue,
        value: DbValue,
        place: usize,
    ) -> Result<(DbValue, usize)> {
        let (chunk, slot) = self.metadata().locate(element.id);
        let slots: &mut Pairs = self.edit(ChunkSeries::Pairs(element.kind).at(chunk))?;
        slots.resize_with(slots.len().max(slot + 1), Vec::new);
        let pairs = &mut slots[slot];
        Ok(match pairs.iter().position(|(own, _)| own == key) {
            Some(place) if value.is_null() => (pairs.remove(place).1, place),
            Some(place) => (std::mem::replace(&mut pairs[place].1, value), place),
            None if value.is_null() => (DbValue::Null, place),
            None => {
                // Most elements have few values, so a list that doubled its capacity would mostly be unused.
                pairs.reserve_exact(usize::from(pairs.len() < 4));
                pairs.insert(place.min(pairs.len()), (key.clone(), value));
                (DbValue::Null, place)
            }
        })
    }
}

fn is_required(property: &Property) -> bool {
    property.key || !property.ty.is_nullable()
}

fn missing(owner: &str, property: &Property) -> Error {
    Diagnostic::error(codes::MISSING_VALUE, format!("`{owner}.{}` must have a value", property.name)).into()
}

pub(super) fn check_key(key: &Key<'_>) -> Result<()> {
    if key.value().is_null() {
        return Err(Diagnostic::error(codes::BAD_VALUE, "a key cannot be null").into());
    }
    check_nesting(key.value())
}

fn check_nesting(value: &DbValue) -> Result<()> {
    if value.nests_within(MAX_NESTING) {
        return Ok(());
    }
    Err(Diagnostic::error(codes::TOO_DEEP, format!("a value nests more than {MAX_NESTING} levels deep"))
        .into())
}
