//! The options that `check` and `compile` share.

use std::path::PathBuf;

use clap::Args;
use graphfold::{Dialect, Project};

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
        self.dialect.into_iter().fold(project, Project::dialect)
    }
}
