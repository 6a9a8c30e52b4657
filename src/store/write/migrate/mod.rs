//! Brings the stored graph under a new schema, inside one transaction.
//!
//! The values are converted first, then the indexes are built, and then whatever breaks a constraint is removed.
//! Invariant: everything that is dropped is recorded in `Losses`, and the state afterwards verifies under the new schema.

mod columns;
mod losses;

use fixedbitset::FixedBitSet;
use losses::Losses;

use super::Transaction;
use crate::diagnostic::Diagnostics;
use crate::error::Result;
use crate::schema::Schema;
use crate::store::address::{Element, ElementKind};
use crate::store::column::chunk::PhysicalType;
use crate::store::graph::rules::{EdgeRules, SingleEdgeSlots};
use crate::store::index::Order;
use crate::store::metadata::IndexKey;
use crate::store::snapshot::Snapshot;

impl Transaction<'_> {
    /// Returns warnings of what was dropped. If `may_drop` is false they are a refusal instead, after which the
    /// transaction must not commit.
    pub(crate) fn migrate(&mut self, schema: &Schema, may_drop: bool) -> Result<Diagnostics> {
        let before = self.snapshot();
        if before.metadata().schema().source() == schema.source() {
            return Ok(Diagnostics(Vec::new()));
        }
        self.is_bulk = true;
        self.metadata_mut().redefine(schema);
        let to_drop = ElementKind::BOTH
            .map(|kind| FixedBitSet::with_capacity(before.metadata().id_limit(kind) as usize));
        let mut migrator =
            Migrator { transaction: self, before: &before, to_drop, losses: Losses::default() };
        migrator.drop_retired_types()?;
        let rewritten = migrator.convert_columns()?;
        migrator.rebuild_indexes(&rewritten)?;
        migrator.drop_forbidden_edges()?;
        let Migrator { to_drop, losses, .. } = migrator;
        let warnings = losses.report(&before, may_drop)?;
        // Edges go first, so that each is removed once.
        for kind in [ElementKind::Edge, ElementKind::Node] {
            to_drop[kind as usize].ones().try_for_each(|id| self.remove(Element { kind, id: id as u32 }))?;
        }
        Ok(warnings)
    }
}

struct Migrator<'a, 'store> {
    transaction: &'a mut Transaction<'store>,
    before: &'a Snapshot,
    /// The nodes and the edges that cannot stay.
    to_drop: [FixedBitSet; 2],
    losses: Losses,
}

impl Migrator<'_, '_> {
    fn is_dropped(&self, element: Element) -> bool {
        self.to_drop[element.kind as usize].contains(element.id as usize)
    }

    /// Notes the loss. The element is removed at the end, if the migration may drop data.
    fn drop_element(&mut self, element: Element, cause: &str) {
        if !self.to_drop[element.kind as usize].put(element.id as usize) {
            self.losses.add_element(cause, element);
        }
    }

    fn drop_retired_types(&mut self) -> Result<()> {
        let before = self.before;
        for kind in ElementKind::BOTH {
            for ty in before.metadata().type_ids(kind) {
                if self.transaction.metadata().is_retired(kind, ty) {
                    let cause = format!("the type `{}` is removed", before.metadata().type_name(kind, ty));
                    before.for_each_element((kind, ty), |_, id| {
                        self.drop_element(Element { kind, id }, &cause);
                        Ok(())
                    })?;
                }
            }
        }
        Ok(())
    }

    /// Builds the indexes that are new or cover a rewritten column, and drops those no longer declared.
    fn rebuild_indexes(&mut self, rewritten: &[columns::ChangedProperty]) -> Result<()> {
        let (before, metadata) = (self.before.metadata(), self.transaction.metadata_mut());
        let mut stale = metadata.declared_indexes();
        metadata.indexes.retain(|index, _| {
            matches!(index, IndexKey::AnyElement(..)) || stale.iter().any(|(declared, _)| declared == index)
        });
        let any_element = metadata.indexes.keys().filter(|index| matches!(index, IndexKey::AnyElement(..)));
        stale.extend(any_element.map(|index| (index.clone(), PhysicalType::Any)));
        stale.retain(|(index, _)| {
            let becomes_key = metadata.is_key(index) && !before.is_key(index);
            becomes_key || !metadata.indexes.contains_key(index) || rewritten.iter().any(|it| it.is_in(index))
        });
        stale.iter().try_for_each(|(index, physical_type)| self.rebuild_index(index, *physical_type))
    }

    fn rebuild_index(&mut self, index: &IndexKey, physical_type: PhysicalType) -> Result<()> {
        self.transaction.metadata_mut().add_index(index.clone(), physical_type);
        let (snapshot, kind, mut entries) = (self.transaction.snapshot(), index.kind(), Vec::new());
        let (view, metadata) = (snapshot.view(), snapshot.metadata());
        let owner = if let IndexKey::Property(_, ty, _) = *index { Some(ty) } else { None };
        for ty in metadata.type_ids(kind).filter(|&ty| owner.is_none_or(|owner| owner == ty)) {
            for id in metadata.id_ranges(kind, ty).iter().cloned().flatten() {
                let value = view.indexed_value(index, id)?;
                if !value.is_null() {
                    entries.push((value, id));
                }
            }
        }
        if let Some(ty) = owner.filter(|_| metadata.is_key(index)) {
            let cause =
                format!("the `@key` of `{}` repeats that of an older element", metadata.type_name(kind, ty));
            entries.sort_by(|left, right| Order::ByValue.compare(left.0, right.0));
            for equals in entries.chunk_by(|left, right| left.0.same(right.0)).filter(|run| run.len() > 1) {
                let holders = equals.iter().map(|&(_, id)| Element { kind, id });
                let surplus: Vec<_> = holders.filter(|&element| !self.is_dropped(element)).skip(1).collect();
                for element in surplus {
                    self.drop_element(element, &cause);
                }
            }
        }
        self.transaction.insert_entries(index, entries)
    }

    fn drop_forbidden_edges(&mut self) -> Result<()> {
        let (before, snapshot) = (self.before, self.transaction.snapshot());
        let (metadata, loses_nodes) =
            (snapshot.metadata(), !self.to_drop[ElementKind::Node as usize].is_clear());
        for ty in before.metadata().type_ids(ElementKind::Edge) {
            let (rules, name) = (EdgeRules::new(metadata, ty), metadata.type_name(ElementKind::Edge, ty));
            let all_allowed = metadata.edge_counts(ty).iter().all(|&(from, to, _)| rules.allows(from, to));
            if all_allowed
                && !loses_nodes
                && rules.single_fields == EdgeRules::new(before.metadata(), ty).single_fields
            {
                continue;
            }
            let mut taken = SingleEdgeSlots::new(&rules, metadata);
            before.for_each_element((ElementKind::Edge, ty), |view, id| {
                let (edge, (from, to)) = (Element::edge(id), view.ends(id)?);
                let [from_node, to_node] = [from, to].map(Element::node);
                if self.is_dropped(edge) {
                    return Ok(());
                }
                if self.is_dropped(from_node) || self.is_dropped(to_node) {
                    self.drop_element(edge, "a node that is dropped takes its edges with it");
                } else if !rules.allows(from_node.type_in(metadata), to_node.type_in(metadata)) {
                    self.drop_element(edge, &format!("`{name}` no longer joins the types at these ends"));
                } else if let Some(field) = taken.claim(from, to) {
                    let owner = metadata.type_name(ElementKind::Node, field.owner);
                    self.drop_element(
                        edge,
                        &format!("`{owner}.{}` allows one edge, and has an older one", field.name),
                    );
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}
