//! `Chain`: the phases of a plan with stages, under way.
//!
//! Invariant: the phases call neither each other nor themselves, so a chain of any length takes no call stack.
//! Rows are pulled from the latest phase that has some, so a limit stops all that comes before it.

use super::aggregate::group::Groups;
use super::batch::{Batch, positions};
use super::expr::evaluate::Evaluator;
use super::key::{KeyTable, Keys};
use super::ops::page::Page;
use super::ops::sort::Sorter;
use super::ops::source::MorselSource;
use super::parallel::schedule::{Batches, consume};
use super::run::{Run, unplanned};
use crate::error::Result;
use crate::optimize::{Grouping, Phase};
use crate::plan::{OrderKey, Stage};

pub(super) struct Chain {
    /// The phases before `first_open` have given all their rows. Those from it on are here, as far as rows have come.
    open: Vec<Open>,
    first_open: usize,
    /// The bytes that are charged for the rows which `first_open` was fed.
    held: usize,
}

struct Open {
    rows: Batches,
    gate: Gate,
}

/// What the stage that ends a phase remembers. A group or a sort is done in one go, and remembers nothing.
enum Gate {
    Page(Page),
    Distinct { seen: KeyTable, charged: usize },
}

/// All the rows of a group or a sort, and the bytes that are charged for them.
type Gathered = (Batch, usize);

impl Chain {
    /// Does whatever must see all its rows before the first can leave the chain.
    pub(super) fn start(run: &Run) -> Result<Self> {
        let phases = &run.pipeline.phases;
        let mut chain = Self { open: Vec::new(), first_open: 0, held: 0 };
        let mut feed = None;
        for (position, phase) in phases.iter().enumerate() {
            let stage = &run.plan().stages[phase.stage];
            if let (Some(grouping), true) = (&phase.grouping, phase.is_shared) {
                feed = Some(chain.close(run, position, group_on_threads(run, phase, grouping)?));
                continue;
            }
            let rows = match feed.take() {
                Some(feed) => Batches::of_feed(feed, run.threads),
                None if position == 0 => Batches::new(run, &run.pipeline.source, run.threads)?,
                None => Batches::of_feed(MorselSource::default(), run.threads),
            };
            let gate = match *stage {
                Stage::Page { offset, limit } => Gate::Page(Page::new(run.amounts(offset, Some(limit)))),
                Stage::Distinct(_) => Gate::Distinct { seen: KeyTable::default(), charged: 0 },
                _ => Gate::Page(Page::new((0, u64::MAX))),
            };
            chain.open.push(Open { rows, gate });
            let gathered = match (stage, &phase.grouping) {
                (Stage::Sort(order), _) => chain.sort(run, position, order)?,
                (_, Some(grouping)) => chain.group(run, phase, grouping)?,
                _ => continue,
            };
            feed = Some(chain.close(run, position, gathered));
        }
        if let Some(feed) = feed {
            chain
                .open
                .push(Open { rows: Batches::of_feed(feed, 1), gate: Gate::Page(Page::new((0, u64::MAX))) });
        }
        Ok(chain)
    }

    /// Lets go of the phases up to one that has gathered all their rows.
    fn close(&mut self, run: &Run, position: usize, (rows, charged): Gathered) -> MorselSource {
        let of_gates = self.open.drain(..).map(|open| match open.gate {
            Gate::Distinct { charged, .. } => charged,
            Gate::Page(_) => 0,
        });
        run.limits.release(self.held + of_gates.sum::<usize>());
        (self.first_open, self.held) = (position + 1, charged);
        MorselSource::of_rows(rows)
    }

    /// The next rows that pass the last of the open phases.
    pub(super) fn next(&mut self, run: &Run) -> Result<Option<Batch>> {
        let is_full = |open: &Open| matches!(&open.gate, Gate::Page(page) if page.is_full());
        let Some(last) = self.open.len().checked_sub(1) else { return Ok(None) };
        let mut level = last;
        while !is_full(&self.open[level]) {
            let open = &mut self.open[level];
            let Some(phase) = run.pipeline.phases.get(self.first_open + level) else {
                return Ok(open.rows.take_fed());
            };
            match open.rows.next(run, &run.pipeline.source, &phase.rows.steps)? {
                Some(rows) => {
                    let rows = open.gate.pass(run, phase, rows)?;
                    if level == last {
                        return Ok(Some(rows));
                    }
                    level += 1;
                    self.open[level].rows.feed(rows);
                }
                None if level == 0 => break,
                None => level -= 1,
            }
        }
        Ok(None)
    }

    fn sort(&mut self, run: &Run, position: usize, order: &[OrderKey]) -> Result<Gathered> {
        let phase = &run.pipeline.phases[position];
        let wanted = match run.plan().stages.get(phase.stage + 1) {
            Some(&Stage::Page { offset, limit }) if phase.keeps_top_rows => {
                let (offset, limit) = run.amounts(offset, Some(limit));
                usize::try_from(offset.saturating_add(limit)).unwrap_or(usize::MAX)
            }
            _ => usize::MAX,
        };
        let mut sorter = Sorter::new(run, order, wanted).stable();
        while wanted > 0
            && let Some(rows) = self.next(run)?
        {
            run.measure(phase.estimate.id, || sorter.add(rows), |()| 0)?;
        }
        let charged = sorter.charged();
        run.measure(phase.estimate.id, || Ok(sorter.finish()), |rows| rows.len).map(|rows| (rows, charged))
    }

    fn group(&mut self, run: &Run, phase: &Phase, grouping: &Grouping) -> Result<Gathered> {
        let mut groups = Groups::new(run, grouping).over(&phase.rows);
        while let Some(rows) = self.next(run)? {
            run.measure(phase.estimate.id, || groups.add(rows), |()| 0)?;
        }
        finish_groups(run, phase, groups)
    }
}

impl Gate {
    fn pass(&mut self, run: &Run, phase: &Phase, rows: Batch) -> Result<Batch> {
        let pass = || match (self, &run.plan().stages[phase.stage]) {
            (Self::Distinct { seen, charged }, &Stage::Distinct(key)) => {
                let view = run.snapshot.view();
                let keys = Keys::of(Evaluator { run, view: &view }, std::iter::once((key, false)), &rows)?;
                let mut firsts = rows.take(&positions(keys.iter().map(|key| seen.insert(key).1)), None);
                firsts.weights.clear();
                run.limits.charge_growth(charged, seen.bytes()).map(|()| firsts)
            }
            (Self::Page(page), _) => Ok(page.cut(rows)),
            _ => Err(unplanned("a distinct key")),
        };
        let is_gathered = matches!(run.plan().stages[phase.stage], Stage::Sort(_) | Stage::Group { .. });
        run.measure(phase.estimate.id, pass, |rows| if is_gathered { 0 } else { rows.len })
    }
}

fn group_on_threads(run: &Run, phase: &Phase, grouping: &Grouping) -> Result<Gathered> {
    let new = || Groups::new(run, grouping).over(&phase.rows);
    let add = |groups: &mut Groups<'_>, rows| run.measure(phase.estimate.id, || groups.add(rows), |()| 0);
    let mut parts = consume((run, &run.pipeline.source, &phase.rows.steps), new, add)?;
    let mut all = parts.pop().unwrap_or_else(new);
    parts.iter().try_for_each(|part| all.absorb(part))?;
    finish_groups(run, phase, all)
}

fn finish_groups(run: &Run, phase: &Phase, groups: Groups<'_>) -> Result<Gathered> {
    let (charged, variables) = (groups.charged(), run.plan().stages[phase.stage].defines());
    run.measure(phase.estimate.id, || groups.finish_as(variables), |rows| rows.len)
        .map(|rows| (rows, charged))
}
