//! What the layers above need to keep derived data beside a database, without the store knowing what it is.

use std::any::Any;
use std::path::Path;
use std::sync::{Arc, PoisonError};

use super::snapshot::Snapshot;

impl Snapshot {
    /// The one `T` that all snapshots of one file share. A file that replaces it gets another.
    pub(crate) fn companion<T: Any + Send + Sync>(&self, make: impl FnOnce() -> T) -> Arc<T> {
        let mut all = self.base.file().companions.lock().unwrap_or_else(PoisonError::into_inner);
        all.iter().find_map(|companion| Arc::clone(companion).downcast().ok()).unwrap_or_else(|| {
            let companion = Arc::new(make());
            all.push(companion.clone());
            companion
        })
    }

    /// The absolute path of the file, or `None` in memory.
    pub(crate) fn path(&self) -> Option<&Path> {
        self.base.file().location().map(|location| location.absolute.as_path())
    }

    /// Whether the path now belongs to another database, and so does all that lies beside it.
    pub(crate) fn is_replaced(&self) -> bool {
        self.base.file().check_in_place().is_err()
    }

    /// How many commits came before this state, or `None` inside a transaction.
    pub(crate) fn commit(&self) -> Option<u64> {
        self.draft.is_none().then_some(self.base.metadata.commit)
    }
}
