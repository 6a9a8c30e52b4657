//! The public API.

mod compiler;
mod db;
mod explain;
mod import;
mod params;
mod row_deserializer;
mod rows;
mod run;
mod writer;

pub use compiler::{CompiledQuery, Compiler, Dialect};
pub use db::{Db, DbInfo, DbOptions, TypeCount};
pub use explain::Explanation;
pub use import::{Import, ImportProgress, ImportReport};
pub use params::Params;
pub use rows::{Row, Rows};
pub use run::RunOptions;
pub use writer::ResultWriter;
