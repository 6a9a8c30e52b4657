//! `graphfold export`: writes a database's graph as files, or as tables of a PostgreSQL server.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use graphfold::{Db, Export};

use crate::failure::{Failure, Outcome};
use crate::terminal;

/// Write the whole graph as files, or into PostgreSQL
#[derive(Args)]
#[command(after_help = "Example:
  graphfold export --db isles.gf --format jsonl -o dump/
  graphfold export --db isles.gf --format parquet -o tables/
  graphfold export --db isles.gf --to postgres://ada@localhost/isles")]
pub(crate) struct Arguments {
    /// The database
    #[arg(long, value_name = "PATH")]
    db: PathBuf,
    /// The form of the files
    #[arg(long, requires = "output", required_unless_present = "to")]
    format: Option<Format>,
    /// The folder for the files. It is created if it does not exist
    #[arg(short, long, value_name = "FOLDER")]
    output: Option<PathBuf>,
    /// A PostgreSQL database to create the tables in
    #[arg(long, value_name = "POSTGRES_URL", conflicts_with_all = ["format", "output"])]
    to: Option<String>,
    /// Replace files or tables of the same names
    #[arg(long)]
    replace: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Jsonl,
    Csv,
    #[cfg(feature = "parquet")]
    Parquet,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let export = match (arguments.format.zip(arguments.output.as_ref()), &arguments.to) {
        (Some((Format::Jsonl, folder)), _) => Export::json_lines(folder),
        (Some((Format::Csv, folder)), _) => Export::csv(folder),
        #[cfg(feature = "parquet")]
        (Some((Format::Parquet, folder)), _) => Export::parquet(folder),
        #[cfg(feature = "postgres")]
        (None, Some(url)) => Export::postgres(url),
        _ => {
            return Err(Failure::Usage("this graphfold was built without the `postgres` feature".to_owned()));
        }
    };
    let report = Db::open(&arguments.db)?.export(&export.replace(arguments.replace))?;
    terminal::show_diagnostics(report.warnings());
    terminal::say(&format!("exported {}", terminal::elements(report.nodes(), report.edges())));
    Ok(())
}
