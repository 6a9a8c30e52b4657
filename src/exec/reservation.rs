//! `Reservation`: the part of a run's memory budget that one growing structure holds.

use crate::error::Result;
use crate::limits::Limits;

/// It is given back when it is dropped.
pub(crate) struct Reservation<'a> {
    limits: &'a Limits,
    bytes: usize,
}

impl<'a> Reservation<'a> {
    pub(crate) fn new(limits: &'a Limits) -> Self {
        Self { limits, bytes: 0 }
    }

    pub(crate) fn grow_to(&mut self, bytes: usize) -> Result<()> {
        self.limits.charge_growth(&mut self.bytes, bytes)
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        self.limits.release(self.bytes);
    }
}
