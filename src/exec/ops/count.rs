//! Counts the rows of a branch or a fold for each row of a batch, without keeping them.

use super::fold;
use super::nest::Nest;
use crate::error::{Error, Result};
use crate::exec::batch::{Batch, Column, Slot, pick, positions};

use crate::exec::run::Run;
use crate::exec::unplanned::unplanned;
use crate::optimize::{CountRange, Counter, ScopeSet, Sequence, TableId};
use crate::plan::ScopeId;
use crate::search::{Hop, Neighbours, NodeSet, is_dense, touch};
use crate::store::with_offsets;

/// The lists that are fetched at once.
const BLOCK: usize = 64;

/// Adds a fold's count to the rows, and drops those that the filters on it are sure to.
pub(crate) fn store(
    run: &Run,
    fold: ScopeId,
    bounded: bool,
    mut batch: Batch,
    keep: &ScopeSet,
) -> Result<Batch> {
    let range = if bounded { run.bound.count_range(fold, &run.constants) } else { CountRange::EXACT };
    let (counts, parent) = (of_fold(run, fold, &batch, range)?, run.plan().fold_parent(fold));
    let lasting = (range.floor > 0).then(|| {
        let parents = batch.vertices(parent)?;
        Ok::<_, Error>(positions(
            counts.iter().zip(parents).map(|(&count, &node)| (count >= range.floor) | (node == 0)),
        ))
    });
    batch.set(Slot::Count { fold, parent }, Column::Counts(counts));
    Ok(match lasting {
        Some(rows) => batch.retain(&rows?, keep),
        None => batch,
    })
}

/// 0 where the fold's parent is absent.
pub(crate) fn of_fold(run: &Run, fold: ScopeId, batch: &Batch, range: CountRange) -> Result<Vec<u64>> {
    let counter = run.pipeline.folds.get(&fold).and_then(|planned| planned.counter.as_ref());
    let parent = run.plan().fold_parent(fold);
    match counter.ok_or_else(|| unplanned("a count"))? {
        Counter::Steps(steps) => count_rows(run, steps, Nest::new(batch, steps, Some(parent))?, range.cap),
        direct => count_directly(run, parent, direct, batch, range),
    }
}

/// Multiplies the weight of each row by the rows of a branch, and drops those that have none.
pub(crate) fn multiply(
    run: &Run,
    anchor: ScopeId,
    counter: &Counter,
    exists_only: bool,
    mut batch: Batch,
    keep: &ScopeSet,
) -> Result<Batch> {
    let range = if exists_only { CountRange::EXISTS } else { CountRange::EXACT };
    let mut counts = match counter {
        Counter::Steps(steps) => count_rows(run, steps, Nest::new(&batch, steps, None)?, range.cap)?,
        direct => count_directly(run, anchor, direct, &batch, range)?,
    };
    // Below an absent scope, a branch is one row of absent scopes. Steps work that out for themselves.
    if run.bound.scope(anchor).may_be_absent && !matches!(counter, Counter::Steps(_)) {
        for (count, &node) in counts.iter_mut().zip(batch.vertices(anchor)?) {
            *count += u64::from(node == 0);
        }
    }
    let lasting = counts.contains(&0).then(|| positions(counts.iter().map(|&count| count > 0)));
    if !exists_only {
        for (count, &weight) in counts.iter_mut().zip(&batch.weights) {
            *count = count.saturating_mul(weight);
        }
        batch.weights = counts;
    }
    Ok(match lasting {
        Some(rows) => batch.retain(&rows, keep),
        None => batch.keep(keep),
    })
}

/// Runs the steps, and stops on an owner once it has reached `cap`.
fn count_rows(run: &Run, steps: &Sequence, mut nest: Nest, cap: u64) -> Result<Vec<u64>> {
    let mut counts = vec![0_u64; nest.owner_count];
    while let Some(rows) = nest.cursor.next(run, steps)? {
        rows.add_weights(&mut counts, &rows.owners);
        if let Some(&owner) = rows.owners.last().filter(|&&owner| counts[owner as usize] >= cap) {
            nest.cursor.skip_through(owner);
        }
    }
    Ok(nest.spread(&counts))
}

fn count_directly(
    run: &Run,
    anchor: ScopeId,
    counter: &Counter,
    batch: &Batch,
    range: CountRange,
) -> Result<Vec<u64>> {
    let nodes = batch.vertices(anchor)?;
    match *counter {
        Counter::Neighbours { ref hop, within, factor } => {
            count_neighbours(run, hop, within, factor, nodes, range)
        }
        Counter::CountTable(table) => Ok(
            with_offsets!(run.count_table(table)?, table => nodes.iter().map(|&node| table[node as usize].into()).collect()),
        ),
        Counter::Members(fold) => {
            let members = fold::counted_members(run, fold, batch)?;
            Ok(members.ranges.into_iter().map(|range| range.map_or(0, |range| range.len() as u64)).collect())
        }
        Counter::Steps(_) => Err(unplanned("a count")),
    }
}

fn count_neighbours(
    run: &Run,
    hop: &Hop,
    within: Option<TableId>,
    factor: Option<TableId>,
    nodes: &[u32],
    range: CountRange,
) -> Result<Vec<u64>> {
    let view = run.snapshot.view();
    let neighbours = Neighbours::new(run.metadata(), &view, hop);
    let within = within.map(|table| run.set(table)).transpose()?;
    let factor = factor.map(|table| run.count_table(table)).transpose()?;
    let worth = |node: u32| {
        let is_within = u64::from(within.is_none_or(|set| set.contains(node as usize)));
        factor.map_or(is_within, |table| {
            with_offsets!(table, table => u64::from(table[node as usize])) * is_within
        })
    };
    if !neighbours.is_plain() {
        let mut counts = vec![0_u64; nodes.len()];
        for (count, &node) in counts.iter_mut().zip(nodes) {
            neighbours.for_each(node, |other| *count = count.saturating_add(worth(other)))?;
        }
        return Ok(counts);
    }
    let mut counts = neighbours.degrees(nodes)?;
    if within.is_none() && factor.is_none() {
        return Ok(counts);
    }
    // Without factors, a list shorter than the floor cannot reach it, so its length serves as the count and it is not
    // read.
    let least = if factor.is_none() { range.floor.max(1) } else { 1 };
    let rows = positions(counts.iter().map(|&degree| degree >= least));
    let is_scattered = rows.len() * 2 < nodes.len() || !is_dense(nodes, run.metadata().chunk_bits());
    let mut lists = vec![&[][..]; rows.len()];
    neighbours.lists(&pick(nodes, &rows), |position, list| lists[position] = list)?;
    for (rows, lists) in rows.chunks(BLOCK).zip(lists.chunks(BLOCK)) {
        if is_scattered {
            touch(lists.iter().copied());
        }
        for (&row, list) in rows.iter().zip(lists) {
            counts[row as usize] = match (within, factor) {
                (Some(set), None) => count_within(list, set, range.cap),
                (None, Some(table)) => {
                    with_offsets!(table, table => saturating_sum(list, |other| table[other as usize].into()))
                }
                _ => saturating_sum(list, worth),
            };
        }
    }
    Ok(counts)
}

#[inline]
fn count_within(list: &[u32], set: &NodeSet, cap: u64) -> u64 {
    let (words, mut count) = (set.as_slice(), 0);
    let bit = |node: u32| {
        words.get((node / usize::BITS) as usize).map_or(0, |word| word >> (node % usize::BITS) & 1)
    };
    let (blocks, rest) = list.as_chunks::<4>();
    for block in blocks {
        count += block.map(bit).iter().sum::<usize>() as u64;
        if count >= cap {
            return count;
        }
    }
    count + rest.iter().map(|&node| bit(node)).sum::<usize>() as u64
}

#[inline]
fn saturating_sum(list: &[u32], worth: impl Fn(u32) -> u64) -> u64 {
    u64::try_from(list.iter().map(|&other| u128::from(worth(other))).sum::<u128>()).unwrap_or(u64::MAX)
}
