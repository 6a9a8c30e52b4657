//! Groups rows, and aggregates them.
//!
//! Invariant: a result does not depend on how the rows were shared among threads.

pub(super) mod accumulator;
pub(super) mod dense_keys;
pub(super) mod exact_sum;
pub(super) mod feed;
pub(super) mod group;
pub(super) mod small_keys;
pub(super) mod sum;
