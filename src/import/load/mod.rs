//! Checks the records of data files against the schema, and stores them in one transaction.
//!
//! Blocks of records are parsed on all cores, and merged in file order. A first pass reads the nodes of all files and
//! a second their edges, so the files may come in any order. Invariant: nothing is written unless every record is
//! accepted, and the result does not depend on the block size or the number of threads.

mod batch;
mod builder;
mod data_file;
mod edges;
mod endpoints;
mod mapping;
mod names;
mod nodes;
mod stored_edges;
mod tagged;
mod types;
mod upsert;

use super::block::{BLOCK_BYTES, Block};
use super::conventions::Conventions;
use super::findings::Findings;
use super::readers::input::{Input, Named, list_files};
use super::readers::locale::detect::TableLocale;
use crate::diagnostic::Diagnostics;
use crate::error::{Error, Result};
use crate::store::{ElementKind, Store, Transaction};
use batch::Batch;
use data_file::DataFile;
use edges::StagedEdges;
use endpoints::Endpoints;
use nodes::StagedNodes;
use stored_edges::StoredEdges;
use types::Types;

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
    pub(super) block_bytes: usize,
    /// Whether to stop once every record is checked, and store nothing.
    pub(super) is_dry_run: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            upsert: false,
            conventions: Conventions::default(),
            block_bytes: BLOCK_BYTES,
            is_dry_run: false,
        }
    }
}

pub(crate) fn run(
    store: &Store,
    sources: Vec<Named>,
    report: &dyn Fn(Progress),
    settings: &Settings,
) -> Result<Outcome> {
    let mut findings = Findings::default();
    let inputs = list_files(sources, settings.conventions.clone(), &mut findings)?;
    Job { inputs: &inputs, findings, report, settings }.run(store)
}

/// An import whose files are listed.
pub(super) struct Job<'a> {
    pub(super) inputs: &'a [Input],
    /// The warnings from listing the files.
    pub(super) findings: Findings,
    pub(super) report: &'a dyn Fn(Progress),
    pub(super) settings: &'a Settings,
}

/// Why an attempt ends early.
enum Abort {
    Failed(Error),
    /// A later row showed that earlier numbers were misread: `1.234` above `1.234,5`.
    MisreadNumbers,
}

impl From<Error> for Abort {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl Job<'_> {
    /// The first attempt assumes decimal points, which saves a scan of each table. If that proves wrong, a second
    /// attempt detects the locales first, and so misreads nothing.
    pub(super) fn run(&self, store: &Store) -> Result<Outcome> {
        let mut detects_locale = false;
        loop {
            match self.attempt(store, detects_locale) {
                Ok(outcome) => return Ok(outcome),
                Err(Abort::Failed(error)) => return Err(error),
                Err(Abort::MisreadNumbers) => detects_locale = true,
            }
        }
    }

    fn attempt(&self, store: &Store, detects_locale: bool) -> Result<Outcome, Abort> {
        let Self { inputs, report, settings: &Settings { upsert, block_bytes, .. }, .. } = *self;
        let mut transaction = store.begin()?;
        let before = transaction.snapshot();
        let types = Types::new(before.metadata(), upsert.then_some(&before));
        let progress =
            Progress { done: 0, total: inputs.iter().map(|input| input.size).sum(), is_storing: false };
        let findings = self.findings.clone();
        let mut passes = Passes { types: &types, findings, block_bytes, detects_locale, progress, report };

        let mut nodes = StagedNodes::new(&types);
        let mut edge_files = Vec::new();
        for input in inputs {
            edge_files.extend(passes.read_nodes(input, &mut nodes, &mut transaction)?);
        }
        // Without the nodes of an unreadable file, every edge to them would be reported too.
        passes.findings.refuse_if_a_file_failed()?;

        let updated = nodes.updated.len() as u64;
        let endpoints = Endpoints::new(nodes, &mut transaction)?;
        let mut edges = StagedEdges::new(&types, endpoints.snapshot());
        let mut stored = StoredEdges::new(&types);
        for file in edge_files {
            passes.read_edges(&file, &endpoints, &mut edges, &mut stored)?;
        }
        for note in inputs.iter().flat_map(Input::notes) {
            passes.findings.warn(note);
        }
        let warnings = passes.findings.finish()?;
        if self.settings.is_dry_run {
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
        for of_type in edges {
            transaction.add_edges(of_type)?;
        }
        transaction.commit()?;
        Ok(outcome)
    }
}

/// The two passes over the files.
struct Passes<'a> {
    types: &'a Types<'a>,
    findings: Findings,
    block_bytes: usize,
    detects_locale: bool,
    progress: Progress,
    report: &'a dyn Fn(Progress),
}

/// A file that the second pass must come back to.
struct EdgeFile<'a> {
    input: &'a Input,
    /// The part of its size that progress has yet to count.
    bytes_left: u64,
}

impl Passes<'_> {
    fn read_nodes<'i>(
        &mut self,
        input: &'i Input,
        nodes: &mut StagedNodes<'_>,
        transaction: &mut Transaction<'_>,
    ) -> Result<Option<EdgeFile<'i>>, Abort> {
        let Some(mut file) = self.open(input)? else { return Ok(None) };
        let (types, parser) = (self.types, file.parser());
        if parser.only_kind() == Some(ElementKind::Edge) {
            return Ok(Some(EdgeFile { input, bytes_left: input.size }));
        }
        // A file that may hold both nodes and edges counts half of its size towards the progress of each pass.
        let share = if parser.only_kind().is_some() { input.size } else { input.size / 2 };
        let (start, mut has_edges) = (self.progress.done, false);
        let parse = |block: &Block| parser.parse(block, types, None);
        let outcome = file.for_each(&parse, |block, batch: Batch, bytes_read| {
            has_edges |= batch.skipped_edges;
            merge_nodes(nodes, &block, batch, transaction, &mut self.findings)?;
            self.advance(start + scaled(bytes_read, share, input.size));
            Ok(())
        });
        self.close(input, &file, outcome)?;
        self.advance(start + if has_edges { share } else { input.size });
        Ok(has_edges.then_some(EdgeFile { input, bytes_left: input.size - share }))
    }

    fn read_edges(
        &mut self,
        &EdgeFile { input, bytes_left }: &EdgeFile<'_>,
        endpoints: &Endpoints<'_>,
        edges: &mut StagedEdges<'_>,
        stored: &mut StoredEdges<'_>,
    ) -> Result<(), Abort> {
        let Some(mut file) = self.open(input)? else { return Ok(()) };
        let (types, parser, start) = (self.types, file.parser(), self.progress.done);
        let parse = |block: &Block| parser.parse(block, types, Some(endpoints));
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
        let file = DataFile::open(input, self.types, self.block_bytes, self.detects_locale);
        Ok(self.findings.absorb(file)?.flatten())
    }

    fn close(&mut self, input: &Input, file: &DataFile, outcome: Result<()>) -> Result<(), Abort> {
        self.findings.absorb(outcome)?;
        let was_misread =
            file.assumes_decimal_point && input.cache.locale.get().is_some_and(TableLocale::points_may_group);
        if was_misread { Err(Abort::MisreadNumbers) } else { Ok(()) }
    }

    fn advance(&mut self, done: u64) {
        self.progress.done = done;
        (self.report)(self.progress);
    }
}

/// Stages a block's new nodes, and then applies its updates of stored ones.
fn merge_nodes(
    nodes: &mut StagedNodes<'_>,
    block: &Block,
    batch: Batch,
    transaction: &mut Transaction<'_>,
    findings: &mut Findings,
) -> Result<()> {
    let Batch { type_batches, mut errors, warnings, .. } = batch;
    let (new, updates): (Vec<_>, _) = type_batches.into_iter().partition(|table| table.updates.is_empty());
    nodes.stage(block, new, &transaction.snapshot().view(), &mut errors)?;
    for table in &updates {
        nodes.update(table, transaction, &mut errors)?;
    }
    nodes.has_errors |= errors.count() > 0;
    findings.add(block, errors, warnings);
    Ok(())
}

/// Scales `share` by the fraction `read / size`.
fn scaled(read: u64, share: u64, size: u64) -> u64 {
    (u128::from(read.min(size)) * u128::from(share) / u128::from(size.max(1))) as u64
}
