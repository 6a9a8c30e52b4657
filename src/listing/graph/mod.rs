//! How a listing reads the graph: passes over the members of a bitmap, semi-joins along edges, and keys.
//!
//! Invariant: the work is proportional to the members of a bitmap and their edges.

pub(super) mod dense_ids;
pub(super) mod keys;
pub(super) mod relation;
pub(super) mod scanner;
