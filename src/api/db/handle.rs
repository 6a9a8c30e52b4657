//! `Db`: creating and opening a database, and what it tells of itself.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use crate::error::Result;
use crate::schema::Schema;
use crate::search::text;
use crate::store::{ElementKind, FORMAT, Metadata, Snapshot, Store, StoreOptions, TypeId};

/// A database, in one file or in memory.
///
/// A clone is cheap and shares the original's cache. Any number of threads and processes may read while one
/// writes, and each read sees the latest commit. Drop the last clone before the process exits: a file that was
/// written to and left open is safe, but its next user must repair it, and needs write access for that.
///
/// A handle follows its path. If another database is moved or copied there, later reads and writes go to that one.
/// A write that is under way then fails with [`ErrorKind::Replaced`](crate::ErrorKind::Replaced), as does any write
/// while the path names no file.
#[derive(Clone)]
pub struct Db {
    store: Arc<Store>,
}

impl Db {
    /// Creates an empty database. It fails if `path` names a file that holds anything. Of several creators at one
    /// time, one succeeds, and the others fail only when the database is ready to be opened.
    pub fn create(path: impl AsRef<Path>, schema: &Schema) -> Result<Self> {
        DbOptions::new().create(path, schema)
    }

    /// Opens a database, in a time that does not depend on its size. Reading it needs no write access.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        DbOptions::new().open(path)
    }

    /// Creates an empty database that lives as long as its handles.
    pub fn in_memory(schema: &Schema) -> Result<Self> {
        DbOptions::new().in_memory(schema)
    }

    /// The schema that the database holds.
    pub fn schema(&self) -> Schema {
        self.store
            .snapshot()
            .map_or_else(|_| self.store.schema(), |latest| latest.metadata().schema().clone())
    }

    /// The size of the database, and how many nodes and edges of each type it holds.
    pub fn info(&self) -> Result<DbInfo> {
        let snapshot = self.store.snapshot_at_path()?;
        let metadata = snapshot.metadata();
        let [nodes, edges] = [ElementKind::Node, ElementKind::Edge]
            .map(|kind| TypeCount::list(metadata, kind, |ty| metadata.count(kind, ty)));
        Ok(DbInfo { format: FORMAT, file_bytes: snapshot.file_size(), nodes, edges })
    }

    /// The latest commit of any process.
    #[inline]
    pub(crate) fn snapshot(&self) -> Result<Snapshot> {
        self.store.snapshot()
    }

    pub(super) fn of(store: Store) -> Self {
        Self { store: Arc::new(store) }
    }

    /// Brings the full-text index up to date after a large write. The write is committed, so nothing may fail it now.
    pub(super) fn catch_up_text_index(&self) {
        if let Ok(snapshot) = self.snapshot() {
            text::catch_up(&snapshot);
        }
    }

    pub(crate) fn store(&self) -> &Store {
        &self.store
    }
}

impl fmt::Debug for Db {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Db").field("path", &self.store.path()).finish_non_exhaustive()
    }
}

/// How to create or open a database.
#[derive(Clone, Debug, Default)]
pub struct DbOptions(pub(crate) StoreOptions);

impl DbOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many bytes of decoded data to keep in memory. By default, a quarter of the machine's.
    pub fn cache_size(mut self, bytes: usize) -> Self {
        self.0.cache_bytes = Some(bytes);
        self
    }

    /// As [`Db::create`].
    pub fn create(&self, path: impl AsRef<Path>, schema: &Schema) -> Result<Db> {
        Store::create(path.as_ref(), schema, self.0).map(Db::of)
    }

    /// As [`Db::open`].
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Db> {
        Store::open(path.as_ref(), self.0).map(Db::of)
    }

    /// As [`Db::in_memory`].
    pub fn in_memory(&self, schema: &Schema) -> Result<Db> {
        Store::in_memory(schema, self.0).map(Db::of)
    }
}

/// What [`Db::info`] reports.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct DbInfo {
    /// The version of the file format.
    pub format: u32,
    /// The length of the file, or `None` in memory.
    pub file_bytes: Option<u64>,
    /// The nodes of each object type.
    pub nodes: Vec<TypeCount>,
    /// The edges of each edge type.
    pub edges: Vec<TypeCount>,
}

/// How many nodes or edges have one type.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct TypeCount {
    /// The type's name. `None` stands for the untyped elements, which are listed only if there are any.
    pub name: Option<String>,
    /// How many there are.
    pub count: u64,
}

impl TypeCount {
    pub(crate) fn list(metadata: &Metadata, kind: ElementKind, count: impl Fn(TypeId) -> u64) -> Vec<Self> {
        let name = |ty| (ty != TypeId::UNTYPED).then(|| metadata.type_name(kind, ty).to_owned());
        let all = metadata.type_ids(kind).filter(|&ty| !metadata.is_retired(kind, ty));
        let all = all.map(|ty| Self { name: name(ty), count: count(ty) });
        all.filter(|entry| entry.name.is_some() || entry.count > 0).collect()
    }
}
