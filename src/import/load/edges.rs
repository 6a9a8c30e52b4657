//! Gathers the edges of all blocks, and checks that a field that is not a list gets one edge at most.

use std::ops::Range;

use foldhash::HashMap;

use super::batch::{Batch, TypeBatch};
use super::types::Types;
use crate::diagnostic::codes;
use crate::error::Result;
use crate::import::block::Block;
use crate::import::findings::{BlockErrors, Fault, Findings, quoted};
use crate::store::{ElementKind, NewElements, SingleField, Snapshot, TypeId};

pub(super) struct StagedEdges<'a> {
    types: &'a Types<'a>,
    snapshot: &'a Snapshot,
    /// By `TypeId`.
    by_type: Vec<NewElements>,
    /// For each edge type and each of its fields that is no list, a bitmap of the nodes that got their edge here.
    taken: HashMap<(TypeId, usize), Vec<u64>>,
}

impl<'a> StagedEdges<'a> {
    pub(super) fn new(types: &'a Types<'a>, snapshot: &'a Snapshot) -> Self {
        let empty = |ty| NewElements::new(types.metadata, ElementKind::Edge, ty);
        let by_type = types.metadata.type_ids(ElementKind::Edge).map(empty).collect();
        Self { types, snapshot, by_type, taken: HashMap::default() }
    }

    pub(super) fn merge(&mut self, block: &Block, batch: Batch, findings: &mut Findings) -> Result<()> {
        let Batch { type_batches, mut errors, warnings, .. } = batch;
        for table in type_batches {
            self.check_single_fields(block, &table, &mut errors)?;
            self.by_type[table.elements.ty.0 as usize].append(table.elements);
        }
        findings.add(block, errors, warnings);
        Ok(())
    }

    pub(super) fn finish(self) -> Vec<NewElements> {
        self.by_type
    }

    fn check_single_fields(
        &mut self,
        block: &Block,
        table: &TypeBatch,
        errors: &mut BlockErrors,
    ) -> Result<()> {
        let (ty, view) = (table.elements.ty, self.snapshot.view());
        let metadata = view.metadata();
        let has_stored_edges = metadata.count(ElementKind::Edge, ty) > 0;
        let words = metadata.id_limit(ElementKind::Node).div_ceil(64) as usize;
        for (number, field) in self.types.ends(ty).rules.single_fields.iter().enumerate() {
            let taken = self.taken.entry((ty, number)).or_insert_with(|| vec![0; words]);
            for (&(from, to), spans) in table.elements.ends.iter().zip(&table.spans) {
                for (holder, bytes) in field.holders(metadata, from, to).into_iter().zip(spans) {
                    let Some(node) = holder else { continue };
                    let (word, bit) = (&mut taken[node as usize / 64], 1 << (node % 64));
                    if *word & bit != 0 || (has_stored_edges && field.is_taken(&view, node)?) {
                        errors.push(second_edge(self.types, field, &block.text, bytes));
                    }
                    *word |= bit;
                }
            }
        }
        Ok(())
    }
}

fn second_edge(types: &Types<'_>, field: &SingleField, text: &str, bytes: &Range<usize>) -> Fault {
    let (owner, name) = (types.get(ElementKind::Node, field.owner).name, &field.name);
    let message = format!("the {owner} {} gets a second edge for `{name}`", quoted(&text[bytes.clone()]));
    let fault = Fault::new(codes::TOO_MANY_EDGES, bytes.clone(), message);
    fault.help(format!("`{owner}.{name}` is not a list, so it allows one edge at most"))
}
