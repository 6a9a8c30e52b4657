//! One open data file: how to parse it, and its blocks parsed on all cores and handed over in order.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::batch::Batch;
use super::builder::BatchBuilder;
use super::endpoints::Endpoints;
use super::mapping::{FileMapping, TableMapping};
use super::types::Types;
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::import::block::Block;
use crate::import::findings::Fault;
use crate::import::readers::csv::rows::Rows;
use crate::import::readers::format::Framing;
use crate::import::readers::input::Input;
use crate::import::readers::json::Objects;
use crate::import::readers::record::Cell;
use crate::import::readers::records::Records;
use crate::store::ElementKind;

const BLOCKS_PER_THREAD: usize = 4;

pub(super) struct DataFile {
    parser: Arc<BlockParser>,
    blocks: Box<dyn Iterator<Item = Result<Block>> + Send>,
    bytes_read: Arc<AtomicU64>,
    /// Whether it may have fractions, and reads `1.234` as one without having detected the table's locale.
    pub(super) assumes_decimal_point: bool,
}

pub(super) enum BlockParser {
    Table(TableMapping),
    Json { framing: Framing, mapping: FileMapping, end_names: Option<[String; 2]> },
}

impl DataFile {
    /// `None` if the file has no records. With `detects_locale`, a table's locale is detected before any value is read.
    pub(super) fn open(
        input: &Input,
        types: &Types<'_>,
        block_bytes: usize,
        detects_locale: bool,
    ) -> Result<Option<Self>> {
        let mut mapping = FileMapping::of(input, types);
        let known = |names: &[String]| mapping.count_known(names, types);
        let Some(mut records) = Records::open(input, block_bytes, &known)? else { return Ok(None) };
        let (format, mut assumes_decimal_point) = (records.rest.format, false);
        let parser = if let Some(header) = records.header.take() {
            let mut table = TableMapping::new(header, mapping, input, types)
                .map_err(|fault| fault.in_block(&records.first))?;
            let expects_commas = format.has_semicolons() || input.conventions.decimal_mark.is_some();
            assumes_decimal_point = table.may_have_fractions(types);
            if assumes_decimal_point && (detects_locale || expects_commas) {
                table.header.detect_locale();
                assumes_decimal_point = false;
            }
            BlockParser::Table(table)
        } else {
            let columns = records.first_columns();
            let ends = mapping.default_types[1].and_then(|_| mapping.endpoint_columns(&columns, types));
            mapping.ends_are_keys = ends.is_some();
            let end_names = ends.map(|ends| ends.map(|end| columns[end].name.clone()));
            BlockParser::Json { framing: format.framing, mapping, end_names }
        };
        let blocks = Box::new(std::iter::once(Ok(records.first)).chain(records.rest));
        Ok(Some(Self {
            parser: parser.into(),
            blocks,
            bytes_read: records.bytes_read,
            assumes_decimal_point,
        }))
    }

    pub(super) fn parser(&self) -> Arc<BlockParser> {
        Arc::clone(&self.parser)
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
            // A small file stays on the caller's thread. Otherwise the next round is read while this one is parsed.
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

impl BlockParser {
    /// `None` if nodes and edges may be mixed.
    pub(super) fn only_kind(&self) -> Option<ElementKind> {
        match self {
            Self::Table(table) => Some(table.kind),
            Self::Json { .. } => None,
        }
    }

    pub(super) fn mapping(&self) -> &FileMapping {
        let (Self::Table(TableMapping { mapping, .. }) | Self::Json { mapping, .. }) = self;
        mapping
    }

    /// Reads a block's nodes, or with `endpoints` its edges.
    pub(super) fn parse(
        &self,
        block: &Block,
        types: &Types<'_>,
        endpoints: Option<&Endpoints<'_>>,
    ) -> Result<Batch> {
        let mut builder = BatchBuilder::new(&block.text, types, self.mapping(), endpoints);
        let mut cells = Vec::new();
        match self {
            Self::Table(table) if table.kind != builder.kind() => builder.batch.skipped_edges = true,
            Self::Table(TableMapping { header, .. }) => {
                let (mut rows, mut last) = (header.rows(block), None);
                while let Some(row) = rows.next(&mut cells) {
                    match row.and_then(|row| header.check(&block.text, &row, &mut cells).map(|()| row)) {
                        Ok(row) => {
                            last = Some(row.start);
                            builder.add(&header.columns, &cells, row)?;
                        }
                        Err(fault) if fault.is_warning() => builder.batch.warnings.push(fault),
                        Err(fault) => builder.batch.errors.push(fault),
                    }
                }
                if let Some(start) = last.filter(|_| block.is_last) {
                    Rows::new(block.text.as_bytes(), start, header.delimiter).next(&mut cells);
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
