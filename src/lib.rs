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
//! # Notations
//!
//! Each [`Language`] compiles to the same kind of plan, and runs on the same executor.
//!
//! | Notation | Asks for | Looks like |
//! |---|---|---|
//! | directive, in three [dialects](Dialect) | a table | `{ Town { name @output } }` |
//! | traversal | the paths from one vertex | `FOR v IN 1..3 OUTBOUND "Town/Alder" road RETURN v.name` |
//! | pattern | the paths that fit a template | `n().re()[2].n(as far) return far.name` |
//! | catalog, also built from [`Constraint`]s | a page with facets and menus | `query(collection('Town'))` |
//!
//! The [`native`] API needs no compiling. Its builders insert, update, remove and search, in transactions.
//!
//! # Where to look
//!
//! | To | Use |
//! |---|---|
//! | load data files, and write a schema for them | [`Import`], [`Schema::infer`] |
//! | check and compile queries with a schema alone | [`Compiler`]; for files and build scripts, [`Project`] |
//! | limit, cancel or explain a run | [`RunOptions`], [`Db::explain`] |
//! | read rows as your own types, or print them | [`Row::deserialize`], [`ResultWriter`] |
//! | look after a database | [`Db::verify`], [`Db::backup`], [`Db::migrate`], [`Db::export`] |
//! | run on PostgreSQL or Spark | `Engine`, [`CompiledQuery::to_sql`] |
//! | tell failures apart | [`Error::kind`], [`Diagnostic::code`] |
//!
//! # Compatibility
//!
//! Later releases keep all that is documented here, and read this one's databases and plan files. The wording of
//! messages and explanations may change: `docs/compatibility.md` has the details. The only other crates in the API are `serde` and `serde_json`.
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
#[cfg(fuzzing)]
pub mod fuzzing;
mod import;
mod io;
mod lang;
mod limits;
mod listing;
pub mod native;
mod optimize;
mod panics;
mod plan;
mod regexes;
mod schema;
mod search;
mod store;
mod text_file;
mod top_k;
mod value;

#[cfg(any(feature = "parquet", feature = "postgres"))]
pub use api::Engine;
#[doc(hidden)]
pub use api::testing;
pub use api::{
    CheckReport, CompiledProject, CompiledQuery, Compiler, Completion, CompletionKind, Constraint, Db,
    DbInfo, DbOptions, Dialect, Explanation, Export, ExportReport, Import, ImportProgress, ImportReport,
    InferredSchema, Language, Migration, MigrationReport, ParamLines, Params, Project, ResultWriter, Row,
    Rows, RunOptions, SchemaChange, SqlTarget, Transaction, TransactionMut, TypeCount, generated,
};
pub use diagnostic::{Diagnostic, Diagnostics, Severity};
pub use error::{Error, ErrorKind, Result};
pub use import::{DateOrder, DecimalMark};
pub use io::results::Format;
pub use limits::CancelToken;
pub use native::{
    Comparison, CountComparison, DbElement, DbError, DbId, DbKeyOrder, DbKeyValue, DbUserValue, Query,
    QueryBuilder, QueryError, QueryId, QueryIds, QueryMut, QueryResult, QueryType, QueryValues, SearchQuery,
};
pub use plan::{Output, Parameter};
pub use schema::Schema;
pub use value::{
    Date, DateTime, DbF64, DbValue, Decimal, EnumType, Json, Point, ScalarType, Timestamp, ValueError,
    ValueType,
};
