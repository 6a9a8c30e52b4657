//! Settings by which this crate's tests reach every path with little data. They are no part of the API, and any
//! release may change them.

use super::{DbOptions, RunOptions};
use crate::optimize::Rewrite;
pub use crate::optimize::Switch;

/// Further methods of [`RunOptions`].
pub trait TuneRun {
    /// The rows in a batch.
    fn batch_size(self, rows: usize) -> Self;

    /// When to apply a rewrite.
    ///
    /// # Panics
    /// If the name is none of [`Self::rewrites`], so that a test cannot quietly switch nothing.
    fn rewrite(self, name: &str, switch: Switch) -> Self;

    /// The names of all rewrites.
    fn rewrites() -> Vec<&'static str> {
        Rewrite::NAMED.iter().map(|&(name, _)| name).collect()
    }
}

impl TuneRun for RunOptions {
    fn batch_size(mut self, rows: usize) -> Self {
        self.0.batch_size = rows.clamp(1, 1 << 20);
        self
    }

    fn rewrite(mut self, name: &str, switch: Switch) -> Self {
        let (_, rewrite) =
            Rewrite::NAMED.into_iter().find(|(own, _)| *own == name).expect("a rewrite's name");
        self.0.switches.set(rewrite, switch);
        self
    }
}

/// A further method of [`DbOptions`].
pub trait TuneStore {
    /// The elements in a chunk of a new database, rounded up to a power of two from 2 to 65,536.
    fn chunk_size(self, elements: usize) -> Self;
}

impl TuneStore for DbOptions {
    fn chunk_size(mut self, elements: usize) -> Self {
        self.0.chunk_bits = elements.clamp(2, 1 << 16).next_power_of_two().ilog2();
        self
    }
}
