//! An open database: it hands out snapshots of the latest commit, and transactions.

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
use super::file::{File, Header, Reader, Writer};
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

#[derive(Clone, Copy, Debug)]
pub(crate) struct StoreOptions {
    /// A quarter of the machine's memory if `None`.
    pub(crate) cache_bytes: Option<usize>,
    /// Of a new database: 1 to 16.
    pub(crate) chunk_bits: u32,
}

impl Default for StoreOptions {
    fn default() -> Self {
        Self { cache_bytes: None, chunk_bits: 10 }
    }
}

pub(crate) struct Store {
    _follower: Option<Follower>,
    shared: Arc<Shared>,
}

struct Shared {
    latest: ArcSwap<Latest>,
    opened: Instant,
    /// In nanoseconds since `opened`: until then, `latest` counts as the latest.
    lease_end: AtomicU64,
    refreshing: Mutex<()>,
    file: Arc<File>,
}

struct Latest {
    /// Read before the state was, so while the file still has this header, the state is its latest.
    header: Option<Header>,
    state: Arc<Committed>,
}

impl Store {
    pub(crate) fn in_memory(schema: &Schema, options: StoreOptions) -> Result<Self> {
        Self::initialize(File::in_memory()?, schema, options)
    }

    pub(crate) fn create(path: &Path, schema: &Schema, options: StoreOptions) -> Result<Self> {
        Self::initialize(File::create(path)?, schema, options).inspect_err(|_| {
            // The first failure is the one to report.
            let _ = std::fs::remove_file(path);
        })
    }

    pub(crate) fn open(path: &Path, options: StoreOptions) -> Result<Self> {
        Self::load(Arc::new(File::open(path)?), options)
    }

    pub(crate) fn compact(path: &Path) -> Result<()> {
        // It refuses what is not a database of a known format.
        drop(Self::open(path, StoreOptions::default())?);
        File::compact(path)
    }

    fn initialize(file: File, schema: &Schema, options: StoreOptions) -> Result<Self> {
        let file = Arc::new(file);
        let database_id = u128::from(random_word()) << 64 | u128::from(random_word());
        let definitions = Definitions::new(schema, options.chunk_bits, database_id);
        let (defined, metadata) = (definitions.encode(), Metadata::new(definitions).encode());
        file.write()?.commit(vec![
            (Address::FORMAT, &[FORMAT as u8]),
            (Address::DEFINITIONS, &defined),
            (Address::CATALOG, &metadata),
        ])?;
        Self::load(file, options)
    }

    pub(super) fn load(file: Arc<File>, options: StoreOptions) -> Result<Self> {
        let (header, reader) = (file.header(), file.read()?);
        check_format(&reader)?;
        let metadata = Metadata::read(&reader, None)?;
        let cache = Cache::new(&metadata, options.cache_bytes.unwrap_or_else(|| machine_memory() / 4));
        let state = Arc::new(Committed { state_id: new_state_id(), metadata, cache, reader });
        let latest = ArcSwap::from_pointee(Latest { header, state });
        let (opened, lease_end) = (Instant::now(), AtomicU64::new(0));
        let shared = Arc::new(Shared { latest, opened, lease_end, refreshing: Mutex::new(()), file });
        Ok(Self { _follower: shared.file.path().and_then(|_| Follower::start(Arc::clone(&shared))), shared })
    }

    /// The latest commit of any process. Most calls of a busy reader cost one look at the clock.
    #[inline]
    pub(crate) fn snapshot(&self) -> Result<Snapshot> {
        Ok(Snapshot { base: self.shared.latest()?, draft: None })
    }

    /// The schema as of the last snapshot taken.
    pub(crate) fn schema(&self) -> Schema {
        self.shared.latest.load().state.metadata.schema().clone()
    }

    /// `None` in memory.
    pub(crate) fn path(&self) -> Option<&Path> {
        self.shared.file.path()
    }

    pub(super) fn absolute_path(&self) -> Option<&Path> {
        self.shared.file.absolute_path()
    }

    pub(crate) fn file_size(&self) -> Option<u64> {
        self.shared.file.size()
    }

    /// Waits for the turn to write, and gives the state to build on.
    pub(super) fn take_turn(&self) -> Result<(Writer, Arc<Committed>)> {
        let writer = self.shared.file.write()?;
        Ok((writer, self.shared.refresh(None)?))
    }

    /// Moves on to a commit just made, keeping the cached chunks that it did not change.
    pub(super) fn publish(&self, commit: u64, changed: &Changed) -> Result<()> {
        let committed = Instant::now();
        let refreshed = self.shared.refresh(Some((commit, changed)));
        while self.path().is_some() && committed.elapsed() < LEASE {
            thread::yield_now();
        }
        refreshed.map(drop)
    }
}

impl Shared {
    #[inline]
    fn latest(&self) -> Result<Arc<Committed>> {
        if self.file.path().is_some() {
            let now = self.opened.elapsed();
            if now >= Duration::from_nanos(self.lease_end.load(Ordering::Acquire)) {
                self.renew_lease(now)?;
            }
        }
        Ok(Arc::clone(&self.latest.load().state))
    }

    /// `now` is taken before the header is read, so the lease ends no later than a writer waits.
    fn renew_lease(&self, now: Duration) -> Result<()> {
        let header = self.file.header();
        if header.is_none() || header != self.latest.load().header {
            self.refresh(None)?;
        }
        self.lease_end.store((now + LEASE).as_nanos() as u64, Ordering::Release);
        Ok(())
    }

    #[cold]
    fn refresh(&self, own_commit: Option<(u64, &Changed)>) -> Result<Arc<Committed>> {
        let _turn = self.refreshing.lock().unwrap_or_else(PoisonError::into_inner);
        let mut state = Arc::clone(&self.latest.load().state);
        let (header, reader) = (self.file.header(), self.file.read()?);
        check_format(&reader)?;
        let (metadata, since) = (Metadata::read(&reader, Some(&state.metadata))?, state.metadata.commit);
        if metadata.commit != since {
            let only_change =
                own_commit.filter(|&(commit, _)| commit == metadata.commit && commit == since + 1);
            let unknown = Changed::default();
            let cache =
                state.cache.hand_on(since, &metadata, only_change.map_or(&unknown, |(_, changed)| changed));
            state = Arc::new(Committed { state_id: new_state_id(), metadata, cache, reader });
        }
        self.latest.store(Arc::new(Latest { header, state: Arc::clone(&state) }));
        Ok(state)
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
struct Follower {
    stop: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Follower {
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

impl Drop for Follower {
    fn drop(&mut self) {
        if let (Ok(()), Some(thread)) = (self.stop.send(()), self.thread.take()) {
            let _ = thread.join();
        }
    }
}
