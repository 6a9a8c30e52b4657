//! `WorkerPool`: the threads that work through one queue together.
//!
//! The caller's thread coordinates: it fills the queue, hands the products on, and calls helpers from rayon's pool
//! when tasks wait. A helper leaves when there is nothing to take, so a slow reader holds no thread of the pool.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::queue::Queue;
use super::task::{Flow, Product, Task};
use crate::error::{Error, Result};
use crate::exec::ops::source::Morsel;

/// How long a task runs before it is given back, and split if that helps.
const TURN: Duration = Duration::from_micros(400);
/// The length of a turn while another thread is idle.
const SHORT_TURN: Duration = Duration::from_micros(40);
/// How long an idle thread looks for work before it sleeps or leaves. Waking it takes a good part of this.
const PATIENCE: Duration = Duration::from_micros(200);
/// How long a helper stays before other runs get its thread, and how long products wait for a caller that
/// takes them one at a time.
const TIME_SLICE: Duration = Duration::from_millis(8);
/// The tasks kept queued for each thread.
const TASKS_PER_THREAD: usize = 16;
const COORDINATOR: usize = 0;

pub(crate) type NextMorsel<'a> = dyn FnMut() -> Result<Option<Morsel>> + 'a;
pub(crate) type Receiver<'a, P> = dyn FnMut(P) -> Result<()> + 'a;

pub(crate) struct WorkerPool<'a, P> {
    flow: &'a Flow<'a, P>,
    threads: usize,
    /// The bytes of products that may wait.
    room: usize,
    shared: Mutex<SharedState<'a, P>>,
    /// Tells a sleeping coordinator that the shared state has changed.
    changed: Condvar,
    idle: AtomicUsize,
    is_over: AtomicBool,
}

struct SharedState<'a, P> {
    queue: &'a mut Queue<P>,
    /// The numbers of the helpers that are not at work.
    absent: Vec<usize>,
    failure: Option<Error>,
    coordinator_sleeps: bool,
}

impl<'a, P: Product> WorkerPool<'a, P> {
    pub(crate) fn new(flow: &'a Flow<'a, P>, queue: &'a mut Queue<P>, threads: usize) -> Self {
        let shared =
            SharedState { queue, absent: (1..threads).collect(), failure: None, coordinator_sleeps: false };
        Self {
            flow,
            threads,
            room: flow.run.limits.buffer_bytes(),
            shared: Mutex::new(shared),
            changed: Condvar::new(),
            idle: AtomicUsize::new(0),
            is_over: AtomicBool::new(false),
        }
    }

    /// Works until all is done. Without a receiver it stops sooner, leaving the next products in the queue.
    pub(crate) fn work(
        self,
        next_morsel: &mut NextMorsel<'_>,
        receiver: Option<&mut Receiver<'_, P>>,
    ) -> Result<()> {
        rayon::in_place_scope(|scope| {
            let outcome = {
                let _ends = OnExit(|| self.is_over.store(true, Relaxed));
                self.coordinate(scope, next_morsel, receiver)
            };
            // The scope would sleep until the helpers have seen the end, and wake late.
            spin_until(|| self.shared().absent.len() + 1 == self.threads);
            outcome
        })?;
        self.shared().failure.take().map_or(Ok(()), Err)
    }

    fn shared(&self) -> MutexGuard<'_, SharedState<'a, P>> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn coordinate<'s>(
        &'s self,
        scope: &rayon::Scope<'s>,
        next_morsel: &mut NextMorsel<'_>,
        mut receiver: Option<&mut Receiver<'_, P>>,
    ) -> Result<()> {
        let (start, mut is_exhausted) = (Instant::now(), false);
        while !self.is_over.load(Relaxed) {
            while !is_exhausted && self.shared().queue.len() < self.threads * TASKS_PER_THREAD {
                let morsel = next_morsel()?;
                is_exhausted = morsel.is_none();
                self.shared().queue.extend(morsel.map(Task::from));
            }
            if let Some(receive) = &mut receiver {
                std::iter::from_fn(|| self.shared().queue.pop_product()).try_for_each(receive)?;
            }
            let mut shared = self.shared();
            let has_waited = || start.elapsed() >= TIME_SLICE || !shared.queue.has_task(self.room);
            if shared.queue.is_empty() || receiver.is_none() && shared.queue.has_product() && has_waited() {
                break;
            }
            let task = shared.queue.take_task(COORDINATOR, self.room);
            let called = if shared.queue.has_task(self.room) {
                std::mem::take(&mut shared.absent)
            } else {
                Vec::new()
            };
            drop(shared);
            for helper in called {
                scope.spawn(move |_| self.help(helper));
            }
            match task {
                Some(task) => self.take_turn(COORDINATOR, task),
                None => self.wait_for_news(),
            }
        }
        Ok(())
    }

    fn wait_for_news(&self) {
        let has_news = |shared: &SharedState<'_, P>| {
            let queue = &shared.queue;
            queue.is_empty() || queue.has_product() || queue.has_task(self.room) || self.is_over.load(Relaxed)
        };
        self.idle.fetch_add(1, Relaxed);
        let is_woken = spin_until(|| has_news(&self.shared()));
        self.idle.fetch_sub(1, Relaxed);
        if !is_woken {
            let mut shared = self.shared();
            shared.coordinator_sleeps = true;
            let woken = self.changed.wait_while(shared, |shared| !has_news(shared));
            woken.unwrap_or_else(PoisonError::into_inner).coordinator_sleeps = false;
        }
    }

    fn help(&self, thread: usize) {
        let _leaves = OnExit(|| {
            // The coordinator must not wait for the task of a helper that panicked.
            self.is_over.fetch_or(std::thread::panicking(), Relaxed);
            self.change(|shared| shared.absent.push(thread));
        });
        let start = Instant::now();
        while start.elapsed() < TIME_SLICE
            && let Some(task) = self.find_task(thread)
        {
            self.take_turn(thread, task);
        }
    }

    fn find_task(&self, thread: usize) -> Option<Task> {
        let mut task = None;
        let mut look = || {
            let is_over = self.is_over.load(Relaxed);
            task = if is_over { None } else { self.shared().queue.take_task(thread, self.room) };
            is_over || task.is_some()
        };
        if !look() {
            self.idle.fetch_add(1, Relaxed);
            spin_until(look);
            self.idle.fetch_sub(1, Relaxed);
        }
        task
    }

    fn take_turn(&self, thread: usize, mut task: Task) {
        let (start, mut products) = (Instant::now(), Vec::new());
        while !task.is_done() && !self.is_over.load(Relaxed) {
            match task.advance(self.flow, thread) {
                Ok(product) => products.extend(product),
                Err(error) => {
                    self.is_over.store(true, Relaxed);
                    return self.change(|shared| shared.failure = Some(error));
                }
            }
            if start.elapsed() >= if self.idle.load(Relaxed) > 0 { SHORT_TURN } else { TURN } {
                break;
            }
        }
        // The products of later tasks must wait in memory for this one, so a task that has products is split and
        // shared itself.
        let is_needed = || !products.is_empty() || self.shared().queue.len() < self.threads * 4;
        let rest = if task.is_done() || is_needed() { task.split(self.flow.run) } else { vec![task] };
        self.change(|shared| shared.queue.give_back(thread, products, rest));
    }

    fn change(&self, change: impl FnOnce(&mut SharedState<'a, P>)) {
        let mut shared = self.shared();
        change(&mut shared);
        if shared.coordinator_sleeps {
            self.changed.notify_one();
        }
    }
}

/// False if patience ran out first.
fn spin_until(mut is_so: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !is_so() {
        if start.elapsed() >= PATIENCE {
            return false;
        }
        std::thread::yield_now();
    }
    true
}

/// Runs when its scope is left, also by a panic.
struct OnExit<F: Fn()>(F);

impl<F: Fn()> Drop for OnExit<F> {
    fn drop(&mut self) {
        self.0();
    }
}
