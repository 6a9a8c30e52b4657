//! The edges of one link, arranged by their origin and then by a property of their target.

use super::batch::Batch;
use super::evaluate::Evaluator;
use super::key::{KeyTable, encode};
use super::run::Run;
use super::vector::Vector;
use crate::error::Result;
use crate::plan::{ExprId, ScopeId};
use crate::search::{Hop, Neighbours, node_id_limit};
use crate::value::ValueRef;

pub(super) struct JoinTable {
    /// A key's position here is its code.
    keys: KeyTable,
    /// Where each origin's edges start, by node id.
    starts: Vec<usize>,
    /// Ascending within each origin.
    codes: Vec<u32>,
    targets: Vec<u32>,
}

/// The targets, while they are gathered.
#[derive(Default)]
pub(super) struct JoinTargets {
    keys: KeyTable,
    coded: Vec<(u32, u32)>,
}

impl JoinTargets {
    pub(super) fn add(
        &mut self,
        run: &Run,
        (scope, key): (ScopeId, ExprId),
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

    /// Deals the edges out to their origins in the order of their codes, so that no list needs sorting.
    pub(super) fn finish(mut self, run: &Run, back: &Hop) -> Result<JoinTable> {
        self.coded.sort_unstable();
        let for_each_edge = |visit: &mut dyn FnMut(&[u32], u32, u32)| -> Result<()> {
            let mut origins = Vec::new();
            for part in self.coded.chunks(run.batch_size) {
                run.limits.check_time()?;
                let view = run.snapshot.view();
                let neighbours = Neighbours::new(run.catalog(), &view, back);
                for &(code, target) in part {
                    origins.clear();
                    neighbours.for_each(target, |origin| origins.push(origin))?;
                    visit(&origins, code, target);
                }
            }
            Ok(())
        };
        // Each origin is counted two places on, so that filling moves its start into place.
        let limit = node_id_limit(run.catalog());
        run.limits.charge(limit * size_of::<usize>())?;
        let mut starts = vec![0; limit + 2];
        for_each_edge(&mut |origins, _, _| {
            origins.iter().for_each(|&origin| starts[origin as usize + 2] += 1)
        })?;
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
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
        Ok(JoinTable { keys: self.keys, starts, codes, targets })
    }
}

impl JoinTable {
    /// The code of each value, if any target has it.
    pub(super) fn codes_of(&self, values: &Vector<'_>, rows: usize) -> Vec<Option<u32>> {
        let (mut bytes, mut last) = (Vec::new(), None::<(ValueRef<'_>, Option<u32>)>);
        let code_at = |row| {
            let value = values.get(row);
            last.take_if(|(before, _)| !before.same(value));
            let look_up = || {
                bytes.clear();
                encode(value, false, &mut bytes);
                (value, self.keys.get(&bytes))
            };
            last.get_or_insert_with(look_up).1
        };
        (0..rows).map(code_at).collect()
    }

    #[inline]
    pub(super) fn targets(&self, origin: u32, code: u32) -> &[u32] {
        let Some(&[start, end]) = self.starts.get(origin as usize..origin as usize + 2) else { return &[] };
        let codes = &self.codes[start..end];
        &self.targets[start + codes.partition_point(|&own| own < code)
            ..start + codes.partition_point(|&own| own <= code)]
    }
}
