//! Facets: which nodes pass the selected ones, and the count and the impact of each.

pub(super) mod counts;
pub(super) mod selection;
pub(super) mod summary;
