//! The public API.

mod baseline;
mod check;
mod check_report;
mod compiler;
mod db;
mod explain;
pub mod generated;
mod import;
mod language;
mod params;
mod plan_file;
mod project;
mod row_deserializer;
mod rows;
mod run;
mod writer;

pub use check_report::{CheckReport, SchemaChange};
pub use compiler::{CompiledQuery, Compiler, Dialect};
pub use db::{Db, DbInfo, DbOptions, TypeCount};
pub use explain::Explanation;
pub use import::{Import, ImportProgress, ImportReport};
pub use language::Language;
pub use params::Params;
pub use project::{CompiledProject, Project};
pub use rows::{Row, Rows};
pub use run::RunOptions;
pub use writer::ResultWriter;
