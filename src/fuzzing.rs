//! What the fuzzer needs and the public API does not reach. Only `cargo fuzz` builds it.

use crate::{Db, Result};

/// A chunk of each series in the database, as an input of [`read_chunk`].
pub fn chunks(db: &Db) -> Result<Vec<Vec<u8>>> {
    Ok(db.snapshot()?.numbered_chunks())
}

/// Decodes the input as one of the database's chunks, which its first byte picks.
pub fn read_chunk(db: &Db, input: &[u8]) -> Result<()> {
    db.snapshot().map(|snapshot| snapshot.read_numbered_chunk(input))
}
