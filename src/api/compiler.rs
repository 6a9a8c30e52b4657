//! `Compiler` and `CompiledQuery`: from a query's text to a plan, with only a schema.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::error::Result;
use crate::exec::PlanCache;
pub use crate::lang::directive::Dialect;
use crate::lang::directive::{self, Compiled};
use crate::plan::{Output, Parameter, Plan};
use crate::schema::Schema;
use crate::schema::graphql::Document;
use crate::text_file::TextKind;

/// Checks queries against a schema, and compiles them. It needs no database.
///
/// ```
/// use graphfold::{Compiler, Dialect, Schema};
///
/// let schema = Schema::parse("type Person { name: String! @key  age: Int }")?;
/// let query = Compiler::new(&schema).dialect(Dialect::Relaxed).compile(
///     r#"{ Person { name @output  age @filter(op_name: ">", value: ["$least"]) } }"#,
/// )?;
/// assert_eq!(query.parameters()[0].name(), "least");
/// assert_eq!(query.outputs()[0].value_type().to_string(), "String!");
/// # Ok::<(), graphfold::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Compiler {
    schema: Schema,
    dialect: Option<Dialect>,
    source_name: Option<String>,
}

impl Compiler {
    /// A compiler that tells each query's dialect from the query and the schema.
    pub fn new(schema: &Schema) -> Self {
        Self { schema: schema.clone(), dialect: None, source_name: None }
    }

    /// Reads every query in this dialect, whatever it looks like.
    pub fn dialect(self, dialect: Dialect) -> Self {
        Self { dialect: Some(dialect), ..self }
    }

    /// What diagnostics call the text that [`Compiler::compile`] is given.
    pub fn source_name(self, name: impl Into<String>) -> Self {
        Self { source_name: Some(name.into()), ..self }
    }

    /// Compiles a query. A refusal lists all of its errors.
    pub fn compile(&self, text: &str) -> Result<CompiledQuery> {
        TextKind::Query.check_size(text.len(), self.source_name.as_deref().unwrap_or("the text"))?;
        self.compile_named(self.source_name.as_deref().unwrap_or("<query>"), text)
    }

    /// Compiles the query in a file, which is UTF-8, or UTF-16 with a byte order mark.
    pub fn compile_file(&self, path: impl AsRef<Path>) -> Result<CompiledQuery> {
        let path = path.as_ref();
        self.compile_named(&path.display().to_string(), &TextKind::Query.read_file(path)?)
    }

    /// As [`Compiler::compile_file`], for a stream such as standard input.
    pub fn compile_from(&self, reader: impl std::io::Read) -> Result<CompiledQuery> {
        let name = self.source_name.as_deref().unwrap_or("<query>");
        self.compile_named(name, &TextKind::Query.read(reader, name)?)
    }

    fn compile_named(&self, name: &str, text: &str) -> Result<CompiledQuery> {
        let Compiled { plan, dialect, warnings, unrunnable } =
            directive::compile(&self.schema, &Document::new(name, text), self.dialect)?;
        let schema = self.schema.clone();
        let (plan, cache) = (Arc::new(plan), PlanCache::default());
        Ok(CompiledQuery(Arc::new(Inner { plan, cache, schema, dialect, warnings, unrunnable })))
    }
}

/// A valid query, ready to run any number of times from any thread. Cloning it is cheap.
///
/// It prints its plan as a tree. That text is for people, and may change between releases.
#[derive(Clone)]
pub struct CompiledQuery(pub(crate) Arc<Inner>);

pub(crate) struct Inner {
    pub(crate) plan: Arc<Plan>,
    pub(crate) cache: PlanCache,
    /// What it was checked against.
    pub(crate) schema: Schema,
    /// The error that running it must give.
    pub(crate) unrunnable: Option<Diagnostic>,
    dialect: Dialect,
    warnings: Diagnostics,
}

impl CompiledQuery {
    /// The values that each run must supply.
    pub fn parameters(&self) -> &[Parameter] {
        &self.0.plan.parameters
    }

    /// The columns of its result, in the order written.
    pub fn outputs(&self) -> &[Output] {
        &self.0.plan.outputs
    }

    /// What is allowed in it, but probably not meant.
    pub fn warnings(&self) -> &Diagnostics {
        &self.0.warnings
    }
}

impl fmt::Display for CompiledQuery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.plan.fmt(f)
    }
}

impl fmt::Debug for CompiledQuery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("CompiledQuery");
        fields.field("dialect", &self.0.dialect).field("plan", &self.0.plan).finish_non_exhaustive()
    }
}
