//! Writes rows as JSON or CSV, straight from the columns, on the threads that found them.
//!
//! Invariant: text stays text. It is escaped in JSON, and quoted and kept from being a formula in CSV.

mod csv;
mod json;

use crate::exec::{Encoder, Nested, Piece};
use crate::plan::Output;

/// How rows are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One JSON object a line.
    JsonLines,
    /// One JSON array of objects.
    Json,
    /// A header and a line for each row. Null is an empty cell, the empty string is `""`, and a list is JSON.
    Csv,
}

/// The name of the column that numbers the runs.
const RUN_COLUMN: &str = "_run";

/// The fixed text around the values of each row.
pub(crate) struct RowEncoder {
    format: Format,
    /// Whether a CSV cell is written as it is, even if a spreadsheet would run it.
    pub(crate) raw: bool,
    /// Before the first value, or the run's number.
    start: Vec<u8>,
    /// Before each value.
    leads: Vec<Vec<u8>>,
    names: Vec<String>,
    is_numbered: bool,
}

impl RowEncoder {
    pub(crate) fn new(format: Format, outputs: &[Output]) -> Self {
        let names = outputs.iter().map(|output| output.name.clone()).collect();
        let mut encoder =
            Self { format, raw: false, start: Vec::new(), leads: Vec::new(), names, is_numbered: false };
        encoder.lay_out();
        encoder
    }

    /// Puts a column `_run` with this number first.
    pub(crate) fn number(&mut self, run: u64) {
        if !self.is_numbered {
            self.is_numbered = true;
            self.lay_out();
        }
        self.start.truncate(self.row_start().len());
        if self.format != Format::Csv {
            json::write_text::<false>(RUN_COLUMN, &mut self.start);
            self.start.push(b':');
        }
        self.start.extend_from_slice(itoa::Buffer::new().format(run).as_bytes());
    }

    /// The first row of a JSON array is written without its comma.
    fn row_start(&self) -> &'static [u8] {
        match self.format {
            Format::JsonLines => b"{",
            Format::Json => b",\n{",
            Format::Csv => b"",
        }
    }

    fn lay_out(&mut self) {
        let lead = |(position, name): (usize, &String)| {
            let mut lead = if position > 0 || self.is_numbered { b",".to_vec() } else { Vec::new() };
            if self.format != Format::Csv {
                json::write_text::<false>(name, &mut lead);
                lead.push(b':');
            }
            lead
        };
        self.leads = self.names.iter().enumerate().map(lead).collect();
        self.start = self.row_start().to_vec();
    }

    pub(crate) fn format(&self) -> Format {
        self.format
    }

    /// What comes before all the rows.
    pub(crate) fn header(&self) -> Vec<u8> {
        let mut header = Vec::new();
        match self.format {
            Format::JsonLines => {}
            Format::Json => header.push(b'['),
            Format::Csv => {
                header.extend(RUN_COLUMN.bytes().filter(|_| self.is_numbered));
                for (lead, name) in self.leads.iter().zip(&self.names) {
                    header.extend(lead);
                    csv::write_text(name, self.raw, &mut header);
                }
                header.push(b'\n');
            }
        }
        header
    }

    #[inline]
    fn write_rows<const END: usize>(
        &self,
        (columns, piece): (&[Nested<'_>], &mut Piece),
        end: [u8; END],
        write: impl Fn(&Nested<'_>, usize, &mut Vec<u8>),
    ) {
        let text = &mut piece.text;
        text.reserve(
            piece.rows
                * (self.start.len() + END + self.leads.iter().map(|lead| lead.len() + 12).sum::<usize>()),
        );
        for row in 0..piece.rows {
            append(&self.start, text);
            for (lead, column) in self.leads.iter().zip(columns) {
                append(lead, text);
                write(column, row, text);
            }
            text.extend_from_slice(&end);
        }
    }
}

impl Encoder for RowEncoder {
    fn encode(&self, columns: &[Nested<'_>], piece: &mut Piece) {
        match self.format {
            Format::JsonLines => self.write_rows((columns, piece), *b"}\n", json::write_cell::<false>),
            Format::Json => self.write_rows((columns, piece), *b"}", json::write_cell::<false>),
            Format::Csv => self.write_rows((columns, piece), *b"\n", |column, row, text| {
                csv::write_cell(column, row, self.raw, text)
            }),
        }
    }
}

/// Short texts are copied as two blocks of a fixed size that overlap, which is quicker than a call to copy.
#[inline]
fn append(bytes: &[u8], text: &mut Vec<u8>) {
    #[inline]
    fn overlapping<const SIZE: usize>(bytes: &[u8], text: &mut Vec<u8>) {
        if let (Some(head), Some(tail)) = (bytes.first_chunk::<SIZE>(), bytes.last_chunk::<SIZE>()) {
            let tail_start = text.len() + bytes.len() - SIZE;
            text.extend_from_slice(head);
            text.truncate(tail_start);
            text.extend_from_slice(tail);
        }
    }
    match bytes.len() {
        0 => {}
        1 => text.push(bytes[0]),
        2..4 => overlapping::<2>(bytes, text),
        4..8 => overlapping::<4>(bytes, text),
        8..=16 => overlapping::<8>(bytes, text),
        _ => text.extend_from_slice(bytes),
    }
}

/// Whether any byte is one of a set.
#[inline]
fn has_any(text: &str, set: &[bool; 256]) -> bool {
    text.bytes().fold(false, |found, byte| found | set[usize::from(byte)])
}

/// The control characters, and the given bytes.
const fn controls_and(bytes: &[u8]) -> [bool; 256] {
    let (mut set, mut position) = ([false; 256], 0);
    while position < 0x20 + bytes.len() {
        set[if position < 0x20 { position } else { bytes[position - 0x20] as usize }] = true;
        position += 1;
    }
    set
}
