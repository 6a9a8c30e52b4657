//! Writes the values of many new elements of one type, a whole chunk at a time.

use super::{Transaction, encoded, map_chunks};
use crate::error::Result;
use crate::store::address::{ChunkSeries, ElementKind, TypeId};
use crate::store::chunk::Pairs;
use crate::store::column::builder::ColumnBuilder;
use crate::store::column::chunk::{ColumnChunk, PhysicalType};
use crate::store::metadata::{ChunkRows, IndexKey, Metadata, NewIds};
use crate::value::{DbValue, ValueRef};

/// The values of some elements of one type, by row.
#[derive(Clone, Debug)]
pub(crate) struct NewElements {
    pub(crate) kind: ElementKind,
    pub(crate) ty: TypeId,
    pub(crate) len: usize,
    /// One for each of the type's properties, in schema order.
    pub(crate) columns: Vec<ColumnBuilder>,
    /// Only nodes have them.
    pub(crate) aliases: ColumnBuilder,
    /// Undeclared key-values, by ascending row.
    pub(crate) pairs: Vec<(usize, DbValue, DbValue)>,
    /// Only edges have them.
    pub(crate) ends: Vec<(u32, u32)>,
}

impl NewElements {
    pub(crate) fn new(metadata: &Metadata, kind: ElementKind, ty: TypeId) -> Self {
        let properties = metadata.properties(kind, ty);
        let columns = properties
            .iter()
            .map(|(_, property)| ColumnBuilder::new(PhysicalType::of(&property.ty)))
            .collect();
        let aliases = ColumnBuilder::new(PhysicalType::Texts);
        Self { kind, ty, len: 0, columns, aliases, pairs: Vec::new(), ends: Vec::new() }
    }

    /// Adds the rows of `other` after these.
    pub(crate) fn append(&mut self, other: Self) {
        let first_row = self.len;
        for (column, more) in self.columns.iter_mut().zip(other.columns) {
            column.append(first_row, more);
        }
        self.aliases.append(first_row, other.aliases);
        self.pairs.extend(other.pairs.into_iter().map(|(row, key, value)| (first_row + row, key, value)));
        self.ends.extend(other.ends);
        self.len += other.len;
    }

    pub(super) fn has_values(&self) -> bool {
        !self.pairs.is_empty() || self.columns.iter().any(|column| column.len() > 0)
    }

    fn pairs_of(&self, row: usize) -> impl Iterator<Item = (&DbValue, &DbValue)> {
        let from_row = &self.pairs[self.pairs.partition_point(|(other, ..)| *other < row)..];
        from_row.iter().take_while(move |(other, ..)| *other == row).map(|(_, key, value)| (key, value))
    }
}

/// Which row each new id goes to.
pub(super) struct Placement<'a> {
    pub(super) ids: &'a NewIds,
    /// The row of each id in turn. `None` if the rows are in the order of the ids.
    pub(super) rows: Option<&'a [u32]>,
}

impl Placement<'_> {
    fn row(&self, position: usize) -> usize {
        self.rows.map_or(position, |rows| rows[position] as usize)
    }

    /// Each value with its element's id, for an index.
    fn entries<'v>(&self, value_of: impl Fn(usize) -> ValueRef<'v>) -> Vec<(ValueRef<'v>, u32)> {
        let all = (0..self.ids.len()).map(|position| (value_of(self.row(position)), self.ids.nth(position)));
        all.filter(|(value, _)| !value.is_null()).collect()
    }
}

impl Transaction<'_> {
    /// Gives their values to the nodes that `allocate` made.
    pub(crate) fn fill_nodes(&mut self, ids: &NewIds, nodes: &NewElements) -> Result<()> {
        self.fill(&Placement { ids, rows: None }, nodes)
    }

    pub(super) fn fill(&mut self, placement: &Placement<'_>, elements: &NewElements) -> Result<()> {
        let (kind, ty) = (elements.kind, elements.ty);
        let declared = self.metadata().properties(kind, ty).into_iter().zip(&elements.columns);
        let mut columns: Vec<_> = declared
            .map(|((column, _), values)| {
                (ChunkSeries::Column(kind, column), IndexKey::Property(kind, ty, column), values)
            })
            .collect();
        columns.push((ChunkSeries::Aliases, IndexKey::Aliases, &elements.aliases));
        for (series, index, values) in columns.into_iter().filter(|(.., values)| values.len() > 0) {
            self.fill_column(series, placement, values)?;
            if self.metadata().indexes.contains_key(&index) {
                self.insert_entries(&index, placement.entries(|row| values.get(row)))?;
            }
        }
        if !elements.pairs.is_empty() {
            self.fill_pairs(placement, elements)?;
        }
        self.fill_any_element_indexes(placement, elements)
    }

    fn fill_column(
        &mut self,
        series: ChunkSeries,
        placement: &Placement<'_>,
        values: &ColumnBuilder,
    ) -> Result<()> {
        let snapshot = self.snapshot();
        let parts =
            map_chunks(&placement.ids.spans(snapshot.metadata().chunk_bits()), |span: &ChunkRows| {
                let address = series.at(span.chunk);
                let earlier: ColumnChunk = snapshot.owned_part(address)?;
                let kept = (0..span.first_slot).map(|slot| earlier.get(slot));
                let added = span.rows.clone().map(|position| values.get(placement.row(position)));
                let column = ColumnBuilder::chunk_of(values.physical_type(), kept.chain(added))?;
                Ok((column.len > span.first_slot).then(|| (address, encoded(column))))
            })?;
        drop(snapshot);
        self.put_all(parts.into_iter().flatten())
    }

    fn fill_pairs(&mut self, placement: &Placement<'_>, elements: &NewElements) -> Result<()> {
        let snapshot = self.snapshot();
        let parts =
            map_chunks(&placement.ids.spans(snapshot.metadata().chunk_bits()), |span: &ChunkRows| {
                let address = ChunkSeries::Pairs(elements.kind).at(span.chunk);
                let mut slots: Pairs = snapshot.owned_part(address)?;
                slots.resize(span.first_slot, Vec::new());
                slots.extend(span.rows.clone().map(|position| {
                    elements
                        .pairs_of(placement.row(position))
                        .map(|(key, value)| (key.clone(), value.clone()))
                        .collect()
                }));
                Ok(slots.iter().any(|pairs| !pairs.is_empty()).then(|| (address, encoded(slots))))
            })?;
        drop(snapshot);
        self.put_all(parts.into_iter().flatten())
    }

    fn fill_any_element_indexes(&mut self, placement: &Placement<'_>, elements: &NewElements) -> Result<()> {
        let covers =
            |index: &&IndexKey| matches!(index, IndexKey::AnyElement(kind, _) if *kind == elements.kind);
        for index in self.metadata().indexes.keys().filter(covers).cloned().collect::<Vec<_>>() {
            let IndexKey::AnyElement(kind, key) = &index else { continue };
            let properties = self.metadata().properties(*kind, elements.ty);
            let declared =
                properties.iter().position(|(_, p)| matches!(key, DbValue::String(name) if *name == p.name));
            let entries = placement.entries(|row| match declared {
                Some(column) => elements.columns[column].get(row),
                None => elements
                    .pairs_of(row)
                    .find(|pair| pair.0 == key)
                    .map_or(ValueRef::Null, |pair| pair.1.into()),
            });
            self.insert_entries(&index, entries)?;
        }
        Ok(())
    }
}
