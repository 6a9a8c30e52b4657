//! `Gather`: an operator that must see all its rows before it gives any.

use crate::error::Result;
use crate::exec::batch::Batch;

/// Each thread may fill one of its own, which are then merged.
pub(crate) trait Gather: Sized + Send {
    fn add(&mut self, rows: Batch) -> Result<()>;

    /// How many rows or groups it holds.
    fn len(&self) -> usize;

    /// Takes in those of another thread.
    fn absorb(&mut self, other: Self) -> Result<()>;

    fn finish(self) -> Result<Batch>;
}
