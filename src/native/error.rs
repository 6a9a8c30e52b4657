//! `QueryError`, and its conversions to and from the other errors, so that `?` works on any of them.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::error::{Cause, Error, ErrorKind, SharedSource};
use crate::value::DbError;

/// Why a native query was refused, or could not finish.
#[derive(Clone, Debug)]
pub struct QueryError {
    /// What went wrong.
    pub description: String,
    /// The failure of the storage or of a conversion behind it.
    pub cause: Option<Box<DbError>>,
    kind: ErrorKind,
    diagnostics: Option<Diagnostics>,
    /// Handed on to an [`Error`] that is made of this one. Nothing changes it, so a panic cannot leave it half done.
    source: Option<Arc<AssertUnwindSafe<SharedSource>>>,
}

impl QueryError {
    /// Which kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// For a refusal by the database, the name of its reason, which never changes: `duplicate-key`, for one.
    pub fn code(&self) -> Option<&str> {
        self.diagnostics.as_ref()?.iter().next().map(Diagnostic::code)
    }

    /// Puts a place in front of the description.
    pub(crate) fn within(self, place: &str) -> Self {
        let description = format!("{place}: {}", self.description);
        let first = self.diagnostics.as_ref().and_then(|all| all.iter().next());
        let diagnostics = first.map(|first| first.clone().with_message(&description).into());
        Self { description, diagnostics, ..self }
    }
}

impl fmt::Display for QueryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.description)
    }
}

impl std::error::Error for QueryError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.cause.as_deref()?)
    }
}

/// By description and cause.
impl PartialEq for QueryError {
    fn eq(&self, other: &Self) -> bool {
        (&self.description, &self.cause) == (&other.description, &other.cause)
    }
}

impl Eq for QueryError {}

/// A refusal of the caller's own, as to roll a transaction back.
impl From<String> for QueryError {
    fn from(description: String) -> Self {
        Self { description, cause: None, kind: ErrorKind::Refused, diagnostics: None, source: None }
    }
}

impl From<&str> for QueryError {
    fn from(description: &str) -> Self {
        description.to_owned().into()
    }
}

impl From<DbError> for QueryError {
    fn from(cause: DbError) -> Self {
        let (description, kind) = (cause.description.clone(), ErrorKind::Deserialize);
        Self { description, cause: Some(cause.into()), kind, diagnostics: None, source: None }
    }
}

impl From<Error> for QueryError {
    #[cold]
    fn from(error: Error) -> Self {
        if let Some(all) = error.diagnostics() {
            let messages: Vec<_> = all.iter().map(Diagnostic::message).collect();
            return Self { diagnostics: Some(all.clone()), ..messages.join("; ").into() };
        }
        let (kind, cause) = (error.kind(), DbError::from(error.to_string()));
        let source = error.into_source().map(|source| Arc::new(AssertUnwindSafe(source)));
        Self { kind, source, ..cause.into() }
    }
}

impl From<QueryError> for Error {
    fn from(QueryError { description, kind, diagnostics, cause, source }: QueryError) -> Self {
        let error = diagnostics.map_or_else(|| Cause::Relayed { kind, description }.into(), Self::from);
        match (source, cause.and_then(|cause| cause.cause)) {
            (Some(source), _) => error.with_shared_source(Arc::clone(&source.0)),
            (None, Some(conversion)) => error.with_source(*conversion),
            (None, None) => error,
        }
    }
}

impl From<DbError> for Error {
    fn from(error: DbError) -> Self {
        QueryError::from(error).into()
    }
}
