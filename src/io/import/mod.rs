//! Bulk import: data files to one transaction, as `docs/import.md` describes it.
//!
//! Files are cut into blocks of whole records, which are parsed on all cores and merged in file order. The
//! nodes of all files are read before any edge, so the files' order is free. Invariant: nothing is written
//! unless every record is accepted, and the result does not depend on the block size or the number of threads.

mod batch;
mod blocks;
mod csv;
mod data_file;
mod decode;
mod edges;
mod endpoints;
mod findings;
mod header;
mod input;
mod json;
mod nodes;
mod record;
mod tagged;
#[cfg(test)]
mod tests;
mod types;
mod upsert;

use batch::Batch;
use blocks::Block;
use data_file::DataFile;
use edges::StagedEdges;
use endpoints::Endpoints;
use findings::Findings;
use input::Input;
pub(crate) use input::Named;
use nodes::StagedNodes;
use types::Types;

use crate::diagnostic::Diagnostics;
use crate::error::Result;
use crate::store::{ElementKind, Store, Transaction};

/// Large enough that handing a block to a thread costs nothing, and small enough to stay in its cache.
const BLOCK_BYTES: usize = 1 << 20;

#[derive(Clone, Debug)]
pub(crate) struct Outcome {
    pub(crate) nodes: u64,
    pub(crate) edges: u64,
    pub(crate) updated: u64,
    pub(crate) warnings: Diagnostics,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress {
    pub(crate) done: u64,
    pub(crate) total: u64,
    pub(crate) is_storing: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    /// Whether a record that names a stored node updates it.
    pub(crate) upsert: bool,
    block_bytes: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { upsert: false, block_bytes: BLOCK_BYTES }
    }
}

pub(crate) fn run(
    store: &Store,
    sources: Vec<Named>,
    report: &dyn Fn(Progress),
    Settings { upsert, block_bytes }: Settings,
) -> Result<Outcome> {
    let mut findings = Findings::default();
    let inputs = input::gather(sources, &mut findings)?;
    let mut transaction = store.begin()?;
    let before = transaction.snapshot();
    let types = Types::new(before.catalog(), upsert.then_some(&before));
    let progress =
        Progress { done: 0, total: inputs.iter().map(|input| input.size).sum(), is_storing: false };
    let mut reading = Reading { types: &types, findings, block_bytes, progress, report };

    let mut nodes = StagedNodes::new(&types);
    let mut with_edges = Vec::new();
    for input in &inputs {
        with_edges.extend(reading.read_nodes(input, &mut nodes, &mut transaction)?);
    }
    // Without the nodes of an unreadable file, every edge to them would be reported too.
    reading.findings.refuse_if_a_file_failed()?;

    let updated = nodes.updated.len() as u64;
    let endpoints = Endpoints::new(nodes, &mut transaction)?;
    let mut edges = StagedEdges::new(&types, endpoints.snapshot());
    for rest in with_edges {
        reading.read_edges(rest, &endpoints, &mut edges)?;
    }
    let warnings = reading.findings.finish()?;

    report(Progress { done: progress.total, is_storing: true, ..progress });
    let edges = edges.finish();
    let outcome = Outcome {
        nodes: endpoints.store_nodes(&mut transaction)?,
        edges: edges.iter().map(|of_type| of_type.len as u64).sum(),
        updated,
        warnings,
    };
    edges.into_iter().try_for_each(|of_type| transaction.add_edges(of_type))?;
    transaction.commit()?;
    Ok(outcome)
}

/// The two passes over the files.
struct Reading<'a> {
    types: &'a Types<'a>,
    findings: Findings,
    block_bytes: usize,
    progress: Progress,
    report: &'a dyn Fn(Progress),
}

/// A file that the second pass must come back to.
struct WithEdges<'a> {
    input: &'a Input,
    /// The blocks that have edges, where the input is a pipe and cannot be read again.
    held: Option<DataFile>,
    /// The part of its size that progress has yet to count.
    bytes_left: u64,
}

impl Reading<'_> {
    fn read_nodes<'i>(
        &mut self,
        input: &'i Input,
        nodes: &mut StagedNodes<'_>,
        transaction: &mut Transaction<'_>,
    ) -> Result<Option<WithEdges<'i>>> {
        let Some(mut file) = self.open(input)? else { return Ok(None) };
        let (types, format) = (self.types, file.format());
        let mut has_edges = format.only_kind() == Some(ElementKind::Edge);
        if has_edges && input.is_replayable {
            return Ok(Some(WithEdges { input, held: None, bytes_left: input.size }));
        }
        let share = if format.only_kind().is_some() { input.size } else { input.size / 2 };
        let (start, mut held) = (self.progress.done, Vec::new());
        let parse = |block: &Block| format.parse(block, types, None);
        let outcome = file.for_each(&parse, |block, batch: Batch, bytes_read| {
            let block_has_edges = batch.skipped_edges;
            nodes.merge(&block, batch, transaction, &mut self.findings)?;
            has_edges |= block_has_edges;
            held.extend((block_has_edges && !input.is_replayable).then_some(block));
            self.advance(start + scaled(bytes_read, share, input.size));
            Ok(())
        });
        self.findings.absorb(outcome)?;
        self.advance(start + if has_edges { share } else { input.size });
        let held = (!input.is_replayable).then(|| file.with_blocks(held));
        Ok(has_edges.then_some(WithEdges { input, held, bytes_left: input.size - share }))
    }

    fn read_edges(
        &mut self,
        rest: WithEdges<'_>,
        endpoints: &Endpoints<'_>,
        edges: &mut StagedEdges<'_>,
    ) -> Result<()> {
        let WithEdges { input, held, bytes_left } = rest;
        let file = if held.is_some() { held } else { self.open(input)? };
        let Some(mut file) = file else { return Ok(()) };
        let (types, format, start) = (self.types, file.format(), self.progress.done);
        let parse = |block: &Block| format.parse(block, types, Some(endpoints));
        let outcome = file.for_each(&parse, |block, batch, bytes_read| {
            edges.merge(&block, batch, &mut self.findings)?;
            self.advance(start + scaled(bytes_read, bytes_left, input.size));
            Ok(())
        });
        self.findings.absorb(outcome).map(drop)
    }

    /// `None` if the file is empty or refused.
    fn open(&mut self, input: &Input) -> Result<Option<DataFile>> {
        Ok(self.findings.absorb(DataFile::open(input, self.types, self.block_bytes))?.flatten())
    }

    fn advance(&mut self, done: u64) {
        self.progress.done = done;
        (self.report)(self.progress);
    }
}

/// The part of `share` that `read` is of `size`.
fn scaled(read: u64, share: u64, size: u64) -> u64 {
    (u128::from(read.min(size)) * u128::from(share) / u128::from(size.max(1))) as u64
}
