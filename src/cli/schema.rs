//! `graphfold schema`: the commands on a schema.

use std::io::{Write, stdout};
use std::path::PathBuf;

use clap::{Args, Subcommand};
use graphfold::{Db, Migration, Schema};

use crate::data_files::Reading;
use crate::failure::Outcome;
use crate::terminal;

/// Work with a schema
#[derive(Args)]
#[command(after_help = "Example:\n  graphfold schema print --db isles.gf")]
pub(crate) struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Print(Print),
    Infer(Infer),
    Migrate(Migrate),
}

/// Print complete SDL, with the built-in directives and fields, for a GraphQL editor
#[derive(Args)]
#[group(required = true, multiple = false)]
#[command(after_help = "Example:\n  graphfold schema print --schema schema.graphql > .editor.graphql")]
struct Print {
    /// The database that holds the schema
    #[arg(long, value_name = "PATH")]
    db: Option<PathBuf>,
    /// A schema file or folder
    #[arg(long, value_name = "SDL")]
    schema: Option<PathBuf>,
}

/// Print a schema for data files: their types, properties, keys and edges
#[derive(Args)]
#[command(after_help = "Example:\n  graphfold schema infer Person.csv follows.csv > schema.graphql")]
struct Infer {
    /// The files or folders, as for `import`
    #[arg(value_name = "FILE|FOLDER", required = true)]
    data: Vec<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

/// Change a database's schema, and its data with it, in one transaction
#[derive(Args)]
#[command(after_help = "Example:\n  graphfold schema migrate --db isles.gf schema.graphql")]
struct Migrate {
    /// The database
    #[arg(long, value_name = "PATH")]
    db: PathBuf,
    /// The new schema's file or folder
    #[arg(value_name = "NEW_SDL")]
    schema: PathBuf,
    /// Drop the values, nodes and edges that the new schema cannot hold, in place of refusing
    #[arg(long)]
    drop_data: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    match &arguments.command {
        Command::Print(source) => print(source),
        Command::Infer(arguments) => infer(arguments),
        Command::Migrate(arguments) => migrate(arguments),
    }
}

fn print(source: &Print) -> Outcome {
    let schema = match &source.db {
        Some(path) => Db::open(path)?.schema(),
        None => Schema::load(source.schema.clone().unwrap_or_default())?,
    };
    Ok(stdout().write_all(schema.to_sdl().as_bytes())?)
}

fn infer(arguments: &Infer) -> Outcome {
    let inferred = Schema::infer(&arguments.reading.import_of(&arguments.data)?)?;
    terminal::show_diagnostics(inferred.warnings());
    Ok(stdout().write_all(inferred.sdl().as_bytes())?)
}

fn migrate(arguments: &Migrate) -> Outcome {
    let migration = Migration::to(&Schema::load(&arguments.schema)?).drop_data(arguments.drop_data);
    terminal::show_diagnostics(Db::open(&arguments.db)?.migrate(&migration)?.warnings());
    terminal::say(&format!("{} now has the schema {}", arguments.db.display(), arguments.schema.display()));
    Ok(())
}
