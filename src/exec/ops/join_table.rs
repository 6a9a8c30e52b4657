//! Builds a join table, and finds the code that a row has in it.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use crate::error::Result;
use crate::exec::batch::{Batch, positions};
use crate::exec::expr::evaluate::Evaluator;
use crate::exec::key::KeyTable;
use crate::exec::run::Run;
use crate::exec::tables::JoinTable;
use crate::plan::{Element, Expr, ExprId, ScopeId};
use crate::search::{Hop, Neighbours, node_id_limit};
use crate::value::key::encode;

const UNKNOWN: u32 = u32::MAX;
const NO_TARGET: u32 = u32::MAX - 1;

/// The targets, while they are gathered.
#[derive(Default)]
pub(crate) struct JoinTargets {
    keys: KeyTable,
    coded: Vec<(u32, u32)>,
}

impl JoinTargets {
    pub(crate) fn add(
        &mut self,
        run: &Run,
        scope: ScopeId,
        key: ExprId,
        nulls_match: bool,
        batch: &Batch,
    ) -> Result<()> {
        let (view, mut bytes) = (run.snapshot.view(), Vec::new());
        let values = Evaluator { run, view: &view }.vector(key, batch)?;
        let before = self.keys.bytes();
        for (row, &target) in batch.vertices(scope)?.iter().enumerate() {
            if nulls_match || !values.get(row).is_null() {
                bytes.clear();
                encode(values.get(row), false, &mut bytes);
                self.coded.push((self.keys.insert(&bytes).0, target));
            }
        }
        run.limits.charge(batch.len * 8 + self.keys.bytes().saturating_sub(before))
    }

    /// Appends the edges to the lists of their origins in the order of their codes, so that no list needs sorting.
    pub(crate) fn finish(mut self, run: &Run, back: &Hop) -> Result<JoinTable> {
        self.coded.sort_unstable();
        let for_each_edge = |visit: &mut dyn FnMut(&[u32], u32, u32)| -> Result<()> {
            let mut origins = Vec::new();
            for part in self.coded.chunks(run.batch_size) {
                run.limits.check_time()?;
                let view = run.snapshot.view();
                let neighbours = Neighbours::new(run.metadata(), &view, back);
                for &(code, target) in part {
                    if neighbours.is_plain() {
                        visit(neighbours.list(target)?, code, target);
                        continue;
                    }
                    origins.clear();
                    neighbours.for_each(target, |origin| origins.push(origin))?;
                    visit(&origins, code, target);
                }
            }
            Ok(())
        };
        // This is a counting sort. Each origin is counted two slots further on, so that after the prefix sums,
        // advancing the next slot while filling leaves that slot at the start of the next origin.
        let limit = node_id_limit(run.metadata());
        run.limits.charge(limit * (size_of::<usize>() + 4))?;
        let mut starts = vec![0; limit + 2];
        for_each_edge(&mut |origins, _, _| {
            for &origin in origins {
                starts[origin as usize + 2] += 1;
            }
        })?;
        for node in 1..starts.len() {
            starts[node] += starts[node - 1];
        }
        let edges = starts[limit + 1];
        run.limits.charge(edges * 8)?;
        let (mut codes, mut targets) = (vec![0; edges], vec![0; edges]);
        for_each_edge(&mut |origins, code, target| {
            for &origin in origins {
                let place = &mut starts[origin as usize + 1];
                (codes[*place], targets[*place]) = (code, target);
                *place += 1;
            }
        })?;
        let codes_by_vertex = (0..limit).map(|_| AtomicU32::new(UNKNOWN)).collect();
        Ok(JoinTable { keys: self.keys, starts, codes, targets, codes_by_vertex })
    }
}

impl JoinTable {
    /// The code of `value` in each row. A value that no target has gets one that no edge has.
    pub(crate) fn codes_of(&self, evaluator: Evaluator<'_>, value: ExprId, rows: &Batch) -> Result<Vec<u32>> {
        let &Expr::Property { of: Element::Vertex(scope), .. } = evaluator.run.plan().expr(value) else {
            return self.look_up(evaluator, value, rows);
        };
        let nodes = rows.vertices(scope)?;
        let remembered = |&node: &u32| self.codes_by_vertex[node as usize].load(Relaxed);
        let unknown = positions(nodes.iter().map(|node| remembered(node) == UNKNOWN));
        if !unknown.is_empty() {
            for (&row, code) in
                unknown.iter().zip(self.look_up(evaluator, value, &rows.take(&unknown, None))?)
            {
                self.codes_by_vertex[nodes[row as usize] as usize].store(code, Relaxed);
            }
        }
        Ok(nodes.iter().map(remembered).collect())
    }

    fn look_up(&self, evaluator: Evaluator<'_>, value: ExprId, rows: &Batch) -> Result<Vec<u32>> {
        let keys = evaluator.encoded_keys([value], rows)?;
        Ok(keys.iter().map(|key| self.keys.get(key).unwrap_or(NO_TARGET)).collect())
    }
}
