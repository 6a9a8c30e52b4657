//! The redb database under the store: opening it, and reading and writing checksummed values.
//!
//! Invariants: a `File` stands for one file for all its life, whatever becomes of its path. It is opened for
//! writing only to write to it, or to repair it after a crash.

mod backend;
mod creation;
mod disk;
mod fault;
mod header;
mod location;
mod pages;
mod pieces;
mod turn;
mod upkeep;

use std::fs::OpenOptions;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

#[cfg(test)]
pub(super) use backend::forward_locks;
use backend::{ReadBackend, WriteBackend};
pub(super) use creation::{Creation, already_exists};
use disk::{BAD_PAGE, Disk};
use fault::{CUT_SHORT, guarded};
pub(super) use header::Header;
pub(super) use location::Location;
pub(super) use pieces::{Reader, Writer};
use redb::backends::InMemoryBackend;
use redb::{ConcurrencyMode, Database, ReadOnlyDatabase, ReadTransaction, ReadableDatabase, StorageBackend};
use turn::{DatabaseId, TurnClaim};

use crate::error::{Cause, Error, ErrorKind, Result};

/// Enough for the branches of redb's trees. Decoded chunks have a cache of their own.
const PAGE_CACHE_BYTES: usize = 4 << 20;

pub(super) struct File {
    /// `None` in memory.
    disk: Option<Arc<Disk>>,
    /// A file is read apart from its writer, so that snapshots outlive a commit that fails. `None` in memory.
    read_only: Option<Mutex<ReadOnly>>,
    writable: OnceLock<Database>,
    opening: Mutex<()>,
    /// What the layers above derive from this file's data, one value for each type.
    #[cfg(feature = "fulltext")]
    pub(super) companions: Mutex<Vec<Arc<dyn std::any::Any + Send + Sync>>>,
}

struct ReadOnly {
    /// Keeps the pages of the commit that `Disk` takes for pinned.
    pin: Option<ReadTransaction>,
    database: ReadOnlyDatabase,
    last_header: Arc<Mutex<Option<Header>>>,
}

impl File {
    fn new(disk: Option<Arc<Disk>>, writable: OnceLock<Database>) -> Self {
        Self {
            disk,
            read_only: None,
            writable,
            opening: Mutex::new(()),
            #[cfg(feature = "fulltext")]
            companions: Mutex::default(),
        }
    }

    pub(super) fn in_memory() -> Result<Self> {
        let mut builder = builder();
        builder.set_concurrency_mode(ConcurrencyMode::ExclusiveWriter);
        let database = guarded(None, "create", || Ok(builder.create_with_backend(InMemoryBackend::new())?))?;
        Ok(Self::new(None, database.into()))
    }

    /// Makes a database, with no values yet, of a blank file that the caller has to itself.
    pub(super) fn create(location: &Location) -> Result<Self> {
        let disk = open_disk(location, "create")?;
        let file = disk.open_again(&read_write(), "create")?;
        Self::writing_through(&disk, file, "create")
    }

    /// Opens for writing through a backend that stands in for the file.
    #[cfg(test)]
    pub(super) fn open_through(location: &Location, backend: impl StorageBackend) -> Result<Self> {
        Self::writing_through(&open_disk(location, "open")?, backend, "open")
    }

    fn writing_through(disk: &Arc<Disk>, backend: impl StorageBackend, verb: &str) -> Result<Self> {
        let backend = WriteBackend::of_new(backend, Arc::clone(disk));
        let database = guarded(Some(disk), verb, || Ok(builder().create_with_backend(backend)?))?;
        let mut file = Self::new(Some(Arc::clone(disk)), database.into());
        file.read_only = ReadOnly::open(disk)?.map(Mutex::new);
        Ok(file)
    }

    pub(super) fn open(location: &Location) -> Result<Self> {
        creation::wait_for_draft(location);
        retry_if_replaced(|| Self::open_once(location, false))
    }

    /// Opens whatever is now at this file's path.
    pub(super) fn reopen(&self, location: &Location) -> Result<Self> {
        let may_be_copying = self.disk.as_ref().is_some_and(|disk| disk.is_replaced());
        retry_if_replaced(|| Self::open_once(location, may_be_copying))
    }

    /// A crash may tear the length in the header of a file that is not closed, so such a file is normally repaired
    /// at whatever length it has. But to repair a copy that is still being made would ruin it.
    fn open_once(location: &Location, may_be_copying: bool) -> Result<Self> {
        let disk = open_disk(location, "open")?;
        if !disk.has_magic_number() {
            return Err(Cause::NotADatabase { path: location.shown.clone() }.into());
        }
        let with_true_length = disk.header().filter(|header| header.is_closed() || may_be_copying);
        if with_true_length.is_some_and(|header| disk.is_shorter_than(&header)) {
            return Err(Error::damaged(CUT_SHORT));
        }
        let mut file = Self::new(Some(Arc::clone(&disk)), OnceLock::new());
        file.read_only = ReadOnly::open(&disk)?.map(Mutex::new);
        if file.read_only.is_none() {
            let verb = "repair, after a crash,";
            let repaired = open_writable(&disk, &builder(), verb)?;
            // While a writer has the file open it counts as sound, even if another has just crashed.
            file.read_only = ReadOnly::open(&disk)?.map(Mutex::new);
            guarded(Some(&disk), verb, || Ok(repaired.close()?))?;
        }
        Ok(file)
    }

    pub(super) fn location(&self) -> Option<&Location> {
        self.disk.as_ref().map(|disk| &disk.location)
    }

    /// The file's length in bytes.
    pub(super) fn size(&self) -> Option<u64> {
        self.disk.as_ref()?.size()
    }

    /// One system call. `None` in memory, or if the header cannot be read just now.
    #[inline]
    pub(super) fn header(&self) -> Option<Header> {
        self.disk.as_ref()?.header()
    }

    /// One system call. Whether the path should be opened again: the file was replaced, or redb has given up on it.
    pub(super) fn is_stale(&self) -> bool {
        self.disk.as_ref().is_some_and(|disk| disk.is_stale())
    }

    /// Fails unless a write to this file would be a write to the database at its path.
    pub(super) fn check_in_place(&self) -> Result<()> {
        self.disk.as_ref().map_or(Ok(()), |disk| disk.check_in_place())
    }

    /// The latest commit. Until the reader is dropped, no writer reuses its pages.
    pub(super) fn read(self: &Arc<Self>) -> Result<Reader> {
        let (Some(disk), Some(read_only)) = (&self.disk, &self.read_only) else {
            let database = self.writable()?;
            return Reader::new(
                &self.guarded("read", || Ok(database.begin_read()?))?,
                None,
                Arc::clone(self),
            );
        };
        let mut read_only = read_only.lock().unwrap_or_else(PoisonError::into_inner);
        let transaction = self.guarded("read", || Ok(read_only.database.begin_read()?))?;
        let header = *read_only.last_header.lock().unwrap_or_else(PoisonError::into_inner);
        let commit = header.map(|header| header.published());
        let root = commit.and_then(|commit| commit.data_root);
        if let Some(root) = &root
            && disk.check_page(root).map_err(|source| disk.location.failure("read", source))?.is_none()
        {
            return Err(if disk.holds_pinned_commit() { Error::damaged(BAD_PAGE) } else { disk.replaced() });
        }
        let reader = Reader::new(&transaction, root, Arc::clone(self))?;
        disk.set_pinned(commit);
        read_only.pin = Some(transaction);
        Ok(reader)
    }

    /// Waits until no other thread or process is writing.
    pub(super) fn write(self: &Arc<Self>) -> Result<Writer> {
        let in_memory = DatabaseId::Memory(Arc::as_ptr(self).addr());
        let claim = TurnClaim::new(self.disk.as_ref().map_or(in_memory, |disk| DatabaseId::File(disk.id)))?;
        self.check_in_place()?;
        self.check_whole()?;
        let database = self.writable()?;
        Ok(Writer::new(self.guarded_write(|| Ok(database.begin_write()?))?, claim, Arc::clone(self)))
    }

    /// A later state of this same database may be on its way into the file. It holds the pinned commit too, so only its
    /// length gives it away.
    fn check_whole(&self) -> Result<()> {
        match &self.disk {
            Some(disk) if disk.header().is_some_and(|header| disk.is_shorter_than(&header)) => {
                disk.mark_overwritten();
                Err(Error::damaged(CUT_SHORT))
            }
            _ => Ok(()),
        }
    }

    fn writable(&self) -> Result<&Database> {
        let _turn = self.opening.lock().unwrap_or_else(PoisonError::into_inner);
        match (self.writable.get(), &self.disk) {
            (Some(database), _) => Ok(database),
            (None, Some(disk)) => {
                let database = open_writable(disk, &builder(), "write to")?;
                Ok(self.writable.get_or_init(|| database))
            }
            (None, None) => unreachable!("a database in memory is writable from the start"),
        }
    }

    fn guarded<T>(&self, verb: &str, calls: impl FnOnce() -> Result<T, redb::Error>) -> Result<T> {
        guarded(self.disk.as_deref(), verb, calls)
    }

    /// After a write has failed, redb takes no more until the file is opened again.
    fn guarded_write<T>(&self, calls: impl FnOnce() -> Result<T, redb::Error>) -> Result<T> {
        let outcome = self.guarded("write to", calls);
        if let (Err(_), Some(disk)) = (&outcome, &self.disk) {
            disk.mark_failed();
        }
        outcome
    }
}

impl Drop for File {
    /// Closing is a commit, and may fail. What it leaves undone, the next open repairs.
    fn drop(&mut self) {
        let Some(mut database) = self.writable.take() else { return };
        if let Some(disk) = &self.disk {
            // The pin would keep the file from shrinking. So this is the last look for another database in the file,
            // which must not get the closing commit.
            if !disk.header().is_some_and(|header| disk.is_continued_by(&header)) {
                disk.mark_overwritten();
            }
            disk.set_pinned(None);
        }
        self.read_only = None;
        self.trim_after_growth(&mut database);
        let _ = self.guarded("close", || Ok(database.close()?));
    }
}

impl ReadOnly {
    /// `None` if the file must first be repaired.
    fn open(disk: &Arc<Disk>) -> Result<Option<Self>> {
        let (file, last_header) = (disk.open_again(OpenOptions::new().read(true), "open")?, Arc::default());
        let backend = ReadBackend { file, disk: Arc::clone(disk), last_header: Arc::clone(&last_header) };
        guarded(Some(disk), "open", || match builder().open_read_only_with_backend(backend) {
            Err(redb::DatabaseError::RepairAborted) => Ok(None),
            opened => Ok(Some(Self { pin: None, database: opened?, last_header })),
        })
    }
}

/// Tries again if the file is replaced during an attempt, but not for ever.
pub(super) fn retry_if_replaced<T>(mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
    const RETRIES: usize = 7;
    for _ in 0..RETRIES {
        match attempt() {
            Err(error) if error.kind() == ErrorKind::Replaced => {}
            outcome => return outcome,
        }
    }
    attempt()
}

fn builder() -> redb::Builder {
    let mut builder = Database::builder();
    builder.set_cache_size(PAGE_CACHE_BYTES).set_concurrency_mode(ConcurrencyMode::MultiWriter);
    builder
}

fn read_write() -> OpenOptions {
    OpenOptions::new().read(true).write(true).clone()
}

fn open_disk(location: &Location, verb: &str) -> Result<Arc<Disk>> {
    Disk::open(location).map(Arc::new).map_err(|source| location.failure(verb, source))
}

/// Opens a database that exists.
fn open_writable(disk: &Arc<Disk>, builder: &redb::Builder, verb: &str) -> Result<Database> {
    let file = disk.open_again(&read_write(), verb)?;
    disk.check_before_writing(verb)?;
    let backend = WriteBackend::of_existing(file, Arc::clone(disk));
    guarded(Some(disk), verb, || Ok(builder.create_with_backend(backend)?))
}
