//! The `graphfold` command: a thin shell over the library's public API.
//!
//! Invariant: results go to standard output and all else to standard error, and every failure has its status.

mod check;
mod compile;
mod completions;
mod data_files;
mod engine;
mod explain;
mod export;
mod failure;
mod graph;
mod import;
mod info;
mod input;
mod limits;
mod native;
mod notation;
mod parameters;
mod printer;
mod project;
mod query;
mod schema;
#[cfg(feature = "server")]
mod serve;
#[cfg(feature = "server")]
#[path = "../server/mod.rs"]
mod server;
mod shell;
mod table;
mod terminal;
mod upkeep;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// A graph query compiler with its own columnar store and parallel executor.
#[derive(Parser)]
#[command(name = "graphfold", version, after_help = AFTER_HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "\
Example:
  graphfold import --db isles.gf --schema schema.graphql data/
  graphfold query --db isles.gf reachable.graphql --param from=QUI

Exit status:
  0  done
  1  a query, schema, parameter or data file was refused
  2  the command line is wrong
  3  it could not run or finish";

#[derive(Subcommand)]
enum Command {
    Import(import::Arguments),
    Query(query::Arguments),
    Explain(explain::Arguments),
    Check(check::Arguments),
    Compile(compile::Arguments),
    Schema(schema::Arguments),
    Export(export::Arguments),
    Verify(upkeep::Verify),
    Backup(upkeep::Backup),
    Compact(upkeep::Compact),
    Info(info::Arguments),
    Shell(shell::Arguments),
    #[cfg(feature = "server")]
    Serve(serve::Arguments),
    Completions(completions::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Import(arguments) => import::run(&arguments),
        Command::Query(arguments) => query::run(&arguments),
        Command::Explain(arguments) => explain::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Schema(arguments) => schema::run(&arguments),
        Command::Compile(arguments) => compile::run(&arguments),
        Command::Export(arguments) => export::run(&arguments),
        Command::Verify(arguments) => upkeep::verify(&arguments),
        Command::Backup(arguments) => upkeep::backup(&arguments),
        Command::Compact(arguments) => upkeep::compact(&arguments),
        Command::Info(arguments) => info::run(&arguments),
        Command::Shell(arguments) => shell::run(&arguments),
        #[cfg(feature = "server")]
        Command::Serve(arguments) => serve::run(&arguments),
        Command::Completions(arguments) => completions::run(&arguments),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
