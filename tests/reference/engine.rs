//! Runs reference graphs and queries on graphfold, through its public API.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::LazyLock;
use std::time::Duration;

use graphfold::testing::{Switch, TuneRun, TuneStore};
use graphfold::{
    CompiledQuery, Compiler, Db, DbOptions, DbValue, ErrorKind, Import, Output, Params, RunOptions, Schema,
};

use super::answer::Record;
use super::graph::Graph;
use super::print::print;
use super::query::{Dialect, Query};
use super::schema;

static SCHEMA: LazyLock<Schema> = LazyLock::new(|| Schema::parse(&schema::sdl()).unwrap());

/// How a graph is stored.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    /// `None` is the default.
    pub(crate) chunk_size: Option<usize>,
    pub(crate) imports: usize,
}

/// How a query is run.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) rewrites: Vec<(&'static str, Switch)>,
    /// `None` is the default.
    pub(crate) batch_size: Option<usize>,
    /// If more than one, the query also runs on one thread, and the two must give the very same rows.
    pub(crate) threads: usize,
}

/// How the engine failed, other than by giving wrong rows.
#[derive(Clone, Debug)]
pub(crate) enum Fault {
    Error(ErrorKind, String),
    Panicked,
    ColumnsOutOfOrder,
    ThreadsChangeTheRows,
}

pub(crate) fn load(graph: &Graph, layout: Layout) -> Db {
    let options = layout.chunk_size.into_iter().fold(DbOptions::new(), DbOptions::chunk_size);
    let db = options.in_memory(&SCHEMA).unwrap();
    for lines in graph.json_lines(layout.imports) {
        db.import_with(Import::new().text("graph.jsonl", lines)).unwrap();
    }
    db
}

/// A query that is ready to run on any of the graphs.
pub(crate) struct Compiled {
    query: CompiledQuery,
    parameters: Params,
}

pub(crate) fn compile(query: &Query) -> Result<Compiled, Fault> {
    let printed = print(query);
    let dialect = match query.dialect {
        Dialect::Classic => graphfold::Dialect::Classic,
        Dialect::Relaxed => graphfold::Dialect::Relaxed,
        Dialect::Trustfall => graphfold::Dialect::Trustfall,
    };
    let query = guarded(|| Compiler::new(&SCHEMA).dialect(dialect).compile(&printed.text))?;
    if !query.outputs().iter().map(Output::name).eq(&printed.columns) {
        return Err(Fault::ColumnsOutOfOrder);
    }
    let parameters = guarded(|| Params::from_json(&serde_json::to_string(&printed.parameters).unwrap()))?;
    Ok(Compiled { query, parameters })
}

impl Compiled {
    pub(crate) fn run(&self, db: &Db, settings: &Settings) -> Result<Vec<Record>, Fault> {
        let rows_on = |threads: usize| -> Result<Vec<Vec<DbValue>>, Fault> {
            guarded(|| {
                let rows =
                    db.run_with(&self.query, &self.parameters, &settings.options().threads(threads))?;
                rows.map(|row| Ok(row?.values().to_vec())).collect()
            })
        };
        let rows = rows_on(settings.threads)?;
        if settings.threads > 1 && rows != rows_on(1)? {
            return Err(Fault::ThreadsChangeTheRows);
        }
        let names = || self.query.outputs().iter().map(|output| output.name().to_owned());
        Ok(rows.iter().map(|row| names().zip(row.iter().map(DbValue::to_json)).collect()).collect())
    }
}

fn guarded<T>(work: impl FnOnce() -> graphfold::Result<T>) -> Result<T, Fault> {
    let result = catch_unwind(AssertUnwindSafe(work)).map_err(|_| Fault::Panicked)?;
    result.map_err(|error| Fault::Error(error.kind(), error.to_string()))
}

impl Settings {
    /// The same switch for every rewrite.
    pub(crate) fn all(switch: Switch) -> Self {
        let rewrites = RunOptions::rewrites().into_iter().map(|name| (name, switch)).collect();
        Self { rewrites, batch_size: None, threads: 1 }
    }

    fn options(&self) -> RunOptions {
        // The timeout turns an endless run into a report.
        let options = RunOptions::new().timeout(Duration::from_mins(1));
        let options = self.batch_size.into_iter().fold(options, RunOptions::batch_size);
        self.rewrites.iter().fold(options, |options, &(name, switch)| options.rewrite(name, switch))
    }
}
