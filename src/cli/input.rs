//! The options that `query` and `explain` share: the graph, the query, its parameters and its limits.

use std::path::{Path, PathBuf};

use clap::Args;
use graphfold::{CompiledQuery, Compiler, Db, Dialect, Project, Schema};

use crate::failure::{Failure, Outcome};
use crate::graph::Graph;
use crate::limits::RunLimits;
use crate::notation::{Notation, default_compiler};
use crate::parameters::Parameters;
use crate::project::compile_folder;
use crate::terminal;

#[derive(Args)]
pub(crate) struct Input {
    /// The query's file, or - for standard input. `query` also takes a folder of them
    #[arg(value_name = "QUERY_FILE", conflicts_with = "text")]
    file: Option<PathBuf>,
    /// The query itself, in place of a file
    #[arg(short = 'e', long = "text", value_name = "TEXT")]
    text: Option<String>,
    #[command(flatten)]
    pub(crate) parameters: Parameters,
    /// The query's language, if not the one that its file's ending or its first word shows
    #[arg(long, value_name = "LANGUAGE")]
    language: Option<Notation>,
    /// classic, relaxed or trustfall, if not the one that the query and the schema imply
    #[arg(long, value_name = "DIALECT")]
    dialect: Option<Dialect>,
    #[command(flatten)]
    pub(crate) limits: RunLimits,
    #[command(flatten)]
    graph: Graph,
}

/// A query, with its name if it is one of a folder.
pub(crate) type NamedQuery = (Option<String>, CompiledQuery);

/// A query that is compiled, and the graph that it is for.
pub(crate) struct Loaded<Q = CompiledQuery> {
    pub(crate) query: Q,
    schema: Schema,
    db: Option<Db>,
    graph: Graph,
}

impl Input {
    /// Compiles the query and shows its warnings. Data files are not read yet, as the query may be wrong.
    pub(crate) fn load(&self) -> Outcome<Loaded> {
        self.load_with(|compiler, file| self.compile(compiler, file))
    }

    /// As [`Self::load`], for one query or for a folder of them, each of which has its name.
    pub(crate) fn load_all(&self) -> Outcome<Loaded<Vec<NamedQuery>>> {
        self.load_with(|compiler, file| {
            let Some(folder) = file.as_ref().filter(|file| file.is_dir()) else {
                return Ok(vec![(None, self.compile(compiler, file)?)]);
            };
            let project = Project::new(self.graph.schema_path()).queries(folder);
            let queries = compile_folder(&project, &compiler, folder)?;
            Ok(queries.into_iter().map(|(name, query)| (Some(name), query)).collect())
        })
    }

    fn load_with<Q>(
        &self,
        compile: impl FnOnce(Compiler, Option<PathBuf>) -> Outcome<Q>,
    ) -> Outcome<Loaded<Q>> {
        let (file, graph) = self.files()?;
        let (db, schema) = self.graph.database_and_schema()?;
        let notation = self.language.or_else(|| Notation::of_path(file.as_deref()?));
        let compiler = match notation {
            Some(notation) => notation.compiler(&schema, self.dialect),
            None => Some(default_compiler(&schema, self.dialect)),
        };
        let no_plan = || Failure::Usage("a native query has no plan: run it with `query`".to_owned());
        Ok(Loaded { query: compile(compiler.ok_or_else(no_plan)?, file)?, schema, db, graph })
    }

    fn compile(&self, compiler: Compiler, file: Option<PathBuf>) -> Outcome<CompiledQuery> {
        let query = match file {
            Some(file) if file.as_os_str() == "-" => {
                compiler.source_name("standard input").compile_from(std::io::stdin().lock())?
            }
            Some(file) => compiler.compile_file(file)?,
            None => compiler.compile(self.text())?,
        };
        terminal::show_diagnostics(query.warnings());
        Ok(query)
    }

    /// The query's file, unless it is given as text, and the graph.
    pub(crate) fn files(&self) -> Outcome<(Option<PathBuf>, Graph)> {
        let mut graph = self.graph.clone();
        // In `--data a b query.graphql`, the parser takes the query for one more data file.
        let is_query = |last: &mut PathBuf| {
            graphfold::Language::of_path(&last).is_some()
                || last.as_os_str() == "-"
                || (self.graph.data.len() > 1 && is_native_file(last))
        };
        let file =
            self.file.clone().or_else(|| graph.data.pop_if(|last| self.text.is_none() && is_query(last)));
        if file.is_none() && self.text.is_none() {
            return Err(Failure::Usage(
                "give the query as a file, as - for standard input, or with -e".to_owned(),
            ));
        }
        Ok((file, graph))
    }

    pub(crate) fn text(&self) -> &str {
        self.text.as_deref().unwrap_or_default()
    }

    /// Whether the query is a native one in JSON. If so, the options that only compiled ones have are refused.
    pub(crate) fn is_native(&self, has_other_options: bool) -> Outcome<bool> {
        let is_native = match self.language {
            Some(language) => language == Notation::Native,
            None => self.files()?.0.is_some_and(|file| is_native_file(&file)),
        };
        let has_parameters = self.parameters.are_given() || has_other_options;
        if is_native && (has_parameters || self.dialect.is_some()) {
            let message = "a native query takes no parameters, --engine or --dialect";
            return Err(Failure::Usage(message.to_owned()));
        }
        Ok(is_native)
    }
}

impl<Q> Loaded<Q> {
    /// The database, or the data files in memory. `None` for a schema alone.
    pub(crate) fn graph(&self) -> Outcome<Option<Db>> {
        if self.graph.data.is_empty() {
            return Ok(self.db.clone());
        }
        self.graph.in_memory(&self.schema).map(Some)
    }
}

fn is_native_file(path: &Path) -> bool {
    Notation::of_path(path) == Some(Notation::Native)
}
