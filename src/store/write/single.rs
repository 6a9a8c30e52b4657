//! Inserts and removes one node or edge, under the schema's constraints.
//!
//! Invariant: like every single write, each checks first and writes second, so a refusal changes nothing.
//! The elements that callers name exist. A removed element's id is never handed out again.

use std::collections::hash_map::Entry;

use super::Transaction;
use super::undo::Undo;
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::store::address::{ChunkSeries, Element, ElementKind, TypeId};
use crate::store::chunk::Ends;
use crate::store::graph::adjacency::Side;
use crate::store::graph::rules::EdgeRules;
use crate::value::DbValue;

impl Transaction<'_> {
    /// Makes a node with these keys and values. Of a key given twice, the last value counts.
    pub(crate) fn insert_node<'v>(
        &mut self,
        ty: TypeId,
        values: impl IntoIterator<Item = (&'v DbValue, &'v DbValue)>,
    ) -> Result<u32> {
        let values = self.checked_values(ElementKind::Node, ty, values)?;
        let node = Element::node(self.metadata_mut().allocate(ElementKind::Node, ty, 1)?.nth(0));
        self.record(|| Undo::Insert(node));
        self.put_first_values(node, values)?;
        Ok(node.id)
    }

    /// Makes an edge, which becomes the newest of both its nodes.
    pub(crate) fn insert_edge<'v>(
        &mut self,
        ty: TypeId,
        (from, to): (u32, u32),
        values: impl IntoIterator<Item = (&'v DbValue, &'v DbValue)>,
    ) -> Result<u32> {
        self.check_ends(ty, from, to)?;
        let values = self.checked_values(ElementKind::Edge, ty, values)?;
        let edge = Element::edge(self.metadata_mut().allocate(ElementKind::Edge, ty, 1)?.nth(0));
        self.record(|| Undo::Insert(edge));
        let (chunk, slot) = self.metadata().locate(edge.id);
        let ends: &mut Ends = self.edit(ChunkSeries::Ends.at(chunk))?;
        for (nodes, node) in [(&mut ends.from, from), (&mut ends.to, to)] {
            nodes.resize(slot, 0);
            nodes.push(node);
        }
        self.set_linked(edge.id, (from, to), true);
        self.put_first_values(edge, values)?;
        Ok(edge.id)
    }

    /// Removes an element with its values. A node takes its alias and its edges with it.
    pub(crate) fn remove(&mut self, element: Element) -> Result<()> {
        if element.is_node() {
            for edge in self.edges_at(element.id)? {
                self.remove(Element::edge(edge))?;
            }
            self.remove_alias(element.id)?;
        }
        self.clear_values(element)?;
        self.record(|| Undo::Remove(element));
        self.set_live(element, false)
    }

    /// The edges that start or end at the node. A loop is listed once.
    fn edges_at(&self, node: u32) -> Result<Vec<u32>> {
        let (snapshot, mut edges) = (self.snapshot(), Vec::new());
        let view = snapshot.view();
        for ty in self.metadata().type_ids(ElementKind::Edge) {
            edges.extend(view.edge_lists(ty, Side::Out).of(node)?.map(|(edge, _)| edge));
            let incoming = view.edge_lists(ty, Side::In).of(node)?;
            edges.extend(incoming.filter(|&(_, source)| source != node).map(|(edge, _)| edge));
        }
        Ok(edges)
    }

    /// Marks an element that has no values as removed, or takes that back.
    pub(super) fn set_live(&mut self, element: Element, is_live: bool) -> Result<()> {
        if !element.is_node() {
            let ends = self.snapshot().view().ends(element.id)?;
            self.set_linked(element.id, ends, is_live);
        }
        let ((chunk, slot), size) = (self.metadata().locate(element.id), self.metadata().chunk_size());
        let removed: &mut Vec<u64> = self.edit(ChunkSeries::Removed(element.kind).at(chunk))?;
        removed.resize(size.div_ceil(64), 0);
        removed[slot / 64] ^= 1 << (slot % 64);
        if removed.iter().all(|&word| word == 0) {
            removed.clear();
        }
        self.metadata_mut().count_live(element, if is_live { 1 } else { -1 });
        Ok(())
    }

    /// Takes back the insertion of the newest element of its kind, so that the next one gets its id.
    pub(super) fn retract(&mut self, element: Element) -> Result<()> {
        self.clear_values(element)?;
        let (chunk, slot) = self.metadata().locate(element.id);
        if !element.is_node() {
            let ends = self.snapshot().view().ends(element.id)?;
            self.set_linked(element.id, ends, false);
            let Ends { from, to } = self.edit(ChunkSeries::Ends.at(chunk))?;
            from.truncate(slot);
            to.truncate(slot);
        }
        let draft = self.draft_mut();
        draft.metadata.release(element);
        if slot == 0 {
            // The chunk may go to another type next.
            for (_, chunks) in
                draft.changes.iter_mut().filter(|(series, _)| series.is_chunked_by(element.kind))
            {
                chunks.remove(&chunk);
            }
            if element.is_node() {
                for chunks in draft.edited.values_mut() {
                    chunks.remove(&chunk);
                }
            }
        }
        Ok(())
    }

    fn check_ends(&mut self, ty: TypeId, from: u32, to: u32) -> Result<()> {
        if ty == TypeId::UNTYPED {
            return Ok(());
        }
        let snapshot = self.snapshot();
        let metadata = snapshot.metadata();
        let rules = match self.edge_rules.entry(ty) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(EdgeRules::new(metadata, ty)),
        };
        let type_of = |node| metadata.type_of(ElementKind::Node, node);
        let describe = |node| match metadata.type_name(ElementKind::Node, type_of(node)) {
            "" => format!("the untyped node {node}"),
            name => format!("the `{name}` node {node}"),
        };
        if !rules.allows(type_of(from), type_of(to)) {
            let (name, from, to) = (metadata.type_name(ElementKind::Edge, ty), describe(from), describe(to));
            let message = format!("the schema does not let a `{name}` edge go from {from} to {to}");
            return Err(Diagnostic::error(codes::WRONG_ENDS, message).into());
        }
        for field in &rules.single_fields {
            for node in field.holders(metadata, from, to).into_iter().flatten() {
                if field.is_taken(&snapshot.view(), node)? {
                    let (node, name) = (describe(node), &field.name);
                    let message =
                        format!("{node} already has its one `{name}` edge: the field is not a list");
                    return Err(Diagnostic::error(codes::TOO_MANY_EDGES, message).into());
                }
            }
        }
        Ok(())
    }
}
