//! Checks each edge's ends against both directions' lists, the statistics and the schema.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;

use super::{Verifier, require};
use crate::error::{Error, Result};
use crate::store::address::{Element, ElementKind, TypeId};
use crate::store::graph::adjacency::Side;
use crate::store::graph::rules::{EdgeRules, SingleEdgeSlots};

impl Verifier<'_> {
    pub(super) fn edges(&self) -> Result<()> {
        let types = || self.snapshot.metadata().type_ids(ElementKind::Edge);
        types().try_for_each(|ty| self.ends(ty))?;
        for (side, name) in [(Side::Out, "source"), (Side::In, "target")] {
            let mut unlisted = self.live[ElementKind::Edge as usize].clone();
            types().try_for_each(|ty| self.lists(ty, side, &mut unlisted))?;
            let first = unlisted.minimum();
            require!(first.is_none(), "edge -{} is not in the list of its {name}", first.unwrap_or(0));
        }
        Ok(())
    }

    fn ends(&self, ty: TypeId) -> Result<()> {
        let metadata = self.snapshot.metadata();
        let (rules, mut counts) = (EdgeRules::new(metadata, ty), BTreeMap::<_, u64>::new());
        let mut taken = SingleEdgeSlots::new(&rules, metadata);
        self.snapshot.for_each_element((ElementKind::Edge, ty), |view, id| {
            let (edge, (from, to)) = (Element::edge(id), view.ends(id)?);
            for node in [from, to].map(Element::node) {
                require!(self.is_live(node), "{edge} ends at {node}, which does not exist");
            }
            let [from_type, to_type] = [from, to].map(|node| Element::node(node).type_in(metadata));
            require!(rules.allows(from_type, to_type), "{edge} joins types that the schema does not let it");
            require!(taken.claim(from, to).is_none(), "{edge} is the second of a field that is not a list");
            *counts.entry((from_type, to_type)).or_default() += 1;
            Ok(())
        })?;
        let found: Vec<_> = counts.into_iter().map(|((from, to), count)| (from, to, count)).collect();
        let name = metadata.type_name(ElementKind::Edge, ty);
        require!(found == metadata.edge_counts(ty), "the statistics miscount the edges of `{name}`");
        Ok(())
    }

    /// Strikes each listed edge from `unlisted`.
    fn lists(&self, ty: TypeId, side: Side, unlisted: &mut FixedBitSet) -> Result<()> {
        let metadata = self.snapshot.metadata();
        for chunk in 0..metadata.chunk_types(ElementKind::Node).len() as u32 {
            let view = self.snapshot.view();
            let (lists, ids) = (view.adjacency(ty, side).get(chunk)?, view.edge_ids(ty, side).get(chunk)?);
            require!(ids.len() == lists.targets.len(), "chunk {chunk} of the edges lacks ids");
            for slot in 0..lists.slot_count() {
                let node = (chunk << metadata.chunk_bits()) + slot as u32;
                for (&id, &other) in ids[lists.range(slot)].iter().zip(lists.neighbours(slot)) {
                    let (edge, ends) =
                        (Element::edge(id), if side == Side::Out { (node, other) } else { (other, node) });
                    // These ends may lie in any chunk, and one view would keep them all.
                    let is_its_own = unlisted.contains(id as usize)
                        && edge.type_in(metadata) == ty
                        && self.snapshot.view().ends(id)? == ends;
                    require!(is_its_own, "node {node} lists {edge} twice, or an edge that is not its own");
                    unlisted.remove(id as usize);
                }
            }
        }
        Ok(())
    }
}
