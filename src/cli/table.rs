//! Rows as a table for people. A long result comes as several tables, so that it streams.

use std::io::{self, Write};

use comfy_table::{Cell, CellAlignment, Table, presets};
use graphfold::{CompiledQuery, DbValue};

use crate::terminal::escaped;

const ROWS_PER_TABLE: usize = 1000;
/// Longer JSON, such as the response to a catalog query, is laid out on several lines.
const WIDEST_JSON: usize = 120;

pub(crate) struct TableWriter<W> {
    out: W,
    header: Vec<String>,
    waiting: Vec<Vec<Cell>>,
    has_written: bool,
}

impl<W: Write> TableWriter<W> {
    pub(crate) fn new(out: W, query: &CompiledQuery, is_numbered: bool) -> Self {
        let names = query.outputs().iter().map(graphfold::Output::name);
        Self::with_header(out, is_numbered.then_some("_run").into_iter().chain(names))
    }

    pub(crate) fn with_header<'a>(out: W, names: impl IntoIterator<Item = &'a str>) -> Self {
        Self {
            out,
            header: names.into_iter().map(escaped).collect(),
            waiting: Vec::new(),
            has_written: false,
        }
    }

    pub(crate) fn add(&mut self, run: Option<u64>, values: &[DbValue]) -> io::Result<()> {
        self.waiting.push(run.map(DbValue::U64).iter().chain(values).map(cell).collect());
        if self.waiting.len() == ROWS_PER_TABLE { self.flush() } else { Ok(()) }
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        if !self.has_written {
            self.write_table()?;
        }
        self.flush()
    }

    /// Shows the rows so far.
    pub(crate) fn flush(&mut self) -> io::Result<()> {
        if !self.waiting.is_empty() {
            self.write_table()?;
        }
        self.out.flush()
    }

    fn write_table(&mut self) -> io::Result<()> {
        let mut table = Table::new();
        table
            .load_style(presets::UTF8_FULL_CONDENSED)
            .set_header(&self.header)
            .add_rows(self.waiting.drain(..));
        self.has_written = true;
        writeln!(self.out, "{table}")
    }
}

/// Null is an empty cell, so the empty string shows as `""`.
fn cell(value: &DbValue) -> Cell {
    match value {
        DbValue::Null => Cell::new(""),
        DbValue::String(text) if text.is_empty() => Cell::new(r#""""#),
        DbValue::I64(_) | DbValue::U64(_) | DbValue::F64(_) | DbValue::Decimal(_) => {
            Cell::new(value).set_alignment(CellAlignment::Right)
        }
        DbValue::Json(json) if value.to_string().len() > WIDEST_JSON => {
            Cell::new(format!("{:#}", json.value()).lines().map(escaped).collect::<Vec<_>>().join("\n"))
        }
        _ => Cell::new(escaped(&value.to_string())),
    }
}
