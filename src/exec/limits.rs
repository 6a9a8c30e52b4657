//! The time and the memory that one run may take.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::error::{Cause, Result};
use crate::store::machine_memory;

/// Below this, the default budget is not even looked up.
const SURELY_AVAILABLE: usize = 32 << 20;

pub(super) struct Limits {
    deadline: Option<(Instant, Duration)>,
    /// `None` is half of the machine's memory.
    budget: Option<usize>,
    /// Held until the run ends.
    charged: AtomicUsize,
}

impl Limits {
    pub(super) fn new(timeout: Option<Duration>, budget: Option<usize>) -> Self {
        let deadline = timeout.and_then(|limit| Some((Instant::now().checked_add(limit)?, limit)));
        Self { deadline, budget, charged: AtomicUsize::new(0) }
    }

    #[inline]
    pub(super) fn check_time(&self) -> Result<()> {
        match self.deadline {
            Some((deadline, limit)) if Instant::now() >= deadline => Err(Cause::Timeout { limit }.into()),
            _ => Ok(()),
        }
    }

    /// Fails unless this much more fits for a while, beside what is charged.
    pub(super) fn check_room(&self, bytes: usize) -> Result<()> {
        let needed = self.charged.load(Ordering::Relaxed).saturating_add(bytes);
        let budget = match self.budget {
            Some(budget) => budget,
            None if needed <= SURELY_AVAILABLE => return Ok(()),
            None => machine_memory() / 2,
        };
        if needed > budget { Err(Cause::OutOfMemory { budget }.into()) } else { Ok(()) }
    }

    /// Charges for the rest of the run.
    pub(super) fn charge(&self, bytes: usize) -> Result<()> {
        self.check_room(bytes)?;
        self.charged.fetch_add(bytes, Ordering::Relaxed);
        Ok(())
    }

    /// Charges for a structure that has grown to `bytes`, of which `charged` is paid.
    pub(super) fn charge_growth(&self, charged: &mut usize, bytes: usize) -> Result<()> {
        if bytes > *charged {
            self.charge(bytes - *charged)?;
            *charged = bytes;
        }
        Ok(())
    }

    /// How much finished output may wait for the rows before it.
    pub(super) fn buffer_bytes(&self) -> usize {
        self.budget.map_or(usize::MAX, |budget| budget / 8).min(8 << 20)
    }
}
