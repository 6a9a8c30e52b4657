//! `Error`: why an operation was refused, or could not finish.

use std::path::PathBuf;
use std::time::Duration;
use std::{fmt, io};

use crate::diagnostic::{Diagnostic, Diagnostics, printable};

/// The result of anything that can fail here.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. [`Error::kind`] tells the cases apart.
pub struct Error(Box<Cause>);

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A query, a schema, a parameter or a data file was refused. See [`Error::diagnostics`].
    Refused,
    /// A file or a stream could not be read or written.
    Io,
    /// Another writer holds the database.
    Locked,
    /// The file is damaged, or is not a database.
    Damaged,
    /// The file has a format that only a later release reads.
    NewerFormat,
    /// The query ran past its time limit.
    Timeout,
    /// The query's [`CancelToken`](crate::CancelToken) was cancelled.
    Cancelled,
    /// The query needed more than its memory budget.
    OutOfMemory,
    /// A sum or a count does not fit its type, or the database has no ids left.
    Overflow,
    /// A row does not fit the Rust type that it was read into.
    Deserialize,
    /// PostgreSQL or Spark could not be reached, or failed.
    Engine,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error("{0}")]
    Refused(Diagnostics),
    #[error("cannot {action}: {source}")]
    Io { action: String, source: io::Error },
    #[error("the database {} is locked by another writer", path.display())]
    Locked { path: PathBuf },
    #[error("this thread is already inside a write transaction on the database: write through that one")]
    NestedWrite,
    /// Another error, of which only the kind and the text were kept.
    #[error("{description}")]
    Relayed { kind: ErrorKind, description: String },
    #[error("the database is damaged: {detail}")]
    Damaged { detail: String },
    #[error("{} is not a graphfold database", path.display())]
    NotADatabase { path: PathBuf },
    #[error("the database has format {found}, and this graphfold reads up to format {supported}: upgrade it")]
    NewerFormat { found: u32, supported: u32 },
    #[error("the query ran past its time limit of {limit:?}")]
    Timeout { limit: Duration },
    #[error("the query was cancelled")]
    Cancelled,
    #[error("the query needs more than its memory budget of {budget} bytes")]
    OutOfMemory { budget: usize },
    #[error("{what} overflows")]
    Overflow { what: String },
    #[error("cannot read the row: {detail}")]
    Deserialize { detail: String },
    #[error("{engine}: {detail}")]
    Engine { engine: &'static str, detail: String },
}

impl Error {
    /// `action` completes "cannot ...", and names the file.
    pub(crate) fn io(action: impl Into<String>, source: io::Error) -> Self {
        Cause::Io { action: action.into(), source }.into()
    }

    /// The engine's words may quote the data, so they are made safe for a terminal.
    pub(crate) fn engine(engine: &'static str, detail: impl AsRef<str>) -> Self {
        let lines: Vec<_> = detail.as_ref().lines().map(printable).collect();
        Cause::Engine { engine, detail: lines.join("\n") }.into()
    }

    pub(crate) fn damaged(detail: impl Into<String>) -> Self {
        Cause::Damaged { detail: detail.into() }.into()
    }

    /// The findings of a refusal. Any other error stays one.
    pub(crate) fn into_findings(self) -> Result<Vec<Diagnostic>> {
        match *self.0 {
            Cause::Refused(diagnostics) => Ok(diagnostics.0),
            other => Err(other.into()),
        }
    }

    /// Which kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match *self.0 {
            Cause::Refused(_) => ErrorKind::Refused,
            Cause::Io { .. } => ErrorKind::Io,
            Cause::Locked { .. } | Cause::NestedWrite => ErrorKind::Locked,
            Cause::Relayed { kind, .. } => kind,
            Cause::Damaged { .. } | Cause::NotADatabase { .. } => ErrorKind::Damaged,
            Cause::NewerFormat { .. } => ErrorKind::NewerFormat,
            Cause::Timeout { .. } => ErrorKind::Timeout,
            Cause::Cancelled => ErrorKind::Cancelled,
            Cause::OutOfMemory { .. } => ErrorKind::OutOfMemory,
            Cause::Overflow { .. } => ErrorKind::Overflow,
            Cause::Deserialize { .. } => ErrorKind::Deserialize,
            Cause::Engine { .. } => ErrorKind::Engine,
        }
    }

    /// The findings behind a refusal.
    pub fn diagnostics(&self) -> Option<&Diagnostics> {
        match &*self.0 {
            Cause::Refused(diagnostics) => Some(diagnostics),
            _ => None,
        }
    }

    /// The operating system's error behind an I/O failure.
    pub fn io_error(&self) -> Option<&io::Error> {
        match &*self.0 {
            Cause::Io { source, .. } => Some(source),
            _ => None,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// As `Display`, so that `unwrap` and a `main` that returns an error show the readable report.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

impl From<Cause> for Error {
    #[cold]
    fn from(cause: Cause) -> Self {
        Self(Box::new(cause))
    }
}

impl From<Diagnostics> for Error {
    fn from(diagnostics: Diagnostics) -> Self {
        Cause::Refused(diagnostics).into()
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Diagnostics::from(diagnostic).into()
    }
}
