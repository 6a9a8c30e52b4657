//! The options that `check` and `compile` share, and the compiling of a folder to be run.

use std::path::{Path, PathBuf};

use clap::Args;
use graphfold::{CompiledQuery, Compiler, Dialect, Project};

use crate::failure::{Failure, Outcome};
use crate::terminal;

#[derive(Args)]
pub(crate) struct Sources {
    /// The schema's file or folder
    #[arg(long, value_name = "SDL")]
    pub(crate) schema: PathBuf,
    /// Query files, and folders to search for them
    #[arg(value_name = "QUERY_FILE|FOLDER")]
    pub(crate) queries: Vec<PathBuf>,
    /// classic, relaxed or trustfall, if not the one that each query and the schema imply
    #[arg(long, value_name = "DIALECT")]
    dialect: Option<Dialect>,
}

impl Sources {
    pub(crate) fn project(&self) -> Project {
        let project = self.queries.iter().fold(Project::new(&self.schema), Project::queries);
        match self.dialect {
            Some(dialect) => project.dialect(dialect),
            None => project,
        }
    }
}

/// Each query with its name. It shows their warnings, and refuses a folder that has none.
pub(crate) fn compile_folder(
    project: &Project,
    compiler: &Compiler,
    folder: &Path,
) -> Outcome<Vec<(String, CompiledQuery)>> {
    let compiled = project.compile_with(compiler)?;
    terminal::show_diagnostics(compiled.warnings());
    if compiled.queries().len() == 0 {
        return Err(Failure::Refused(format!("there is no query file in {}", folder.display())));
    }
    Ok(compiled.queries().map(|(name, query)| (name.to_owned(), query.clone())).collect())
}
