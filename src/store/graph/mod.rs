//! The graph over the chunks: its elements, their edge lists, and the rules that the schema sets for them.

pub(super) mod adjacency;
pub(super) mod edge_edits;
pub(super) mod edge_lists;
pub(super) mod element;
pub(super) mod global;
pub(super) mod rules;
pub(super) mod scan;
