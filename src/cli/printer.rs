//! Prints the rows of a query's runs in any of the formats, and each run's warnings.

use std::io::{BufWriter, IsTerminal, StdoutLock, Write, stdout};

use clap::ValueEnum;
use graphfold::{CompiledQuery, ResultWriter, Rows};

use crate::failure::Outcome;
use crate::table::TableWriter;
use crate::terminal::{escaped, show_diagnostics};

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Format {
    Table,
    Jsonl,
    Json,
    Csv,
}

impl Default for Format {
    fn default() -> Self {
        if stdout().is_terminal() { Self::Table } else { Self::Jsonl }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct PrintOptions<'a> {
    pub(crate) format: Format,
    /// The query's name, if it is one of several.
    pub(crate) name: Option<&'a str>,
    pub(crate) numbers_runs: bool,
    pub(crate) is_raw: bool,
}

type Out = BufWriter<StdoutLock<'static>>;

pub(crate) enum Printer {
    Table(TableWriter<Out>),
    Text(Box<ResultWriter<Out>>),
}

impl Printer {
    pub(crate) fn new(query: &CompiledQuery, options: PrintOptions<'_>) -> Outcome<Self> {
        let mut out = BufWriter::with_capacity(1 << 16, stdout().lock());
        let format = match options.format {
            Format::Jsonl => graphfold::Format::JsonLines,
            Format::Json => graphfold::Format::Json,
            Format::Csv => graphfold::Format::Csv,
            Format::Table => {
                if let Some(name) = options.name {
                    writeln!(out, "{}", escaped(name))?;
                }
                return Ok(Self::Table(TableWriter::new(out, query, options.numbers_runs)));
            }
        };
        let mut writer = ResultWriter::new(out, format, query).raw(options.is_raw);
        if let Some(name) = options.name {
            writer.name_query(name);
        }
        if options.numbers_runs {
            // The header has the column even if there is no run.
            writer.number_run(0);
        }
        Ok(Self::Text(writer.into()))
    }

    /// Gives how many rows there were.
    pub(crate) fn print(&mut self, run: Option<u64>, mut rows: Rows) -> Outcome<u64> {
        let mut count = 0;
        match self {
            Self::Table(table) => {
                for row in rows.by_ref() {
                    match row {
                        Ok(row) => table.add(run, row.values())?,
                        Err(error) => {
                            table.flush()?;
                            return Err(error.into());
                        }
                    }
                    count += 1;
                }
                show_diagnostics(&rows.warnings());
            }
            Self::Text(writer) => {
                if let Some(run) = run {
                    writer.number_run(run);
                }
                count = writer.write(rows)?;
                show_diagnostics(writer.warnings());
            }
        }
        Ok(count)
    }

    pub(crate) fn finish(self) -> Outcome {
        match self {
            Self::Table(table) => Ok(table.finish()?),
            Self::Text(writer) => Ok(writer.finish().map(drop)?),
        }
    }
}
