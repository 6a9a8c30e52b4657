//! How a command fails: what it says, and its exit status.

use std::io;
use std::process::ExitCode;

use graphfold::{Error, ErrorKind};

use crate::terminal;

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

pub(crate) enum Failure {
    /// An error of the library, and where it arose if the error cannot say.
    Library(Error, Option<String>),
    /// An input that the command itself refuses.
    Refused(String),
    /// The command line is wrong in a way that its parser cannot see.
    Usage(String),
    Output(io::Error),
    /// The action that failed, which completes "cannot ...", and the cause.
    File(String, io::Error),
}

impl Failure {
    pub(crate) fn report(self) -> ExitCode {
        let is_closed_pipe = |error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe;
        let (status, message) = match self {
            Self::Output(error) if is_closed_pipe(&error) => return ExitCode::SUCCESS,
            Self::Library(error, _) if error.io_error().is_some_and(is_closed_pipe) => {
                return ExitCode::SUCCESS;
            }
            Self::Library(error, place) => return ExitCode::from(report_error(&error, place)),
            Self::Refused(message) => (1, message),
            Self::Usage(message) => (2, message),
            Self::File(action, error) => (3, format!("cannot {action}: {error}")),
            Self::Output(error) => (3, format!("cannot write the results: {error}")),
        };
        terminal::say(&format!("error: {message}"));
        ExitCode::from(status)
    }
}

fn report_error(error: &Error, place: Option<String>) -> u8 {
    match error.diagnostics() {
        Some(diagnostics) => terminal::show_diagnostics(diagnostics),
        None => terminal::say(&format!("error: {error}")),
    }
    if let Some(place) = place {
        terminal::say(&format!("note: in {place}"));
    }
    match error.kind() {
        ErrorKind::Timeout => terminal::say("help: allow more time with --timeout"),
        ErrorKind::OutOfMemory => terminal::say("help: allow more memory with --max-memory"),
        _ => {}
    }
    if error.kind() == ErrorKind::Refused { 1 } else { 3 }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error, None)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}
