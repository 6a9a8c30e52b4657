//! Turns redb's failures into ours.
//!
//! redb trusts its own pages, and a read may panic on a damaged one. Checking them all first would make opening as
//! slow as the file is large, so such a panic is caught, kept off standard error and reported as damage.

use std::io;
use std::path::Path;

use super::disk::Disk;
use crate::error::{Cause, Error, Result};
use crate::panics;

pub(super) const CUT_SHORT: &str = "the file is cut short";

/// Runs calls of redb, on a file or in memory. `verb` completes "cannot ... the database".
pub(super) fn guarded<T>(
    disk: Option<&Disk>,
    verb: &str,
    calls: impl FnOnce() -> Result<T, redb::Error>,
) -> Result<T> {
    match (panics::catch(disk.is_some(), calls), disk) {
        (Some(Ok(outcome)), _) => Ok(outcome),
        (_, Some(disk)) if !disk.holds_pinned_commit() => Err(disk.replaced()),
        (Some(Err(error)), _) => {
            Err(translate(error, disk.map_or(Path::new("in memory"), |disk| &disk.location.shown), verb))
        }
        (None, _) => Err(Error::damaged("a page of the file is malformed")),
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
            Error::damaged(CUT_SHORT).with_source(source)
        }
        Redb::Io(source)
            if matches!(source.kind(), io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput) =>
        {
            Error::damaged(source.to_string()).with_source(source)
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
