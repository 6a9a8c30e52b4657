//! One file on disk, known by more than its path, and the checks that it is still what was opened.
//!
//! A file is *replaced* in two ways. Its path may come to name another file or none, which its `FileId` shows.
//! Or another database may be copied over it in place. That shows because no writer of this database touches the
//! pages of a commit that a reader pins: if the root page of the pinned commit has changed, it was overwritten.
//! Invariant: once a file is known to be overwritten, nothing more is read from it or written to it.

use std::fs::OpenOptions;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use redb::StorageBackend;
use redb::backends::FileBackend;

use super::creation::wait_for_creator;
use super::header::{CommitSlot, Header};
use super::location::{FileId, Location};
use super::pages::PageRef;
use crate::error::{Cause, Error, Result};

/// Before its first write a handle checks all the data of a file of up to this size, as that costs little.
const FULLY_CHECKED_BYTES: u64 = 16 << 20;

#[derive(Debug)]
pub(super) struct Disk {
    pub(super) location: Location,
    pub(super) id: FileId,
    pub(super) first_size: u64,
    /// Reads without redb's locks.
    probe: FileBackend,
    /// The newest commit that is pinned for this file. It stays pinned for as long as the mutex is held.
    pinned: Mutex<Option<CommitSlot>>,
    is_overwritten: AtomicBool,
    /// After an I/O error redb refuses all work, until the file is opened again.
    has_failed: AtomicBool,
}

impl Disk {
    pub(super) fn open(location: &Location) -> io::Result<Self> {
        // Opening a named pipe would wait for ever.
        match location.absolute.metadata()? {
            found if found.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            found if !found.is_file() => return Err(io::ErrorKind::InvalidInput.into()),
            _ => {}
        }
        let file = std::fs::File::open(&location.absolute)?;
        let (id, probe) = (FileId::of(&file.metadata()?), FileBackend::new(file));
        if !location.is_being_created {
            wait_for_creator(&probe);
        }
        Ok(Self {
            location: location.clone(),
            id,
            first_size: probe.len()?,
            probe,
            pinned: Mutex::new(None),
            is_overwritten: AtomicBool::new(false),
            has_failed: AtomicBool::new(false),
        })
    }

    /// Opens the same file once more, with locks of its own. `verb` completes "cannot ... the database".
    pub(super) fn open_again(&self, options: &OpenOptions, verb: &str) -> Result<FileBackend> {
        self.check_in_place()?;
        let failed = |source| self.location.failure(verb, source);
        let file = options.open(&self.location.absolute).map_err(failed)?;
        let is_same = FileId::of(&file.metadata().map_err(failed)?) == self.id;
        if is_same { Ok(FileBackend::new(file)) } else { Err(self.replaced()) }
    }

    pub(super) fn size(&self) -> Option<u64> {
        self.probe.len().ok()
    }

    pub(super) fn has_magic_number(&self) -> bool {
        let mut magic = [0; 4];
        self.probe.read(0, &mut magic).is_ok() && magic == *b"redb"
    }

    /// One system call. `None` if the header cannot be read just now.
    #[inline]
    pub(super) fn header(&self) -> Option<Header> {
        let mut header = Header([0; Header::BYTES]);
        self.probe.read(0, &mut header.0).ok()?;
        Some(header)
    }

    /// Whether the file is shorter than this header of it says. Opening it read-only does not tell.
    pub(super) fn is_shorter_than(&self, header: &Header) -> bool {
        // A writer shrinks the file only after it has changed the header.
        self.size().is_some_and(|size| u128::from(size) < header.file_bytes())
            && self.header() == Some(*header)
    }

    /// Whether opening the path afresh would give something better. With no file there, it would not.
    pub(super) fn is_stale(&self) -> bool {
        self.has_failed.load(Ordering::Acquire) || self.is_replaced()
    }

    /// Whether another database is in this file, or another file at its path.
    pub(super) fn is_replaced(&self) -> bool {
        self.is_overwritten() || self.location.occupant().is_some_and(|id| id != self.id)
    }

    /// Fails unless the path still names this file, and the file still holds this database.
    pub(super) fn check_in_place(&self) -> Result<()> {
        let is_in_place = self.location.occupant() == Some(self.id) && self.holds_pinned_commit();
        if is_in_place { Ok(()) } else { Err(self.replaced()) }
    }

    pub(super) fn replaced(&self) -> Error {
        Cause::Replaced { path: self.location.shown.clone() }.into()
    }

    pub(super) fn is_overwritten(&self) -> bool {
        self.is_overwritten.load(Ordering::Acquire)
    }

    pub(super) fn mark_overwritten(&self) {
        self.is_overwritten.store(true, Ordering::Release);
    }

    pub(super) fn mark_failed(&self) {
        self.has_failed.store(true, Ordering::Release);
    }

    /// The caller keeps this commit pinned until it sets another.
    pub(super) fn set_pinned(&self, commit: Option<CommitSlot>) {
        *self.pinned() = commit;
    }

    fn pinned(&self) -> MutexGuard<'_, Option<CommitSlot>> {
        self.pinned.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether the header can be a later one of this database. If not, the file is marked as overwritten.
    pub(super) fn is_continued_by(&self, header: &Header) -> bool {
        let (latest, pinned) = (header.published(), *self.pinned());
        if pinned.is_some_and(|pinned| latest.id <= pinned.id && latest != pinned) {
            self.mark_overwritten();
        }
        self.holds_pinned_commit()
    }

    pub(super) fn holds_pinned_commit(&self) -> bool {
        let pinned = self.pinned();
        self.holds(pinned.and_then(|commit| commit.data_root))
    }

    /// Whether the root page of a pinned commit is still there. If not, the file is marked as overwritten.
    pub(super) fn holds(&self, root: Option<PageRef>) -> bool {
        // An I/O error proves nothing.
        if root.is_some_and(|root| matches!(self.check_page(&root), Ok(None))) {
            self.mark_overwritten();
        }
        !self.is_overwritten()
    }

    /// The pages that this one leads to, or `None` if it is missing or fails its checksum.
    pub(super) fn check_page(&self, page: &PageRef) -> io::Result<Option<Vec<PageRef>>> {
        /// A page number that damage has garbled must not size a buffer, so a longer page is first looked for.
        const SURELY_HARMLESS_BYTES: u64 = 1 << 20;
        if page.len() > SURELY_HARMLESS_BYTES && page.offset() + page.len() > self.probe.len()? {
            return Ok(None);
        }
        let mut bytes = vec![0; page.len() as usize];
        match self.probe.read(page.offset(), &mut bytes).map_err(io::Error::from) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(None),
            read => read.map(|()| page.check(&bytes)),
        }
    }

    /// Checks redb's own tables, which every commit walks and which take a few bits for each page of the file.
    ///
    /// Opening a file for writing marks it as not closed, and only a commit takes the mark away. So damage to those
    /// tables must be found first, or the file could no longer even be read.
    pub(super) fn check_before_writing(&self, verb: &str) -> Result<()> {
        let Some(header) = self.header() else { return Ok(()) };
        let (commit, is_small) =
            (header.primary(), self.size().is_some_and(|size| size <= FULLY_CHECKED_BYTES));
        let mut unchecked: Vec<_> =
            commit.system_root.into_iter().chain(commit.data_root.filter(|_| is_small)).collect();
        let mut is_sound = header.has_usual_geometry();
        while is_sound && let Some(page) = unchecked.pop() {
            match self.check_page(&page).map_err(|source| self.location.failure(verb, source))? {
                Some(children) => unchecked.extend(children),
                None => is_sound = false,
            }
        }
        // If another writer has committed meanwhile, it may have used those pages again.
        if is_sound || self.header() != Some(header) { Ok(()) } else { Err(Error::damaged(BAD_PAGE)) }
    }
}

pub(super) const BAD_PAGE: &str = "a page of the file fails its checksum";
