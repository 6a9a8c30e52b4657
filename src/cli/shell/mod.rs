//! `graphfold shell`: reads statements from a terminal or a script, and runs each.
//!
//! Invariant: on a terminal, no failure and no Ctrl-C ends the session. A script ends at its first failure.

mod commands;
mod editing;
mod session;
mod statement;

use std::io::{self, IsTerminal, stdin};
use std::path::PathBuf;

use clap::Args;
use editing::Terminal;
use graphfold::Dialect;
use session::Session;

use crate::failure::{Failure, Outcome};
use crate::graph::Graph;
use crate::limits::RunLimits;
use crate::notation::Notation;
use crate::parameters::Parameters;
use crate::printer::Format;
use crate::terminal;

/// Explore a graph in the terminal, with history and completion
#[derive(Args)]
#[command(after_help = "Example:\n  graphfold shell --db isles.gf --param from=QUI")]
pub(crate) struct Arguments {
    #[command(flatten)]
    parameters: Parameters,
    /// The language to start in
    #[arg(long, value_name = "LANGUAGE", default_value = "directive")]
    language: Notation,
    /// classic, relaxed or trustfall, if not the one that each query and the schema imply
    #[arg(long, value_name = "DIALECT")]
    dialect: Option<Dialect>,
    /// How to print the rows [default: table on a terminal, else jsonl]
    #[arg(long)]
    format: Option<Format>,
    #[command(flatten)]
    limits: RunLimits,
    #[arg(
        long,
        value_name = "FILE",
        conflicts_with = "no_history",
        help = "Where to keep the history [default: ~/.graphfold_history]"
    )]
    history: Option<PathBuf>,
    /// Keep no history after the session
    #[arg(long)]
    no_history: bool,
    #[command(flatten)]
    graph: Graph,
}

/// Whether the session goes on after a statement.
#[derive(PartialEq, Eq)]
enum Flow {
    Continue,
    Quit,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let mut session = Session::new(arguments)?;
    if !stdin().is_terminal() {
        return run_script(&mut session);
    }
    let in_home = || Some(std::env::home_dir()?.join(".graphfold_history"));
    let history = arguments.history.clone().or_else(in_home).filter(|_| !arguments.no_history);
    let mut terminal = Terminal::new(history)?;
    session.become_interactive()?;
    terminal::say(&format!(
        "graphfold {}. Tab completes, :help helps, and Ctrl-D leaves.",
        env!("CARGO_PKG_VERSION")
    ));
    while let Some(text) = terminal.read_statement(&session)? {
        match session.execute(&text, &mut |prompt| terminal.ask(prompt)) {
            Ok(Flow::Continue) => {}
            Ok(Flow::Quit) => break,
            Err(failure) => drop(failure.report()),
        }
    }
    Ok(())
}

fn run_script(session: &mut Session) -> Outcome {
    let unreadable = |error: io::Error| Failure::File("read standard input".to_owned(), error);
    let (mut text, mut scanner) = (String::new(), statement::StatementScanner::default());
    loop {
        let start = text.len();
        let is_last = stdin().read_line(&mut text).map_err(unreadable)? == 0;
        if start == 0 && text.starts_with('\u{feff}') {
            text.remove(0);
        }
        scanner.add_line(&text[start..], session.notation);
        if is_last || scanner.is_complete(session.notation) {
            if session.execute(&text, &mut |_| None)? == Flow::Quit || is_last {
                return Ok(());
            }
            (text, scanner) = Default::default();
        }
    }
}
