//! Shares the work of a sequence of operators among threads.
//!
//! Invariant: results leave in the order of their tasks, whichever thread made them.

pub(super) mod pool;
pub(super) mod queue;
pub(super) mod schedule;
pub(super) mod task;
