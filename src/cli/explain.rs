//! `graphfold explain`: shows a query's plan and pipeline.

use std::io::{Write, stdout};

use clap::{Args, ValueEnum};

use crate::failure::{Failure, Outcome};
use crate::input::Input;

/// Show what a query means and how it would run
#[derive(Args)]
#[command(
    after_help = "Example:\n  graphfold explain --db isles.gf reachable.graphql --param from=QUI --analyze"
)]
pub(crate) struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Run the query, and show the rows and the time of each operator
    #[arg(long)]
    analyze: bool,
    /// How to print it. dot is for Graphviz
    #[arg(long, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    Dot,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let options = arguments.input.limits.options();
    let (loaded, params) = (arguments.input.load()?, arguments.input.parameters.read()?);
    if !params.is_empty() {
        loaded.query.check(&params)?;
    }
    let explanation = match (loaded.graph()?, arguments.analyze) {
        (Some(db), true) => db.analyze(&loaded.query, &params, &options)?,
        (Some(db), false) => db.explain(&loaded.query, &params, &options)?,
        (None, true) => {
            return Err(Failure::Usage("--analyze runs the query, so it needs --db or --data".to_owned()));
        }
        (None, false) => loaded.query.explain(),
    };
    let text = match arguments.format {
        Format::Text => explanation.to_string(),
        Format::Json => format!("{:#}\n", explanation.to_json()),
        Format::Dot => explanation.to_dot(),
    };
    Ok(stdout().write_all(text.as_bytes())?)
}
