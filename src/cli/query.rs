//! `graphfold query`: compiles a query once, and runs it for each set of parameters.

use std::io::{BufWriter, IsTerminal, stdout};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use graphfold::{CompiledQuery, Error, Params, ResultWriter};

use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::table::TableWriter;

/// Run a query and print its rows
#[derive(Args)]
#[command(
    after_help = "Example:\n  graphfold query --db isles.gf reachable.graphql --param from=QUI --format csv"
)]
pub(crate) struct Arguments {
    #[command(flatten)]
    input: Input,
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
enum Format {
    Table,
    Jsonl,
    Json,
    Csv,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let options = arguments.input.options();
    let loaded = arguments.input.load()?;
    let (query, runs) = (&loaded.query, arguments.runs(&loaded.query)?);
    let db = loaded
        .graph()?
        .ok_or_else(|| Failure::Usage("--schema needs --data: the files to query".to_owned()))?;
    let out = BufWriter::with_capacity(1 << 16, stdout().lock());
    let format = match arguments.format.unwrap_or(if stdout().is_terminal() {
        Format::Table
    } else {
        Format::Jsonl
    }) {
        Format::Jsonl => graphfold::Format::JsonLines,
        Format::Json => graphfold::Format::Json,
        Format::Csv => graphfold::Format::Csv,
        Format::Table => {
            let mut table = TableWriter::new(out, query, arguments.params_each.is_some());
            for (number, params) in &runs {
                for row in db.run_with(query, params, &options)? {
                    table.add(*number, row.map_err(|error| arguments.in_run(*number, error))?.values())?;
                }
            }
            return Ok(table.finish()?);
        }
    };
    let mut writer = ResultWriter::new(out, format, query).raw(arguments.raw);
    if arguments.params_each.is_some() {
        // The header has the column even if the file has no line.
        writer.number_run(0);
    }
    for (number, params) in &runs {
        number.iter().for_each(|&number| writer.number_run(number));
        let written = db.run_with(query, params, &options).and_then(|rows| writer.write(rows));
        written.map_err(|error| arguments.in_run(*number, error))?;
    }
    writer.finish()?;
    Ok(())
}

impl Arguments {
    /// The parameters of each run. All are checked first, so that a refusal comes before any row.
    fn runs(&self, query: &CompiledQuery) -> Outcome<Vec<(Option<u64>, Params)>> {
        let shared = self.input.params()?;
        let runs = match &self.params_each {
            Some(file) => {
                let with_shared =
                    |own: Params| if shared.is_empty() { own } else { shared.clone().with_all(&own) };
                Params::load_lines(file)?
                    .into_iter()
                    .map(|(number, own)| (Some(number), with_shared(own)))
                    .collect()
            }
            None => vec![(None, shared)],
        };
        for (number, params) in &runs {
            query.check(params).map_err(|error| self.in_run(*number, error))?;
        }
        Ok(runs)
    }

    fn in_run(&self, number: Option<u64>, error: Error) -> Failure {
        let place = self.params_each.as_ref().zip(number);
        Failure::Library(
            error,
            place.map(|(file, number)| format!("{}, line {}", file.display(), number + 1)),
        )
    }
}
