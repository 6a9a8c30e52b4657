//! `graphfold query`: compiles a query, or a folder of them, once, and runs it for each set of parameters.

use std::path::PathBuf;

use clap::Args;
use graphfold::{CompiledQuery, ParamLines, Params, RunOptions};

use crate::engine::{EngineChoice, Runner};
use crate::failure::{Failure, Outcome};
use crate::input::{Input, NamedQuery};
use crate::printer::{Format, PrintOptions, Printer};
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

/// The parameters of each run of each query. Lines are parsed whenever they are needed, so millions take no room.
struct Runs<'a> {
    shared: Params,
    lines: Option<ParamLines>,
    queries: &'a [NamedQuery],
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let engine = arguments.engine.choose()?;
    if arguments.input.is_native(arguments.params_each.is_some() || engine.is_some())? {
        return crate::native::run(&arguments.input, arguments.format.unwrap_or_default());
    }
    let options = arguments.input.limits.options();
    let loaded = arguments.input.load_all()?;
    let (queries, shared) = (&loaded.query, arguments.input.parameters.read()?);
    let lines = arguments.params_each.as_ref().map(ParamLines::load).transpose()?;
    if let Some(lines) = &lines {
        show_diagnostics(lines.warnings());
    }
    let runs = Runs { shared, lines, queries };
    // All are checked first, so that a refusal comes before any row.
    for (name, query) in queries {
        runs.each(query, |number, params| {
            let checked = engine.as_ref().map_or_else(|| query.check(params), |it| it.check(query, params));
            checked.map_err(|error| arguments.in_run(name.as_deref(), number, error))
        })?;
    }
    let runner = if let Some(engine) = engine {
        engine
    } else {
        let no_data = || Failure::Usage("--schema needs --data, the files to query, or --engine".to_owned());
        Runner::Native(loaded.graph()?.ok_or_else(no_data)?)
    };
    for query in queries {
        arguments.print(query, &runs, &runner, &options)?;
    }
    Ok(())
}

impl Runs<'_> {
    /// A run has a number if it is one of `--params-each`.
    fn each(&self, query: &CompiledQuery, mut run: impl FnMut(Option<u64>, &Params) -> Outcome) -> Outcome {
        let declares =
            |query: &CompiledQuery, name: &str| query.parameters().iter().any(|it| it.name() == name);
        // A value that only other queries take is hidden from this one. One that no query takes stays, to be refused.
        let is_own =
            |name: &str| declares(query, name) || !self.queries.iter().any(|it| declares(&it.1, name));
        let share = |params: Params| if self.queries.len() == 1 { params } else { params.retain(is_own) };
        let shared = share(self.shared.clone());
        let Some(lines) = &self.lines else { return run(None, &shared) };
        for line in lines.iter() {
            let (number, own) = line?;
            let own = share(own);
            run(Some(number), &if shared.is_empty() { own } else { shared.clone().with_all(&own) })?;
        }
        Ok(())
    }
}

impl Arguments {
    fn print(
        &self,
        (name, query): &NamedQuery,
        runs: &Runs,
        runner: &Runner,
        options: &RunOptions,
    ) -> Outcome {
        let (name, format) = (name.as_deref(), self.format.unwrap_or_default());
        let print_options =
            PrintOptions { format, name, numbers_runs: self.params_each.is_some(), is_raw: self.raw };
        let mut printer = Printer::new(query, print_options)?;
        runs.each(query, |number, params| {
            let rows = runner.run(query, params, options).map_err(Failure::from);
            let printed = rows.and_then(|rows| printer.print(number, rows));
            printed.map(drop).map_err(|failure| self.in_run(name, number, failure))
        })?;
        printer.finish()
    }

    /// Adds to an error of the library the query's name and the line of `--params-each`, where there are any.
    fn in_run(&self, name: Option<&str>, number: Option<u64>, failure: impl Into<Failure>) -> Failure {
        let error = match failure.into() {
            Failure::Library(error, _) => error,
            other => return other,
        };
        let line = self.params_each.as_ref().zip(number);
        let line = line.map(|(file, number)| format!("{}, line {}", file.display(), number + 1));
        let places: Vec<_> = name.map(escaped).into_iter().chain(line).collect();
        Failure::Library(error, (!places.is_empty()).then(|| places.join(", with ")))
    }
}
