//! Refuses a write that would wait for ever, because its own thread holds the turn.

use std::sync::{Mutex, PoisonError};
use std::thread::{self, ThreadId};

use super::location::FileId;
use crate::error::{Cause, Result};

/// Each thread that writes or waits to, with the database.
static CLAIMS: Mutex<Vec<(ThreadId, DatabaseId)>> = Mutex::new(Vec::new());

/// Two handles of one file share a turn, whatever paths they were opened by.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum DatabaseId {
    File(FileId),
    /// By its address.
    Memory(usize),
}

/// The record that a thread has, or waits for, a database's turn to write.
pub(super) struct TurnClaim(ThreadId, DatabaseId);

impl TurnClaim {
    pub(super) fn new(database: DatabaseId) -> Result<Self> {
        let thread = thread::current().id();
        let mut claims = CLAIMS.lock().unwrap_or_else(PoisonError::into_inner);
        if claims.contains(&(thread, database)) {
            return Err(Cause::NestedWrite.into());
        }
        claims.push((thread, database));
        Ok(Self(thread, database))
    }
}

impl Drop for TurnClaim {
    fn drop(&mut self) {
        CLAIMS.lock().unwrap_or_else(PoisonError::into_inner).retain(|&claim| claim != (self.0, self.1));
    }
}
