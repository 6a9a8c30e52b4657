//! Work on the whole file: checking its length and redb's own checksums, and giving free pages back.

use std::path::Path;

use redb::backends::FileBackend;
use redb::{
    BackendError, CompactionError, CompactionMode, ConcurrencyMode, Database, DatabaseError, StorageBackend,
};

use super::fault::guarded;
use super::{File, builder};
use crate::error::{Cause, Error, ErrorKind, Result};

impl File {
    /// Checks every page of the data, and blocks no writer. redb's tables of free pages change under a writer,
    /// so they are checked only if there is none.
    pub(in crate::store) fn check_pages(&self) -> Result<()> {
        let Some(path) = self.absolute_path() else { return Ok(()) };
        let unreadable = |source| Error::io(format!("read the database {}", path.display()), source);
        let (header, file) = (self.header(), std::fs::File::open(path).map_err(unreadable)?);
        let mut checking = builder();
        checking.set_check_integrity_on_open(true).set_concurrency_mode(ConcurrencyMode::ExclusiveWriter);
        let is_closed = guarded(self.path(), "verify", || {
            match checking.open_read_only_with_backend(Unlocked(FileBackend::new(file))) {
                Err(DatabaseError::RepairAborted) => Ok(false),
                opened => Ok(opened.map(|_| true)?),
            }
        });
        if self.header() == header && is_closed? {
            return Ok(());
        }
        checking.set_concurrency_mode(ConcurrencyMode::MultiWriter);
        guarded(self.path(), "verify", || Ok(checking.open_read_only(path)?.close()?))
    }

    /// Whether a file that was closed is shorter than its header says. Opening it read-only does not tell.
    pub(super) fn is_cut_short(&self) -> bool {
        const FLAGS: usize = 9;
        const NOT_CLOSED: u8 = 2;
        let Some(header) = self.header().filter(|header| header[FLAGS] & NOT_CLOSED == 0) else {
            return false;
        };
        let (numbers, _) = header[12..].as_chunks::<4>();
        let [page, region_header, region_data, full_regions, last_data] =
            std::array::from_fn(|at| u128::from(u32::from_le_bytes(numbers[at])));
        let last_region = if last_data == 0 { 0 } else { region_header + last_data };
        let expected = page * (1 + full_regions * (region_header + region_data) + last_region);
        // A writer shrinks the file only after it has changed the header.
        self.size().is_some_and(|size| u128::from(size) < expected) && self.header() == Some(header)
    }

    /// redb grows a file by doubling it, and may put its last few pages at the new end. After a large write
    /// they are moved down, unless someone else is reading.
    pub(super) fn trim_after_growth(&self, database: &mut Database) {
        const LEAST_BYTES: u64 = 16 << 20;
        let sizes = self.size().zip(self.disk.as_ref().map(|disk| disk.first_size));
        if sizes.is_some_and(|(now, first)| now >= LEAST_BYTES && first <= LEAST_BYTES.min(now / 2)) {
            // All is committed, and the file is as good untrimmed.
            let _ = guarded(self.path(), "trim", || Ok(database.compact(CompactionMode::Balanced).is_ok()));
        }
    }

    /// Each step is a commit of redb's, so a crash loses nothing.
    pub(in crate::store) fn compact(path: &Path) -> Result<()> {
        let is_done = guarded(Some(path), "compact", || {
            // Moving a damaged page would give it a good checksum.
            let mut database = builder().set_check_integrity_on_open(true).open(path)?;
            let is_done = match database.compact(CompactionMode::Maximum) {
                Err(CompactionError::TransactionInProgress) => false,
                outcome => outcome.map(|_| true)?,
            };
            database.close()?;
            Ok(is_done)
        })?;
        let description = format!("cannot compact {} while it is open elsewhere", path.display());
        if is_done { Ok(()) } else { Err(Cause::Relayed { kind: ErrorKind::Locked, description }.into()) }
    }
}

/// Reads a file without taking part in redb's locking.
#[derive(Debug)]
struct Unlocked(FileBackend);

impl StorageBackend for Unlocked {
    fn len(&self) -> Result<u64, BackendError> {
        self.0.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        self.0.read(offset, out)
    }

    fn set_len(&self, _: u64) -> Result<(), BackendError> {
        Err(BackendError::Unsupported)
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        Err(BackendError::Unsupported)
    }

    fn write(&self, _: u64, _: &[u8]) -> Result<(), BackendError> {
        Err(BackendError::Unsupported)
    }
}
