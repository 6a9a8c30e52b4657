//! A data file as far as it can be read without a schema: its format, its columns and its blocks.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::blocks::Blocks;
use super::csv::header::Header;
use super::csv::rows::Rows;
use super::format::{FileFormat, Framing, HeaderScore};
use super::input::Input;
use super::json::Objects;
use super::locale::detect::TableLocale;
use super::locale::parser::{LocaleParser, LocaleScan};
use super::record::{Cell, Column};
use crate::error::Result;
use crate::import::block::{BLOCK_BYTES, Block};
use crate::import::findings::Fault;

pub(crate) struct Records {
    /// `None` for JSON.
    pub(crate) header: Option<Header>,
    /// The block in which the records start.
    pub(crate) first: Block,
    pub(crate) rest: Blocks,
    pub(crate) bytes_read: Arc<AtomicU64>,
}

impl Records {
    /// `None` if the file is a table without a header.
    pub(crate) fn open(input: &Input, block_bytes: usize, known: HeaderScore<'_>) -> Result<Option<Self>> {
        Self::open_with(input, block_bytes, |head| FileFormat::of(input, head, known))
    }

    fn open_with(
        input: &Input,
        block_bytes: usize,
        choose: impl Fn(&[u8]) -> FileFormat,
    ) -> Result<Option<Self>> {
        let bytes_read = Arc::default();
        let mut rest = Blocks::open(input, Arc::clone(&bytes_read), block_bytes, choose)?;
        while let Some(mut first) = rest.next().transpose()? {
            let Framing::Table { delimiter } = rest.format.framing else {
                return Ok(Some(Self { header: None, first, rest, bytes_read }));
            };
            let (mut rows, mut cells) = (Rows::new(first.text.as_bytes(), 0, delimiter), Vec::new());
            let Some(row) = rows.next(&mut cells) else { continue };
            let header = row.and_then(|row| Header::read(&first.text, row, &cells, delimiter, input));
            let mut header = header.map_err(|fault| fault.in_block(&first))?;
            let (file, format) = (input.clone(), rest.format);
            let scan: LocaleScan = Arc::new(move || scan_locale(&file, format));
            for (position, column) in header.columns.iter_mut().enumerate() {
                column.locale_parser = Some(LocaleParser::new(input, position, Arc::clone(&scan)));
            }
            first.start = rows.at;
            return Ok(Some(Self { header: Some(header), first, rest, bytes_read }));
        }
        Ok(None)
    }

    /// Passes `take` the block's text, the columns and the cells of each well-formed record, in order and on this
    /// thread. It reads on past a malformed record, and returns the first one as an error at the end.
    pub(crate) fn for_each(self, mut take: impl FnMut(&str, &[Column], &[Cell])) -> Result<()> {
        let (framing, mut cells, mut refusal) = (self.rest.format.framing, Vec::new(), None);
        for block in std::iter::once(Ok(self.first)).chain(self.rest) {
            let block = block?;
            let mut refuse = |fault: Fault| {
                if refusal.is_none() && !fault.is_warning() {
                    refusal = Some(fault.in_block(&block));
                }
            };
            if let Some(header) = &self.header {
                let mut rows = header.rows(&block);
                while let Some(row) = rows.next(&mut cells) {
                    match row.and_then(|row| header.check(&block.text, &row, &mut cells)) {
                        Ok(()) => take(&block.text, &header.columns, &cells),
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
    pub(crate) fn first_columns(&self) -> Vec<Column> {
        if let Some(header) = &self.header {
            return header.columns.clone();
        }
        let mut objects = Objects::new(&self.first, self.rest.format.framing, None);
        objects.next(&mut Vec::new());
        objects.columns
    }
}

/// Reads a table once more from its start, to detect the locale of each column. It skips what it cannot read, since
/// the import itself reports that.
fn scan_locale(input: &Input, format: FileFormat) -> TableLocale {
    let mut locale = TableLocale::new(&input.conventions);
    if let Ok(Some(records)) = Records::open_with(input, BLOCK_BYTES, |_| format) {
        let _ = records.for_each(|text, _, cells| {
            for cell in cells {
                locale.add(cell.column, &cell.text(text).unwrap_or_default());
            }
        });
    }
    locale.finish(format.has_semicolons())
}
