//! Numbers the groups of rows, and accumulates their aggregates.
//!
//! Invariant: a result does not depend on how the rows were shared among threads.

pub(super) mod accumulator;
pub(super) mod dense_keys;
pub(super) mod exact_sum;
pub(super) mod group_table;
pub(super) mod small_keys;
pub(super) mod sum;
