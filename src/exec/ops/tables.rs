//! Builds what a pipeline works out once for all the vertices of a scope: sets, tallies and join tables.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::enter::Buckets;
use super::join_table::{JoinTable, JoinTargets};
use crate::error::Result;
use crate::exec::batch::Batch;
use crate::exec::parallel::schedule::{Batches, consume};
use crate::exec::run::{Run, unplanned};
use crate::optimize::{Resolved, Sequence, Source, Table, TableId};
use crate::plan::{Expr, ExprId, ScopeId};
use crate::search::text::{Field, Scorer, Words};
use crate::search::{NodeSet, node_id_limit};
use crate::store::Offsets;
use crate::value::DbValue;

pub(crate) enum Built {
    Set(NodeSet),
    /// By node id, and narrow, as it is read in no order.
    CountTable(Offsets),
    Join(JoinTable),
    Buckets(Buckets),
}

impl Run {
    pub(crate) fn build_tables(&mut self) -> Result<()> {
        self.build_scorers()?;
        if self.pipeline.tables.is_empty() {
            return Ok(());
        }
        for table in &Arc::clone(&self.pipeline).tables {
            let built = match table {
                Table::Set { source, steps, scope } => Built::Set(self.build_set(source, steps, *scope)?),
                Table::CountTable { source, steps, scope } => {
                    Built::CountTable(self.build_tally(source, steps, *scope)?)
                }
                Table::Join { source, steps, key, nulls_match, back } => {
                    let (mut targets, mut batches) =
                        (JoinTargets::default(), Batches::new(self, source, self.threads)?);
                    while let Some(rows) = batches.next(self, source, steps)? {
                        targets.add(self, (source.scope, *key), *nulls_match, &rows)?;
                    }
                    Built::Join(targets.finish(self, back)?)
                }
                Table::Buckets { source, steps, key } => {
                    let (mut buckets, mut batches) =
                        (Buckets::default(), Batches::new(self, source, self.threads)?);
                    while let Some(rows) = batches.next(self, source, steps)? {
                        buckets.add(self, (source.scope, *key), &rows)?;
                    }
                    Built::Buckets(buckets)
                }
            };
            self.tables.push(built);
        }
        Ok(())
    }

    fn build_set(&self, source: &Source, steps: &Sequence, scope: ScopeId) -> Result<NodeSet> {
        let limit = node_id_limit(self.metadata());
        self.limits.charge(limit / 8)?;
        let mark = |set: &mut NodeSet, rows: Batch| {
            rows.vertices(scope)?.iter().for_each(|&node| set.insert(node as usize));
            Ok(())
        };
        let sets = consume((self, source, steps), || NodeSet::with_capacity(limit), mark)?;
        let unite = |mut all: NodeSet, more: NodeSet| {
            all.union_with(&more);
            all
        };
        Ok(sets.into_iter().reduce(unite).unwrap_or_default())
    }

    fn build_tally(&self, source: &Source, steps: &Sequence, scope: ScopeId) -> Result<Offsets> {
        let limit = node_id_limit(self.metadata());
        self.limits.charge(limit * 8)?;
        let tally: Vec<AtomicU64> = (0..limit).map(|_| AtomicU64::new(0)).collect();
        // A scan meets each vertex once, with its whole count. A push meets it once for each edge.
        let is_scan = source.scope == scope;
        let record = |(): &mut (), rows: Batch| {
            for (row, &node) in rows.vertices(scope)?.iter().enumerate() {
                if is_scan {
                    tally[node as usize].store(rows.weight(row), Relaxed);
                } else {
                    tally[node as usize].fetch_add(1, Relaxed);
                }
            }
            Ok(())
        };
        consume((self, source, steps), || (), record)?;
        let tally: Vec<u64> = tally.into_iter().map(AtomicU64::into_inner).collect();
        Ok(Offsets::narrowest(tally.iter().fold(0, |all, count| all | count), tally.iter().copied()))
    }

    fn build_scorers(&mut self) -> Result<()> {
        for (id, expr) in (0..).map(ExprId).zip(&self.bound.plan.exprs) {
            if let (Expr::Score { words, .. }, Resolved::Column(column)) =
                (expr, &self.bound.expr(id).resolved)
            {
                let words = match self.constants.get(&self.bound, *words) {
                    Some(DbValue::String(query)) => Words::parse(query),
                    _ => Words::parse(""),
                };
                let field = Field { kind: column.kind, types: &column.text_types, column: column.id };
                let scorer = Scorer::new(&self.snapshot, field, words, || self.limits.check_time())?;
                self.scorers.push((id, scorer));
            }
        }
        Ok(())
    }

    pub(crate) fn set(&self, table: TableId) -> Result<&NodeSet> {
        match self.tables.get(table.0) {
            Some(Built::Set(set)) => Ok(set),
            _ => Err(unplanned("a set")),
        }
    }

    pub(crate) fn tally(&self, table: TableId) -> Result<&Offsets> {
        match self.tables.get(table.0) {
            Some(Built::CountTable(tally)) => Ok(tally),
            _ => Err(unplanned("a tally")),
        }
    }

    pub(crate) fn buckets(&self, table: TableId) -> Result<&Buckets> {
        match self.tables.get(table.0) {
            Some(Built::Buckets(buckets)) => Ok(buckets),
            _ => Err(unplanned("a list of vertices")),
        }
    }

    pub(crate) fn join_table(&self, table: TableId) -> Result<&JoinTable> {
        match self.tables.get(table.0) {
            Some(Built::Join(join)) => Ok(join),
            _ => Err(unplanned("a join table")),
        }
    }
}
