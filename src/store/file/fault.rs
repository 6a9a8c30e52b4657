//! Turns redb's failures into ours.
//!
//! redb trusts its own pages, and may panic on a damaged one. Checking them all first would make opening as
//! slow as the file is large, so such a panic is caught, kept off standard error and reported as damage.

use std::io;
use std::path::Path;

use crate::error::{Cause, Error, Result};
use crate::panics;

/// Runs calls of redb. `verb` completes "cannot ... the database".
pub(super) fn guarded<T>(
    path: Option<&Path>,
    verb: &str,
    calls: impl FnOnce() -> Result<T, redb::Error>,
) -> Result<T> {
    match panics::catch(path.is_some(), calls) {
        Some(result) => {
            result.map_err(|error| translate(error, path.unwrap_or(Path::new("in memory")), verb))
        }
        None => Err(Error::damaged("a page of the file is malformed")),
    }
}

fn translate(error: redb::Error, path: &Path, verb: &str) -> Error {
    use redb::Error as Redb;
    let failed = |source| Error::io(format!("{verb} the database {}", path.display()), source);
    match error {
        Redb::DatabaseAlreadyOpen | Redb::LockProtocolMismatch => {
            Cause::Locked { path: path.to_owned() }.into()
        }
        Redb::Io(source) if source.kind() == io::ErrorKind::UnexpectedEof => {
            Error::damaged("the file is cut short")
        }
        Redb::Io(source)
            if matches!(source.kind(), io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput) =>
        {
            Error::damaged(source.to_string())
        }
        Redb::Io(source) => failed(source),
        Redb::Corrupted(detail) => Error::damaged(detail),
        Redb::LockPoisoned(_) => Error::damaged("a page of the file is malformed"),
        Redb::TableDoesNotExist(_)
        | Redb::TableTypeMismatch(_)
        | Redb::TableIsMultimap(_)
        | Redb::TypeDefinitionChanged(_)
        | Redb::UpgradeRequired(_) => Cause::NotADatabase { path: path.to_owned() }.into(),
        other => failed(io::Error::other(other.to_string())),
    }
}
