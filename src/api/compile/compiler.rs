//! `Compiler` and `CompiledQuery`: from a query's text to a plan, with only a schema.

use std::fmt;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::late::Late;
use crate::api::Language;
use crate::diagnostic::{Diagnostic, Diagnostics, Source};
use crate::error::Result;
use crate::exec::PlanCache;
pub use crate::lang::directive::Dialect;
use crate::lang::{Compiled, LateNames, Places, catalog, directive, pattern, traversal};
use crate::plan::{Output, Parameter, Program, SchemaDependency};
use crate::schema::Schema;
use crate::schema::graphql::Document;
use crate::text_file::{Saved, TextKind};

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
    pub(crate) schema: Schema,
    pub(crate) dialect: Option<Dialect>,
    language: Option<Language>,
    source_name: Option<String>,
}

impl Compiler {
    /// A compiler that tells each query's dialect from the query and the schema.
    pub fn new(schema: &Schema) -> Self {
        Self { schema: schema.clone(), dialect: None, language: None, source_name: None }
    }

    /// Reads every query in this dialect, whatever it looks like.
    pub fn dialect(self, dialect: Dialect) -> Self {
        Self { dialect: Some(dialect), ..self }
    }

    /// What diagnostics call the text that [`Compiler::compile`] is given.
    pub fn source_name(self, name: impl Into<String>) -> Self {
        Self { source_name: Some(name.into()), ..self }
    }

    /// Reads every query in this language. By default a file's ending decides. Any other text is a directive
    /// query, unless it starts as only a traversal, a pattern or a catalog query does.
    pub fn language(self, language: Language) -> Self {
        Self { language: Some(language), ..self }
    }

    /// Compiles a query. A refusal lists all of its errors.
    pub fn compile(&self, text: &str) -> Result<CompiledQuery> {
        let language = self.language_of(None);
        text_kind(language).check_size(text.len(), self.source_name.as_deref().unwrap_or("the text"))?;
        self.compile_named(language, self.source_name.as_deref().unwrap_or("<query>"), text)
    }

    /// Compiles the query in a file, which is UTF-8, UTF-16, or with a warning Windows-1252. A plan file is read, and
    /// checked against the schema.
    pub fn compile_file(&self, path: impl AsRef<Path>) -> Result<CompiledQuery> {
        let path = path.as_ref();
        let language = self.language_of(Some(path));
        self.compile_saved(
            language,
            &path.display().to_string(),
            text_kind(language).read_file_as_saved(path)?,
        )
    }

    /// As [`Compiler::compile_file`], for a stream such as standard input.
    pub fn compile_from(&self, reader: impl std::io::Read) -> Result<CompiledQuery> {
        let (language, name) = (self.language_of(None), self.source_name.as_deref().unwrap_or("<query>"));
        self.compile_saved(language, name, text_kind(language).read_as_saved(reader, name)?)
    }

    fn compile_saved(&self, language: Language, name: &str, saved: Saved) -> Result<CompiledQuery> {
        let mut query = self.compile_named(language, name, &saved.text)?;
        if let (Some(new), Some(warning)) = (Arc::get_mut(&mut query.0), saved.warning) {
            new.warnings.0.push(warning);
        }
        Ok(query)
    }

    pub(crate) fn language_of(&self, path: Option<&Path>) -> Language {
        self.language.or_else(|| Language::of_path(path?)).unwrap_or(Language::Directive)
    }

    /// `assumed` is what [`Self::language_of`] gave.
    pub(crate) fn language_of_text(&self, assumed: Language, text: &str) -> Language {
        match assumed {
            Language::Directive if self.language.is_none() => Language::of_text(text),
            _ => assumed,
        }
    }

    fn compile_named(&self, language: Language, name: &str, text: &str) -> Result<CompiledQuery> {
        if language == Language::Plan {
            return CompiledQuery::read_plan(name, text, Some(&self.schema));
        }
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let language = self.language_of_text(language, text);
        let source = Arc::new(Source { name: name.into(), text: text.into(), first_line: 1 });
        let mut names = LateNames::default();
        let compiled = self.lower(language, &source, &mut names)?;
        let late = names.first_place().map(|place| Late::new(self.clone(), language, source, place));
        Ok(self.finish(language, compiled, late))
    }

    /// The one place where a language is handed to its front end.
    pub(crate) fn lower(
        &self,
        language: Language,
        source: &Arc<Source>,
        names: &mut LateNames,
    ) -> Result<Compiled> {
        Ok(match language {
            Language::Directive | Language::Plan => {
                directive::compile(&self.schema, &Document::new(&source.name, &source.text), self.dialect)?
            }
            Language::Traversal => traversal::compile(&self.schema, source, names)?,
            Language::Pattern => pattern::compile(&self.schema, source)?,
            Language::Catalog => catalog::compile(&self.schema, source, names)?,
        })
    }

    pub(crate) fn finish(&self, language: Language, compiled: Compiled, late: Option<Late>) -> CompiledQuery {
        let Compiled { program, places, dialect, warnings, unrunnable } = compiled;
        CompiledQuery(Arc::new(Inner {
            program,
            cache: PlanCache::default(),
            schema: Some(self.schema.clone()),
            places,
            dependencies: OnceLock::new(),
            unrunnable,
            language,
            dialect,
            warnings,
            late,
        }))
    }
}

pub(crate) fn text_kind(language: Language) -> TextKind {
    if language == Language::Plan { TextKind::Plan } else { TextKind::Query }
}

/// A valid query, ready to run any number of times from any thread. Cloning it is cheap.
///
/// It prints its plan as a tree. That text is for people, and may change between releases.
#[derive(Clone)]
pub struct CompiledQuery(pub(crate) Arc<Inner>);

pub(crate) struct Inner {
    pub(crate) program: Program,
    pub(crate) places: Places,
    pub(crate) cache: PlanCache,
    /// What it was checked against, unless it is a plan file that was read without a schema.
    pub(crate) schema: Option<Schema>,
    /// What it relies on in a schema. A plan file says, and for any other query it is worked out when asked for.
    pub(crate) dependencies: OnceLock<Vec<SchemaDependency>>,
    /// The error that running it must give.
    pub(crate) unrunnable: Option<Diagnostic>,
    pub(crate) language: Language,
    pub(crate) dialect: Option<Dialect>,
    pub(crate) warnings: Diagnostics,
    /// It is present if a parameter supplies a name. `program` is then good only for its parameters and outputs.
    pub(crate) late: Option<Late>,
}

impl CompiledQuery {
    /// The values that each run must supply.
    pub fn parameters(&self) -> &[Parameter] {
        self.0.program.parameters()
    }

    /// The columns of its result, in the order written.
    pub fn outputs(&self) -> &[Output] {
        self.0.program.outputs()
    }

    /// Whether each row is one value, as a traversal's is, rather than an object of named outputs. The query then
    /// has one output, whose name shows only where a column needs one.
    pub fn has_bare_rows(&self) -> bool {
        self.0.program.has_bare_rows()
    }

    /// What is allowed in it, but probably not meant.
    pub fn warnings(&self) -> &Diagnostics {
        &self.0.warnings
    }
}

impl fmt::Display for CompiledQuery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.program.fmt(f)
    }
}

impl fmt::Debug for CompiledQuery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("CompiledQuery");
        fields.field("dialect", &self.0.dialect).field("plan", &self.0.program).finish_non_exhaustive()
    }
}
