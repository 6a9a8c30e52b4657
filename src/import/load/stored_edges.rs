//! Under `--upsert`, leaves out the edges that the database has already, so that an import can be repeated.
//!
//! Invariant: a stored edge stands for one record at most, and only for one with its type, its ends and all its
//! values. So parallel edges are never merged, and no value is overwritten.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::batch::{Batch, TypeBatch};
use super::types::Types;
use crate::error::Result;
use crate::store::{Element, ElementKind, NewElements, Side, TypeId, View};
use crate::value::DbValue;

/// An edge's target, and its keys and values.
type EdgeSignature = (u32, Vec<(DbValue, DbValue)>);

pub(super) struct StoredEdges<'a> {
    types: &'a Types<'a>,
    /// For each edge type and source node that a record has named: how many stored edges of each signature are not
    /// yet matched by a record.
    unmatched: HashMap<(TypeId, u32), HashMap<EdgeSignature, usize>>,
    pub(super) matched: u64,
}

impl<'a> StoredEdges<'a> {
    pub(super) fn new(types: &'a Types<'a>) -> Self {
        Self { types, unmatched: HashMap::default(), matched: 0 }
    }

    pub(super) fn drop_from(&mut self, batch: &mut Batch) -> Result<()> {
        let Some(stored) = self.types.upsert_base else { return Ok(()) };
        for table in &mut batch.type_batches {
            if stored.metadata().count(ElementKind::Edge, table.elements.ty) > 0 {
                self.drop_stored(table, &stored.view())?;
            }
        }
        Ok(())
    }

    fn drop_stored(&mut self, table: &mut TypeBatch, view: &View<'_>) -> Result<()> {
        let (all, ty) = (&table.elements, self.types.get(ElementKind::Edge, table.elements.ty));
        let (mut kept, mut spans) = (NewElements::new(view.metadata(), all.kind, all.ty), Vec::new());
        let mut later_pairs = all.pairs.as_slice();
        for (row, &(from, to)) in all.ends.iter().enumerate() {
            let pairs;
            (pairs, later_pairs) = later_pairs.split_at(later_pairs.partition_point(|pair| pair.0 == row));
            let declared = ty.properties.iter().zip(&all.columns).filter(|(_, it)| !it.get(row).is_null());
            let values =
                declared.map(|(property, it)| (property.name.as_str().into(), it.get(row).to_value()));
            let values = values.chain(pairs.iter().map(|(_, key, value)| (key.clone(), value.clone())));
            let from_source = match self.unmatched.entry((all.ty, from)) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(edges_from(view, all.ty, from)?),
            };
            if let Some(count @ 1..) = from_source.get_mut(&(to, values.collect())) {
                *count -= 1;
                self.matched += 1;
                continue;
            }
            for (own, column) in kept.columns.iter_mut().zip(&all.columns) {
                own.put(kept.len, column.get(row));
            }
            kept.pairs.extend(pairs.iter().map(|(_, key, value)| (kept.len, key.clone(), value.clone())));
            kept.ends.push((from, to));
            spans.extend(table.spans.get(row).cloned());
            kept.len += 1;
        }
        (table.elements, table.spans) = (kept, spans);
        Ok(())
    }
}

fn edges_from(view: &View<'_>, ty: TypeId, node: u32) -> Result<HashMap<EdgeSignature, usize>> {
    let mut counts = HashMap::default();
    if view.contains(Element::node(node))? {
        let (chunk, slot) = view.metadata().locate(node);
        let lists = view.adjacency(ty, Side::Out).get(chunk)?;
        let edges = view.edge_ids(ty, Side::Out).get(chunk)?.get(lists.range(slot)).unwrap_or_default();
        for (&to, &id) in lists.neighbours(slot).iter().zip(edges) {
            let values = view.values(Element { kind: ElementKind::Edge, id })?;
            let values = values.into_iter().map(|(key, value)| (key, value.to_value())).collect();
            *counts.entry((to, values)).or_default() += 1;
        }
    }
    Ok(counts)
}
