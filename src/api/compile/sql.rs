//! A compiled query as a statement of SQL.

use crate::api::CompiledQuery;
use crate::diagnostic::{Diagnostic, codes};
use crate::emit::sql::{self, Dialect, Statement};
use crate::error::Result;
use crate::plan::Program;
use crate::value::DbValue;

/// An engine that a query can be compiled for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SqlTarget {
    /// PostgreSQL 15 or later.
    Postgres,
    /// Spark 4 or later.
    Spark,
}

impl CompiledQuery {
    /// The query as one statement on the tables of an export, or on those that the schema names. Comments
    /// before it list the values to bind. What the engine cannot do with the native answers is refused.
    ///
    /// ```
    /// # use graphfold::*;
    /// let schema = Schema::parse("type Town { name: String! @key }")?;
    /// let query = Compiler::new(&schema).compile(r#"{ Town { name @output @filter(op: "=", value: ["$wanted"]) } }"#)?;
    /// assert!(query.to_sql(SqlTarget::Postgres)?.ends_with("WHERE (_v0.\"name\" = $1::TEXT);\n"));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn to_sql(&self, target: SqlTarget) -> Result<String> {
        let dialect = match target {
            SqlTarget::Postgres => &sql::POSTGRES,
            SqlTarget::Spark => &sql::SPARK,
        };
        Ok(self.statement(dialect, None)?.to_string())
    }

    pub(crate) fn statement(
        &self,
        dialect: &'static Dialect,
        values: Option<&[DbValue]>,
    ) -> Result<Statement> {
        self.check_is_lowered()?;
        let compiled = self.runnable()?;
        let Program::Plan(plan) = &compiled.program else {
            let message = format!("{} cannot run a catalog query", dialect.name);
            let help = "run it on a graphfold database, or compile it to a plan or to Rust";
            let error = Diagnostic::error(codes::UNSUPPORTED_BY_ENGINE, message).with_help(help);
            return Err(compiled.places.point(error, None).into());
        };
        let schema = compiled.schema.as_ref().ok_or_else(|| {
            Diagnostic::error(
                codes::UNSUPPORTED_BY_ENGINE,
                "a plan that was read without a schema has no tables",
            )
            .with_help("read it with a `Compiler`")
        })?;
        sql::emit(plan, schema, dialect, values).map_err(|refusal| {
            let message = format!("{} cannot {}", dialect.name, refusal.what);
            let error = Diagnostic::error(codes::UNSUPPORTED_BY_ENGINE, message).with_help(refusal.help);
            compiled.places.point(error, refusal.site).into()
        })
    }
}
