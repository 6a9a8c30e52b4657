//! `Project`: a schema and its queries as files, to be checked or compiled together.

use std::fs;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use crate::api::{CompiledQuery, Compiler, Dialect, Language};
use crate::diagnostic::{Diagnostic, Diagnostics, codes, printable};
use crate::emit::rust;
use crate::error::{Error, Result};
use crate::schema::Schema;
use crate::text_file::files_under;

/// A schema and the queries on it, as files. It needs no database.
///
/// ```
/// use graphfold::Project;
///
/// let project = Project::new("fixtures/sample/schema.graphql").queries("fixtures/sample/queries");
/// for (name, query) in project.compile()?.queries() {
///     println!("{name} has {} outputs", query.outputs().len());
/// }
/// # Ok::<(), graphfold::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Project {
    pub(crate) schema: PathBuf,
    queries: Vec<PathBuf>,
    dialect: Option<Dialect>,
    plan_files: bool,
}

pub(crate) struct QueryFile {
    pub(crate) path: PathBuf,
    /// Its path below the folder that was given, with `/` and without its ending.
    name: String,
}

impl Project {
    /// A project with this schema file or folder, and no queries yet.
    pub fn new(schema: impl Into<PathBuf>) -> Self {
        Self { schema: schema.into(), queries: Vec::new(), dialect: None, plan_files: false }
    }

    /// Adds a query file, or every file under a folder whose ending is that of a [`Language`].
    /// Hidden entries and the schema's own files are left out.
    pub fn queries(mut self, path: impl Into<PathBuf>) -> Self {
        self.queries.push(path.into());
        self
    }

    /// As [`Compiler::dialect`].
    pub fn dialect(self, dialect: Dialect) -> Self {
        Self { dialect: Some(dialect), ..self }
    }

    /// Lets compiling also load the plan files in folders, except those that lie beside a query of their name.
    pub fn plan_files(self, plan_files: bool) -> Self {
        Self { plan_files, ..self }
    }

    /// Compiles every query. A refusal lists the errors of all of them.
    pub fn compile(&self) -> Result<CompiledProject> {
        self.compile_with(&self.compiler(&Schema::load(&self.schema)?))
    }

    /// As [`Project::compile`], with the compiler's schema and dialect in place of the project's.
    pub fn compile_with(&self, compiler: &Compiler) -> Result<CompiledProject> {
        let mut files = self.files(None, self.plan_files)?;
        if self.plan_files {
            let is_plan = |file: &QueryFile| Language::of_path(&file.path) == Some(Language::Plan);
            let sources: HashSet<_> =
                files.iter().filter(|it| !is_plan(it)).map(|it| it.name.clone()).collect();
            files.retain(|file| !is_plan(file) || !sources.contains(&file.name));
        }
        let results: Vec<_> = files.par_iter().map(|file| compiler.compile_file(&file.path)).collect();
        let (mut queries, mut errors, mut paths) = (Vec::new(), Vec::new(), HashMap::default());
        for (QueryFile { path, name }, result) in files.into_iter().zip(results) {
            if let Some(first) = paths.insert(name.clone(), path.clone()) {
                let message = format!("{} and {} are both named `{name}`", first.display(), path.display());
                errors
                    .push(Diagnostic::error(codes::DUPLICATE_QUERY, message).with_help("rename one of them"));
            }
            match result {
                Ok(query) => queries.push((name, query)),
                Err(error) => errors.extend(error.into_findings()?),
            }
        }
        if !errors.is_empty() {
            return Err(Diagnostics(errors).into());
        }
        queries.sort_by(|(left, _), (right, _)| left.cmp(right));
        let warnings = queries.iter().flat_map(|(_, query)| query.warnings().iter().cloned()).collect();
        Ok(CompiledProject { queries, warnings: Diagnostics(warnings) })
    }

    /// For a build script: writes the queries as Rust to the file of this name in `OUT_DIR`, passes warnings on
    /// to Cargo, and has it run the script again when the schema or a query changes.
    ///
    /// ```no_run
    /// fn main() -> graphfold::Result<()> {
    ///     graphfold::Project::new("schema.graphql").queries("queries").build("queries.rs")
    /// }
    /// ```
    ///
    /// The crate then has `include!(concat!(env!("OUT_DIR"), "/queries.rs"));`.
    pub fn build(&self, file_name: impl AsRef<Path>) -> Result<()> {
        let outside_cargo = || std::io::Error::other("OUT_DIR is not set, as it is for a build script");
        let folder =
            std::env::var_os("OUT_DIR").ok_or_else(|| Error::io("write the queries", outside_cargo()))?;
        for path in std::iter::once(&self.schema).chain(&self.queries) {
            println!("cargo::rerun-if-changed={}", printable(&path.to_string_lossy()));
        }
        let compiled = self.compile()?;
        for warning in compiled.warnings() {
            for line in warning.to_string().lines() {
                println!("cargo::warning={line}");
            }
        }
        let path = Path::new(&folder).join(file_name);
        fs::write(&path, compiled.to_rust()?)
            .map_err(|error| Error::io(format!("write {}", path.display()), error))
    }

    pub(crate) fn compiler(&self, schema: &Schema) -> Compiler {
        match self.dialect {
            Some(dialect) => Compiler::new(schema).dialect(dialect),
            None => Compiler::new(schema),
        }
    }

    /// Lists each query file once, and leaves out the files of the schema and the baseline. A plan file that is not
    /// named itself, but lies in a folder, is listed only `with_plans`.
    pub(crate) fn files(&self, baseline: Option<&Path>, with_plans: bool) -> Result<Vec<QueryFile>> {
        let real = |path: &Path| {
            path.canonicalize().map_err(|error| Error::io(format!("read {}", path.display()), error))
        };
        // A schema from a pipe has no real path, and lies in no folder.
        let schemas: Vec<_> = [&*self.schema].into_iter().chain(baseline).flat_map(real).collect();
        let (mut files, mut seen) = (Vec::new(), HashSet::default());
        for given in &self.queries {
            let (real_given, is_folder) = (real(given)?, given.is_dir());
            let is_query =
                |path: &Path| Language::of_path(path).is_some_and(|it| with_plans || it != Language::Plan);
            for path in if is_folder { files_under(given, is_query)? } else { vec![given.clone()] } {
                let below = path.strip_prefix(given).unwrap_or(&path);
                let (real_path, relative) = match path.file_name() {
                    Some(name) if !is_folder => (real_given.clone(), Path::new(name)),
                    _ => (real_given.join(below), below),
                };
                let is_schema = Schema::has_file_ending(&path)
                    && schemas.iter().any(|schema| real_path.starts_with(schema));
                if !is_schema && seen.insert(real_path) {
                    let parts: Vec<_> = relative.iter().map(|part| part.to_string_lossy()).collect();
                    files.push(QueryFile { name: Language::split(&parts.join("/")).0.to_owned(), path });
                }
            }
        }
        Ok(files)
    }
}

/// The queries of a [`Project`], compiled.
#[derive(Clone, Debug)]
pub struct CompiledProject {
    queries: Vec<(String, CompiledQuery)>,
    warnings: Diagnostics,
}

impl CompiledProject {
    /// Each query in the order of its name, which is its path below the folder that was given, without the ending.
    pub fn queries(&self) -> impl ExactSizeIterator<Item = (&str, &CompiledQuery)> {
        self.queries.iter().map(|(name, query)| (name.as_str(), query))
    }

    /// The warnings of all the queries.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }

    /// Rust with a module for each query, which holds `Params`, `Row`, `run` and `run_with`.
    pub fn to_rust(&self) -> Result<String> {
        let queries = self.queries().map(|(name, query)| {
            Ok(rust::Query { name, program: &query.0.program, plan_file: query.to_plan_file()? })
        });
        Ok(rust::write(&queries.collect::<Result<Vec<_>>>()?)?)
    }
}
