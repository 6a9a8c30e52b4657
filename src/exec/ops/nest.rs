//! Hands the rows of a batch to a nested sequence, once for each run of rows that it cannot tell apart.

use super::cursor::Cursor;
use crate::error::Result;
use crate::exec::batch::{Batch, positions};
use crate::optimize::Sequence;
use crate::plan::ScopeId;

/// The owner of a row that was not handed on.
pub(crate) const NO_OWNER: u32 = u32::MAX;

pub(crate) struct Nest {
    pub(crate) cursor: Cursor,
    /// How many rows were handed on. They are numbered from 0 as owners.
    pub(crate) owner_count: usize,
    /// The owner that stands for each row of the batch.
    pub(crate) owners: Vec<u32>,
}

impl Nest {
    /// The rows in which `required` is absent are left out.
    pub(crate) fn new(batch: &Batch, sequence: &Sequence, required: Option<ScopeId>) -> Result<Self> {
        let mut firsts = batch.changes(&sequence.inputs);
        let present = required.map(|scope| batch.vertices(scope)).transpose()?;
        let (mut owners, mut owner_count) = (Vec::with_capacity(batch.len), 0);
        for (row, first) in firsts.iter_mut().enumerate() {
            let is_present = present.is_none_or(|nodes| nodes[row] != 0);
            *first &= is_present;
            owner_count += u32::from(*first);
            owners.push(if is_present { owner_count - 1 } else { NO_OWNER });
        }
        let input = batch.take(&positions(firsts.into_iter()), Some(&sequence.inputs)).into_owners();
        Ok(Self { cursor: Cursor::new(input), owner_count: owner_count as usize, owners })
    }

    /// Gives each row of the batch the result of its owner, or the default if it has none.
    pub(crate) fn spread<T: Clone + Default>(&self, results: &[T]) -> Vec<T> {
        self.owners.iter().map(|&owner| results.get(owner as usize).cloned().unwrap_or_default()).collect()
    }
}
