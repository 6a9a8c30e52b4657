//! Builds what a pipeline works out once for all the vertices of a scope: sets, count tables and join tables.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::batch::Batch;
use super::expr::evaluate::Evaluator;
use super::ops::join_table::JoinTargets;
use super::parallel::schedule::Batches;
use super::run::Run;
use super::tables::{Buckets, Built};
use crate::error::Result;

use crate::optimize::{Resolved, Sequence, Source, Table};
use crate::plan::{Expr, ExprId, ScopeId};
use crate::search::text::{Scorer, TextField, Words};
use crate::search::{NodeSet, node_id_limit};
use crate::store::Offsets;
use crate::value::DbValue;

impl Run {
    pub(crate) fn build_tables(&mut self) -> Result<()> {
        self.build_scorers()?;
        if self.pipeline.tables.is_empty() {
            return Ok(());
        }
        for table in &Arc::clone(&self.pipeline).tables {
            let built = match table {
                Table::Set { source, steps, scope } => Built::Set(self.build_set(source, steps, *scope)?),
                Table::Counts { source, steps, scope } => {
                    Built::CountTable(self.build_count_table(source, steps, *scope)?)
                }
                Table::Join { source, steps, key, nulls_match, back } => {
                    let (mut targets, mut batches) =
                        (JoinTargets::default(), Batches::new(self, source, self.threads)?);
                    while let Some(rows) = batches.next(self, source, steps)? {
                        targets.add(self, source.scope, *key, *nulls_match, &rows)?;
                    }
                    Built::Join(targets.finish(self, back)?)
                }
                Table::Buckets { source, steps, key } => {
                    Built::Buckets(self.build_buckets(source, steps, *key)?)
                }
            };
            self.tables.push(built);
        }
        Ok(())
    }

    fn build_buckets(&self, source: &Source, steps: &Sequence, key: Option<ExprId>) -> Result<Buckets> {
        let (mut buckets, mut charged) = (Buckets::default(), 0);
        let mut batches = Batches::new(self, source, self.threads)?;
        while let Some(rows) = batches.next(self, source, steps)? {
            let view = self.snapshot.view();
            let values =
                key.map(|key| Evaluator { run: self, view: &view }.vector(key, &rows)).transpose()?;
            buckets.add(rows.vertices(source.scope)?, values.as_ref());
            self.limits.charge_growth(&mut charged, buckets.bytes())?;
        }
        Ok(buckets)
    }

    fn build_set(&self, source: &Source, steps: &Sequence, scope: ScopeId) -> Result<NodeSet> {
        let limit = node_id_limit(self.metadata());
        self.limits.charge(limit / 8)?;
        let mark = |set: &mut NodeSet, rows: Batch| {
            for &node in rows.vertices(scope)? {
                set.insert(node as usize);
            }
            Ok(())
        };
        let sets = Batches::new(self, source, self.threads)?.consume(
            self,
            source,
            steps,
            || NodeSet::with_capacity(limit),
            mark,
        )?;
        let unite = |mut all: NodeSet, more: NodeSet| {
            all.union_with(&more);
            all
        };
        Ok(sets.into_iter().reduce(unite).unwrap_or_default())
    }

    fn build_count_table(&self, source: &Source, steps: &Sequence, scope: ScopeId) -> Result<Offsets> {
        let limit = node_id_limit(self.metadata());
        self.limits.charge(limit * 8)?;
        let counts: Vec<AtomicU64> = (0..limit).map(|_| AtomicU64::new(0)).collect();
        // A scan meets each vertex once, with its whole count. A push meets it once for each edge.
        let is_scan = source.scope == scope;
        let record = |(): &mut (), rows: Batch| {
            for (row, &node) in rows.vertices(scope)?.iter().enumerate() {
                if is_scan {
                    counts[node as usize].store(rows.weight(row), Relaxed);
                } else {
                    counts[node as usize].fetch_add(1, Relaxed);
                }
            }
            Ok(())
        };
        Batches::new(self, source, self.threads)?.consume(self, source, steps, || (), record)?;
        let counts: Vec<u64> = counts.into_iter().map(AtomicU64::into_inner).collect();
        Ok(Offsets::narrowest(counts.iter().fold(0, |all, count| all | count), counts.iter().copied()))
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
                let field = TextField { kind: column.kind, types: &column.text_types, column: column.id };
                let scorer = Scorer::new(&self.snapshot, field, words, || self.limits.check_time())?;
                self.scorers.push((id, scorer));
            }
        }
        Ok(())
    }
}
