//! `graphfold query`: compiles a query, or a folder of them, once, and runs it for each set of parameters.

use std::io::{BufWriter, IsTerminal, Write, stdout};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use graphfold::{CompiledQuery, Error, Params, ResultWriter, RunOptions};

use crate::engine::{EngineChoice, Runner};
use crate::failure::{Failure, Outcome};
use crate::input::{Input, Named};
use crate::table::TableWriter;
use crate::terminal::{escaped, show_diagnostics};

/// Run a query and print its rows
#[derive(Args)]
#[command(
    after_help = "Example:\n  graphfold query --db isles.gf reachable.graphql --param from=QUI --format csv"
)]
pub(crate) struct Arguments {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    engine: EngineChoice,
    /// Run once for each line of this JSON Lines file, adding a first column _run
    #[arg(long, value_name = "FILE")]
    params_each: Option<PathBuf>,
    /// How to print the rows [default: table on a terminal, else jsonl]
    #[arg(long)]
    format: Option<Format>,
    /// In CSV, do not put ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    raw: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Format {
    Table,
    Jsonl,
    Json,
    Csv,
}

/// The parameters of a run, with its number if it is one of `--params-each`.
type Run = (Option<u64>, Params);

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let engine = arguments.engine.choose()?;
    if arguments.input.is_native(arguments.params_each.is_some() || engine.is_some())? {
        return crate::native::run(&arguments.input, arguments.format(), BufWriter::new(stdout().lock()));
    }
    let options = arguments.input.options();
    let loaded = arguments.input.load_all()?;
    let (queries, runs) = (&loaded.query, arguments.runs()?);
    let declares = |query: &CompiledQuery, name: &str| query.parameters().iter().any(|it| it.name() == name);
    // A value that only others take is not this query's, but one that none takes is still refused.
    let share = |query: &CompiledQuery, params: &Params| {
        params.clone().retain(|name| declares(query, name) || !queries.iter().any(|it| declares(&it.1, name)))
    };
    let runs: Vec<Vec<Run>> = match &queries[..] {
        [_] => vec![runs],
        _ => {
            queries.iter().map(|it| runs.iter().map(|run| (run.0, share(&it.1, &run.1))).collect()).collect()
        }
    };
    // All are checked first, so that a refusal comes before any row.
    for ((name, query), runs) in queries.iter().zip(&runs) {
        for (number, params) in runs {
            let checked = engine.as_ref().map_or_else(|| query.check(params), |it| it.check(query, params));
            checked.map_err(|error| arguments.in_run((name.as_deref(), *number), error))?;
        }
    }
    let runner = if let Some(engine) = engine {
        engine
    } else {
        let no_data = || Failure::Usage("--schema needs --data, the files to query, or --engine".to_owned());
        Runner::Native(loaded.graph()?.ok_or_else(no_data)?)
    };
    queries.iter().zip(&runs).try_for_each(|(query, runs)| arguments.print(query, runs, (&runner, &options)))
}

impl Arguments {
    fn format(&self) -> Format {
        self.format.unwrap_or(if stdout().is_terminal() { Format::Table } else { Format::Jsonl })
    }

    fn runs(&self) -> Outcome<Vec<Run>> {
        let shared = self.input.params()?;
        let Some(file) = &self.params_each else { return Ok(vec![(None, shared)]) };
        let with_shared = |own: Params| if shared.is_empty() { own } else { shared.clone().with_all(&own) };
        let lines = Params::load_lines(file)?;
        lines.iter().take(1).for_each(|(_, first)| show_diagnostics(first.warnings()));
        Ok(lines.into_iter().map(|(number, own)| (Some(number), with_shared(own))).collect())
    }

    fn print(
        &self,
        (name, query): &Named,
        runs: &[Run],
        (runner, options): (&Runner, &RunOptions),
    ) -> Outcome {
        let (name, mut out) = (name.as_deref(), BufWriter::with_capacity(1 << 16, stdout().lock()));
        let format = match self.format() {
            Format::Jsonl => graphfold::Format::JsonLines,
            Format::Json => graphfold::Format::Json,
            Format::Csv => graphfold::Format::Csv,
            Format::Table => {
                name.into_iter().try_for_each(|name| writeln!(out, "{}", escaped(name)))?;
                let mut table = TableWriter::new(out, query, self.params_each.is_some());
                for (number, params) in runs {
                    let failure = |error| self.in_run((name, *number), error);
                    let mut rows = runner.run(query, params, options).map_err(failure)?;
                    for row in rows.by_ref() {
                        match row {
                            Ok(row) => table.add(*number, row.values())?,
                            Err(error) => {
                                return table.flush().map_err(Into::into).and(Err(failure(error)));
                            }
                        }
                    }
                    show_diagnostics(&rows.warnings());
                }
                return Ok(table.finish()?);
            }
        };
        let mut writer = ResultWriter::new(out, format, query).raw(self.raw);
        if let Some(name) = name {
            writer.name_query(name);
        }
        if self.params_each.is_some() {
            // The header has the column even if the file has no line.
            writer.number_run(0);
        }
        for (number, params) in runs {
            if let Some(number) = *number {
                writer.number_run(number);
            }
            let written = runner.run(query, params, options).and_then(|rows| writer.write(rows));
            written.map_err(|error| self.in_run((name, *number), error))?;
            show_diagnostics(writer.warnings());
        }
        writer.finish()?;
        Ok(())
    }

    fn in_run(&self, (name, number): (Option<&str>, Option<u64>), error: Error) -> Failure {
        let line = self.params_each.as_ref().zip(number);
        let line = line.map(|(file, number)| format!("{}, line {}", file.display(), number + 1));
        let places: Vec<_> = name.map(escaped).into_iter().chain(line).collect();
        Failure::Library(error, (!places.is_empty()).then(|| places.join(", with ")))
    }
}
