//! The operators: each takes batches of rows and gives batches of rows.
//!
//! Invariant: an operator keeps the order of its incoming rows.

mod apply;
pub(super) mod count;
pub(super) mod cursor;
pub(super) mod enter;
pub(super) mod expand;
pub(super) mod fold;
pub(super) mod join_table;
pub(super) mod nest;
pub(super) mod pending;
pub(super) mod recurse;
pub(super) mod source;
