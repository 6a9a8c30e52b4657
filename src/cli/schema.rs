//! `graphfold schema`: the commands on a schema.

use std::io::{Write, stdout};
use std::path::PathBuf;

use clap::{Args, Subcommand};
use graphfold::{Db, Schema};

use crate::failure::Outcome;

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

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    match &arguments.command {
        Command::Print(source) => print(source),
    }
}

fn print(source: &Print) -> Outcome {
    let schema = match &source.db {
        Some(path) => Db::open(path)?.schema(),
        None => Schema::load(source.schema.clone().unwrap_or_default())?,
    };
    Ok(stdout().write_all(schema.to_sdl().as_bytes())?)
}
