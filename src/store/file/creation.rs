//! The right to create the database at one path, which its creators get in turn.
//!
//! A database is built in a hidden draft beside its path, and gets its name when it is whole. A blank file that
//! is there already is filled in place, since others may hold it open or have mounted it, and readers wait for
//! that. Invariant: only the holder of a file's creation lock fills, renames, empties or removes that file.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::ops::Bound::Included;
use std::path::{Path, PathBuf};

use redb::StorageBackend;
use redb::backends::FileBackend;
use tempfile::TempPath;

use super::location::{FileId, Location};
use crate::error::Result;

/// A creator locks this byte, which lies past any file's end and below the bytes that redb locks.
const CREATION_BYTE: u64 = 1 << 61;

/// Dropping it unfinished takes back all that it made.
pub(in crate::store) struct Creation {
    target: Location,
    /// The draft, or else the blank file at the target.
    building: Location,
    lock: Lock,
    is_finished: bool,
}

impl Creation {
    /// Waits for any other creator. Fails with `AlreadyExists` if the path then names anything but a blank file.
    pub(in crate::store) fn begin(target: &Location) -> Result<Self> {
        loop {
            let attempt =
                if exists(&target.absolute) { Self::in_place(target) } else { Self::in_draft(target) };
            if let Some(creation) = attempt.map_err(|source| target.failure("create", source))? {
                return Ok(creation);
            }
        }
    }

    /// `None` if another creator has changed what is at the path.
    fn in_place(target: &Location) -> io::Result<Option<Self>> {
        let path = &target.absolute;
        if path.is_file() {
            // What is in the file may be the work of a creator that is yet to fail.
            wait_for_creator(&FileBackend::new(File::open(path).map_err(|_| already_exists())?));
        }
        if !path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() == 0) {
            return Err(already_exists());
        }
        let building = Location { is_being_created: true, ..target.clone() };
        let lock = Lock::wait(OpenOptions::new().write(true).open(path)?)?;
        let is_ours = lock.is_on(&building) && lock.file.len()? == 0;
        Ok(is_ours.then(|| Self { target: target.clone(), building, lock, is_finished: false }))
    }

    /// `None` if another creator came first.
    fn in_draft(target: &Location) -> io::Result<Option<Self>> {
        let absolute = draft_of(target).ok_or(io::ErrorKind::NotFound)?;
        let building = Location { shown: target.shown.clone(), absolute, is_being_created: true };
        let lock = match File::create_new(&building.absolute) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                return outwait_draft(&building).map(|()| None);
            }
            created => Lock::wait(created?)?,
        };
        let creation = Self { target: target.clone(), building, lock, is_finished: false };
        Ok(Some(creation).filter(|it| it.lock.is_on(&it.building) && !exists(&target.absolute)))
    }

    /// Where to build the database.
    pub(in crate::store) fn location(&self) -> &Location {
        &self.building
    }

    /// Gives the database, which must be closed, its name. It replaces no file.
    pub(in crate::store) fn finish(mut self) -> Result<()> {
        if self.is_in_draft() {
            self.publish().map_err(|source| self.target.failure("create", source))?;
        }
        self.is_finished = true;
        self.target.sync_folder();
        Ok(())
    }

    fn publish(&self) -> io::Result<()> {
        let mut draft = TempPath::try_from_path(&self.building.absolute)?;
        draft.disable_cleanup(true);
        draft.persist_noclobber(&self.target.absolute).map_err(|failure| match failure.error.kind() {
            // That kind tells a caller that no input has been read yet.
            io::ErrorKind::AlreadyExists => io::Error::other("another file was put at its path meanwhile"),
            _ => failure.error,
        })
    }

    fn is_in_draft(&self) -> bool {
        self.building.absolute != self.target.absolute
    }
}

impl Drop for Creation {
    /// The failure that ended the creation is the one to report, so any here is ignored.
    fn drop(&mut self) {
        if self.is_finished || !self.lock.is_on(&self.building) {
            return;
        }
        if self.is_in_draft() {
            let _ = fs::remove_file(&self.building.absolute);
        } else {
            let _ = self.lock.file.set_len(0);
        }
    }
}

fn draft_of(target: &Location) -> Option<PathBuf> {
    // A hash, because the name itself may be as long as a name can be.
    let hash = xxhash_rust::xxh3::xxh3_64(target.absolute.file_name()?.as_encoded_bytes());
    Some(target.absolute.with_file_name(format!(".graphfold-{hash:016x}.new")))
}

/// Returns once the path names a file, or nobody is building one for it.
pub(super) fn wait_for_draft(target: &Location) {
    let draft = draft_of(target).filter(|draft| !exists(&target.absolute) && draft.is_file());
    if let Some(Ok(file)) = draft.map(|draft| File::open(draft).map(FileBackend::new)) {
        wait_for_creator(&file);
    }
}

/// Waits until another creator is done with its draft, and removes the draft if that creator has died.
fn outwait_draft(draft: &Location) -> io::Result<()> {
    let path = &draft.absolute;
    if path.symlink_metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Err(io::Error::other(format!("{} is in the way", path.display())));
    }
    match OpenOptions::new().write(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        opened => {
            let lock = Lock::wait(opened?)?;
            if lock.is_on(draft) { fs::remove_file(path) } else { Ok(()) }
        }
    }
}

/// Returns once nobody is filling the file in place.
pub(super) fn wait_for_creator(file: &FileBackend) {
    let is_locked = |byte| file.query_lock_range(Included(byte), Included(byte)).unwrap_or(false);
    // A program that has locked the whole file is no creator, and may never let go.
    if is_locked(CREATION_BYTE) && !is_locked(CREATION_BYTE + 1) {
        let byte = Included(CREATION_BYTE);
        // If locks fail, so does redb's opening of the file.
        let _ = file.lock_shared_range(byte, byte).and_then(|()| file.unlock_range(byte, byte));
    }
}

/// The creation lock of one file.
struct Lock {
    file: FileBackend,
    id: FileId,
}

impl Lock {
    fn wait(file: File) -> io::Result<Self> {
        let (id, file) = (FileId::of(&file.metadata()?), FileBackend::new(file));
        file.lock_range(Included(CREATION_BYTE), Included(CREATION_BYTE))?;
        Ok(Self { file, id })
    }

    /// The last holder may have renamed or removed the file.
    fn is_on(&self, location: &Location) -> bool {
        location.occupant() == Some(self.id)
    }
}

impl Drop for Lock {
    /// Closing would not be enough while a child process that is being started shares the descriptor.
    fn drop(&mut self) {
        let _ = self.file.close();
    }
}

/// True also of a symbolic link that leads nowhere.
fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

pub(in crate::store) fn already_exists() -> io::Error {
    io::Error::new(io::ErrorKind::AlreadyExists, "a file of that name exists")
}
