//! Shares the work of one sequence among threads, and hands its results out in order.
//!
//! Work starts on the caller's thread. If it lasts, it goes on in rounds: threads take tasks from the front
//! of a queue, and a task that outlasts its turn is split where it stands, at whatever step. So skew and
//! explosions need no estimate to be shared well.
//!
//! Invariant: the queue is in the order of the output, and results that wait for earlier ones are bounded.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::batch::Batch;
use super::cursor::Cursor;
use super::run::Run;
use super::source::{self, Feed, Morsel};
use crate::error::{Error, Result};
use crate::optimize::{Sequence, Source};

/// How long the caller's thread works alone. Waking another takes a good part of this.
const ALONE: Duration = Duration::from_micros(100);
/// How long a task runs before it is split.
const TURN: Duration = Duration::from_micros(400);
const SHORT_TURN: Duration = Duration::from_micros(60);
const ROUND: Duration = Duration::from_millis(4);
/// The tasks queued for each thread before a round.
const TASKS_PER_THREAD: usize = 32;
/// The parts into which the rows waiting at one step are split.
const PARTS: usize = 8;

/// What a task makes of the rows that pass all the steps.
pub(super) trait Product: Send {
    fn bytes(&self) -> usize;
}

impl Product for () {
    fn bytes(&self) -> usize {
        0
    }
}

impl Product for Batch {
    fn bytes(&self) -> usize {
        Batch::bytes(self)
    }
}

/// What a sink makes of a batch.
pub(super) enum Sunk<P> {
    Product(P),
    Consumed,
    /// It wants these rows again, fewer at a time.
    TooMany(Batch),
}

/// Rows flow from the source through the steps into the sink, which is told which thread calls it.
pub(super) struct Flow<'a, P> {
    pub(super) run: &'a Run,
    pub(super) source: &'a Source,
    pub(super) steps: &'a Sequence,
    pub(super) sink: &'a (dyn Fn(usize, Batch) -> Result<Sunk<P>> + Sync),
}

pub(super) struct Scheduler<P> {
    tasks: VecDeque<Task<P>>,
    threads: usize,
    /// When the first work began, until the rounds do.
    alone_since: Option<Instant>,
    in_rounds: bool,
}

struct Task<P> {
    /// Scanned once the cursor is done.
    ids: Range<u32>,
    cursor: Cursor,
    products: VecDeque<P>,
    /// Whether it has had a turn that it did not finish in.
    is_long: bool,
}

impl<P: Product> Task<P> {
    fn new(ids: Range<u32>, cursor: Cursor) -> Self {
        Self { ids, cursor, products: VecDeque::new(), is_long: false }
    }

    fn is_done(&self) -> bool {
        self.ids.is_empty() && self.cursor.is_done()
    }

    fn advance(&mut self, flow: &Flow<'_, P>, thread: usize) -> Result<Option<P>> {
        if self.cursor.is_done() {
            let scan = || source::scan(flow.run, flow.source, &mut self.ids);
            self.cursor = Cursor::new(flow.run.measure(flow.source.estimate.id, scan, |rows| rows.len)?);
            return Ok(None);
        }
        let Some(rows) = self.cursor.advance(flow.run, flow.steps)? else { return Ok(None) };
        match (flow.sink)(thread, rows)? {
            Sunk::Product(product) => return Ok(Some(product)),
            Sunk::Consumed => {}
            Sunk::TooMany(rows) => self.cursor.hand_back(flow.steps, &rows, PARTS),
        }
        Ok(None)
    }

    /// Runs until it is done, or until `is_over` says so of the time that it has run.
    fn take_turn(
        &mut self,
        flow: &Flow<'_, P>,
        thread: usize,
        is_over: impl Fn(Duration) -> bool,
    ) -> Result<()> {
        let start = Instant::now();
        while !self.is_done() {
            let product = self.advance(flow, thread)?;
            self.products.extend(product);
            if is_over(start.elapsed()) {
                self.is_long = !self.is_done();
                break;
            }
        }
        Ok(())
    }

    fn split(mut self, run: &Run, tasks: &mut VecDeque<Self>) {
        let (cursor, mut ids) = (std::mem::take(&mut self.cursor), std::mem::take(&mut self.ids));
        tasks.push_back(Self { is_long: false, ..self });
        tasks.extend(cursor.split(run, PARTS).into_iter().map(|cursor| Self::new(0..0, cursor)));
        let size = ids.len().div_ceil(PARTS).next_multiple_of(1 << run.catalog().chunk_bits());
        while !ids.is_empty() {
            tasks.push_back(Self::new(source::cut_front(&mut ids, size as u32), Cursor::default()));
        }
    }
}

impl<P: Product> Scheduler<P> {
    pub(super) fn new(threads: usize) -> Self {
        Self { tasks: VecDeque::new(), threads, alone_since: None, in_rounds: false }
    }

    /// The next product, in the order of the morsels that `feed` gives.
    pub(super) fn next(
        &mut self,
        flow: &Flow<'_, P>,
        mut feed: impl FnMut() -> Result<Option<Morsel>>,
    ) -> Result<Option<P>> {
        loop {
            let Some(first) = self.tasks.front_mut() else {
                if !self.queue(&mut feed)? {
                    return Ok(None);
                }
                continue;
            };
            if let Some(product) = first.products.pop_front() {
                return Ok(Some(product));
            }
            if first.is_done() {
                self.tasks.pop_front();
            } else if self.in_rounds {
                while self.tasks.len() < self.threads * TASKS_PER_THREAD && self.queue(&mut feed)? {}
                self.run_round(flow)?;
            } else if self.threads > 1 && self.alone_since.get_or_insert_with(Instant::now).elapsed() > ALONE
            {
                (first.is_long, self.in_rounds) = (true, true);
            } else if let Some(product) = first.advance(flow, 0)? {
                return Ok(Some(product));
            }
        }
    }

    fn queue(&mut self, feed: &mut impl FnMut() -> Result<Option<Morsel>>) -> Result<bool> {
        let task = match feed()? {
            Some(Morsel::Ids(ids)) => Task::new(ids, Cursor::default()),
            Some(Morsel::Rows(rows)) => Task::new(0..0, Cursor::new(rows)),
            None => return Ok(false),
        };
        self.tasks.push_back(task);
        Ok(true)
    }

    fn run_round(&mut self, flow: &Flow<'_, P>) -> Result<()> {
        for task in std::mem::take(&mut self.tasks) {
            if task.is_long { task.split(flow.run, &mut self.tasks) } else { self.tasks.push_back(task) }
        }
        let mut room = flow.run.limits.buffer_bytes();
        let within_room = self.tasks.iter_mut().take_while(|task| {
            let had_room = room > 0;
            room = room.saturating_sub(task.products.iter().map(Product::bytes).sum());
            had_room
        });
        let mut runnable: Vec<&mut Task<P>> = within_room.filter(|task| !task.is_done()).collect();
        let helpers = self.threads.min(runnable.len()).saturating_sub(1);
        let (queue, failure) = (Mutex::new(runnable.iter_mut()), Mutex::new(None::<Error>));
        // Once one thread has stopped, the others soon stop too, so that what is left can be shared again.
        let (start, is_ending) = (Instant::now(), AtomicBool::new(false));
        let is_over = |spent| spent >= if is_ending.load(Relaxed) { SHORT_TURN } else { TURN };
        let work = |thread: usize| {
            loop {
                let Some(task) = queue.lock().unwrap_or_else(PoisonError::into_inner).next() else { break };
                if let Err(error) = task.take_turn(flow, thread, is_over) {
                    *failure.lock().unwrap_or_else(PoisonError::into_inner) = Some(error);
                    break;
                }
                if start.elapsed() >= ROUND {
                    break;
                }
            }
            is_ending.store(true, Relaxed);
        };
        rayon::in_place_scope(|scope| {
            let work = &work;
            (1..=helpers).for_each(|thread| scope.spawn(move |_| work(thread)));
            work(0);
        });
        failure.into_inner().unwrap_or_else(PoisonError::into_inner).map_or(Ok(()), Err)
    }
}

/// Runs a sequence to its end, with a state for each thread. Returns the states that were used.
pub(super) fn consume<S: Send>(
    (run, source, steps): (&Run, &Source, &Sequence),
    new_state: impl Fn() -> S + Sync,
    add: impl Fn(&mut S, Batch) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    let states: Vec<Mutex<Option<S>>> = (0..run.threads).map(|_| Mutex::new(None)).collect();
    let sink = |thread: usize, rows| {
        add(
            states[thread].lock().unwrap_or_else(PoisonError::into_inner).get_or_insert_with(&new_state),
            rows,
        )?;
        Ok(Sunk::<()>::Consumed)
    };
    let mut feed = Feed::new(run, source)?;
    Scheduler::new(run.threads).next(&Flow { run, source, steps, sink: &sink }, || Ok(feed.next(run)))?;
    Ok(states
        .into_iter()
        .filter_map(|state| state.into_inner().unwrap_or_else(PoisonError::into_inner))
        .collect())
}

/// The batches of a sequence, in order.
pub(super) struct Batches {
    feed: Feed,
    scheduler: Scheduler<Batch>,
}

impl Batches {
    pub(super) fn new(run: &Run, source: &Source, threads: usize) -> Result<Self> {
        Ok(Self { feed: Feed::new(run, source)?, scheduler: Scheduler::new(threads) })
    }

    pub(super) fn next(&mut self, run: &Run, source: &Source, steps: &Sequence) -> Result<Option<Batch>> {
        self.scheduler.next(&Flow { run, source, steps, sink: &|_, rows| Ok(Sunk::Product(rows)) }, || {
            Ok(self.feed.next(run))
        })
    }
}
