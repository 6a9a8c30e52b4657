//! The rows and the time of each operator, for `explain --analyze`.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

pub(super) struct Profile(Vec<(AtomicU64, AtomicU64)>);

/// What one operator did. Its time is summed over the threads, and includes the operators inside it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measured {
    pub(crate) rows: u64,
    pub(crate) time: Duration,
}

impl Profile {
    pub(super) fn new(operators: usize) -> Self {
        Self((0..operators).map(|_| Default::default()).collect())
    }

    pub(super) fn record(&self, operator: usize, rows: usize, since: Instant) {
        let (total_rows, nanos) = &self.0[operator];
        total_rows.fetch_add(rows as u64, Ordering::Relaxed);
        nanos.fetch_add(since.elapsed().as_nanos() as u64, Ordering::Relaxed);
    }

    pub(super) fn get(&self, operator: usize) -> Measured {
        let (rows, nanos) = &self.0[operator];
        Measured {
            rows: rows.load(Ordering::Relaxed),
            time: Duration::from_nanos(nanos.load(Ordering::Relaxed)),
        }
    }
}
