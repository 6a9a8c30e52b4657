//! A graph query compiler with its own columnar store and parallel executor.
//!
//! Describe a graph with a [`Schema`], put data into a [`Db`], compile a query once, and run it with
//! [`Params`] as often as you like, from any number of threads.
//!
//! ```
//! use graphfold::{Db, Import, Params, Schema};
//!
//! let schema = Schema::parse("type Town { name: String! @key  out_road: [Town] }")?;
//! let db = Db::in_memory(&schema)?;
//! let towns = Import::new().text("Town.csv", "name\nAlder\nBirch\nCedar");
//! db.import_with(towns.text("road.csv", "from,to\nAlder,Birch\nBirch,Cedar"))?;
//!
//! let reachable = db.compile(
//!     r#"{
//!       Town {
//!         name @filter(op_name: "=", value: ["$start"])
//!         out_road @recurse(depth: 5) { name @output(out_name: "town") @order }
//!       }
//!     }"#,
//! )?;
//! let rows = db.run(&reachable, &Params::new().with("start", "Birch"))?;
//! let towns: Vec<(String,)> = rows.deserialize().collect::<Result<_, _>>()?;
//! assert_eq!(towns, [("Birch".to_owned(),), ("Cedar".to_owned(),)]);
//! # Ok::<(), graphfold::Error>(())
//! ```
//!
//! A [`Compiler`] checks and compiles queries with a schema alone, and a [`ResultWriter`] prints rows as JSON
//! or CSV.
//!
//! The [`native`] API inserts, updates, removes and searches nodes and edges, in transactions.
//!
//! # Features
//!
//! All are on by default.
//!
//! - `cli`: the `graphfold` command.
//! - `fulltext`: the index behind full-text filters. Without it they scan, and give the same answers.
//! - `parquet`: export to Parquet, import from it, and queries on Spark.
//! - `postgres`: export to PostgreSQL, and queries on it.
//! - `server`: `graphfold serve` and its workbench. It adds nothing to the library.

// What only a left-out feature uses is dead in such a build. The default build still finds what nothing uses.
#![cfg_attr(not(all(feature = "fulltext", feature = "parquet", feature = "postgres")), allow(dead_code))]

mod api;
mod diagnostic;
mod emit;
mod encoding;
mod error;
mod exec;
mod io;
mod lang;
pub mod native;
mod optimize;
mod plan;
mod schema;
mod search;
mod store;
mod text_file;
mod value;

#[cfg(any(feature = "parquet", feature = "postgres"))]
pub use api::Engine;
pub use api::InferredSchema;
pub use api::{CheckReport, CompiledProject, Language, Project, SchemaChange, generated};
pub use api::{
    CompiledQuery, Compiler, Db, DbInfo, DbOptions, Dialect, Explanation, Import, ImportProgress,
    ImportReport, Params, ResultWriter, Row, Rows, RunOptions, TypeCount,
};
pub use api::{Completion, CompletionKind, Constraint};
pub use api::{Export, ExportReport, SqlTarget};
pub use api::{Migration, MigrationReport};
pub use api::{Transaction, TransactionMut};
pub use diagnostic::{Diagnostic, Diagnostics, Severity};
pub use error::{Error, ErrorKind, Result};
pub use exec::CancelToken;
pub use io::import::{DateOrder, DecimalMark};
pub use io::results::Format;
pub use native::{
    Comparison, CountComparison, DbElement, DbError, DbId, DbKeyOrder, DbKeyValue, DbUserValue, Query,
    QueryBuilder, QueryError, QueryId, QueryIds, QueryMut, QueryResult, QueryType, QueryValues, SearchQuery,
};
pub use optimize::Switch;
pub use plan::{Output, Parameter};
pub use schema::Schema;
pub use value::{
    Date, DateTime, DbF64, DbValue, Decimal, EnumType, Json, Point, ScalarType, Timestamp, ValueError,
    ValueType,
};
