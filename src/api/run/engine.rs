//! `Engine`: running a compiled query on PostgreSQL or on Spark.

use std::fmt;
use std::sync::Arc;

use crate::api::{CompiledQuery, Params, Rows, RunOptions};
use crate::emit::sql::{self, Statement};
use crate::error::Result;
use crate::io::engine::Pool;

/// Another engine that holds the graph as tables, and runs the same queries with the same answers.
///
/// It connects at its first run, and keeps the connection, or the Spark application, for the next ones. A run
/// that starts while the rows of another are unread opens a second. A clone shares them.
///
/// ```no_run
/// # use graphfold::*;
/// let url = "postgres://ada@localhost/isles";
/// let db = Db::open("isles.gf")?;
/// db.export(&Export::postgres(url))?;
/// let query = db.compile("{ Line { name @output } }")?;
/// for row in Engine::postgres(url)?.run(&query, &Params::new())? {
///     println!("{:?}", row?);
/// }
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Engine {
    pool: Arc<Pool>,
    /// Refuses the values that the engine cannot hold.
    check: fn(&[sql::Binding]) -> Result<()>,
}

impl Engine {
    /// A server at `postgres://USER:PASSWORD@HOST:PORT/DATABASE`. The password may be in `PGPASSWORD` instead,
    /// and the options `sslmode` and `sslrootcert` are as in libpq.
    #[cfg(feature = "postgres")]
    pub fn postgres(url: &str) -> Result<Self> {
        use crate::io::postgres::{Address, Connection, check};
        let address = Address::parse(url)?;
        Ok(Self { pool: Pool::new(&sql::POSTGRES, move || Connection::open(&address)), check })
    }

    /// A cluster, by what `spark-submit` takes as its master, and the folder or URL of a Parquet export.
    /// `spark-submit` is the one under `SPARK_HOME`, or else on the `PATH`.
    #[cfg(feature = "parquet")]
    pub fn spark(master: impl Into<String>, tables: impl Into<String>) -> Self {
        use crate::io::spark::{Application, Cluster};
        let cluster = Cluster { master: master.into(), tables: tables.into() };
        Self { pool: Pool::new(&sql::SPARK, move || Application::start(&cluster)), check: |_| Ok(()) }
    }

    /// Refuses the query or its parameters if this engine cannot run them. It does not connect.
    pub fn check(&self, query: &CompiledQuery, params: &Params) -> Result<()> {
        self.statement(query, params).map(drop)
    }

    /// Runs a query. Its rows arrive as they are asked for, in the order of its `@order` and otherwise in any.
    pub fn run(&self, query: &CompiledQuery, params: &Params) -> Result<Rows> {
        self.run_with(query, params, &RunOptions::new())
    }

    /// As [`Engine::run`], within the timeout. Threads and memory are the engine's own concern.
    pub fn run_with(&self, query: &CompiledQuery, params: &Params, options: &RunOptions) -> Result<Rows> {
        let stream =
            self.pool.run(self.statement(query, params)?, query.outputs().to_vec(), options.0.timeout)?;
        Ok(Rows::of_engine(stream, query.clone()))
    }

    fn statement(&self, query: &CompiledQuery, params: &Params) -> Result<Statement> {
        let values = params.bind(query.runnable()?)?;
        let statement = query.statement(self.pool.dialect, Some(&values))?;
        (self.check)(&statement.bindings).map(|()| statement)
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Engine").field(&self.pool.dialect.name).finish()
    }
}
