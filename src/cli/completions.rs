//! `graphfold completions`: the script with which a shell completes this command.

use std::io::{Write, stdout};

use clap::{Args, CommandFactory};

use crate::failure::Outcome;

/// Print the script that completes graphfold's commands and options in a shell
#[derive(Args)]
#[command(
    after_help = "Example:\n  graphfold completions bash > ~/.local/share/bash-completion/completions/graphfold"
)]
pub(crate) struct Arguments {
    /// The shell
    shell: clap_complete::Shell,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    // The generator panics if it cannot write, as to a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut crate::Arguments::command(), "graphfold", &mut script);
    Ok(stdout().write_all(&script)?)
}
