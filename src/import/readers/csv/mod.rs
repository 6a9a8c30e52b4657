//! Delimited text: CSV, TSV and their kin.

pub(crate) mod header;
pub(crate) mod rows;
