//! The redb database under the store: opening it, and reading and writing checksummed values.
//!
//! Invariant: a file is opened for writing only to write to it, or to repair it after a crash.

mod fault;
mod pieces;
mod upkeep;

use std::fs::OpenOptions;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use fault::guarded;
pub(super) use pieces::{Reader, Writer};
use redb::backends::{FileBackend, InMemoryBackend};
use redb::{ConcurrencyMode, Database, ReadOnlyDatabase, ReadableDatabase, StorageBackend};

use crate::error::{Cause, Error, Result};

/// Enough for the branches of redb's trees. Decoded chunks have a cache of their own.
const PAGE_CACHE_BYTES: usize = 4 << 20;

/// A commit trusts redb's tables of free pages, and may abort the process if they are damaged. redb checks them
/// only along with the whole file, so a handle's first write does that for a file of up to this size.
const CHECKED_BYTES: u64 = 16 << 20;

/// The first bytes of the file, which hold redb's two commit slots. Every commit changes them.
pub(super) type Header = [u8; 320];

pub(super) struct File {
    /// `None` in memory.
    disk: Option<Disk>,
    read_only: Option<ReadOnlyDatabase>,
    writable: OnceLock<Database>,
    opening: Mutex<()>,
    #[cfg(feature = "fulltext")]
    pub(super) companions: super::companion::Companions,
}

struct Disk {
    /// As the user wrote it.
    path: PathBuf,
    /// Still right if the process changes its working directory.
    absolute: PathBuf,
    /// Reads the header without redb's locks.
    probe: FileBackend,
    first_size: u64,
}

impl Disk {
    fn open(path: &Path) -> io::Result<Self> {
        let metadata = path.metadata()?;
        if !metadata.is_file() {
            return Err(if metadata.is_dir() {
                io::ErrorKind::IsADirectory
            } else {
                io::ErrorKind::InvalidInput
            }
            .into());
        }
        let probe = FileBackend::new(std::fs::File::open(path)?);
        Ok(Self {
            path: path.to_owned(),
            absolute: std::path::absolute(path)?,
            probe,
            first_size: metadata.len(),
        })
    }
}

fn builder() -> redb::Builder {
    let mut builder = Database::builder();
    builder.set_cache_size(PAGE_CACHE_BYTES).set_concurrency_mode(ConcurrencyMode::MultiWriter);
    builder
}

impl File {
    fn new(disk: Option<Disk>, writable: OnceLock<Database>) -> Self {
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

    /// Refuses to replace a file that holds anything.
    pub(super) fn create(path: &Path) -> Result<Self> {
        let failed = |source| Error::io(format!("create the database {}", path.display()), source);
        let is_blank = path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() == 0);
        let file =
            OpenOptions::new().read(true).write(true).create_new(!is_blank).open(path).map_err(failed)?;
        let created =
            guarded(Some(path), "create", || Ok(builder().create_with_backend(FileBackend::new(file))?));
        if created.is_err() && !is_blank {
            // The first failure is the one to report.
            let _ = std::fs::remove_file(path);
        }
        let database = created?;
        Ok(Self::new(Some(Disk::open(path).map_err(failed)?), database.into()))
    }

    /// Opens for writing through a backend that stands between redb and the file.
    #[cfg(test)]
    pub(super) fn open_through(path: &Path, backend: impl StorageBackend) -> Result<Self> {
        let database = guarded(Some(path), "open", || Ok(builder().create_with_backend(backend)?))?;
        Ok(Self::new(Disk::open(path).ok(), database.into()))
    }

    pub(super) fn open(path: &Path) -> Result<Self> {
        let disk = Disk::open(path)
            .map_err(|source| Error::io(format!("open the database {}", path.display()), source))?;
        let mut magic = [0; 4];
        if disk.probe.read(0, &mut magic).is_err() || magic != *b"redb" {
            return Err(Cause::NotADatabase { path: path.to_owned() }.into());
        }
        let mut file = Self::new(Some(disk), OnceLock::new());
        if file.is_cut_short() {
            return Err(Error::damaged("the file is cut short"));
        }
        let open_if_clean = || {
            guarded(Some(path), "open", || match builder().open_read_only(path) {
                Err(redb::DatabaseError::RepairAborted) => Ok(None),
                opened => Ok(Some(opened?)),
            })
        };
        file.read_only = open_if_clean()?;
        if file.read_only.is_none() {
            guarded(Some(path), "repair, after a crash,", || {
                Ok(file.cautious_builder().open(path)?.close()?)
            })?;
            file.read_only = open_if_clean()?;
        }
        Ok(file)
    }

    pub(super) fn path(&self) -> Option<&Path> {
        self.disk.as_ref().map(|disk| disk.path.as_path())
    }

    pub(super) fn absolute_path(&self) -> Option<&Path> {
        self.disk.as_ref().map(|disk| disk.absolute.as_path())
    }

    /// The file's length in bytes.
    pub(super) fn size(&self) -> Option<u64> {
        self.disk.as_ref()?.probe.len().ok()
    }

    /// One system call. `None` in memory, or if the header cannot be read just now.
    #[inline]
    pub(super) fn header(&self) -> Option<Header> {
        let mut header = [0; size_of::<Header>()];
        self.disk.as_ref()?.probe.read(0, &mut header).ok()?;
        Some(header)
    }

    /// The latest commit. Until the reader is dropped, no writer reuses its pages.
    pub(super) fn read(self: &Arc<Self>) -> Result<Reader> {
        let database: &dyn ReadableDatabase = match (self.writable.get(), &self.read_only) {
            (None, Some(read_only)) => read_only,
            _ => self.writable()?,
        };
        Reader::new(&guarded(self.path(), "read", || Ok(database.begin_read()?))?, Arc::clone(self))
    }

    /// Waits until no other thread or process is writing.
    pub(super) fn write(self: &Arc<Self>) -> Result<Writer> {
        let database = self.writable()?;
        Ok(Writer::new(guarded(self.path(), "write to", || Ok(database.begin_write()?))?, Arc::clone(self)))
    }

    fn cautious_builder(&self) -> redb::Builder {
        let mut builder = builder();
        builder.set_check_integrity_on_open(self.size().is_some_and(|size| size <= CHECKED_BYTES));
        builder
    }

    fn writable(&self) -> Result<&Database> {
        let _turn = self.opening.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(database) = self.writable.get() {
            return Ok(database);
        }
        let absolute = self.absolute_path().unwrap_or(Path::new(""));
        let database = guarded(self.path(), "write to", || Ok(self.cautious_builder().open(absolute)?))?;
        Ok(self.writable.get_or_init(|| database))
    }
}

impl Drop for File {
    /// Closing walks redb's own tables, which may be damaged. What it leaves undone, the next open repairs.
    fn drop(&mut self) {
        if let Some(mut database) = self.writable.take() {
            self.trim_after_growth(&mut database);
            let _ = guarded(self.path(), "close", || Ok(database.close()?));
        }
    }
}
