//! An open database: it hands out snapshots of the latest commit, and transactions.
//!
//! Invariant: a handle stands for a path, and a snapshot for one file. When another file comes to the path, the
//! handle opens it afresh, and takes nothing over from the old one: no chunk, no schema and no state id.

use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;

use super::address::Address;
use super::bytes::Decoder;
use super::cache::{Cache, Changed};
use super::file::{Creation, File, Header, Location, Reader, Writer, retry_if_replaced};
use super::memory::machine_memory;
use super::metadata::{Definitions, Metadata};
use super::snapshot::{Committed, Snapshot, new_state_id};
use crate::error::{Cause, Result};
use crate::schema::Schema;

/// The format that this release writes, and the newest that it reads.
pub(crate) const FORMAT: u32 = 1;

/// Reading the file's header takes as long as a whole small query, so a reader trusts what it read for this
/// long. A writer waits as long before it reports a commit, so no later read, in any process, can miss it.
const LEASE: Duration = Duration::from_micros(50);

/// Asking which file the path names costs twice as much as reading the header, so a reader asks half as often.
/// A writer asks every time.
const PATH_LEASE: Duration = Duration::from_micros(100);

#[derive(Clone, Copy, Debug)]
pub(crate) struct StoreOptions {
    /// A quarter of the machine's memory if `None`.
    pub(crate) cache_bytes: Option<usize>,
    /// A chunk of a new database holds two to this power of elements. It is 1 to 16.
    pub(crate) chunk_bits: u32,
}

impl Default for StoreOptions {
    fn default() -> Self {
        Self { cache_bytes: None, chunk_bits: 10 }
    }
}

pub(crate) struct Store {
    _refresher: Option<Refresher>,
    shared: Arc<Shared>,
}

struct Shared {
    latest: ArcSwap<Latest>,
    /// `None` in memory.
    location: Option<Location>,
    options: StoreOptions,
    opened: Instant,
    /// In nanoseconds since `opened`: until then, `latest` counts as the latest.
    lease_end: AtomicU64,
    /// Likewise: until then, its file counts as the one at the path.
    path_lease_end: AtomicU64,
    refreshing: Mutex<()>,
}

struct Latest {
    /// Read before the state was, so while the file still has this header, the state is its latest.
    header: Option<Header>,
    state: Arc<Committed>,
}

/// A commit that this handle has just made.
#[derive(Clone, Copy)]
pub(super) struct OwnCommit<'a> {
    /// The state that it was made on.
    pub(super) base: &'a Committed,
    pub(super) changed: &'a Changed,
}

impl Store {
    pub(crate) fn in_memory(schema: &Schema, options: StoreOptions) -> Result<Self> {
        Self::initialize(File::in_memory()?, schema, options)
    }

    pub(crate) fn create(path: &Path, schema: &Schema, options: StoreOptions) -> Result<Self> {
        Ok(Self::create_filled(path, schema, options, |_| Ok(()))?.0)
    }

    /// Nobody else sees the database before `fill` has written to it. If that fails, nobody ever does.
    pub(crate) fn create_filled<T>(
        path: &Path,
        schema: &Schema,
        options: StoreOptions,
        fill: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<(Self, T)> {
        let location = Location::new(path);
        let creation = Creation::begin(&location)?;
        let unpublished = Self::initialize(File::create(creation.location())?, schema, options)?;
        let outcome = fill(&unpublished)?;
        drop(unpublished);
        creation.finish()?;
        Ok((Self::load(&Arc::new(File::open(&location)?), options)?, outcome))
    }

    pub(crate) fn open(path: &Path, options: StoreOptions) -> Result<Self> {
        Self::load(&Arc::new(File::open(&Location::new(path))?), options)
    }

    pub(crate) fn compact(path: &Path) -> Result<()> {
        // It refuses what is not a database of a known format.
        drop(Self::open(path, StoreOptions::default())?);
        File::compact(&Location::new(path))
    }

    fn initialize(file: File, schema: &Schema, options: StoreOptions) -> Result<Self> {
        let file = Arc::new(file);
        let database_id = u128::from(random_word()) << 64 | u128::from(random_word());
        let definitions = Definitions::new(schema, options.chunk_bits, database_id);
        let (defined, metadata) = (definitions.encode(), Metadata::new(definitions).encode());
        file.write()?.commit(vec![
            (Address::FORMAT, &[FORMAT as u8]),
            (Address::DEFINITIONS, &defined),
            (Address::METADATA, &metadata),
        ])?;
        Self::load(&file, options)
    }

    pub(super) fn load(file: &Arc<File>, options: StoreOptions) -> Result<Self> {
        let shared = Arc::new(Shared {
            location: file.location().cloned(),
            latest: ArcSwap::from_pointee(Latest::load(file, options)?),
            options,
            opened: Instant::now(),
            lease_end: AtomicU64::new(0),
            path_lease_end: AtomicU64::new(0),
            refreshing: Mutex::new(()),
        });
        let refresher = shared.location.as_ref().and_then(|_| Refresher::start(Arc::clone(&shared)));
        Ok(Self { _refresher: refresher, shared })
    }

    /// The latest commit of any process. Most calls of a busy reader cost one look at the clock.
    #[inline]
    pub(crate) fn snapshot(&self) -> Result<Snapshot> {
        Ok(Snapshot { base: self.shared.latest()?, draft: None })
    }

    /// As [`Self::snapshot`], but of the file that is at the path at this very moment.
    pub(crate) fn snapshot_at_path(&self) -> Result<Snapshot> {
        self.shared.file_at_path()?;
        self.snapshot()
    }

    /// The schema as of the last snapshot taken.
    pub(crate) fn schema(&self) -> Schema {
        self.shared.latest.load().state.metadata.schema().clone()
    }

    /// As the user wrote it. `None` in memory.
    pub(crate) fn path(&self) -> Option<&Path> {
        self.shared.location.as_ref().map(|location| location.shown.as_path())
    }

    /// Waits for the turn to write to the file at the path, and gives the state to build on.
    pub(super) fn take_turn(&self) -> Result<(Writer, Arc<Committed>)> {
        retry_if_replaced(|| {
            let file = self.shared.file_at_path()?;
            let writer = file.write()?;
            // The file may have been replaced during the wait.
            let state = self.shared.refresh(None)?;
            if Arc::ptr_eq(state.file(), &file) {
                Ok((writer, state))
            } else {
                Err(Cause::Replaced { path: self.path().map(Path::to_owned).unwrap_or_default() }.into())
            }
        })
    }

    /// Moves on to a commit just made, keeping the cached chunks that it did not change.
    pub(super) fn publish(&self, commit: OwnCommit<'_>) -> Result<()> {
        let committed = Instant::now();
        let refreshed = self.shared.refresh(Some(commit));
        while self.path().is_some() && committed.elapsed() < LEASE {
            thread::yield_now();
        }
        refreshed.map(drop)
    }
}

impl Shared {
    #[inline]
    fn latest(&self) -> Result<Arc<Committed>> {
        if self.location.is_some() {
            let now = self.opened.elapsed();
            if has_ended(&self.lease_end, now) {
                self.renew_lease(now)?;
            }
        }
        Ok(Arc::clone(&self.latest.load().state))
    }

    /// `now` is taken before the header is read, so the lease ends no later than a writer waits.
    fn renew_lease(&self, now: Duration) -> Result<()> {
        if has_ended(&self.path_lease_end, now) {
            self.file_at_path()?;
            self.path_lease_end.store((now + PATH_LEASE).as_nanos() as u64, Ordering::Release);
        }
        if !self.latest.load().is_current() {
            self.refresh(None)?;
        }
        self.lease_end.store((now + LEASE).as_nanos() as u64, Ordering::Release);
        Ok(())
    }

    /// The file that the path names, or the last one that it did if there is none.
    fn file_at_path(&self) -> Result<Arc<File>> {
        let known = Arc::clone(self.latest.load().state.file());
        Ok(if known.is_stale() { Arc::clone(self.refresh(None)?.file()) } else { known })
    }

    #[cold]
    fn refresh(&self, own_commit: Option<OwnCommit<'_>>) -> Result<Arc<Committed>> {
        // It outlives the lock, because dropping a file's last state closes the file, which may take a while.
        let known;
        let _turn = self.refreshing.lock().unwrap_or_else(PoisonError::into_inner);
        known = Arc::clone(&self.latest.load().state);
        // Reading comes first, as that is what finds a file overwritten.
        let next = Latest::after(&known, own_commit);
        let latest = match &self.location {
            Some(location) if known.file().is_stale() => {
                Latest::load(&Arc::new(known.file().reopen(location)?), self.options)?
            }
            _ => next?,
        };
        let state = Arc::clone(&latest.state);
        self.latest.store(Arc::new(latest));
        Ok(state)
    }
}

#[inline]
fn has_ended(lease_end: &AtomicU64, now: Duration) -> bool {
    now >= Duration::from_nanos(lease_end.load(Ordering::Acquire))
}

impl Latest {
    /// The latest state of a file of which nothing is known yet.
    fn load(file: &Arc<File>, options: StoreOptions) -> Result<Self> {
        let (header, reader) = (file.header(), file.read()?);
        check_format(&reader)?;
        let metadata = Metadata::read(&reader, None)?;
        let cache = Cache::new(&metadata, options.cache_bytes.unwrap_or_else(|| machine_memory() / 4));
        Ok(Self { header, state: Arc::new(Committed { state_id: new_state_id(), metadata, cache, reader }) })
    }

    /// The latest state of the file that `known` is of, with what is still right of its cache.
    fn after(known: &Arc<Committed>, own_commit: Option<OwnCommit<'_>>) -> Result<Self> {
        let (header, reader) = (known.file().header(), known.file().read()?);
        check_format(&reader)?;
        let (metadata, since) = (Metadata::read(&reader, Some(&known.metadata))?, known.metadata.commit);
        if metadata.commit == since && reader.has_same_pages_as(&known.reader) {
            return Ok(Self { header, state: Arc::clone(known) });
        }
        let only_change =
            own_commit.filter(|own| own.base.state_id == known.state_id && metadata.commit == since + 1);
        let unknown = Changed::default();
        let cache = known.cache.carry_over(since, &metadata, only_change.map_or(&unknown, |own| own.changed));
        Ok(Self { header, state: Arc::new(Committed { state_id: new_state_id(), metadata, cache, reader }) })
    }

    /// One system call.
    fn is_current(&self) -> bool {
        self.header.is_some() && self.state.file().header() == self.header
    }
}

fn check_format(reader: &Reader) -> Result<()> {
    let found = Decoder(&reader.get(Address::FORMAT)?).uint().map_err(|fault| fault.at(Address::FORMAT))?;
    if found > FORMAT { Err(Cause::NewerFormat { found, supported: FORMAT }.into()) } else { Ok(()) }
}

/// From the system's randomness, which seeds the standard hasher.
pub(super) fn random_word() -> u64 {
    RandomState::new().hash_one(std::process::id())
}

/// A thread that moves an idle handle on to the latest commit. The state that a handle holds keeps its pages
/// from being reused, so without this another process's writes would grow the file without end.
struct Refresher {
    stop: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Refresher {
    const INTERVAL: Duration = Duration::from_millis(500);

    fn start(shared: Arc<Shared>) -> Option<Self> {
        let (stop, stopped) = mpsc::channel();
        let follow = move || {
            while stopped.recv_timeout(Self::INTERVAL) == Err(RecvTimeoutError::Timeout) {
                // The next reader meets the same failure, and reports it.
                let _ = shared.latest();
            }
        };
        let thread = thread::Builder::new().name("graphfold-follow".to_owned()).spawn(follow).ok()?;
        Some(Self { stop, thread: Some(thread) })
    }
}

impl Drop for Refresher {
    fn drop(&mut self) {
        if let (Ok(()), Some(thread)) = (self.stop.send(()), self.thread.take()) {
            let _ = thread.join();
        }
    }
}
