//! `Driver`: the phases of a chain, under way.
//!
//! Invariant: the phases call neither each other nor themselves, so a chain of any length takes no call stack.
//! Rows are pulled from the latest phase that has some, so a limit stops all that comes before it.

use super::distinct::Distinct;
use super::gather::Gather;
use super::group::Groups;
use super::page::Page;
use super::sort::Sorter;
use crate::error::Result;
use crate::exec::batch::Batch;
use crate::exec::run::Run;
use crate::optimize::{Chain, Phase, Sequence, StageOp};

/// Rows on their way through one run of steps.
pub(crate) trait RowStream: Sized {
    /// Whether the rows have owners. The driver then also runs the steps after the last phase.
    const IS_NESTED: bool;

    fn of_rows(run: &Run, rows: Batch, steps: &Sequence) -> Self;

    fn next_rows(&mut self, run: &Run, steps: &Sequence) -> Result<Option<Batch>>;

    /// Drops the rows of the owners up to this one.
    fn skip_owners(&mut self, last: u32);

    /// Gives all the rows, in any order, to a state for each thread. Returns the states that were used.
    fn drain<S: Send>(
        mut self,
        run: &Run,
        steps: &Sequence,
        new_state: impl Fn() -> S + Sync,
        add: impl Fn(&mut S, Batch) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let mut state = new_state();
        while let Some(rows) = self.next_rows(run, steps)? {
            add(&mut state, rows)?;
        }
        Ok(vec![state])
    }
}

pub(crate) struct Driver<S> {
    /// The phases before `first_open` have given all their rows. There is a level for each one from it on.
    levels: Vec<Level<S>>,
    first_open: usize,
    /// All the rows of the last phase, if no level is open.
    gathered: Option<Batch>,
    /// The bytes that are charged for the rows of the latest group or sort.
    held: usize,
}

/// The steps that lead to a phase, and what the phase remembers.
struct Level<S> {
    stream: Option<S>,
    gate: Gate,
}

enum Gate {
    /// It lets all rows through. This is for a group or a sort, which takes its rows from the driver, and for the end
    /// of the chain.
    Open,
    Page(Page),
    Distinct(Box<Distinct>),
}

impl<S: RowStream> Driver<S> {
    /// Runs so many of the chain's `phases`, as far as they must see all their rows before the first can leave.
    pub(crate) fn start(run: &Run, chain: &Chain, phases: usize, input: S) -> Result<Self> {
        let mut driver = Self { levels: Vec::new(), first_open: 0, gathered: None, held: 0 };
        let mut input = Some(input);
        let shows_nothing =
            |phase: &Phase| matches!(phase.op, StageOp::Page(window) if run.window(window).1 == 0);
        if let Some(position) = chain.phases[..phases].iter().rposition(shows_nothing) {
            (input, driver.first_open, driver.gathered) = (None, position + 1, Some(Batch::default()));
        }
        for position in driver.first_open..phases {
            let (phase, incoming) = (&chain.phases[position], chain.rows_after(position));
            let mut gate = match phase.op {
                StageOp::Page(window) => Gate::Page(Page::new(run.window(window))),
                StageOp::Distinct(_) => Gate::Distinct(Box::default()),
                StageOp::Group(_) | StageOp::Sort(_) => Gate::Open,
            };
            // Rows that are all in memory already are paged at once.
            let is_plain_page = matches!(gate, Gate::Page(_)) && incoming.steps.steps.is_empty();
            if let Some(rows) = driver.gathered.take_if(|_| is_plain_page) {
                (driver.gathered, driver.first_open) = (Some(gate.pass(run, phase, rows)?), position + 1);
                continue;
            }
            driver.open(run, input.take(), &incoming.steps, gate);
            let rows = match &phase.op {
                StageOp::Group(grouping) => driver
                    .gather(run, chain, grouping.ignores_order, || Groups::new(run, grouping, incoming))?,
                StageOp::Sort(sorting) => {
                    driver.gather(run, chain, !sorting.is_stable, || Sorter::new(run, sorting))?
                }
                StageOp::Page(_) | StageOp::Distinct(_) => continue,
            };
            driver.close(run, rows)?;
        }
        let last_steps = &chain.rows_after(phases).steps;
        if S::IS_NESTED && (input.is_some() || !last_steps.steps.is_empty()) {
            driver.open(run, input, last_steps, Gate::Open);
        }
        Ok(driver)
    }

    fn open(&mut self, run: &Run, input: Option<S>, steps: &Sequence, gate: Gate) {
        let stream = input.or_else(|| self.gathered.take().map(|rows| S::of_rows(run, rows, steps)));
        self.levels.push(Level { stream, gate });
    }

    /// Gives all the rows of the last open level to a group or a sort. With `ignores_order`, threads may share them.
    fn gather<G: Gather>(
        &mut self,
        run: &Run,
        chain: &Chain,
        ignores_order: bool,
        new: impl Fn() -> G + Sync,
    ) -> Result<Batch> {
        let position = self.first_open + self.levels.len() - 1;
        let operator = chain.phases[position].estimate.id;
        let add = |part: &mut G, rows| run.measure(operator, || part.add(rows), |()| 0);
        let mut parts = if let [only] = &mut self.levels[..]
            && let Some(stream) = only.stream.take_if(|_| ignores_order)
        {
            stream.drain(run, &chain.rows_after(position).steps, &new, add)?
        } else {
            let mut part = new();
            while let Some(rows) = self.next(run, chain)? {
                add(&mut part, rows)?;
            }
            vec![part]
        };
        let merge = || {
            parts.sort_by_key(G::len);
            let mut all = parts.pop().unwrap_or_else(&new);
            for part in parts {
                all.absorb(part)?;
            }
            all.finish()
        };
        run.measure(operator, merge, |rows| rows.len)
    }

    /// Lets go of the open levels, the last of which has gathered these rows.
    fn close(&mut self, run: &Run, rows: Batch) -> Result<()> {
        self.first_open += self.levels.len();
        let of_gates = self.levels.drain(..).map(|level| match level.gate {
            Gate::Distinct(distinct) => distinct.charged,
            Gate::Open | Gate::Page(_) => 0,
        });
        run.limits.release(std::mem::take(&mut self.held) + of_gates.sum::<usize>());
        // A nested chain is dropped without notice when its caller is done, so it could never release a charge.
        if !S::IS_NESTED {
            run.limits.charge_growth(&mut self.held, rows.bytes())?;
        }
        self.gathered = Some(rows);
        Ok(())
    }

    /// The next rows that pass the last of the open levels.
    pub(crate) fn next(&mut self, run: &Run, chain: &Chain) -> Result<Option<Batch>> {
        let Some(last) = self.levels.len().checked_sub(1) else {
            return Ok(self.gathered.take().filter(|rows| rows.len > 0));
        };
        let mut at = last;
        loop {
            let (position, level) = (self.first_open + at, &mut self.levels[at]);
            if !S::IS_NESTED && level.gate.full_page().is_some() {
                return Ok(None);
            }
            let steps = &chain.rows_after(position).steps;
            let rows =
                level.stream.as_mut().map(|stream| stream.next_rows(run, steps)).transpose()?.flatten();
            let Some(mut rows) = rows else {
                let Some(earlier) = at.checked_sub(1) else { return Ok(None) };
                at = earlier;
                continue;
            };
            if let Some(phase) = chain.phases.get(position) {
                rows = level.gate.pass(run, phase, rows)?;
            }
            if let Some(owner) = level.gate.full_page().and_then(Page::owner) {
                for stream in self.levels[..=at].iter_mut().filter_map(|level| level.stream.as_mut()) {
                    stream.skip_owners(owner);
                }
            }
            if rows.len == 0 {
                continue;
            }
            if at == last {
                return Ok(Some(rows));
            }
            at += 1;
            self.levels[at].stream = Some(S::of_rows(run, rows, &chain.rows_after(position + 1).steps));
        }
    }
}

impl Gate {
    fn pass(&mut self, run: &Run, phase: &Phase, rows: Batch) -> Result<Batch> {
        let (operator, count) = (phase.estimate.id, |rows: &Batch| rows.len);
        match (self, &phase.op) {
            (Self::Page(page), _) => run.measure(operator, || Ok(page.cut(rows)), count),
            (Self::Distinct(distinct), StageOp::Distinct(keys)) => {
                run.measure(operator, || distinct.firsts(run, keys, &rows), count)
            }
            _ => Ok(rows),
        }
    }

    fn full_page(&self) -> Option<&Page> {
        if let Self::Page(page) = self { page.is_full().then_some(page) } else { None }
    }
}
