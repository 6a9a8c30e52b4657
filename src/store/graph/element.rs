//! Reads one node or edge: whether it exists, its values by key, and its alias.

use std::borrow::Cow;

use crate::error::Result;
use crate::schema::Property;
use crate::store::address::{ColumnId, Element, ElementKind, TypeId};
use crate::store::metadata::{IndexKey, Metadata};
use crate::store::view::View;
use crate::value::{DbValue, ValueRef};

/// The key of a value. It names a property on the types that declare one, and an undeclared value on the rest.
#[derive(Clone, Debug)]
pub(crate) struct Key<'a> {
    value: Cow<'a, DbValue>,
    column: Option<ColumnId>,
}

impl<'a> Key<'a> {
    pub(crate) fn new(metadata: &Metadata, key: &'a DbValue) -> Self {
        match key {
            DbValue::String(name) => Self { value: Cow::Borrowed(key), column: metadata.column_id(name) },
            _ => Self { value: Cow::Owned(key.clone().into_undeclared()), column: None },
        }
    }

    /// The form in which it is stored.
    pub(crate) fn value(&self) -> &DbValue {
        &self.value
    }

    /// The property that it names on a type, if any.
    #[inline]
    pub(crate) fn property<'c>(
        &self,
        metadata: &'c Metadata,
        kind: ElementKind,
        ty: TypeId,
    ) -> Option<(ColumnId, &'c Property)> {
        let column = self.column.filter(|_| ty != TypeId::UNTYPED)?;
        Some((column, metadata.property(kind, ty, column)?))
    }
}

impl View<'_> {
    /// Whether the id was handed out, and its element not removed since.
    pub(crate) fn contains(&self, Element { kind, id }: Element) -> Result<bool> {
        let metadata = self.metadata();
        let (chunk, slot) = metadata.locate(id);
        let Some(&ty) = metadata.chunk_types(kind).get(chunk as usize) else { return Ok(false) };
        // Only a type's last chunk has room.
        if id == 0 || metadata.id_ranges(kind, ty).last().is_none_or(|last| id >= last.end) {
            return Ok(false);
        }
        Ok(self.removed(kind, chunk)?.is_none_or(|words| words[slot / 64] >> (slot % 64) & 1 == 0))
    }

    /// Null if the element lacks the key.
    pub(crate) fn value(&self, element: Element, key: &Key<'_>) -> Result<ValueRef<'_>> {
        let metadata = self.metadata();
        if let Some((column, _)) = key.property(metadata, element.kind, element.type_in(metadata)) {
            let (chunk, slot) = metadata.locate(element.id);
            return Ok(self.column(element.kind, column).get(chunk)?.get(slot));
        }
        let pair = self.pairs(element.kind, element.id)?.iter().find(|(own, _)| own == key.value());
        Ok(pair.map_or(ValueRef::Null, |(_, value)| value.into()))
    }

    /// Each key that the element has, with its value: the declared ones in schema order, and then the others.
    pub(crate) fn values(&self, element: Element) -> Result<Vec<(DbValue, ValueRef<'_>)>> {
        let (metadata, mut values) = (self.metadata(), Vec::new());
        let ((chunk, slot), ty) = (metadata.locate(element.id), element.type_in(metadata));
        if ty != TypeId::UNTYPED {
            for (column, property) in metadata.properties(element.kind, ty) {
                let value = self.column(element.kind, column).get(chunk)?.get(slot);
                if !value.is_null() {
                    values.push((property.name.as_str().into(), value));
                }
            }
        }
        let pairs = self.pairs(element.kind, element.id)?;
        values.extend(pairs.iter().map(|(key, value)| (key.clone(), value.into())));
        Ok(values)
    }

    /// What an index should hold for an element.
    pub(in crate::store) fn indexed_value(&self, index: &IndexKey, id: u32) -> Result<ValueRef<'_>> {
        let metadata = self.metadata();
        let (chunk, slot) = metadata.locate(id);
        Ok(match index {
            IndexKey::Aliases => self.aliases().get(chunk)?.get(slot),
            &IndexKey::Property(kind, ty, _) if metadata.type_of(kind, id) != ty => ValueRef::Null,
            &IndexKey::Property(kind, _, column) => self.column(kind, column).get(chunk)?.get(slot),
            IndexKey::AnyElement(kind, key) => {
                self.value(Element { kind: *kind, id }, &Key::new(metadata, key))?
            }
        })
    }

    pub(crate) fn alias(&self, node: u32) -> Result<Option<&str>> {
        let (chunk, slot) = self.metadata().locate(node);
        Ok(if let ValueRef::Text(alias) = self.aliases().get(chunk)?.get(slot) { Some(alias) } else { None })
    }

    pub(crate) fn node_with_alias(&self, alias: &str) -> Result<Option<u32>> {
        self.alias_index().map_or(Ok(None), |index| index.first(ValueRef::Text(alias)))
    }
}

impl Metadata {
    /// The keys that are indexed on all elements, oldest first, each with its number of entries.
    pub(crate) fn indexed_keys(&self) -> impl Iterator<Item = (&DbValue, u64)> {
        self.indexes.iter().filter_map(|(index, on_nodes)| {
            let IndexKey::AnyElement(ElementKind::Node, key) = index else { return None };
            let on_edges = self.indexes.get(&IndexKey::AnyElement(ElementKind::Edge, key))?;
            Some((key, on_nodes.entries + on_edges.entries))
        })
    }
}
