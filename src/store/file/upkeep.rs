//! Work on the whole file: checking redb's own checksums, and giving free pages back.

use std::fs::OpenOptions;

use redb::{CompactionError, CompactionMode, ConcurrencyMode, Database, DatabaseError};

use super::backend::UnlockedBackend;
use super::fault::guarded;
use super::{File, Location, builder, open_disk, open_writable};
use crate::error::{Cause, ErrorKind, Result};

impl File {
    /// Checks every page of the data, and blocks no writer. redb's tables of free pages change under a writer,
    /// so they are checked only if there is none.
    pub(in crate::store) fn check_pages(&self) -> Result<()> {
        let Some(disk) = &self.disk else { return Ok(()) };
        let open_again = || disk.open_again(OpenOptions::new().read(true), "read");
        let (header, unlocked) = (disk.header(), UnlockedBackend(open_again()?));
        let mut checking = builder();
        checking.set_check_integrity_on_open(true).set_concurrency_mode(ConcurrencyMode::ExclusiveWriter);
        let is_closed = self.guarded("verify", || match checking.open_read_only_with_backend(unlocked) {
            Err(DatabaseError::RepairAborted) => Ok(false),
            opened => Ok(opened.map(|_| true)?),
        });
        if disk.header() == header && is_closed? {
            return Ok(());
        }
        checking.set_concurrency_mode(ConcurrencyMode::MultiWriter);
        let locking = open_again()?;
        self.guarded("verify", || Ok(checking.open_read_only_with_backend(locking)?.close()?))
    }

    /// redb grows a file by doubling it, and may put its last few pages at the new end. After a large write
    /// they are moved down, unless someone else is reading.
    pub(super) fn trim_after_growth(&self, database: &mut Database) {
        const LEAST_BYTES: u64 = 16 << 20;
        let sizes = self.size().zip(self.disk.as_ref().map(|disk| disk.first_size));
        if sizes.is_some_and(|(now, first)| now >= LEAST_BYTES && first <= LEAST_BYTES.min(now / 2)) {
            // All is committed, and the file is as good untrimmed.
            let _ = self.guarded("trim", || Ok(database.compact(CompactionMode::Balanced).is_ok()));
        }
    }

    /// Each step is a commit of redb's, so a crash loses nothing.
    pub(in crate::store) fn compact(location: &Location) -> Result<()> {
        let disk = open_disk(location, "compact")?;
        // Damage is to be found before the first page is moved, and not half way.
        let mut database = open_writable(&disk, builder().set_check_integrity_on_open(true), "compact")?;
        let is_done = guarded(Some(&disk), "compact", || {
            let is_done = match database.compact(CompactionMode::Maximum) {
                Err(CompactionError::TransactionInProgress) => false,
                outcome => outcome.map(|_| true)?,
            };
            database.close()?;
            Ok(is_done)
        })?;
        let description = format!("cannot compact {} while it is open elsewhere", location.shown.display());
        if is_done { Ok(()) } else { Err(Cause::Relayed { kind: ErrorKind::Locked, description }.into()) }
    }
}
