//! `Cursor`: rows on their way through a sequence of steps.
//!
//! Invariant: the state is an explicit stack, and the deepest rows go first. So output keeps the order of the
//! input, memory holds one batch for each step, and the work can pause or be split at any time.

use super::pending::Pending;
use super::{apply, count, enter, expand, recurse};
use crate::error::Result;
use crate::exec::batch::{Batch, Column};
use crate::exec::expr::evaluate::Evaluator;
use crate::exec::expr::filter;
use crate::exec::run::Run;
use crate::exec::stages::driver::RowStream;
use crate::optimize::{Op, Sequence, Step};
use crate::plan::VariableId;

#[derive(Default)]
pub(crate) struct Cursor {
    stack: Vec<Pending>,
}

impl Cursor {
    pub(crate) fn new(batch: Batch) -> Self {
        Self::at_step(0, batch)
    }

    fn at_step(step: usize, batch: Batch) -> Self {
        let mut cursor = Self::default();
        cursor.push(step, batch);
        cursor
    }

    fn push(&mut self, step: usize, batch: Batch) {
        if batch.len > 0 {
            self.stack.push(Pending { step, batch, at: 0, paused: None, held: 0 });
        }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.stack.is_empty()
    }

    /// Makes one call of one step. Returns rows if some have passed all the steps.
    pub(crate) fn advance(&mut self, run: &Run, sequence: &Sequence) -> Result<Option<Batch>> {
        let Some(pending) = self.stack.last_mut() else { return Ok(None) };
        run.limits.check_time()?;
        // An expansion overshoots the batch size by one list, which is not worth a batch of its own.
        let most = run.batch_size * 2;
        let (position, step) = (pending.step, sequence.steps.get(pending.step));
        let output = match step {
            Some(step) => {
                run.measure(step.estimate.id, || call(run, step, pending, most), |output| output.len)?
            }
            None => pending.take(most.min(sequence.stride)),
        };
        if pending.left() == 0 {
            self.stack.pop();
        }
        if step.is_none() {
            return Ok(Some(output));
        }
        if run.bound.has_wide_rows && output.len > 0 {
            let held = self.stack.last().map_or(0, |below| below.held) + output.bytes();
            run.limits.check_room(held)?;
            self.stack.push(Pending { step: position + 1, batch: output, at: 0, paused: None, held });
        } else {
            self.push(position + 1, output);
        }
        Ok(None)
    }

    /// The next rows that pass all the steps.
    pub(crate) fn next(&mut self, run: &Run, sequence: &Sequence) -> Result<Option<Batch>> {
        while !self.is_done() {
            if let Some(batch) = self.advance(run, sequence)? {
                return Ok(Some(batch));
            }
        }
        Ok(None)
    }

    /// Takes back rows that passed all the steps, to give them next, in parts.
    pub(crate) fn hand_back(&mut self, sequence: &Sequence, rows: &Batch, parts: usize) {
        let size = rows.len.div_ceil(parts);
        for start in (0..rows.len).step_by(size).rev() {
            self.push(sequence.steps.len(), rows.slice(start..rows.len.min(start + size)));
        }
    }

    /// Drops the rows that descend from the incoming rows up to `owner`.
    pub(crate) fn skip_through(&mut self, owner: u32) {
        for pending in &mut self.stack {
            let skipped = pending.batch.owners[pending.at..].partition_point(|&own| own <= owner);
            // Work that is under way on several rows is dropped only if none of them is wanted.
            if skipped >= pending.paused.as_ref().map_or(0, |paused| paused.rows()) {
                (pending.at, pending.paused) = (pending.at + skipped, None);
            }
        }
        self.stack.retain(|pending| pending.left() > 0);
    }

    /// Cursors that give the same rows between them, in this order.
    pub(crate) fn split(self, run: &Run, parts: usize) -> Vec<Self> {
        let mut cursors = Vec::new();
        for mut pending in self.stack.into_iter().rev() {
            if let Some(paused) = pending.paused.take() {
                let batch = pending.take(paused.rows());
                let first = Pending { step: pending.step, batch, at: 0, paused: Some(paused), held: 0 };
                cursors.push(Self { stack: vec![first] });
            }
            let size = pending.left().div_ceil(parts).min(run.batch_size * 4);
            while pending.left() > 0 {
                cursors.push(Self::at_step(pending.step, pending.take(size)));
            }
        }
        cursors
    }
}

impl RowStream for Cursor {
    const IS_NESTED: bool = true;

    fn of_rows(_: &Run, rows: Batch, _: &Sequence) -> Self {
        Self::new(rows)
    }

    fn next_rows(&mut self, run: &Run, steps: &Sequence) -> Result<Option<Batch>> {
        self.next(run, steps)
    }

    fn skip_owners(&mut self, last: u32) {
        self.skip_through(last);
    }
}

fn call(run: &Run, step: &Step, pending: &mut Pending, most: usize) -> Result<Batch> {
    let (keep, most) = (&step.keep, most.min(step.stride));
    match &step.op {
        Op::Expand(expansion) => expand::expand(run, expansion, pending, keep),
        Op::Recurse(recursion) => recurse::recurse(run, recursion, pending, step),
        Op::Filter { guard, condition } => filter::filter(run, *guard, condition, pending.take(most), keep),
        Op::Count { fold, bounded } => count::store(run, *fold, *bounded, pending.take(most), keep),
        Op::Multiplicity { anchor, counter, exists_only } => {
            count::multiply(run, *anchor, counter, *exists_only, pending.take(most), keep)
        }
        Op::Repeat => Ok(repeat(pending, run.batch_size)),
        Op::Enter(entry) => enter::enter(run, entry, pending, keep),
        Op::Apply(nested) => apply::apply(run, nested, pending, most, keep),
        Op::Let(variable) => define(run, *variable, pending.take(most)),
        Op::Forget(variables) => {
            let mut rows = pending.take(most);
            rows.forget(variables);
            Ok(rows)
        }
    }
}

fn define(run: &Run, variable: VariableId, mut rows: Batch) -> Result<Batch> {
    let view = run.snapshot.view();
    let values = Evaluator { run, view: &view }.vector(run.plan().value_of(variable), &rows)?;
    run.limits.check_room(values.footprint(rows.len))?;
    rows.set(run.variable_slot(variable), Column::shared(values.into_values(rows.len)));
    Ok(rows)
}

/// Turns weights into repeated rows, up to `most` of them. A weight that is only partly used is reduced in place.
fn repeat(pending: &mut Pending, most: usize) -> Batch {
    if pending.batch.weights.is_empty() {
        return pending.take(most * 2);
    }
    let mut rows = Vec::new();
    while rows.len() < most && pending.left() > 0 {
        let weight = &mut pending.batch.weights[pending.at];
        let copies = (*weight).min((most - rows.len()) as u64);
        rows.resize(rows.len() + copies as usize, pending.at as u32);
        *weight -= copies;
        pending.at += usize::from(*weight == 0);
    }
    let mut repeated = pending.batch.take(&rows, None);
    repeated.weights.clear();
    repeated
}
