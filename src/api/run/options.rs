//! Running a compiled query on a database, and the options of a run.

use std::sync::Arc;
use std::time::Duration;

use super::parameter_warnings;
use crate::api::compile::compiler::Inner;
use crate::api::{CompiledQuery, Compiler, Db, Params, Rows};
use crate::diagnostic::Diagnostics;
use crate::error::Result;
use crate::exec::{Run, Settings, prepare};
use crate::limits::CancelToken;
use crate::listing::ListingRun;
use crate::plan::Program;
use crate::store::Snapshot;

/// The limits of one run. By default it may use all cores, any time, and half of the machine's memory.
#[derive(Clone, Debug, Default)]
pub struct RunOptions(pub(crate) Settings);

impl RunOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most threads to use, the caller's included. The others come from rayon's pool.
    /// The rows and their order do not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.0.threads = Some(threads);
        self
    }

    /// Fails the run with [`ErrorKind::Timeout`](crate::ErrorKind::Timeout) once this long has passed since it
    /// began, the caller's time between rows included.
    pub fn timeout(mut self, limit: Duration) -> Self {
        self.0.timeout = Some(limit);
        self
    }

    /// Fails the run with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled) soon after the token is cancelled.
    /// Only a [`Db`] heeds it: a run on another engine ends when its rows are dropped.
    ///
    /// ```
    /// # use graphfold::*;
    /// # let db = Db::in_memory(&Schema::load("fixtures/sample/schema.graphql")?)?;
    /// # db.import(["fixtures/sample"])?;
    /// let (query, token) = (db.compile("{ Line { name @output } }")?, CancelToken::new());
    /// let mut rows = db.run_with(&query, &Params::new(), &RunOptions::new().cancel_token(token.clone()))?;
    /// token.cancel();
    /// assert_eq!(rows.next().unwrap().unwrap_err().kind(), ErrorKind::Cancelled);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn cancel_token(mut self, token: CancelToken) -> Self {
        self.0.cancel = Some(token);
        self
    }

    /// Fails the run with [`ErrorKind::OutOfMemory`](crate::ErrorKind::OutOfMemory) if its sorts, groups, folds
    /// and walks would hold more than about this many bytes. The database's cache has a budget of its own.
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.0.max_memory = Some(bytes);
        self
    }
}

impl Db {
    /// Compiles a query against the database's schema. A [`Compiler`] has more options.
    pub fn compile(&self, text: &str) -> Result<CompiledQuery> {
        Compiler::new(&self.schema()).compile(text)
    }

    /// Runs a query on the database as it is now. The rows are found as they are asked for.
    ///
    /// ```
    /// # use graphfold::*;
    /// # let db = Db::in_memory(&Schema::load("fixtures/sample/schema.graphql")?)?;
    /// # db.import(["fixtures/sample"])?;
    /// let query = db.compile(
    ///     r#"{ Line { name @output(out_name: "line") traction @filter(op_name: "=", value: ["$by"]) } }"#,
    /// )?;
    /// for by in ["STEAM", "SAIL"] {
    ///     for row in db.run(&query, &Params::new().with("by", by))? {
    ///         println!("{by}: {}", row?.values()[0]);
    ///     }
    /// }
    /// # Ok::<(), Error>(())
    /// ```
    pub fn run(&self, query: &CompiledQuery, params: &Params) -> Result<Rows> {
        self.run_with(query, params, &RunOptions::new())
    }

    /// As [`Db::run`], within the given limits.
    pub fn run_with(&self, query: &CompiledQuery, params: &Params, options: &RunOptions) -> Result<Rows> {
        self.prepare(query, params, options).map(Rows::new)
    }

    pub(crate) fn prepare(
        &self,
        query: &CompiledQuery,
        params: &Params,
        options: &RunOptions,
    ) -> Result<Prepared> {
        prepare_on(self.snapshot()?, query, params, options)
    }
}

/// A run that is ready to start.
pub(crate) struct Prepared {
    pub(super) kind: PreparedKind,
    /// The query that it was lowered from.
    pub(super) query: CompiledQuery,
    /// What is amiss with the parameters.
    pub(super) warnings: Diagnostics,
}

pub(super) enum PreparedKind {
    Plan(Run),
    Listing(ListingRun),
}

pub(crate) fn prepare_on(
    snapshot: Snapshot,
    query: &CompiledQuery,
    params: &Params,
    options: &RunOptions,
) -> Result<Prepared> {
    let (query, values) = query.with_parameters(params)?;
    let compiled = &query.0;
    let check_fits = |schema: &_| compiled.check_fits(schema);
    let mut warnings = Diagnostics::default();
    let kind = match &compiled.program {
        Program::Plan(plan) => {
            warnings = parameter_warnings::of(params, &values, plan, snapshot.metadata().schema());
            PreparedKind::Plan(prepare(plan, &compiled.cache, &check_fits, snapshot, values, &options.0)?)
        }
        Program::Listing(listing) => {
            check_fits(snapshot.metadata().schema())?;
            PreparedKind::Listing(ListingRun::new(Arc::clone(listing), snapshot, values, &options.0))
        }
    };
    Ok(Prepared { kind, query, warnings })
}

impl CompiledQuery {
    pub(crate) fn runnable(&self) -> Result<&Inner> {
        self.0.unrunnable.clone().map_or(Ok(&self.0), |refusal| Err(refusal.into()))
    }

    /// Refuses the parameters if a run would: when one is missing, unknown or of the wrong type.
    pub fn check(&self, params: &Params) -> Result<()> {
        self.with_parameters(params).map(drop)
    }
}
