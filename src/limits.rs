//! The time and the memory that one run may take, and the token that ends it early.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::error::{Cause, Result};
use crate::store::machine_memory;

/// Below this, the default budget is not even looked up.
const SURELY_AVAILABLE: usize = 32 << 20;

#[derive(Default)]
pub(crate) struct Limits {
    cancel: Option<CancelToken>,
    deadline: Option<(Instant, Duration)>,
    /// `None` is half of the machine's memory.
    budget: Option<usize>,
    /// Held until it is released, or the run ends.
    charged: AtomicUsize,
}

impl Limits {
    /// The clock starts now.
    pub(crate) fn new(timeout: Option<Duration>, budget: Option<usize>, cancel: Option<CancelToken>) -> Self {
        let deadline = timeout.and_then(|limit| Some((Instant::now().checked_add(limit)?, limit)));
        Self { cancel, deadline, budget, charged: AtomicUsize::new(0) }
    }

    /// For a run inside this one. What it charges is free again when it ends.
    pub(crate) fn remainder(&self) -> Self {
        Self { cancel: self.cancel.clone(), charged: self.charged.load(Ordering::Relaxed).into(), ..*self }
    }

    /// Fails once the run is cancelled, or past its deadline.
    #[inline]
    pub(crate) fn check_time(&self) -> Result<()> {
        if self.cancel.as_ref().is_some_and(CancelToken::is_cancelled) {
            return Err(Cause::Cancelled.into());
        }
        match self.deadline {
            Some((deadline, limit)) if Instant::now() >= deadline => Err(Cause::Timeout { limit }.into()),
            _ => Ok(()),
        }
    }

    /// Fails unless this much more fits for a while, beside what is charged.
    pub(crate) fn check_room(&self, bytes: usize) -> Result<()> {
        let needed = self.charged.load(Ordering::Relaxed).saturating_add(bytes);
        let budget = match self.budget {
            Some(budget) => budget,
            None if needed <= SURELY_AVAILABLE => return Ok(()),
            None => machine_memory() / 2,
        };
        if needed > budget { Err(Cause::OutOfMemory { budget }.into()) } else { Ok(()) }
    }

    /// Charges for the rest of the run.
    pub(crate) fn charge(&self, bytes: usize) -> Result<()> {
        self.check_room(bytes)?;
        self.charged.fetch_add(bytes, Ordering::Relaxed);
        Ok(())
    }

    /// Takes back a charge for what has been let go.
    pub(crate) fn release(&self, bytes: usize) {
        self.charged.fetch_sub(bytes, Ordering::Relaxed);
    }

    /// Charges for a structure that has grown to `bytes`, of which `charged` is paid.
    pub(crate) fn charge_growth(&self, charged: &mut usize, bytes: usize) -> Result<()> {
        if bytes > *charged {
            self.charge(bytes - *charged)?;
            *charged = bytes;
        }
        Ok(())
    }

    /// How much finished output may wait for the rows before it.
    pub(crate) fn buffer_bytes(&self) -> usize {
        self.budget.map_or(usize::MAX, |budget| budget / 8).min(8 << 20)
    }
}

/// Ends runs from another thread. Give it to [`RunOptions::cancel_token`](crate::RunOptions::cancel_token), and
/// keep a clone.
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    /// A token that is not cancelled yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Fails every run that has this token, now or later, with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether it is cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// A token that is cancelled while the flag is set, as by a signal handler.
impl From<Arc<AtomicBool>> for CancelToken {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(flag)
    }
}
