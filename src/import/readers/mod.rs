//! Turns data files into records: cells that are still text, each in a named column.
//!
//! `input` lists and opens the files, `decode` makes UTF-8 of their bytes, `format` detects CSV or JSON, and `blocks`
//! cuts the text between records. `csv` and `json` split a block into records, and `records` joins all these steps.
//! `parquet` presents its files as CSV text. Invariant: nothing here knows the schema or the store.

mod blocks;
pub(super) mod csv;
mod decode;
pub(super) mod endpoint_columns;
pub(super) mod format;
pub(super) mod input;
pub(super) mod json;
pub(super) mod locale;
#[cfg(feature = "parquet")]
mod parquet;
mod pipe;
pub(super) mod record;
pub(super) mod records;
