//! Bulk import: data files to one transaction, as `docs/import.md` describes it.
//!
//! Files are cut into blocks of whole records, which are parsed on all cores and merged in file order. The
//! nodes of all files are read before any edge, so the files' order is free. Invariant: nothing is written
//! unless every record is accepted, and the result does not depend on the block size or the number of threads.

mod batch;
mod blocks;
mod conventions;
mod csv;
mod data_file;
mod decode;
mod edges;
mod endpoints;
mod findings;
mod header;
mod infer;
mod input;
mod json;
mod layout;
mod local;
mod names;
mod nodes;
mod pipe;
mod record;
mod records;
mod stored_edges;
mod tagged;
#[cfg(test)]
mod tests;
mod types;
mod upsert;

use batch::Batch;
use blocks::Block;
pub(crate) use conventions::Conventions;
pub use conventions::{DateOrder, DecimalMark};
use data_file::DataFile;
use edges::StagedEdges;
use endpoints::Endpoints;
use findings::Findings;
pub(crate) use infer::infer;
use input::Input;
pub(crate) use input::Named;
use local::Survey;
use nodes::StagedNodes;
use stored_edges::StoredEdges;
use types::Types;

use crate::diagnostic::Diagnostics;
use crate::error::{Error, Result};
use crate::store::{ElementKind, Store, Transaction};

/// Large enough that handing a block to a thread costs nothing, and small enough to stay in its cache.
const BLOCK_BYTES: usize = 1 << 20;

#[derive(Clone, Debug)]
pub(crate) struct Outcome {
    pub(crate) nodes: u64,
    pub(crate) edges: u64,
    pub(crate) updated: u64,
    /// The edges that an upsert found in the database.
    pub(crate) kept_edges: u64,
    pub(crate) warnings: Diagnostics,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress {
    pub(crate) done: u64,
    pub(crate) total: u64,
    pub(crate) is_storing: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// Whether a record that names a stored node updates it.
    pub(crate) upsert: bool,
    pub(crate) conventions: Conventions,
    block_bytes: usize,
    /// Whether to stop once every record is checked, and store nothing.
    is_trial: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { upsert: false, conventions: Conventions::default(), block_bytes: BLOCK_BYTES, is_trial: false }
    }
}

pub(crate) fn is_delimiter(byte: u8) -> bool {
    csv::Delimiter::can_be(byte)
}

pub(crate) fn run(
    store: &Store,
    sources: Vec<Named>,
    report: &dyn Fn(Progress),
    settings: &Settings,
) -> Result<Outcome> {
    let mut findings = Findings::default();
    let inputs = input::gather(sources, settings.conventions.clone(), &mut findings)?;
    Job { inputs: &inputs, findings, report, settings }.run(store)
}

/// An import whose files are listed.
struct Job<'a> {
    inputs: &'a [Input],
    /// Of the listing.
    findings: Findings,
    report: &'a dyn Fn(Progress),
    settings: &'a Settings,
}

/// Why an attempt ends early.
enum Stop {
    Failed(Error),
    /// A later row showed that earlier numbers were misread: `1.234` above `1.234,5`.
    Misread,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl Job<'_> {
    /// The first attempt trusts that the files are clean. A wary one surveys them first, and so misreads nothing.
    fn run(&self, store: &Store) -> Result<Outcome> {
        let mut is_wary = false;
        loop {
            match self.attempt(store, is_wary) {
                Ok(outcome) => return Ok(outcome),
                Err(Stop::Failed(error)) => return Err(error),
                Err(Stop::Misread) => is_wary = true,
            }
        }
    }

    fn attempt(&self, store: &Store, is_wary: bool) -> Result<Outcome, Stop> {
        let Self { inputs, report, settings: &Settings { upsert, block_bytes, .. }, .. } = *self;
        let mut transaction = store.begin()?;
        let before = transaction.snapshot();
        let types = Types::new(before.metadata(), upsert.then_some(&before));
        let progress =
            Progress { done: 0, total: inputs.iter().map(|input| input.size).sum(), is_storing: false };
        let findings = self.findings.clone();
        let mut reading = Reading { types: &types, findings, block_bytes, is_wary, progress, report };

        let mut nodes = StagedNodes::new(&types);
        let mut with_edges = Vec::new();
        for input in inputs {
            with_edges.extend(reading.read_nodes(input, &mut nodes, &mut transaction)?);
        }
        // Without the nodes of an unreadable file, every edge to them would be reported too.
        reading.findings.refuse_if_a_file_failed()?;

        let updated = nodes.updated.len() as u64;
        let endpoints = Endpoints::new(nodes, &mut transaction)?;
        let mut edges = StagedEdges::new(&types, endpoints.snapshot());
        let mut stored = StoredEdges::new(&types);
        for rest in with_edges {
            reading.read_edges(&rest, &endpoints, (&mut edges, &mut stored))?;
        }
        inputs.iter().flat_map(Input::notes).for_each(|note| reading.findings.warn(note));
        let warnings = reading.findings.finish()?;
        if self.settings.is_trial {
            return Ok(Outcome { nodes: 0, edges: 0, updated, kept_edges: 0, warnings });
        }

        report(Progress { done: progress.total, is_storing: true, ..progress });
        let edges = edges.finish();
        let outcome = Outcome {
            nodes: endpoints.store_nodes(&mut transaction)?,
            edges: edges.iter().map(|of_type| of_type.len as u64).sum(),
            updated,
            kept_edges: stored.matched,
            warnings,
        };
        edges.into_iter().try_for_each(|of_type| transaction.add_edges(of_type))?;
        transaction.commit()?;
        Ok(outcome)
    }
}

/// The two passes over the files.
struct Reading<'a> {
    types: &'a Types<'a>,
    findings: Findings,
    block_bytes: usize,
    is_wary: bool,
    progress: Progress,
    report: &'a dyn Fn(Progress),
}

/// A file that the second pass must come back to.
struct WithEdges<'a> {
    input: &'a Input,
    /// The part of its size that progress has yet to count.
    bytes_left: u64,
}

impl Reading<'_> {
    fn read_nodes<'i>(
        &mut self,
        input: &'i Input,
        nodes: &mut StagedNodes<'_>,
        transaction: &mut Transaction<'_>,
    ) -> Result<Option<WithEdges<'i>>, Stop> {
        let Some(mut file) = self.open(input)? else { return Ok(None) };
        let (types, format) = (self.types, file.format());
        if format.only_kind() == Some(ElementKind::Edge) {
            return Ok(Some(WithEdges { input, bytes_left: input.size }));
        }
        let share = if format.only_kind().is_some() { input.size } else { input.size / 2 };
        let (start, mut has_edges) = (self.progress.done, false);
        let parse = |block: &Block| format.parse(block, types, None);
        let outcome = file.for_each(&parse, |block, batch: Batch, bytes_read| {
            has_edges |= batch.skipped_edges;
            nodes.merge(&block, batch, transaction, &mut self.findings)?;
            self.advance(start + scaled(bytes_read, share, input.size));
            Ok(())
        });
        self.close(input, &file, outcome)?;
        self.advance(start + if has_edges { share } else { input.size });
        Ok(has_edges.then_some(WithEdges { input, bytes_left: input.size - share }))
    }

    fn read_edges(
        &mut self,
        &WithEdges { input, bytes_left }: &WithEdges<'_>,
        endpoints: &Endpoints<'_>,
        (edges, stored): (&mut StagedEdges<'_>, &mut StoredEdges<'_>),
    ) -> Result<(), Stop> {
        let Some(mut file) = self.open(input)? else { return Ok(()) };
        let (types, format, start) = (self.types, file.format(), self.progress.done);
        let parse = |block: &Block| format.parse(block, types, Some(endpoints));
        let outcome = file.for_each(&parse, |block, mut batch, bytes_read| {
            stored.drop_from(&mut batch)?;
            edges.merge(&block, batch, &mut self.findings)?;
            self.advance(start + scaled(bytes_read, bytes_left, input.size));
            Ok(())
        });
        self.close(input, &file, outcome)
    }

    /// `None` if the file is empty or refused.
    fn open(&mut self, input: &Input) -> Result<Option<DataFile>> {
        let file = DataFile::open(input, self.types, self.block_bytes, self.is_wary);
        Ok(self.findings.absorb(file)?.flatten())
    }

    fn close(&mut self, input: &Input, file: &DataFile, outcome: Result<()>) -> Result<(), Stop> {
        self.findings.absorb(outcome)?;
        let was_misread = file.is_trusting && input.learned.survey.get().is_some_and(Survey::distrusts_plain);
        if was_misread { Err(Stop::Misread) } else { Ok(()) }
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
