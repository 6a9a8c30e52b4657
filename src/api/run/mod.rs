//! Running a compiled query: its parameters and options, and its rows.

pub(super) mod binding;
#[cfg(any(feature = "parquet", feature = "postgres"))]
pub(super) mod engine;
pub(super) mod explain;
pub(super) mod options;
pub(super) mod param_lines;
mod parameter_warnings;
pub(super) mod params;
pub(super) mod row_deserializer;
pub(super) mod rows;
pub(super) mod writer;
