//! A compiled query to and from a plan file, and the guard that keeps it from a schema that it does not fit.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::compiler::Inner;
use crate::api::{CompiledQuery, Language};
use crate::diagnostic::{Diagnostic, Diagnostics, codes};
use crate::emit::plan_file::{self, Contents};
use crate::error::Result;
use crate::exec::PlanCache;
use crate::lang::Places;
use crate::plan::SchemaDependency;
use crate::schema::Schema;
use crate::text_file::TextKind;

impl CompiledQuery {
    /// The text of its plan file: JSON that every later release reads. The same query gives the same bytes.
    /// A query whose parameter supplies a name, such as that of an edge type, has none and is refused.
    ///
    /// ```
    /// use graphfold::{CompiledQuery, Compiler, Schema};
    ///
    /// let schema = Schema::parse("type Person { name: String! @key }")?;
    /// let text = Compiler::new(&schema).compile("{ Person { name @output } }")?.to_plan_file()?;
    /// assert_eq!(CompiledQuery::from_plan_file(&text)?.outputs()[0].name(), "name");
    /// # Ok::<(), graphfold::Error>(())
    /// ```
    pub fn to_plan_file(&self) -> Result<String> {
        self.check_is_lowered()?;
        let edge_arguments = self.0.unrunnable.is_some();
        Ok(plan_file::write(&Contents {
            program: self.0.program.clone(),
            dependencies: self.0.dependencies().to_vec(),
            edge_arguments,
        }))
    }

    /// Reads the text of a plan file, which need not be trusted. It takes no schema: each database that is asked
    /// to run the query first checks that it has what the plan relies on.
    pub fn from_plan_file(text: &str) -> Result<Self> {
        TextKind::Plan.check_size(text.len(), "the text")?;
        Self::read_plan("<plan>", text, None)
    }

    /// As [`CompiledQuery::from_plan_file`], from a file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::read_plan(&path.display().to_string(), &TextKind::Plan.read_file(path)?, None)
    }

    /// With a schema, the plan must fit it.
    pub(crate) fn read_plan(name: &str, text: &str, schema: Option<&Schema>) -> Result<Self> {
        let Contents { program, dependencies, edge_arguments } = plan_file::read(name, text)?;
        if let Some(schema) = schema {
            let placed = |finding| plan_file::at(finding, name, text, 0);
            SchemaDependency::check_all(&dependencies, schema, "the plan", "this schema")
                .map_err(|faults| Diagnostics(faults.0.into_iter().map(placed).collect()))?;
        }
        let unrunnable = edge_arguments.then(|| {
            let message =
                format!("the edge arguments behind {name} mean something only to a Trustfall adapter");
            Diagnostic::error(codes::EDGE_ARGUMENTS, message)
                .with_help("to run the query on a database, use `@filter` in their place")
        });
        Ok(Self(Arc::new(Inner {
            program,
            places: Places::default(),
            cache: PlanCache::default(),
            schema: schema.cloned(),
            dependencies: OnceLock::from(dependencies),
            unrunnable,
            language: Language::Plan,
            dialect: None,
            late: None,
            warnings: Diagnostics::default(),
        })))
    }
}

impl Inner {
    pub(crate) fn dependencies(&self) -> &[SchemaDependency] {
        self.dependencies.get_or_init(|| {
            self.schema.as_ref().map_or_else(Vec::new, |schema| self.program.dependencies(schema))
        })
    }

    /// Refuses a database's schema that lacks what the plan relies on.
    pub(crate) fn check_fits(&self, schema: &Schema) -> Result<()> {
        if self.schema.as_ref().is_some_and(|own| own.is_same_as(schema)) {
            return Ok(());
        }
        Ok(SchemaDependency::check_all(self.dependencies(), schema, "the query", "the database's schema")?)
    }
}
