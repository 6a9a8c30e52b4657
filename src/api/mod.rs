//! The public API.

mod compiler;
mod db;
mod import;

pub use compiler::{CompiledQuery, Compiler, Dialect};
pub use db::{Db, DbInfo, DbOptions, TypeCount};
pub use import::{Import, ImportProgress, ImportReport};
