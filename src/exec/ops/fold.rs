//! The members of a fold for each row of a batch: found, made distinct, ordered and paged.

use std::ops::Range;
use std::sync::PoisonError;

use foldhash::HashSet;

use super::nest::Nest;
use crate::error::Result;
use crate::exec::aggregate::accumulator::Accumulator;
use crate::exec::aggregate::feed::aggregate_by_owner;
use crate::exec::batch::{Batch, positions};
use crate::exec::expr::evaluate::Evaluator;
use crate::exec::key::{KeyTable, Keys};
use crate::exec::run::unplanned;
use crate::plan::{Expr, ExprId, ScopeId};
use crate::value::DbValue;

pub(crate) struct Members {
    pub(crate) rows: Batch,
    /// The members of each row of the batch. `None` where the fold's parent is absent.
    pub(crate) ranges: Vec<Option<Range<usize>>>,
}

/// The rows that are found for the owners of a nest, in the order of their owners.
struct Found {
    nest: Nest,
    rows: Batch,
}

impl Found {
    /// Finds no more than `most` rows for an owner, give or take a batch.
    fn new(evaluator: Evaluator<'_>, fold: ScopeId, batch: &Batch, most: u64) -> Result<Self> {
        let run = evaluator.run;
        let steps = run.pipeline.folds.get(&fold).and_then(|planned| planned.members.as_ref());
        let steps = steps.ok_or_else(|| unplanned("a fold"))?;
        let mut found =
            Self { nest: Nest::new(batch, steps, run.plan().parent(fold))?, rows: Batch::default() };
        let mut seen = Seen::default();
        while let Some(mut rows) = found.nest.cursor.next(run, steps)? {
            if let Some(keys) = &run.shape(fold).distinct {
                let view = run.snapshot.view();
                let keys =
                    Keys::of(Evaluator { run, view: &view }, keys.iter().map(|&key| (key, false)), &rows)?;
                let is_new =
                    rows.owners.iter().enumerate().map(|(row, &owner)| seen.insert(owner, keys.get(row)));
                rows = rows.take(&positions(is_new), None);
            }
            found.rows.append(rows);
            run.limits.check_room(found.rows.bytes() * 2 + seen.keys.bytes())?;
            let owners = &found.rows.owners;
            if let Some(&last) = owners.last()
                && (owners.len() - owners.partition_point(|&owner| owner < last)) as u64 >= most
            {
                found.nest.cursor.skip_through(last);
            }
        }
        Ok(found)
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

/// The keys met so far among the members of the latest owner.
#[derive(Default)]
struct Seen {
    owner: u32,
    keys: KeyTable,
}

impl Seen {
    fn insert(&mut self, owner: u32, key: &[u8]) -> bool {
        if std::mem::replace(&mut self.owner, owner) != owner {
            self.keys.clear();
        }
        self.keys.insert(key).1
    }
}

/// All the members, in no order: what a count or an aggregate sees.
pub(crate) fn members(evaluator: Evaluator<'_>, fold: ScopeId, batch: &Batch) -> Result<Members> {
    Ok(Found::new(evaluator, fold, batch, u64::MAX)?.into_members())
}

/// The members that the fold's lists show.
pub(crate) fn listed_members(evaluator: Evaluator<'_>, fold: ScopeId, batch: &Batch) -> Result<Members> {
    let (order, (offset, limit)) = (&evaluator.run.shape(fold).order, evaluator.run.window(fold));
    let end = offset.saturating_add(limit);
    let mut found = Found::new(evaluator, fold, batch, if order.is_empty() { end } else { u64::MAX })?;
    if order.is_empty() && (offset, limit) == (0, u64::MAX) {
        return Ok(found.into_members());
    }
    let keys = Keys::of(evaluator, order.iter().map(|key| (key.value, key.descending)), &found.rows)?;
    let by_key = |left: &u32, right: &u32| {
        keys.get(*left as usize).cmp(keys.get(*right as usize)).then(left.cmp(right))
    };
    let mut shown = Vec::new();
    for range in found.ranges().into_iter().flatten() {
        let mut rows: Vec<u32> = (range.start as u32..range.end as u32).collect();
        if end < rows.len() as u64 {
            rows.select_nth_unstable_by(end as usize, by_key);
            rows.truncate(end as usize);
        }
        rows.sort_unstable_by(by_key);
        shown.extend(rows.into_iter().skip(usize::try_from(offset).unwrap_or(usize::MAX)));
    }
    found.rows = found.rows.take(&shown, None);
    Ok(found.into_members())
}

/// An aggregate over the fold of each row.
pub(crate) fn aggregate(
    evaluator: Evaluator<'_>,
    (fold, expr): (ScopeId, ExprId),
    batch: &Batch,
) -> Result<Vec<DbValue>> {
    let run = evaluator.run;
    if !run.pipeline.folds.get(&fold).is_some_and(|planned| planned.is_remembered) {
        return aggregate_anew(evaluator, (fold, expr), batch);
    }
    let parents = batch.vertices(run.plan().fold_parent(fold))?;
    let remembered = || run.fold_aggregates.read().unwrap_or_else(PoisonError::into_inner);
    let (known, mut asked) = (remembered(), HashSet::default());
    let unknown =
        positions(parents.iter().map(|&parent| !known.contains_key(&(expr, parent)) && asked.insert(parent)));
    drop(known);
    if !unknown.is_empty() {
        let values = aggregate_anew(evaluator, (fold, expr), &batch.take(&unknown, None))?;
        run.limits.charge(values.iter().map(|value| value.footprint() * 2).sum())?;
        let keys = unknown.iter().map(|&row| (expr, parents[row as usize]));
        run.fold_aggregates.write().unwrap_or_else(PoisonError::into_inner).extend(keys.zip(values));
    }
    let known = remembered();
    Ok(parents.iter().map(|&parent| known.get(&(expr, parent)).cloned().unwrap_or_default()).collect())
}

fn aggregate_anew(
    evaluator: Evaluator<'_>,
    (fold, expr): (ScopeId, ExprId),
    batch: &Batch,
) -> Result<Vec<DbValue>> {
    let run = evaluator.run;
    let planned = run
        .pipeline
        .folds
        .get(&fold)
        .and_then(|fold| fold.aggregates.iter().find(|(own, _)| own.expr == expr));
    if let Some((measure, aggregation)) = planned {
        let mut nest = Nest::new(batch, &aggregation.steps, run.plan().parent(fold))?;
        let mut totals = aggregate_by_owner(run, (aggregation, &[*measure]), &mut nest)?;
        return Ok(nest.spread(&totals.accumulators.swap_remove(0).finish(nest.owner_count)?));
    }
    let &Expr::Aggregate { op, input, .. } = run.plan().expr(expr) else {
        return Err(unplanned("an aggregate"));
    };
    let (Found { nest, rows }, mut accumulator) =
        (Found::new(evaluator, fold, batch, u64::MAX)?, Accumulator::new(op));
    accumulator.grow(nest.owner_count);
    if rows.len > 0 {
        accumulator.add(&rows.owners, Some(&evaluator.vector(input, &rows)?), &rows)?;
    }
    Ok(nest.spread(&accumulator.finish(nest.owner_count)?))
}
