//! One open data file: its form, and its blocks parsed on all cores and handed over in order.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::batch::{Batch, BatchBuilder};
use super::blocks::{Block, Framing};
use super::csv::Rows;
use super::endpoints::Endpoints;
use super::findings::Fault;
use super::header::{Context, Header};
use super::input::Input;
use super::json::Objects;
use super::record::Cell;
use super::records::Records;
use super::types::Types;
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::store::ElementKind;

const BLOCKS_PER_THREAD: usize = 4;

pub(super) struct DataFile {
    format: Arc<Format>,
    blocks: Box<dyn Iterator<Item = Result<Block>> + Send>,
    bytes_read: Arc<AtomicU64>,
    /// It may have fractions, and reads them plainly without a survey of the whole file.
    pub(super) is_trusting: bool,
}

pub(super) enum Format {
    Table(Header),
    Json { framing: Framing, context: Context, end_names: Option<[String; 2]> },
}

impl DataFile {
    /// `None` if the file has no records. With `is_wary`, a table is surveyed before any value is read.
    pub(super) fn open(
        input: &Input,
        types: &Types<'_>,
        block_bytes: usize,
        is_wary: bool,
    ) -> Result<Option<Self>> {
        let mut context = Context::of(input, types);
        let known = |names: &[String]| context.count_known(names, types);
        let Some(mut records) = Records::open(input, block_bytes, &known)? else { return Ok(None) };
        let (layout, mut is_trusting) = (records.rest.layout, false);
        let format = if let Some(heading) = records.heading.take() {
            let mut header = Header::new(heading, context, input, types)
                .map_err(|fault| fault.in_block(&records.first))?;
            let expects_commas = layout.has_semicolons() || input.conventions.decimal_mark.is_some();
            is_trusting = header.may_have_fractions(types);
            if is_trusting && (is_wary || expects_commas) {
                header.heading.survey();
                is_trusting = false;
            }
            Format::Table(header)
        } else {
            let columns = records.first_columns();
            let ends = context.default_types[1].and_then(|_| context.plain_ends(&columns, types));
            context.ends_are_keys = ends.is_some();
            let end_names = ends.map(|ends| ends.map(|end| columns[end].name.clone()));
            Format::Json { framing: layout.framing, context, end_names }
        };
        let blocks = Box::new(std::iter::once(Ok(records.first)).chain(records.rest));
        Ok(Some(Self { format: format.into(), blocks, bytes_read: records.bytes_read, is_trusting }))
    }

    pub(super) fn format(&self) -> Arc<Format> {
        Arc::clone(&self.format)
    }

    /// `merge` gets each block in order, with its batch and the bytes of the file read so far.
    pub(super) fn for_each(
        &mut self,
        parse: &(impl Fn(&Block) -> Result<Batch> + Sync),
        mut merge: impl FnMut(Block, Batch, u64) -> Result<()>,
    ) -> Result<()> {
        let mut read_round = |len| self.blocks.by_ref().take(len).collect::<Vec<_>>();
        let parse = |block: Result<Block>| block.and_then(|block| Ok((parse(&block)?, block)));
        let mut round = read_round(2);
        while !round.is_empty() {
            // A small file stays on the caller's thread.
            let parsed: Vec<_> = if round.len() == 1 {
                round.drain(..).map(parse).collect()
            } else {
                let len = rayon::current_num_threads() * BLOCKS_PER_THREAD;
                let parsed;
                (round, parsed) =
                    rayon::join(|| read_round(len), || round.into_par_iter().map(parse).collect());
                parsed
            };
            for outcome in parsed {
                let (batch, block) = outcome?;
                merge(block, batch, self.bytes_read.load(Ordering::Relaxed))?;
            }
        }
        Ok(())
    }
}

impl Format {
    /// `None` if nodes and edges may be mixed.
    pub(super) fn only_kind(&self) -> Option<ElementKind> {
        match self {
            Self::Table(header) => Some(header.kind),
            Self::Json { .. } => None,
        }
    }

    pub(super) fn context(&self) -> &Context {
        let (Self::Table(Header { context, .. }) | Self::Json { context, .. }) = self;
        context
    }

    /// Reads a block's nodes, or with `endpoints` its edges.
    pub(super) fn parse(
        &self,
        block: &Block,
        types: &Types<'_>,
        endpoints: Option<&Endpoints<'_>>,
    ) -> Result<Batch> {
        let mut builder = BatchBuilder::new(&block.text, types, self.context(), endpoints);
        let mut cells = Vec::new();
        match self {
            Self::Table(header) if header.kind != builder.kind() => builder.batch.skipped_edges = true,
            Self::Table(Header { heading, .. }) => {
                let (mut rows, mut last) = (heading.rows(block), None);
                while let Some(row) = rows.next(&mut cells) {
                    match row.and_then(|row| heading.check(&block.text, &row, &mut cells).map(|()| row)) {
                        Ok(row) => {
                            last = Some(row.start);
                            builder.add(&heading.columns, &cells, row)?;
                        }
                        Err(fault) if fault.is_warning() => builder.batch.warnings.push(fault),
                        Err(fault) => builder.batch.errors.push(fault),
                    }
                }
                if let Some(start) = last.filter(|_| block.is_last) {
                    Rows::new(block.text.as_bytes(), start, heading.delimiter).next(&mut cells);
                    builder.batch.warnings.extend(totals_row(&block.text, &cells));
                }
            }
            Self::Json { framing, end_names, .. } => {
                let mut objects = Objects::new(block, *framing, end_names.as_ref());
                while let Some(object) = objects.next(&mut cells) {
                    match object {
                        Ok(object) => builder.add_if_of_kind(&objects.columns, &cells, object)?,
                        Err(fault) if endpoints.is_none() => builder.batch.errors.push(fault),
                        // The pass over the nodes reported it.
                        Err(_) => {}
                    }
                }
            }
        }
        Ok(builder.batch)
    }
}

fn totals_row(text: &str, cells: &[Cell]) -> Option<Fault> {
    let first = cells.iter().find(|cell| !cell.is_null(text)).filter(|_| cells.len() > 1)?;
    let word = first.text(text)?.trim().trim_end_matches(':').to_lowercase();
    ["total", "totals", "grand total"].contains(&word.as_str()).then(|| {
        let message = "the last row looks like the table's totals, and is read as data";
        Fault::of(Diagnostic::warning(codes::TOTALS_ROW, message), first.bytes.clone())
            .help("if it is no record, delete it")
    })
}
