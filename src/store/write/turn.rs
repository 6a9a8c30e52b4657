//! Refuses a write that would wait for ever, because its own thread holds the turn.

use std::sync::{Mutex, PoisonError};
use std::thread::{self, ThreadId};

use crate::error::{Cause, Result};
use crate::store::handle::Store;

/// Each thread that writes or waits to, with the database.
static CLAIMS: Mutex<Vec<Claim>> = Mutex::new(Vec::new());

type Claim = (ThreadId, Database);

/// Two handles of one file share a turn.
#[derive(Clone, PartialEq)]
enum Database {
    File(std::path::PathBuf),
    Memory(usize),
}

pub(super) struct Turn(Claim);

impl Turn {
    pub(super) fn claim(store: &Store) -> Result<Self> {
        let in_memory = Database::Memory(std::ptr::from_ref(store).addr());
        let database = store.absolute_path().map_or(in_memory, |path| Database::File(path.to_owned()));
        let claim = (thread::current().id(), database);
        let mut claims = CLAIMS.lock().unwrap_or_else(PoisonError::into_inner);
        if claims.contains(&claim) {
            return Err(Cause::NestedWrite.into());
        }
        claims.push(claim.clone());
        Ok(Self(claim))
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        CLAIMS.lock().unwrap_or_else(PoisonError::into_inner).retain(|claim| *claim != self.0);
    }
}
