//! The ahead-of-time targets: each turns a `Plan` into text, and needs no database.

pub(crate) mod plan_file;
pub(crate) mod rust;
pub(crate) mod sql;
