//! Groups the rows of the root block, for its aggregates or to make them distinct.
//!
//! A group keeps the ids of its first row, so its keys are fetched again like any output.

use super::dense_keys::DenseKeys;
use super::feed::{Combined, Totals};
use super::small_keys::SmallKeys;
use crate::error::Result;
use crate::exec::batch::{Batch, Column, Slot};
use crate::exec::expr::evaluate::Evaluator;
use crate::exec::key::{KeyTable, encode};
use crate::exec::run::Run;
use crate::optimize::{Aggregation, Grouping};
use crate::plan::{ScopeId, VariableId};
use crate::search::node_id_limit;

/// The groups that one thread has met.
pub(crate) struct Groups<'a> {
    run: &'a Run,
    grouping: &'a Grouping,
    /// How its rows were found.
    input: &'a Aggregation,
    keys: KeyTable,
    firsts: Batch,
    totals: Totals,
    /// One more than the group of each node id, or 0.
    of_vertex: Vec<u32>,
    dense_keys: DenseKeys,
    small_keys: SmallKeys,
    charged: usize,
}

impl<'a> Groups<'a> {
    pub(crate) fn new(run: &'a Run, grouping: &'a Grouping) -> Self {
        Self {
            run,
            grouping,
            input: &run.pipeline.rows,
            keys: KeyTable::default(),
            firsts: Batch::default(),
            totals: Totals::new(&grouping.measures),
            of_vertex: Vec::new(),
            dense_keys: DenseKeys::default(),
            small_keys: SmallKeys::default(),
            charged: 0,
        }
    }

    /// For the rows of a phase.
    pub(crate) fn over(self, input: &'a Aggregation) -> Self {
        Self { input, ..self }
    }

    pub(crate) fn charged(&self) -> usize {
        self.charged
    }

    pub(crate) fn len(&self) -> usize {
        self.keys.keys().len()
    }

    pub(crate) fn add(&mut self, rows: Batch) -> Result<()> {
        let planned = (self.input, &self.grouping.measures[..]);
        let combined = Combined::new(self.run, planned, rows)?;
        if combined.rows.len == 0 {
            return Ok(());
        }
        let groups = match self.grouping.by_vertex {
            _ if self.grouping.keys.is_empty() && self.len() > 0 => vec![0; combined.rows.len],
            Some(scope) => self.groups_by_vertex(scope, &combined.rows)?,
            None => self.groups_by_keys(&combined.rows)?,
        };
        self.totals.grow(self.len());
        self.totals.add(self.run, planned, &combined, &groups)?;
        self.charge()
    }

    fn charge(&mut self) -> Result<()> {
        let bytes = self.keys.bytes() + self.firsts.bytes() + self.totals.bytes() + self.of_vertex.len() * 4;
        self.run.limits.charge_growth(&mut self.charged, bytes)
    }

    fn groups_by_vertex(&mut self, scope: ScopeId, rows: &Batch) -> Result<Vec<u32>> {
        if self.of_vertex.is_empty() {
            self.of_vertex = vec![0; node_id_limit(self.run.metadata())];
        }
        let nodes = rows.vertices(scope)?;
        let mut unknown = Vec::new();
        for (row, &node) in (0..).zip(nodes) {
            if self.of_vertex[node as usize] == 0 {
                // Anything but 0, until its group is known.
                self.of_vertex[node as usize] = u32::MAX;
                unknown.push(row);
            }
        }
        if !unknown.is_empty() {
            for (&row, group) in unknown.iter().zip(self.groups_by_keys(&rows.take(&unknown, None))?) {
                self.of_vertex[nodes[row as usize] as usize] = group + 1;
            }
        }
        Ok(nodes.iter().map(|&node| self.of_vertex[node as usize] - 1).collect())
    }

    fn groups_by_keys(&mut self, rows: &Batch) -> Result<Vec<u32>> {
        let view = self.run.snapshot.view();
        let evaluator = Evaluator { run: self.run, view: &view };
        let columns =
            self.grouping.keys.iter().map(|&key| evaluator.vector(key, rows)).collect::<Result<Vec<_>>>()?;
        let (mut key, mut firsts) = (Vec::new(), Vec::new());
        let mut find = |row| {
            key.clear();
            for column in &columns {
                encode(column.get(row), false, &mut key);
            }
            let (group, is_new) = self.keys.insert(&key);
            firsts.extend(is_new.then_some(row as u32));
            group
        };
        let groups = (self.dense_keys.groups(&columns, rows.len, &mut find))
            .unwrap_or_else(|| self.small_keys.groups(&columns, rows.len, find));
        self.firsts.append(rows.take(&firsts, None));
        Ok(groups)
    }

    /// Takes in the groups of another thread.
    pub(crate) fn absorb(&mut self, other: &Self) -> Result<()> {
        let (mut groups, mut firsts) = (Vec::with_capacity(other.len()), Vec::new());
        for (source, key) in other.keys.keys().iter().enumerate() {
            let (group, is_new) = self.keys.insert(key);
            groups.push(group);
            firsts.extend(is_new.then_some(source as u32));
        }
        self.firsts.append(other.firsts.take(&firsts, None));
        self.totals.grow(self.len());
        for (own, more) in self.totals.accumulators.iter_mut().zip(&other.totals.accumulators) {
            own.absorb(more, &groups)?;
        }
        self.charged += other.charged;
        self.charge()
    }

    /// As [`Self::finish`], with the aggregates as these variables, in an order that owes nothing to threads.
    pub(crate) fn finish_as(self, variables: &[VariableId]) -> Result<Batch> {
        let (mut order, keys): (Vec<u32>, _) = ((0..self.len() as u32).collect(), self.keys.keys());
        order.sort_unstable_by_key(|&group| keys.get(group as usize));
        let mut rows = if self.grouping.keys.is_empty() { Batch::unit() } else { self.firsts };
        rows.weights.clear();
        for (&variable, accumulator) in variables.iter().zip(self.totals.accumulators) {
            self.run.warnings.raise(self.run.plan().value_of(variable), accumulator.fault());
            rows.set(Slot::Variable(variable), Column::shared(accumulator.finish(rows.len)?));
        }
        Ok(if order.len() > 1 { rows.take(&order, None) } else { rows })
    }

    /// A row for each group, with its aggregates. Without keys there is one, even if no row came.
    pub(crate) fn finish(self) -> Result<Batch> {
        let mut rows = self.firsts;
        if self.grouping.keys.is_empty() && !self.grouping.measures.is_empty() {
            rows = Batch::default();
            rows.len = 1;
        }
        rows.weights.clear();
        for (measure, accumulator) in self.grouping.measures.iter().zip(self.totals.accumulators) {
            rows.set(Slot::Aggregate(measure.expr), Column::Values(accumulator.finish(rows.len)?));
        }
        Ok(rows)
    }
}
