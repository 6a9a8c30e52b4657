//! What the layers above need to keep derived data beside a database, without the store knowing what it is.

use std::any::Any;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use super::snapshot::Snapshot;

pub(super) type Companions = Mutex<Vec<Arc<dyn Any + Send + Sync>>>;

impl Snapshot {
    /// The one `T` that all snapshots of this open database share.
    pub(crate) fn companion<T: Any + Send + Sync>(&self, make: impl FnOnce() -> T) -> Arc<T> {
        let mut all = self.base.reader.file.companions.lock().unwrap_or_else(PoisonError::into_inner);
        all.iter().find_map(|companion| Arc::clone(companion).downcast().ok()).unwrap_or_else(|| {
            let companion = Arc::new(make());
            all.push(companion.clone());
            companion
        })
    }

    /// The absolute path of the file, or `None` in memory.
    pub(crate) fn path(&self) -> Option<&Path> {
        self.base.reader.file.absolute_path()
    }

    /// How many commits came before this state, or `None` inside a transaction.
    pub(crate) fn commit(&self) -> Option<u64> {
        self.draft.is_none().then_some(self.base.metadata.commit)
    }
}
