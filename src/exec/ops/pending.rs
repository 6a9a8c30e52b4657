//! `Pending`: the rows that wait for a step, and the step's unfinished work on them.

use crate::error::Result;
use crate::exec::batch::Batch;
use crate::exec::run::Run;
use crate::optimize::Chain;
use crate::search::Walker;

/// Rows that wait for a step.
pub(crate) struct Pending {
    /// The position of the step. One past the last step stands for the consumer.
    pub(super) step: usize,
    pub(crate) batch: Batch,
    /// The first row not yet dealt with.
    pub(crate) at: usize,
    /// The work that starts at that row, if it is under way.
    pub(crate) paused: Option<Box<Paused>>,
    /// The bytes of these rows and of all that wait below them, where that is watched.
    pub(super) held: usize,
}

pub(crate) enum Paused {
    Walk(Walker),
    /// So many vertices of a bucket are taken.
    Taken(usize),
    /// A nested chain that runs for so many rows at once.
    Nested {
        chain: Box<dyn Suspended>,
        rows: usize,
    },
}

impl Pending {
    pub(crate) fn left(&self) -> usize {
        self.batch.len - self.at
    }

    pub(super) fn take(&mut self, most: usize) -> Batch {
        if self.at == 0 && most >= self.batch.len {
            return std::mem::take(&mut self.batch);
        }
        let start = self.at;
        self.at += most.min(self.left());
        self.batch.slice(start..self.at)
    }
}

/// A nested chain that has more rows to give.
pub(crate) trait Suspended: Send + Sync {
    fn resume(&mut self, run: &Run, chain: &Chain) -> Result<Option<Batch>>;
}

impl Paused {
    /// How many rows the work is on.
    pub(super) fn rows(&self) -> usize {
        if let Self::Nested { rows, .. } = self { *rows } else { 1 }
    }
}
