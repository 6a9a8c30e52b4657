//! Data files in, and results out.

pub(crate) mod import;
pub(crate) mod results;
