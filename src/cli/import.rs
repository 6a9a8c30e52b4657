//! `graphfold import`: loads data files into a database, which it creates if need be.

use std::io;
use std::path::PathBuf;

use clap::Args;
use graphfold::{Db, DbOptions, Import, ImportReport, Schema};
use indicatif::{ProgressBar, ProgressStyle};

use crate::data_files::Reading;
use crate::failure::{Failure, Outcome};
use crate::terminal;

/// Load data files into a database: all of them, or nothing
#[derive(Args)]
#[command(
    after_help = "Example:\n  graphfold import --db isles.gf --schema schema.graphql Station.csv link.csv"
)]
pub(crate) struct Arguments {
    /// The database. It is created if it does not exist
    #[arg(long, value_name = "PATH")]
    db: PathBuf,
    /// The schema file or folder. A new database needs one, and an old one must already hold it
    #[arg(long, value_name = "SDL")]
    schema: Option<PathBuf>,
    /// Update the nodes whose ~id or key the database has already, in place of refusing them, and add no edge that it has
    #[arg(long)]
    upsert: bool,
    /// JSON Lines, JSON, CSV or TSV files, gzipped or not, Parquet files, or folders of them, in any order
    #[arg(value_name = "FILE|FOLDER", required = true)]
    data: Vec<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let report = import_or_create(arguments)?;
    let updated = match report.updated_nodes() {
        0 => String::new(),
        1 => ", and updated 1 node".to_owned(),
        count => format!(", and updated {count} nodes"),
    };
    let unchanged = match report.unchanged_edges() {
        0 => String::new(),
        1 => "; 1 edge was there already".to_owned(),
        count => format!("; {count} edges were there already"),
    };
    terminal::say(&format!(
        "imported {}{updated}{unchanged}",
        terminal::elements(report.nodes(), report.edges())
    ));
    Ok(())
}

fn import_or_create(arguments: &Arguments) -> Outcome<ImportReport> {
    let (path, schema) = (&arguments.db, arguments.schema.as_ref().map(Schema::load).transpose()?);
    let import = arguments.reading.import_of(&arguments.data)?;
    if let Some(schema) = &schema {
        // Only trying tells whether the database is new, as another import may be creating it right now.
        match with_progress(import.clone(), |import| {
            Ok(DbOptions::new().create_from(path, schema, import)?.1)
        }) {
            Err(Failure::Library(error, _))
                if error.io_error().is_some_and(|cause| cause.kind() == io::ErrorKind::AlreadyExists) => {}
            outcome => return outcome,
        }
    }
    // Opening waits for an import that is creating the database.
    let db = match Db::open(path) {
        Err(_) if schema.is_none() && !path.metadata().is_ok_and(|file| file.len() > 0) => {
            return Err(Failure::Usage(format!(
                "{} is a new database, so it needs --schema",
                path.display()
            )));
        }
        opened => opened?,
    };
    if schema.is_some_and(|schema| schema != db.schema()) {
        return Err(Failure::Refused(format!(
            "{} holds another schema: leave --schema out to import under that one, or run `schema migrate`",
            path.display()
        )));
    }
    with_progress(import, |import| db.import_with(import.upsert(arguments.upsert)))
}

/// Runs an import, with a progress bar if standard error is a terminal, and shows its warnings.
pub(crate) fn with_progress(
    import: Import,
    run: impl FnOnce(Import) -> graphfold::Result<ImportReport>,
) -> Outcome<ImportReport> {
    let style = ProgressStyle::with_template("{msg:8} {wide_bar} {bytes}/{total_bytes} {elapsed}");
    let bar = ProgressBar::no_length().with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let shown = bar.clone();
    let outcome = run(import.on_progress(move |progress| {
        shown.set_length(progress.bytes_total().max(progress.bytes_done()));
        shown.set_position(progress.bytes_done());
        shown.set_message(if progress.is_storing() { "storing" } else { "reading" });
    }));
    bar.finish_and_clear();
    let report = outcome?;
    terminal::show_diagnostics(report.warnings());
    Ok(report)
}
