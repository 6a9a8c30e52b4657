//! One open data file: its form, and its blocks parsed on all cores and handed over in order.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::batch::{Batch, BatchBuilder};
use super::blocks::{Block, Blocks, Framing};
use super::csv::{Delimiter, Rows, delimiter_of};
use super::endpoints::Endpoints;
use super::findings::Fault;
use super::header::{Context, Header};
use super::input::{Input, JSON_ENDINGS, TABLE_ENDINGS, ending};
use super::json::Objects;
use super::types::Types;
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::store::ElementKind;

const BLOCKS_PER_THREAD: usize = 4;

pub(super) struct DataFile {
    format: Arc<Format>,
    blocks: Box<dyn Iterator<Item = Result<Block>> + Send>,
    bytes_read: Arc<AtomicU64>,
}

pub(super) enum Format {
    Table { delimiter: Delimiter, header: Header },
    Json { framing: Framing, context: Context },
}

impl DataFile {
    /// `None` if the file has no records.
    pub(super) fn open(input: &Input, types: &Types<'_>, block_bytes: usize) -> Result<Option<Self>> {
        let bytes_read = Arc::default();
        let mut blocks =
            Blocks::open(input, Arc::clone(&bytes_read), block_bytes, |head| framing_of(input, head))?;
        let (format, first) = match blocks.framing {
            Framing::Table { delimiter } => {
                let Some((header, first)) = read_header(&mut blocks, delimiter, input, types)? else {
                    return Ok(None);
                };
                (Format::Table { delimiter, header }, Some(Ok(first)))
            }
            framing => (Format::Json { framing, context: Context::of(input, types) }, None),
        };
        Ok(Some(Self {
            format: format.into(),
            blocks: Box::new(first.into_iter().chain(blocks)),
            bytes_read,
        }))
    }

    pub(super) fn format(&self) -> Arc<Format> {
        Arc::clone(&self.format)
    }

    pub(super) fn with_blocks(self, blocks: Vec<Block>) -> Self {
        Self { blocks: Box::new(blocks.into_iter().map(Ok)), ..self }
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

/// The name's ending decides between a table and JSON, and without a known one the first character does.
fn framing_of(input: &Input, head: &[u8]) -> Framing {
    let ending = ending(&input.path);
    let ending = ending.as_str();
    let first = head.trim_ascii_start().first().filter(|_| !TABLE_ENDINGS.contains(&ending));
    match first {
        Some(b'[') => Framing::JsonArray,
        _ if first == Some(&b'{') || JSON_ENDINGS.contains(&ending) => Framing::JsonLines,
        _ => Framing::Table {
            delimiter: delimiter_of(head, if matches!(ending, "tsv" | "tab") { b'\t' } else { b',' }),
        },
    }
}

/// The header, and the block in which the records start.
fn read_header(
    blocks: &mut Blocks,
    delimiter: Delimiter,
    input: &Input,
    types: &Types<'_>,
) -> Result<Option<(Header, Block)>> {
    for block in blocks {
        let (block, mut cells) = (block?, Vec::new());
        let mut rows = Rows::new(&block.text, 0, delimiter);
        if let Some(row) = rows.next(&mut cells) {
            let header = row.and_then(|row| Header::read((&block.text, row, &cells), input, types));
            let (header, start) = (header.map_err(|fault| fault.in_block(&block))?, rows.at);
            return Ok(Some((header, Block { start, ..block })));
        }
    }
    Ok(None)
}

impl Format {
    /// `None` if nodes and edges may be mixed.
    pub(super) fn only_kind(&self) -> Option<ElementKind> {
        match self {
            Self::Table { header, .. } => Some(header.kind),
            Self::Json { .. } => None,
        }
    }

    /// Reads a block's nodes, or with `endpoints` its edges.
    pub(super) fn parse(
        &self,
        block: &Block,
        types: &Types<'_>,
        endpoints: Option<&Endpoints<'_>>,
    ) -> Result<Batch> {
        let (Self::Table { header: Header { context, .. }, .. } | Self::Json { context, .. }) = self;
        let mut builder = BatchBuilder::new(&block.text, types, context, endpoints);
        let mut cells = Vec::new();
        match self {
            Self::Table { header, .. } if header.kind != builder.kind() => builder.batch.skipped_edges = true,
            Self::Table { delimiter, header } => {
                let mut rows = Rows::new(&block.text, block.start, *delimiter);
                while let Some(row) = rows.next(&mut cells) {
                    match row
                        .and_then(|row| check_row(header, &block.text, row, cells.len(), &mut builder.batch))
                    {
                        Ok(row) => builder.add(&header.columns, &cells, row)?,
                        Err(fault) => builder.batch.errors.push(fault),
                    }
                }
            }
            Self::Json { framing, .. } => {
                let mut objects = Objects::new(block, *framing);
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

#[inline]
fn check_row(
    header: &Header,
    text: &str,
    row: Range<usize>,
    cells: usize,
    batch: &mut Batch,
) -> Result<Range<usize>, Fault> {
    let expected = header.columns.len();
    if cells != expected {
        let noun = if cells == 1 { "cell" } else { "cells" };
        let fault = Fault::new(
            codes::WRONG_CELL_COUNT,
            row,
            format!("the row has {cells} {noun}, and the header {expected}"),
        );
        return Err(
            fault.help("use the header's delimiter in every row, and put quotes round a cell that holds it")
        );
    }
    if row.len() == header.written.len() && expected > 1 && text[row.clone()] == header.written {
        let warning =
            Diagnostic::warning(codes::REPEATED_HEADER, "a row repeats the header, and is read as data");
        batch.warnings.push(Fault::of(
            warning.with_help("import the files that were joined, each by itself"),
            row.clone(),
        ));
    }
    Ok(row)
}
