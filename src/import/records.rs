//! A data file as far as it can be read without a schema: its layout, its columns and its blocks.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::blocks::{Block, Blocks, Framing};
use super::csv::{DELIMITERS, Delimiter, MAX_CELLS, Rows};
use super::findings::{Fault, quoted};
use super::header::read_columns;
use super::input::Input;
use super::json::Objects;
use super::layout::{Known, Layout};
use super::record::{Cell, Column, Form};
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;

pub(super) struct Records {
    /// `None` for JSON.
    pub(super) heading: Option<Heading>,
    /// The block in which the records start.
    pub(super) first: Block,
    pub(super) rest: Blocks,
    pub(super) bytes_read: Arc<AtomicU64>,
}

/// A table's header row, and all else that its rows are split by.
pub(super) struct Heading {
    pub(super) delimiter: Delimiter,
    pub(super) columns: Vec<Column>,
    /// In the first block.
    pub(super) bytes: Range<usize>,
    /// As it stands in the file. Empty where a row that is the same could be data.
    written: String,
    nulls: Vec<String>,
}

impl Records {
    /// `None` if the file is a table without a header.
    pub(super) fn open(input: &Input, block_bytes: usize, known: Known<'_>) -> Result<Option<Self>> {
        Self::open_with(input, block_bytes, |head| Layout::of(input, head, known))
    }

    pub(super) fn reopen(input: &Input, layout: Layout) -> Result<Option<Self>> {
        Self::open_with(input, super::BLOCK_BYTES, |_| layout)
    }

    fn open_with(
        input: &Input,
        block_bytes: usize,
        choose: impl Fn(&[u8]) -> Layout,
    ) -> Result<Option<Self>> {
        let bytes_read = Arc::default();
        let mut rest = Blocks::open(input, Arc::clone(&bytes_read), block_bytes, choose)?;
        while let Some(mut first) = rest.next().transpose()? {
            let Framing::Table { delimiter } = rest.layout.framing else {
                return Ok(Some(Self { heading: None, first, rest, bytes_read }));
            };
            let (mut rows, mut cells) = (Rows::new(first.text.as_bytes(), 0, delimiter), Vec::new());
            let Some(row) = rows.next(&mut cells) else { continue };
            let heading = row.and_then(|bytes| {
                let columns = read_columns(&first.text, &cells, (input, rest.layout))?;
                let can_repeat = columns.len() > 1 && !input.is_parquet();
                let written = if can_repeat { first.text[bytes.clone()].to_owned() } else { String::new() };
                let nulls = if input.is_parquet() { Vec::new() } else { input.conventions.nulls.clone() };
                Ok(Heading { delimiter, columns, bytes, written, nulls })
            });
            let heading = Some(heading.map_err(|fault| fault.in_block(&first))?);
            first.start = rows.at;
            return Ok(Some(Self { heading, first, rest, bytes_read }));
        }
        Ok(None)
    }

    /// Gives each sound record's block, columns and cells, in order and on this thread. If any record is not sound,
    /// the first such is refused at the end.
    pub(super) fn for_each(self, mut take: impl FnMut(&str, &[Column], &[Cell])) -> Result<()> {
        let (framing, mut cells, mut refusal) = (self.rest.layout.framing, Vec::new(), None);
        for block in std::iter::once(Ok(self.first)).chain(self.rest) {
            let block = block?;
            let mut refuse = |fault: Fault| {
                if refusal.is_none() && !fault.is_warning() {
                    refusal = Some(fault.in_block(&block));
                }
            };
            if let Some(heading) = &self.heading {
                let mut rows = heading.rows(&block);
                while let Some(row) = rows.next(&mut cells) {
                    match row.and_then(|row| heading.check(&block.text, &row, &mut cells)) {
                        Ok(()) => take(&block.text, &heading.columns, &cells),
                        Err(fault) => refuse(fault),
                    }
                }
            } else {
                let mut objects = Objects::new(&block, framing, None);
                while let Some(object) = objects.next(&mut cells) {
                    match object {
                        Ok(_) => take(&block.text, &objects.columns, &cells),
                        Err(fault) => refuse(fault),
                    }
                }
            }
        }
        refusal.map_or(Ok(()), |refusal| Err(refusal.into()))
    }

    /// The names of the columns, or in JSON of the first record's members.
    pub(super) fn first_columns(&self) -> Vec<Column> {
        if let Some(heading) = &self.heading {
            return heading.columns.clone();
        }
        let mut objects = Objects::new(&self.first, self.rest.layout.framing, None);
        objects.next(&mut Vec::new());
        objects.columns
    }
}

impl Heading {
    /// Reads the whole table, unless that is done, to learn which columns cannot trust a plain reading.
    pub(super) fn survey(&mut self) {
        for column in &mut self.columns {
            column.distrusts_plain =
                column.spelling.as_ref().is_some_and(|spelling| spelling.distrusts_plain());
        }
    }

    #[inline]
    pub(super) fn rows<'b>(&self, block: &'b Block) -> Rows<'b> {
        Rows::new(block.text.as_bytes(), block.start, self.delimiter)
    }

    /// Empties the cells that stand for null. The fault, which may be a mere warning, is that the row is no record.
    #[inline]
    pub(super) fn check(&self, text: &str, row: &Range<usize>, cells: &mut [Cell]) -> Result<(), Fault> {
        if cells.len() != self.columns.len() {
            return Err(self.wrong_count(text, row, cells.len()));
        }
        // Files that were joined may each have had a byte order mark.
        let has_its_len = matches!(row.len().wrapping_sub(self.written.len()), 0 | 3);
        if has_its_len && text[row.clone()].trim_start_matches('\u{feff}') == self.written {
            let warning =
                Diagnostic::warning(codes::REPEATED_HEADER, "a row repeats the header, and is skipped");
            return Err(Fault::of(warning.with_help("if it is data, put quotes round a cell"), row.clone()));
        }
        for null in &self.nulls {
            for cell in cells.iter_mut().filter(|it| it.form == Form::Bare && it.written(text).trim() == null)
            {
                cell.bytes.end = cell.bytes.start;
            }
        }
        Ok(())
    }

    #[cold]
    fn wrong_count(&self, text: &str, row: &Range<usize>, cells: usize) -> Fault {
        let (expected, own) = (self.columns.len(), self.delimiter.byte);
        let splits_it = |&byte: &u8| {
            let count = memchr::memchr_iter(byte, &text.as_bytes()[row.clone()]).count();
            byte != own && cells < expected && count + 1 == expected
        };
        let shown =
            |byte: u8| if byte == b'\t' { "tabs".to_owned() } else { quoted(&char::from(byte).to_string()) };
        let (message, help) = match (DELIMITERS.into_iter().find(splits_it), cells) {
            (Some(other), _) => (
                format!("the row is delimited by {}, and the header by {}", shown(other), shown(own)),
                "use one delimiter in the whole file",
            ),
            (None, MAX_CELLS..) => {
                (format!("the row has far more cells than the header's {expected}"), FILL_ROWS)
            }
            (None, 1) => (format!("the row has 1 cell, and the header {expected}"), FILL_ROWS),
            (None, _) => (format!("the row has {cells} cells, and the header {expected}"), FILL_ROWS),
        };
        Fault::new(codes::WRONG_CELL_COUNT, row.clone(), message).help(help)
    }
}

const FILL_ROWS: &str = "use the header's delimiter in every row, and put quotes round a cell that holds it";
