//! Writes rows as JSON or CSV, straight from the columns, on the threads that found them.
//!
//! Invariant: text stays text. It is escaped in JSON, and quoted and kept from being a formula in CSV.
#![expect(clippy::inline_always, reason = "a call for each cell costs as much as writing it")]

pub(super) mod csv;
mod int;
pub(super) mod json;

#[cfg(feature = "parquet")]
pub(crate) use csv::write_doubling_quotes;

use crate::exec::{Encoder, Nested, OutputBatch, Vector};
use crate::plan::Program;
use crate::value::{IntKind, ValueRef};

/// How rows are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// One row a line, as JSON.
    JsonLines,
    /// One JSON array of the rows.
    Json,
    /// A header and a line for each row. Null is an empty cell, the empty string is `""`, and a list is JSON.
    Csv,
}

/// The name of the column that numbers the runs.
const RUN_COLUMN: &str = "_run";
/// The name of the column that tells several queries apart.
const QUERY_COLUMN: &str = "_query";
/// From this many rows on, it pays to see whether they are all integers.
const MANY_ROWS: usize = 32;

/// The fixed text around the values of each row.
pub(crate) struct RowEncoder {
    format: Format,
    /// Whether a CSV cell is written as it is, even if a spreadsheet would run it.
    pub(crate) raw: bool,
    /// Before the first output, with the query's name and the run's number.
    start: Vec<u8>,
    /// Before each value.
    leads: Vec<Vec<u8>>,
    names: Vec<String>,
    has_bare_rows: bool,
    query: Option<String>,
    run: Option<u64>,
}

impl RowEncoder {
    pub(crate) fn new(format: Format, program: &Program) -> Self {
        let names = program.outputs().iter().map(|output| output.name.clone()).collect();
        let mut encoder = Self {
            format,
            raw: false,
            start: Vec::new(),
            leads: Vec::new(),
            names,
            has_bare_rows: program.has_bare_rows(),
            query: None,
            run: None,
        };
        encoder.lay_out();
        encoder
    }

    /// Puts a column `_run` with this number before the outputs.
    pub(crate) fn number(&mut self, run: u64) {
        if self.run.replace(run).is_some() { self.write_start() } else { self.lay_out() }
    }

    /// Puts a column `_query` with this name first.
    pub(crate) fn name(&mut self, query: &str) {
        self.query = Some(query.to_owned());
        self.lay_out();
    }

    /// The columns before the outputs.
    fn labels(&self) -> impl Iterator<Item = (&'static str, ValueRef<'_>)> {
        let query = self.query.as_deref().map(|name| (QUERY_COLUMN, ValueRef::Text(name)));
        query.into_iter().chain(self.run.map(|run| (RUN_COLUMN, ValueRef::Int(IntKind::Int, run as i64))))
    }

    /// A bare row that has a label is written as an object after all.
    fn writes_objects(&self) -> bool {
        self.format != Format::Csv && (!self.has_bare_rows || self.labels().next().is_some())
    }

    fn write_start(&mut self) {
        let mut start = std::mem::take(&mut self.start);
        start.clear();
        // The first row of a JSON array is written without its comma.
        start.extend_from_slice(if self.format == Format::Json { b",\n" } else { b"" });
        start.extend(self.writes_objects().then_some(b'{'));
        for (position, (name, value)) in self.labels().enumerate() {
            start.extend((position > 0).then_some(b','));
            if self.format == Format::Csv {
                csv::write_cell(&Nested::Flat(Vector::Constant(value)), 0, self.raw, &mut start);
            } else {
                json::write_text::<false>(name, &mut start);
                start.push(b':');
                json::write_value::<false>(value, &mut start);
            }
        }
        self.start = start;
    }

    fn lay_out(&mut self) {
        let lead = |(position, name): (usize, &String)| {
            let mut lead =
                if position > 0 || self.labels().next().is_some() { b",".to_vec() } else { Vec::new() };
            if self.writes_objects() {
                json::write_text::<false>(name, &mut lead);
                lead.push(b':');
            }
            lead
        };
        self.leads = self.names.iter().enumerate().map(lead).collect();
        self.write_start();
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
                header.extend(self.labels().map(|(name, _)| name).collect::<Vec<_>>().join(",").bytes());
                for (lead, name) in self.leads.iter().zip(&self.names) {
                    header.extend(lead);
                    csv::write_text(name, self.raw, &mut header);
                }
                header.push(b'\n');
            }
        }
        header
    }

    /// Each column with all the text before it, if they are all integers without a null.
    fn led_ints<'a>(&self, columns: &'a [Nested<'_>]) -> Option<Vec<(Vec<u8>, &'a [i64])>> {
        let led = |(position, (lead, column)): (usize, (&Vec<u8>, &'a Nested<'_>))| {
            let Nested::Flat(vector) = column else { return None };
            let (IntKind::Int, ints) = vector.as_ints()? else { return None };
            Some(([if position == 0 { &self.start[..] } else { &[] }, lead].concat(), ints))
        };
        self.leads.iter().zip(columns).enumerate().map(led).collect()
    }

    fn write_batch(
        &self,
        columns: &[Nested<'_>],
        batch: &mut OutputBatch,
        as_json: impl Fn(&Nested<'_>, usize, &mut Vec<u8>),
        as_csv: impl Fn(&Nested<'_>, usize, bool, &mut Vec<u8>),
    ) {
        match (self.format, self.writes_objects()) {
            (Format::JsonLines, true) => self.write_rows(columns, batch, *b"}\n", as_json),
            (Format::JsonLines, false) => self.write_rows(columns, batch, *b"\n", as_json),
            (Format::Json, true) => self.write_rows(columns, batch, *b"}", as_json),
            (Format::Json, false) => self.write_rows(columns, batch, [], as_json),
            (Format::Csv, _) => self
                .write_rows(columns, batch, *b"\n", |column, row, text| as_csv(column, row, self.raw, text)),
        }
    }

    #[inline]
    fn write_rows<const END: usize>(
        &self,
        columns: &[Nested<'_>],
        batch: &mut OutputBatch,
        end: [u8; END],
        write: impl Fn(&Nested<'_>, usize, &mut Vec<u8>),
    ) {
        let text = &mut batch.text;
        if batch.rows >= MANY_ROWS
            && self.led_ints(columns).and_then(|ints| int::write_rows(&ints, end, text)).is_some()
        {
            return;
        }
        text.reserve(
            batch.rows
                * (self.start.len() + END + self.leads.iter().map(|lead| lead.len() + 12).sum::<usize>()),
        );
        for row in 0..batch.rows {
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
    fn encode(&self, columns: &[Nested<'_>], batch: &mut OutputBatch) {
        if self.has_bare_rows {
            self.write_batch(columns, batch, json::write_document_cell::<false>, csv::write_document_cell);
        } else {
            self.write_batch(columns, batch, json::write_cell::<false>, csv::write_cell);
        }
    }
}

/// Short texts are copied as two blocks of a fixed size that overlap, which is quicker than a call to copy.
#[inline(always)]
fn append(bytes: &[u8], text: &mut Vec<u8>) {
    #[inline(always)]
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
