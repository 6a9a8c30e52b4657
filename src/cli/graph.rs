//! The options that name a graph: a database, or a schema with data files to load into memory.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use graphfold::{Db, Schema};

use crate::data_files::Reading;
use crate::failure::Outcome;
use crate::import;

#[derive(Args, Clone)]
#[command(group = ArgGroup::new("graph").required(true).args(["db", "schema"]))]
pub(crate) struct Graph {
    /// The database
    #[arg(long, value_name = "PATH")]
    db: Option<PathBuf>,
    /// A schema file or folder, in place of a database
    #[arg(long, value_name = "SDL")]
    schema: Option<PathBuf>,
    /// Data files or folders to load into memory under --schema
    #[arg(long, value_name = "FILE|FOLDER", num_args = 1.., requires = "schema", conflicts_with = "db")]
    pub(crate) data: Vec<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

impl Graph {
    pub(crate) fn open(&self) -> Outcome<Db> {
        let (db, schema) = self.database_and_schema()?;
        db.map_or_else(|| self.in_memory(&schema), Ok)
    }

    /// No data file is read yet.
    pub(crate) fn database_and_schema(&self) -> Outcome<(Option<Db>, Schema)> {
        let db = self.db.as_ref().map(Db::open).transpose()?;
        let schema = db.as_ref().map_or_else(|| Schema::load(self.schema_path()), |db| Ok(db.schema()))?;
        Ok((db, schema))
    }

    pub(crate) fn in_memory(&self, schema: &Schema) -> Outcome<Db> {
        let db = Db::in_memory(schema)?;
        if !self.data.is_empty() {
            import::with_progress(self.reading.import_of(&self.data)?, |import| db.import_with(import))?;
        }
        Ok(db)
    }

    /// Empty for a database.
    pub(crate) fn schema_path(&self) -> PathBuf {
        self.schema.clone().unwrap_or_default()
    }
}
