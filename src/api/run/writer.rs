//! `ResultWriter`: the rows of one run or many, as text.

use std::fmt;
use std::io::Write;
use std::time::{Duration, Instant};

use crate::api::{CompiledQuery, Rows};
use crate::diagnostic::Diagnostics;
use crate::error::{Error, Result};
use crate::exec::{Encoder, Nested, OutputBatch, Vector};
use crate::io::results::{Format, RowEncoder};
use crate::value::DbValue;

/// Rows that come slowly are flushed this often, and do not wait for a buffer to fill.
const FLUSH_INTERVAL: Duration = Duration::from_millis(50);

/// Writes rows as JSON Lines, JSON or CSV. It is much faster than iterating over them, as the text is made
/// straight from the stored columns, on all threads.
///
/// Nothing is written until the first rows are found, so a run that fails at once leaves no header.
///
/// ```
/// # use graphfold::*;
/// # let db = Db::in_memory(&Schema::load("fixtures/sample/schema.graphql")?)?;
/// # db.import(["fixtures/sample"])?;
/// let query = db.compile(r#"{ Line { _x_id @aggregate(op: "count") @output(out_name: "lines") } }"#)?;
/// let mut writer = ResultWriter::new(Vec::new(), Format::Csv, &query);
/// writer.write(db.run(&query, &Params::new())?)?;
/// assert!(writer.finish()?.starts_with(b"lines\n"));
/// # Ok::<(), Error>(())
/// ```
pub struct ResultWriter<W> {
    encoder: RowEncoder,
    stream: OutputStream<W>,
    warnings: Diagnostics,
}

impl<W: Write> ResultWriter<W> {
    /// A writer for the rows of `query`. Give it a buffered `out` if there are many small runs.
    pub fn new(out: W, format: Format, query: &CompiledQuery) -> Self {
        Self {
            encoder: RowEncoder::new(format, &query.0.program),
            warnings: Diagnostics::default(),
            stream: OutputStream { out, has_rows: false, last_flush: None },
        }
    }

    /// Writes CSV text exactly. Otherwise a cell that a spreadsheet would run as a formula gets a `'` first.
    pub fn raw(mut self, raw: bool) -> Self {
        self.encoder.raw = raw;
        self
    }

    /// Gives the rows written from now on a first column, `_run`, with this number.
    /// If it is called at all, call it before the first rows.
    pub fn number_run(&mut self, run: u64) {
        self.encoder.number(run);
    }

    /// Gives all rows a first column, `_query`, with this name. Call it before the first rows.
    pub fn name_query(&mut self, name: &str) {
        self.encoder.name(name);
    }

    /// Writes the rows that are left, and returns how many there were.
    pub fn write(&mut self, mut rows: Rows) -> Result<u64> {
        let Self { encoder, stream, .. } = self;
        let mut count = stream.write_batch(encoder, &encode_values(encoder, rows.take_waiting()))?;
        rows.for_each_batch(encoder, &mut |batch| {
            let batch = if batch.values.is_empty() { batch } else { encode_values(encoder, batch.values) };
            count += stream.write_batch(encoder, &batch)?;
            Ok(())
        })?;
        self.warnings = rows.warnings();
        Ok(count)
    }

    /// The [warnings](Rows::warnings) of the latest run that was written to its end.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }

    /// Ends the text, flushes it, and gives `out` back.
    pub fn finish(self) -> Result<W> {
        let Self { encoder, mut stream, .. } = self;
        if !stream.has_rows {
            stream.put(&encoder.header())?;
        }
        if encoder.format() == Format::Json {
            stream.put(if stream.has_rows { b"\n]\n" } else { b"]\n" })?;
        }
        stream.out.flush().map_err(unwritable)?;
        Ok(stream.out)
    }
}

impl<W> fmt::Debug for ResultWriter<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResultWriter").field("format", &self.encoder.format()).finish_non_exhaustive()
    }
}

/// For the rows that an iteration had made into values before it was handed over.
fn encode_values(encoder: &RowEncoder, mut rows: Vec<Vec<DbValue>>) -> OutputBatch {
    let mut batch = OutputBatch { rows: rows.len(), ..OutputBatch::default() };
    if let Some(width) = rows.first().map(Vec::len) {
        let column =
            |position: usize| rows.iter_mut().map(|row| std::mem::take(&mut row[position])).collect();
        let columns: Vec<_> =
            (0..width).map(column).map(|values| Nested::Flat(Vector::Owned(values))).collect();
        encoder.encode(&columns, &mut batch);
    }
    batch
}

/// The part of a writer that changes while other threads use its encoder.
struct OutputStream<W> {
    out: W,
    has_rows: bool,
    last_flush: Option<Instant>,
}

impl<W: Write> OutputStream<W> {
    fn write_batch(&mut self, encoder: &RowEncoder, batch: &OutputBatch) -> Result<u64> {
        let mut text = &batch.text[..];
        if batch.rows > 0 && !self.has_rows {
            self.has_rows = true;
            self.put(&encoder.header())?;
            text = &text[usize::from(encoder.format() == Format::Json)..];
        }
        self.put(text)?;
        if batch.rows > 0 && self.last_flush.is_none_or(|last| last.elapsed() >= FLUSH_INTERVAL) {
            self.out.flush().map_err(unwritable)?;
            self.last_flush = Some(Instant::now());
        }
        Ok(batch.rows as u64)
    }

    fn put(&mut self, text: &[u8]) -> Result<()> {
        self.out.write_all(text).map_err(unwritable)
    }
}

fn unwritable(error: std::io::Error) -> Error {
    Error::io("write the results", error)
}
