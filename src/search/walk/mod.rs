//! Follows edges: one hop, a breadth-first search, the listing of paths, and the native search.
//!
//! Invariant: a walk keeps its state on the heap, so its depth takes no call stack.

pub(super) mod breadth_first;
pub(super) mod elements;
pub(super) mod hop;
pub(super) mod options;
pub(super) mod paths;
pub(super) mod walker;
