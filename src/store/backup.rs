//! Copies one committed state into a new file, value by value, each checked against its checksum.
//!
//! Invariant: the copy gets its name only when it is complete and durable, and it replaces no file.

use std::path::Path;
use std::sync::Arc;

use super::address::{Address, ChunkSeries};
use super::bytes::Decoder;
use super::file::{File, Location, already_exists};
use super::handle::Store;
use super::snapshot::Committed;
use crate::error::{Error, Result};

/// How much is held in memory between the copy's commits.
const BATCH_BYTES: usize = 16 << 20;

impl Store {
    pub(crate) fn backup(&self, path: &Path) -> Result<()> {
        let failed = |source| Error::io(format!("write the backup {}", path.display()), source);
        let (target, snapshot) = (Location::new(path), self.snapshot_at_path()?);
        let Some(folder) = target.absolute.parent().filter(|_| path.symlink_metadata().is_err()) else {
            return Err(failed(already_exists()));
        };
        let partial = tempfile::Builder::new().prefix(".backup").tempfile_in(folder).map_err(failed)?;
        copy(&snapshot.base, &Arc::new(File::create(&Location::new(partial.path()))?))?;
        if let Some(original) = snapshot.base.file().location().and_then(|it| it.absolute.metadata().ok()) {
            partial.as_file().set_permissions(original.permissions()).map_err(failed)?;
        }
        partial.as_file().sync_all().map_err(failed)?;
        partial.persist_noclobber(path).map_err(|error| failed(error.error))?;
        target.sync_folder();
        Ok(())
    }
}

fn copy(state: &Committed, target: &Arc<File>) -> Result<()> {
    let flush = |batch: &mut Vec<(Address, Vec<u8>)>| {
        let batch = std::mem::take(batch);
        target.write()?.commit(batch.iter().map(|(address, bytes)| (*address, bytes.as_slice())).collect())
    };
    let (mut batch, mut held) = (Vec::new(), 0);
    let mut add = |address: Address| {
        let bytes = state.reader.get(address)?;
        held += bytes.len();
        batch.push((address, bytes));
        if held >= BATCH_BYTES {
            held = 0;
            flush(&mut batch)?;
        }
        Ok::<_, Error>(())
    };
    [Address::FORMAT, Address::DEFINITIONS, Address::METADATA].into_iter().try_for_each(&mut add)?;
    for (&code, stored) in &state.metadata.stored {
        let series = ChunkSeries::from_code(code)
            .ok_or_else(|| Error::damaged("the metadata has an unknown series"))?;
        for chunk in stored.clone().into_chunks() {
            for segment in 0..=followers(state, series, chunk)? {
                add(series.at(chunk).segment(segment))?;
            }
        }
    }
    flush(&mut batch)
}

/// How many segments follow a chunk's first.
fn followers(state: &Committed, series: ChunkSeries, chunk: u32) -> Result<u32> {
    let (ChunkSeries::Targets(ty, side) | ChunkSeries::EdgeIds(ty, side)) = series else { return Ok(0) };
    let first = ChunkSeries::Targets(ty, side).at(chunk);
    Decoder(&state.reader.get(first)?).uint().map_err(|fault| fault.at(first))
}
