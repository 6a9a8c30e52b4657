//! The members of a fold for each row of a batch: the rows of its nested chain.

use std::ops::Range;
use std::sync::PoisonError;

use foldhash::HashSet;

use super::count;
use super::nest::Nest;
use crate::error::Result;
use crate::exec::aggregate::accumulator::Accumulator;
use crate::exec::batch::{Batch, Members, positions};
use crate::exec::expr::evaluate::Evaluator;
use crate::exec::run::{FoldRunner, Run};
use crate::exec::stages::driver::Driver;
use crate::exec::stages::totals::aggregate_by_owner;
use crate::exec::unplanned::unplanned;
use crate::optimize::{Chain, CountRange};
use crate::plan::{Expr, ExprId, ScopeId};
use crate::value::DbValue;

/// The rows that are found for the owners of a nest, in the order of their owners.
struct FoldRows {
    nest: Nest,
    rows: Batch,
}

impl FoldRows {
    /// `phases` tells how many of the phases of the fold's chain to run.
    fn new(run: &Run, fold: ScopeId, batch: &Batch, phases: fn(&Chain) -> usize) -> Result<Self> {
        let chain = run.pipeline.folds.get(&fold).and_then(|planned| planned.members.as_ref());
        let chain = chain.ok_or_else(|| unplanned("a fold"))?;
        let (mut nest, mut rows) =
            (Nest::new(batch, &chain.rows.steps, run.plan().parent(fold))?, Batch::default());
        let mut driver = Driver::start(run, chain, phases(chain), std::mem::take(&mut nest.cursor))?;
        while let Some(more) = driver.next(run, chain)? {
            rows.append(more);
            run.limits.check_room(rows.bytes() * 2)?;
        }
        Ok(Self { nest, rows })
    }

    /// Where each owner's rows lie.
    fn ranges(&self) -> Vec<Option<Range<usize>>> {
        let (mut ranges, mut start) = (vec![Some(0..0); self.nest.owner_count], 0);
        for run in self.rows.owners.chunk_by(PartialEq::eq) {
            ranges[run[0] as usize] = Some(start..start + run.len());
            start += run.len();
        }
        ranges
    }

    fn into_members(self) -> Members {
        Members { ranges: self.nest.spread(&self.ranges()), rows: self.rows }
    }
}

pub(crate) struct Folds;

impl FoldRunner for Folds {
    fn counts(&self, run: &Run, fold: ScopeId, rows: &Batch) -> Result<Vec<u64>> {
        count::of_fold(run, fold, rows, CountRange::EXACT)
    }

    fn members(&self, run: &Run, fold: ScopeId, rows: &Batch) -> Result<Members> {
        Ok(FoldRows::new(run, fold, rows, |chain| chain.phases.len())?.into_members())
    }

    fn aggregates(&self, run: &Run, fold: ScopeId, aggregate: ExprId, rows: &Batch) -> Result<Vec<DbValue>> {
        if run.pipeline.folds.get(&fold).is_some_and(|planned| planned.is_remembered) {
            aggregate_once_for_each_parent(run, fold, aggregate, rows)
        } else {
            aggregate_anew(run, fold, aggregate, rows)
        }
    }
}

/// All the members, in no order: what a count or an aggregate sees.
pub(super) fn counted_members(run: &Run, fold: ScopeId, batch: &Batch) -> Result<Members> {
    Ok(FoldRows::new(run, fold, batch, Chain::counted_phases)?.into_members())
}

fn aggregate_once_for_each_parent(
    run: &Run,
    fold: ScopeId,
    expr: ExprId,
    batch: &Batch,
) -> Result<Vec<DbValue>> {
    let parents = batch.vertices(run.plan().fold_parent(fold))?;
    let remembered = || run.fold_aggregates.read().unwrap_or_else(PoisonError::into_inner);
    let (known, mut asked) = (remembered(), HashSet::default());
    let unknown =
        positions(parents.iter().map(|&parent| !known.contains_key(&(expr, parent)) && asked.insert(parent)));
    drop(known);
    if !unknown.is_empty() {
        let values = aggregate_anew(run, fold, expr, &batch.take(&unknown, None))?;
        run.limits.charge(values.iter().map(|value| value.footprint() * 2).sum())?;
        let keys = unknown.iter().map(|&row| (expr, parents[row as usize]));
        run.fold_aggregates.write().unwrap_or_else(PoisonError::into_inner).extend(keys.zip(values));
    }
    let known = remembered();
    Ok(parents.iter().map(|&parent| known.get(&(expr, parent)).cloned().unwrap_or_default()).collect())
}

fn aggregate_anew(run: &Run, fold: ScopeId, expr: ExprId, batch: &Batch) -> Result<Vec<DbValue>> {
    let planned = run
        .pipeline
        .folds
        .get(&fold)
        .and_then(|fold| fold.aggregates.iter().find(|(own, _)| own.expr == expr));
    if let Some((measure, aggregation)) = planned {
        let mut nest = Nest::new(batch, &aggregation.steps, run.plan().parent(fold))?;
        let mut totals = aggregate_by_owner(run, aggregation, &[*measure], &mut nest)?;
        return Ok(nest.spread(&totals.accumulators.swap_remove(0).finish(nest.owner_count)?));
    }
    let &Expr::Aggregate { op, input, .. } = run.plan().expr(expr) else {
        return Err(unplanned("an aggregate"));
    };
    let (FoldRows { nest, rows }, mut accumulator) =
        (FoldRows::new(run, fold, batch, Chain::counted_phases)?, Accumulator::new(op));
    accumulator.grow(nest.owner_count);
    if rows.len > 0 {
        let view = run.snapshot.view();
        accumulator.add(&rows.owners, Some(&Evaluator { run, view: &view }.vector(input, &rows)?), &rows)?;
    }
    Ok(nest.spread(&accumulator.finish(nest.owner_count)?))
}
