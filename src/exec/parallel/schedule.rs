//! Shares the work of one sequence among threads, and hands its results out in order.
//!
//! Work starts on the caller's thread. If it lasts, a pool goes on with it: threads take tasks from the front of
//! a queue, and a task that outlasts its turn is split where it stands, at whatever step. So skew and explosions
//! need no estimate to be shared well.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

pub(crate) use super::pool::Receiver;
use super::pool::{NextMorsel, WorkerPool};
use super::queue::Queue;
use super::task::Task;
pub(crate) use super::task::{Flow, Product, SinkResult};
use crate::error::Result;
use crate::exec::batch::Batch;
use crate::exec::ops::source::MorselSource;
use crate::exec::run::Run;
use crate::exec::stages::driver::RowStream;
use crate::optimize::{Sequence, Source};

/// How long the caller's thread works alone. Waking another takes a good part of this.
const ALONE: Duration = Duration::from_micros(100);

pub(crate) struct Scheduler<P> {
    threads: usize,
    sharing: Sharing<P>,
}

enum Sharing<P> {
    Alone { task: Task, since: Option<Instant> },
    Shared(Queue<P>),
}

impl<P: Product> Scheduler<P> {
    pub(crate) fn new(threads: usize) -> Self {
        Self { threads, sharing: Sharing::Alone { task: Task::default(), since: None } }
    }

    /// The next product, in the order of the morsels that `next_morsel` gives.
    ///
    /// With a receiver, earlier products may go to that, and the other threads work on while it deals with them.
    pub(crate) fn next(
        &mut self,
        flow: &Flow<'_, P>,
        next_morsel: &mut NextMorsel<'_>,
        mut receiver: Option<&mut Receiver<'_, P>>,
    ) -> Result<Option<P>> {
        loop {
            match &mut self.sharing {
                Sharing::Alone { task, .. } if task.is_done() => match next_morsel()? {
                    Some(morsel) => *task = morsel.into(),
                    None => return Ok(None),
                },
                Sharing::Alone { task, since } => {
                    if self.threads > 1 && since.get_or_insert_with(Instant::now).elapsed() > ALONE {
                        let mut queue = Queue::default();
                        queue.extend(std::mem::take(task).split(flow.run));
                        self.sharing = Sharing::Shared(queue);
                    } else if let Some(product) = task.advance(flow, 0)? {
                        return Ok(Some(product));
                    }
                }
                Sharing::Shared(queue) => {
                    if let Some(product) = queue.pop_product() {
                        return Ok(Some(product));
                    }
                    if queue.is_empty() {
                        let Some(morsel) = next_morsel()? else { return Ok(None) };
                        queue.extend([morsel.into()]);
                    }
                    WorkerPool::new(flow, queue, self.threads).work(next_morsel, receiver.as_deref_mut())?;
                }
            }
        }
    }
}

/// The batches of a sequence, in order.
pub(crate) struct Batches {
    morsels: MorselSource,
    scheduler: Scheduler<Batch>,
}

impl Batches {
    pub(crate) fn new(run: &Run, source: &Source, threads: usize) -> Result<Self> {
        Ok(Self { morsels: MorselSource::new(run, source)?, scheduler: Scheduler::new(threads) })
    }

    /// Runs the steps to their end, with a state for each thread. Returns the states that were used.
    pub(crate) fn consume<S: Send>(
        mut self,
        run: &Run,
        source: &Source,
        steps: &Sequence,
        new_state: impl Fn() -> S + Sync,
        add: impl Fn(&mut S, Batch) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let threads = self.scheduler.threads;
        let states: Vec<Mutex<Option<S>>> = (0..threads).map(|_| Mutex::new(None)).collect();
        let sink = |thread: usize, rows| {
            let mut state = states[thread].lock().unwrap_or_else(PoisonError::into_inner);
            add(state.get_or_insert_with(&new_state), rows).map(|()| SinkResult::<()>::Consumed)
        };
        let flow = Flow { run, source, steps, sink: &sink };
        Scheduler::new(threads).next(&flow, &mut || Ok(self.morsels.next(run)), None)?;
        Ok(states
            .into_iter()
            .filter_map(|state| state.into_inner().unwrap_or_else(PoisonError::into_inner))
            .collect())
    }

    pub(crate) fn next(&mut self, run: &Run, source: &Source, steps: &Sequence) -> Result<Option<Batch>> {
        let flow = Flow { run, source, steps, sink: &|_, rows| Ok(SinkResult::Product(rows)) };
        self.scheduler.next(&flow, &mut || Ok(self.morsels.next(run)), None)
    }
}

impl RowStream for Batches {
    const IS_NESTED: bool = false;

    fn of_rows(run: &Run, rows: Batch, steps: &Sequence) -> Self {
        let threads = if steps.steps.is_empty() { 1 } else { run.threads };
        Self { morsels: MorselSource::of_rows(rows), scheduler: Scheduler::new(threads) }
    }

    fn next_rows(&mut self, run: &Run, steps: &Sequence) -> Result<Option<Batch>> {
        self.next(run, &run.pipeline.source, steps)
    }

    fn skip_owners(&mut self, _: u32) {}

    fn drain<S: Send>(
        self,
        run: &Run,
        steps: &Sequence,
        new_state: impl Fn() -> S + Sync,
        add: impl Fn(&mut S, Batch) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        self.consume(run, &run.pipeline.source, steps, new_state, add)
    }
}
