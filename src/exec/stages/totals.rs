//! Feeds rows to accumulators, multiplying out the branches that are aggregated apart.
//!
//! A row with branches of 3 and 5 rows stands for 15. The first branch's totals then count 5 times, and the
//! second's 3 times, and no combination is ever built.

use crate::error::Result;
use crate::exec::aggregate::accumulator::Accumulator;
use crate::exec::batch::{Batch, pick, positions};
use crate::exec::expr::evaluate::Evaluator;

use crate::exec::ops::nest::Nest;
use crate::exec::run::Run;
use crate::optimize::{Aggregation, Measure};
use crate::plan::AggregateOp;

/// The aggregates of some groups, and the rows of each.
pub(crate) struct Totals {
    /// One for each measure. Those that no row feeds stay empty.
    pub(crate) accumulators: Vec<Accumulator>,
    counts: Vec<u64>,
}

/// Rows that are ready to be added: each has a combination of rows in all the branches.
pub(crate) struct Combined {
    pub(crate) rows: Batch,
    /// For each branch, its totals and the group in them of each row.
    branches: Vec<(Totals, Vec<u32>)>,
}

impl Combined {
    pub(crate) fn new(
        run: &Run,
        aggregation: &Aggregation,
        measures: &[Measure],
        mut rows: Batch,
    ) -> Result<Self> {
        let mut branches: Vec<(Totals, Vec<u32>)> = Vec::new();
        for branch in &aggregation.branches {
            let mut nest = Nest::new(&rows, &branch.steps, None)?;
            let totals = aggregate_by_owner(run, branch, measures, &mut nest)?;
            let counts = nest.spread(&totals.counts);
            rows.weights = counts
                .iter()
                .enumerate()
                .map(|(row, count)| count.saturating_mul(rows.weight(row)))
                .collect();
            branches.push((totals, nest.owners));
            let lasting = positions(counts.iter().map(|&count| count > 0));
            rows = rows.take(&lasting, None);
            for (_, owners) in &mut branches {
                *owners = pick(owners, &lasting);
            }
        }
        Ok(Self { rows, branches })
    }
}

impl Totals {
    pub(crate) fn new(measures: &[Measure]) -> Self {
        Self {
            accumulators: measures.iter().map(|measure| Accumulator::new(measure.op)).collect(),
            counts: Vec::new(),
        }
    }

    pub(crate) fn grow(&mut self, groups: usize) {
        for accumulator in &mut self.accumulators {
            accumulator.grow(groups);
        }
    }

    /// `groups` has the group of each row.
    pub(crate) fn add(
        &mut self,
        run: &Run,
        aggregation: &Aggregation,
        measures: &[Measure],
        combined: &Combined,
        groups: &[u32],
    ) -> Result<()> {
        let (rows, view) = (&combined.rows, run.snapshot.view());
        for &position in &aggregation.measures {
            let values =
                measures[position].input.map(|input| Evaluator { run, view: &view }.vector(input, rows));
            let values = values.transpose()?;
            if let (AggregateOp::Collect, Some(values)) = (measures[position].op, &values) {
                let copies = |row| values.get(row).footprint().saturating_mul(rows.weight(row) as usize);
                run.limits.check_room((0..rows.len).map(copies).fold(0, usize::saturating_add))?;
            }
            self.accumulators[position].add(groups, values.as_ref(), rows)?;
        }
        for (branch, (totals, owners)) in aggregation.branches.iter().zip(&combined.branches) {
            for position in branch.all_measures() {
                for ((&group, &owner), &weight) in groups.iter().zip(owners).zip(&rows.weights) {
                    let times =
                        if weight == u64::MAX { weight } else { weight / totals.counts[owner as usize] };
                    self.accumulators[position].merge(
                        group as usize,
                        &totals.accumulators[position],
                        owner as usize,
                        times,
                    )?;
                }
            }
        }
        Ok(())
    }

    pub(crate) fn bytes(&self) -> usize {
        self.accumulators.iter().map(Accumulator::bytes).sum()
    }
}

/// Runs a nested aggregation, with a group for each owner.
pub(crate) fn aggregate_by_owner(
    run: &Run,
    aggregation: &Aggregation,
    measures: &[Measure],
    nest: &mut Nest,
) -> Result<Totals> {
    let mut totals = Totals { counts: vec![0; nest.owner_count], ..Totals::new(measures) };
    totals.grow(nest.owner_count);
    while let Some(rows) = nest.cursor.next(run, &aggregation.steps)? {
        let combined = Combined::new(run, aggregation, measures, rows)?;
        combined.rows.add_weights(&mut totals.counts, &combined.rows.owners);
        totals.add(run, aggregation, measures, &combined, &combined.rows.owners)?;
        run.limits.check_room(totals.bytes())?;
    }
    Ok(totals)
}
