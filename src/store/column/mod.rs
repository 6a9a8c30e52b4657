//! Properties as columns: a chunk in memory, how it is built and edited, and the flat copy of a whole column.

pub(super) mod builder;
pub(super) mod chunk;
pub(super) mod edit;
pub(super) mod flat;
mod flatten;
