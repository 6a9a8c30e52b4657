//! `Error`: why an operation was refused, or could not finish.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use crate::diagnostic::{Diagnostic, Diagnostics, printable};

/// The result of anything that can fail here.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. [`Error::kind`] tells the cases apart.
///
/// Its text already includes that of its [`source`](std::error::Error::source), if it has one.
pub struct Error(Box<Failure>);

struct Failure {
    cause: Cause,
    /// What lies behind a cause that holds no source of its own.
    source: Option<SharedSource>,
}

/// The source of an error, in a form that an error which can be cloned can keep too.
pub(crate) type SharedSource = Arc<dyn std::error::Error + Send + Sync>;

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
    /// The database's file was replaced or removed during the operation. A write that fails so is not in the file
    /// that is now at the path. The handle follows to that file, so the operation may be tried again.
    Replaced,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error("{0}")]
    Refused(Diagnostics),
    #[error("cannot {action}: {source}")]
    Io { action: String, source: io::Error },
    #[error("the database {} is locked by another writer", path.display())]
    Locked { path: PathBuf },
    #[error("the database {} was replaced or removed while it was open", path.display())]
    Replaced { path: PathBuf },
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

    /// Keeps the failure behind this one. The text stays as it is.
    pub(crate) fn with_source(self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.with_shared_source(Arc::new(source))
    }

    pub(crate) fn with_shared_source(mut self, source: SharedSource) -> Self {
        self.0.source = Some(source);
        self
    }

    pub(crate) fn into_source(self) -> Option<SharedSource> {
        match self.0.cause {
            Cause::Io { source, .. } => Some(Arc::new(source)),
            _ => self.0.source,
        }
    }

    /// The findings of a refusal. Any other error stays one.
    pub(crate) fn into_findings(self) -> Result<Vec<Diagnostic>> {
        match self.0.cause {
            Cause::Refused(diagnostics) => Ok(diagnostics.0),
            _ => Err(self),
        }
    }

    /// Which kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match self.0.cause {
            Cause::Refused(_) => ErrorKind::Refused,
            Cause::Io { .. } => ErrorKind::Io,
            Cause::Locked { .. } | Cause::NestedWrite => ErrorKind::Locked,
            Cause::Replaced { .. } => ErrorKind::Replaced,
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
        match &self.0.cause {
            Cause::Refused(diagnostics) => Some(diagnostics),
            _ => None,
        }
    }

    /// The operating system's error behind an I/O failure.
    pub fn io_error(&self) -> Option<&io::Error> {
        std::error::Error::source(self).filter(|_| self.kind() == ErrorKind::Io)?.downcast_ref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.cause.fmt(f)
    }
}

/// As `Display`, so that `unwrap` and a `main` that returns an error show the readable report.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match &self.0.source {
            Some(source) => Some(&**source),
            None => self.0.cause.source(),
        }
    }
}

impl From<Cause> for Error {
    #[cold]
    fn from(cause: Cause) -> Self {
        Self(Box::new(Failure { cause, source: None }))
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

#[cfg(test)]
mod tests {
    use std::error::Error as _;

    use super::*;
    use crate::native::QueryError;

    #[test]
    fn the_source_is_the_failure_behind_an_error_and_changes_no_text() {
        let failed = || Error::io("read a.csv", io::Error::new(io::ErrorKind::StorageFull, "no room"));
        let kind_behind = |error: &Error| Some(error.source()?.downcast_ref::<io::Error>()?.kind());
        for error in [failed(), QueryError::from(failed()).into()] {
            assert_eq!(error.to_string(), "cannot read a.csv: no room");
            assert_eq!(kind_behind(&error), Some(io::ErrorKind::StorageFull));
            assert_eq!(error.io_error().map(io::Error::kind), Some(io::ErrorKind::StorageFull));
        }
        let cut = Error::damaged("it is short").with_source(io::Error::from(io::ErrorKind::UnexpectedEof));
        assert_eq!(cut.to_string(), "the database is damaged: it is short");
        assert_eq!(kind_behind(&cut), Some(io::ErrorKind::UnexpectedEof));
        assert!(cut.io_error().is_none() && Error::from(Cause::Cancelled).source().is_none());
    }
}
