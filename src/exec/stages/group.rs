//! Groups rows, and gives each group its aggregates.
//!
//! A group keeps the ids of its first row, so its keys are fetched again like any other value.

use super::gather::Gather;
use super::totals::{Combined, Totals};
use crate::error::Result;
use crate::exec::aggregate::group_table::GroupTable;
use crate::exec::batch::{Batch, Column};
use crate::exec::key_order::KeyOrder;
use crate::exec::reservation::Reservation;
use crate::exec::run::Run;
use crate::optimize::{Aggregation, Grouping};

pub(super) struct Groups<'a> {
    run: &'a Run,
    grouping: &'a Grouping,
    /// How its rows were found.
    input: &'a Aggregation,
    table: GroupTable,
    firsts: Batch,
    totals: Totals,
    memory: Reservation<'a>,
}

impl<'a> Groups<'a> {
    pub(super) fn new(run: &'a Run, grouping: &'a Grouping, input: &'a Aggregation) -> Self {
        Self {
            run,
            grouping,
            input,
            table: GroupTable::default(),
            firsts: Batch::default(),
            totals: Totals::new(&grouping.measures),
            memory: Reservation::new(&run.limits),
        }
    }

    fn reserve(&mut self) -> Result<()> {
        self.memory.grow_to(self.table.bytes() + self.firsts.bytes() + self.totals.bytes())
    }
}

impl Gather for Groups<'_> {
    fn add(&mut self, rows: Batch) -> Result<()> {
        let measures = &self.grouping.measures;
        let combined = Combined::new(self.run, self.input, measures, rows)?;
        if combined.rows.len == 0 {
            return Ok(());
        }
        let placed = self.table.place(self.run, &self.grouping.keys, &combined.rows)?;
        if !placed.firsts.is_empty() {
            self.firsts.append(combined.rows.take(&placed.firsts, None));
        }
        self.totals.grow(self.len());
        self.totals.add(self.run, self.input, measures, &combined, &placed.groups)?;
        self.reserve()
    }

    fn len(&self) -> usize {
        self.table.len()
    }

    fn absorb(&mut self, other: Self) -> Result<()> {
        let (mut groups, mut firsts) = (Vec::with_capacity(other.len()), Vec::new());
        for (source, key) in other.table.keys.keys().iter().enumerate() {
            let (group, is_new) = self.table.keys.insert(key);
            groups.push(group);
            if is_new {
                firsts.push(source as u32);
            }
        }
        self.firsts.append(other.firsts.take(&firsts, None));
        self.totals.grow(self.len());
        for (own, more) in self.totals.accumulators.iter_mut().zip(&other.totals.accumulators) {
            own.absorb(more, &groups)?;
        }
        drop(other);
        self.reserve()
    }

    /// A row for each group, with its aggregates. Without keys there is one, even if no row came.
    fn finish(self) -> Result<Batch> {
        let Self { run, grouping, .. } = self;
        let mut rows = if grouping.keys.exprs.is_empty() { Batch::unit() } else { self.firsts };
        rows.weights.clear();
        for (&variable, accumulator) in grouping.variables.iter().zip(self.totals.accumulators) {
            run.warnings.raise(run.plan().value_of(variable), accumulator.fault());
            rows.set(run.variable_slot(variable), Column::of_values(accumulator.finish(rows.len)?));
        }
        if !grouping.is_sorted || rows.len < 2 {
            return Ok(rows);
        }
        let order =
            KeyOrder { keys: self.table.keys.keys(), break_tie: |left: usize, right| left.cmp(&right) };
        Ok(rows.take(&order.sorted(&rows.owners, run.rows_reached(grouping.top), run.threads), None))
    }
}
