//! A graph query compiler with its own columnar store and parallel executor.

mod api;
mod diagnostic;
mod error;
mod io;
mod lang;
mod plan;
mod schema;
mod store;
mod text_file;
mod value;

pub use api::{
    CompiledQuery, Compiler, Db, DbInfo, DbOptions, Dialect, Import, ImportProgress, ImportReport, TypeCount,
};
pub use diagnostic::{Diagnostic, Diagnostics, Severity};
pub use error::{Error, ErrorKind, Result};
pub use plan::{Output, Parameter};
pub use schema::Schema;
pub use value::{
    Date, DateTime, DbF64, DbValue, Decimal, EnumType, Json, Point, ScalarType, Timestamp, ValueError,
    ValueType,
};
