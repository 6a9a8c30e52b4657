//! What runs a query: the database itself, or the engine that `--engine` names.
//!
//! Invariant: the URL may hold a password, so nothing here prints it.

use clap::Args;
#[cfg(any(feature = "parquet", feature = "postgres"))]
use graphfold::Engine;
use graphfold::{CompiledQuery, Db, Params, Result, Rows, RunOptions};

use crate::failure::{Failure, Outcome};

#[derive(Args)]
pub(crate) struct EngineChoice {
    /// Run on `postgres://USER@HOST/DATABASE`, or on a Spark master such as `spark://HOST:PORT`
    #[arg(long, value_name = "URL", conflicts_with_all = ["data", "threads", "max_memory"])]
    engine: Option<String>,
    /// For Spark: the folder or URL of a Parquet export, which every worker can read
    #[arg(long, value_name = "LOCATION", requires = "engine")]
    tables: Option<String>,
}

pub(crate) enum Runner {
    Native(Db),
    #[cfg(any(feature = "parquet", feature = "postgres"))]
    Engine(Engine),
}

impl EngineChoice {
    pub(crate) fn choose(&self) -> Outcome<Option<Runner>> {
        let Some(url) = &self.engine else { return Ok(None) };
        let is_postgres = ["postgres://", "postgresql://"].iter().any(|start| url.starts_with(start));
        let is_spark = ["spark://", "k8s://", "local["].iter().any(|start| url.starts_with(start))
            || ["yarn", "local"].contains(&url.as_str());
        let fault = match &self.tables {
            #[cfg(feature = "postgres")]
            None if is_postgres => return Ok(Some(Runner::Engine(Engine::postgres(url)?))),
            #[cfg(feature = "parquet")]
            Some(tables) if is_spark => return Ok(Some(Runner::Engine(Engine::spark(url, tables)))),
            None if is_spark => "Spark needs --tables: where the Parquet export lies",
            Some(_) if is_postgres => "--tables is for Spark, and PostgreSQL has its own",
            _ if is_postgres || is_spark => "this graphfold was built without the feature for that engine",
            _ => "--engine takes postgres://USER@HOST/DATABASE or spark://HOST:PORT",
        };
        Err(Failure::Usage(fault.to_owned()))
    }
}

impl Runner {
    pub(crate) fn check(&self, query: &CompiledQuery, params: &Params) -> Result<()> {
        match self {
            Self::Native(_) => query.check(params),
            #[cfg(any(feature = "parquet", feature = "postgres"))]
            Self::Engine(engine) => engine.check(query, params),
        }
    }

    pub(crate) fn run(&self, query: &CompiledQuery, params: &Params, options: &RunOptions) -> Result<Rows> {
        match self {
            Self::Native(db) => db.run_with(query, params, options),
            #[cfg(any(feature = "parquet", feature = "postgres"))]
            Self::Engine(engine) => engine.run_with(query, params, options),
        }
    }
}
