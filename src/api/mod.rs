//! The public API.

mod compile;
mod db;
pub mod generated;
mod run;
pub mod testing;

pub use compile::check_report::{CheckReport, SchemaChange};
pub use compile::compiler::{CompiledQuery, Compiler, Dialect};
pub use compile::complete::{Completion, CompletionKind};
pub use compile::constraint::Constraint;
pub use compile::language::Language;
pub use compile::project::{CompiledProject, Project};
pub use compile::sql::SqlTarget;
pub use db::export::{Export, ExportReport};
pub use db::handle::{Db, DbInfo, DbOptions, TypeCount};
pub use db::import::{Import, ImportProgress, ImportReport, InferredSchema};
pub use db::transaction::{Transaction, TransactionMut};
pub use db::upkeep::{Migration, MigrationReport};
#[cfg(any(feature = "parquet", feature = "postgres"))]
pub use run::engine::Engine;
pub use run::explain::Explanation;
pub use run::options::RunOptions;
pub use run::param_lines::ParamLines;
pub use run::params::Params;
pub use run::rows::{Row, Rows};
pub use run::writer::ResultWriter;
