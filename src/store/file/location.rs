//! Where a database is looked for, and which file is there.

use std::fs::Metadata;
use std::io;
use std::path::{Path, PathBuf};

use crate::error::Error;

#[derive(Clone, Debug)]
pub(in crate::store) struct Location {
    /// The path as the user wrote it, for messages.
    pub(in crate::store) shown: PathBuf,
    /// Still right if the process changes its working directory. Its symbolic links are followed at each use.
    pub(in crate::store) absolute: PathBuf,
    /// Whether this is a creator's own way to the file, which must not wait for the creation to end.
    pub(super) is_being_created: bool,
}

impl Location {
    pub(in crate::store) fn new(path: &Path) -> Self {
        // If there is no absolute form, opening the path reports why.
        let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        Self { shown: path.to_owned(), absolute, is_being_created: false }
    }

    /// The file that the path names now.
    pub(super) fn occupant(&self) -> Option<FileId> {
        self.absolute.metadata().ok().as_ref().map(FileId::of)
    }

    /// `verb` completes "cannot ... the database".
    pub(super) fn failure(&self, verb: &str, source: io::Error) -> Error {
        Error::io(format!("{verb} the database {}", self.shown.display()), source)
    }

    /// Makes a new name in the file's folder durable.
    pub(in crate::store) fn sync_folder(&self) {
        if let Some(folder) = self.absolute.parent() {
            // Not every system can sync a folder.
            let _ = std::fs::File::open(folder).and_then(|folder| folder.sync_all());
        }
    }
}

/// Tells a file from all others, under whatever name, for as long as it is open.
#[cfg(unix)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct FileId {
    device: u64,
    inode: u64,
}

#[cfg(unix)]
impl FileId {
    pub(super) fn of(metadata: &Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;
        Self { device: metadata.dev(), inode: metadata.ino() }
    }
}

/// Outside Unix the standard library gives no file's number, so the time of its creation stands in.
#[cfg(not(unix))]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct FileId(Option<std::time::SystemTime>);

#[cfg(not(unix))]
impl FileId {
    pub(super) fn of(metadata: &Metadata) -> Self {
        Self(metadata.created().ok())
    }
}
