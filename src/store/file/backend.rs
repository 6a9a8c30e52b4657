//! What stands between redb and the file, so that redb neither trusts a damaged page nor touches another database.
//!
//! redb may panic on a damaged page. In a commit it then panics again while it unwinds, which aborts the process
//! and cannot be caught. Invariant: a writer gets no page that fails its checksum, and writes nothing to a file
//! whose header someone else has changed under it.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;
use redb::backends::FileBackend;
use redb::{BackendError, StorageBackend};

use super::disk::{BAD_PAGE, Disk};
use super::header::Header;
use super::pages::{PageRef, disarm_huge_children};

type Outcome<T = ()> = Result<T, BackendError>;

/// Implements the methods of `StorageBackend` that lock, by those of a field.
macro_rules! forward_locks {
    ($field:tt) => {
        forward_locks!(
            $field: try_lock_range -> bool, try_lock_shared_range -> bool, query_lock_range -> bool,
            lock_range -> (), lock_shared_range -> (), unlock_range -> ()
        );

        fn close(&self) -> Result<(), redb::BackendError> {
            self.$field.close()
        }
    };
    ($field:tt: $($method:ident -> $outcome:ty),*) => {$(
        fn $method(
            &self,
            start: std::ops::Bound<u64>,
            end: std::ops::Bound<u64>,
        ) -> Result<$outcome, redb::BackendError> {
            self.$field.$method(start, end)
        }
    )*};
}
#[cfg(test)]
pub(in crate::store) use forward_locks;

/// Implements the methods of `StorageBackend` that change the file, as failures.
macro_rules! refuse_writes {
    () => {
        fn set_len(&self, _: u64) -> Outcome {
            Err(BackendError::Unsupported)
        }

        fn sync_data(&self) -> Outcome {
            Err(BackendError::Unsupported)
        }

        fn write(&self, _: u64, _: &[u8]) -> Outcome {
            Err(BackendError::Unsupported)
        }
    };
}

/// For reading. It checks no page, so that damage to one value leaves the others on its page readable.
#[derive(Debug)]
pub(super) struct ReadBackend {
    pub(super) file: FileBackend,
    pub(super) disk: Arc<Disk>,
    /// The header that redb read last, which tells the commit that it has just pinned.
    pub(super) last_header: Arc<Mutex<Option<Header>>>,
}

impl StorageBackend for ReadBackend {
    fn len(&self) -> Outcome<u64> {
        self.file.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Outcome {
        self.file.read(offset, out).inspect_err(|_| self.disk.mark_failed())?;
        if let Some(header) = Header::at(offset, out) {
            check_continuity(&self.disk, &header)?;
            *self.last_header.lock().unwrap_or_else(PoisonError::into_inner) = Some(header);
        } else {
            disarm_huge_children(out);
        }
        Ok(())
    }

    refuse_writes!();
    forward_locks!(file);
}

/// Reads a file without taking part in redb's locking.
#[derive(Debug)]
pub(super) struct UnlockedBackend(pub(super) FileBackend);

impl StorageBackend for UnlockedBackend {
    fn len(&self) -> Outcome<u64> {
        self.0.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Outcome {
        self.0.read(offset, out)
    }

    refuse_writes!();
}

/// For writing. redb walks its trees from the top, so each page tells the checksums of those that are read next.
#[derive(Debug)]
pub(super) struct WriteBackend<B> {
    file: B,
    disk: Arc<Disk>,
    /// redb makes a new database in a blank file. One that held a database was emptied by a copy that is under way.
    may_be_blank: bool,
    known: Mutex<Known>,
}

#[derive(Debug, Default)]
struct Known {
    /// As it was last read or written. redb reads it whenever it takes the turn to write.
    header: Option<Header>,
    /// By offset. An entry may be stale, but is set again before redb can come to that page.
    pages: HashMap<u64, Expected>,
}

#[derive(Clone, Copy, Debug)]
enum Expected {
    Committed(PageRef),
    /// The CRC-32 of what was written here. Until the commit, no parent holds a checksum of it.
    Written(u32),
}

impl<B> WriteBackend<B> {
    pub(super) fn of_new(file: B, disk: Arc<Disk>) -> Self {
        Self { file, disk, may_be_blank: true, known: Mutex::default() }
    }

    pub(super) fn of_existing(file: B, disk: Arc<Disk>) -> Self {
        Self { may_be_blank: false, ..Self::of_new(file, disk) }
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// No other writer changes the header during our turn, but a copy over the file does so first of all.
    fn check_header_is_ours(&self, known: &Known) -> Outcome {
        if known.header.map_or(!self.may_be_blank, |header| self.disk.header() != Some(header)) {
            self.disk.mark_overwritten();
        }
        if self.disk.is_overwritten() { Err(overwritten()) } else { Ok(()) }
    }
}

impl Known {
    fn expect(&mut self, pages: impl IntoIterator<Item = PageRef>) {
        self.pages.extend(pages.into_iter().map(|page| (page.offset(), Expected::Committed(page))));
    }
}

impl<B: StorageBackend> StorageBackend for WriteBackend<B> {
    fn len(&self) -> Outcome<u64> {
        self.file.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Outcome {
        self.file.read(offset, out)?;
        let mut known = self.known();
        if let Some(header) = Header::at(offset, out) {
            check_continuity(&self.disk, &header)?;
            let commit = header.primary();
            known.header = Some(header);
            known.expect([commit.data_root, commit.system_root].into_iter().flatten());
            return Ok(());
        }
        let children = match known.pages.get(&offset) {
            Some(Expected::Committed(page)) => page.check(out),
            Some(&Expected::Written(checksum)) => (crc32fast::hash(out) == checksum).then(Vec::new),
            // The magic number, or a tree that redb falls back on in a repair, which it checks itself.
            None => Some(Vec::new()),
        };
        known.expect(children.ok_or_else(|| io::Error::new(io::ErrorKind::InvalidData, BAD_PAGE))?);
        Ok(())
    }

    fn set_len(&self, len: u64) -> Outcome {
        self.check_header_is_ours(&self.known())?;
        self.file.set_len(len)
    }

    fn sync_data(&self) -> Outcome {
        self.file.sync_data()
    }

    fn write(&self, offset: u64, data: &[u8]) -> Outcome {
        let (checksum, mut known) = (crc32fast::hash(data), self.known());
        self.check_header_is_ours(&known)?;
        self.file.write(offset, data)?;
        if let Some(header) = Header::at(offset, data) {
            known.header = Some(header);
        } else {
            known.pages.insert(offset, Expected::Written(checksum));
        }
        Ok(())
    }

    forward_locks!(file);
}

fn check_continuity(disk: &Disk, header: &Header) -> Outcome {
    if disk.is_continued_by(header) { Ok(()) } else { Err(overwritten()) }
}

fn overwritten() -> BackendError {
    io::Error::other("the file was overwritten").into()
}
