//! Data files in, and results out.

pub(crate) mod import;
