//! The operators that see many rows together, and the driver that takes a chain through them.
//!
//! Invariant: they serve the plan's own chain and nested ones alike. Nested rows come in the order of their owners,
//! and each owner's rows are grouped, sorted and paged by themselves.

mod distinct;
pub(super) mod driver;
mod gather;
mod group;
mod page;
mod sort;
pub(super) mod totals;
