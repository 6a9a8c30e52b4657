//! The public API.

mod baseline;
mod binding;
mod check;
mod check_report;
mod compiler;
mod complete;
mod constraint;
mod db;
#[cfg(any(feature = "parquet", feature = "postgres"))]
mod engine;
mod explain;
mod export;
pub mod generated;
mod import;
mod language;
mod late;
mod param_lines;
mod params;
mod plan_file;
mod project;
mod row_deserializer;
mod rows;
mod run;
mod sql;
pub mod testing;
mod transaction;
mod upkeep;
mod writer;

pub use check_report::{CheckReport, SchemaChange};
pub use compiler::{CompiledQuery, Compiler, Dialect};
pub use complete::{Completion, CompletionKind};
pub use constraint::Constraint;
pub use db::{Db, DbInfo, DbOptions, TypeCount};
#[cfg(any(feature = "parquet", feature = "postgres"))]
pub use engine::Engine;
pub use explain::Explanation;
pub use export::{Export, ExportReport};
pub use import::{Import, ImportProgress, ImportReport, InferredSchema};
pub use language::Language;
pub use param_lines::ParamLines;
pub use params::Params;
pub use project::{CompiledProject, Project};
pub use rows::{Row, Rows};
pub use run::RunOptions;
pub use sql::SqlTarget;
pub use transaction::{Transaction, TransactionMut};
pub use upkeep::{Migration, MigrationReport};
pub use writer::ResultWriter;
