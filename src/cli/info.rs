//! `graphfold info`: what a database holds.

use std::io::{Write, stdout};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use graphfold::Db;

use crate::failure::Outcome;
use crate::table::TableWriter;

/// Show a database's size, and how many nodes and edges of each type it holds
#[derive(Args)]
#[command(after_help = "Example:\n  graphfold info --db isles.gf --format json")]
pub(crate) struct Arguments {
    /// The database
    #[arg(long, value_name = "PATH")]
    db: PathBuf,
    /// How to print it
    #[arg(long, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let (info, mut out) = (Db::open(&arguments.db)?.info()?, stdout().lock());
    if let Format::Json = arguments.format {
        return Ok(writeln!(out, "{:#}", serde_json::json!(info))?);
    }
    let [nodes, edges] = [&info.nodes, &info.edges].map(|types| types.iter().map(|ty| ty.count).sum::<u64>());
    writeln!(
        out,
        "format {}, {} bytes, {nodes} nodes, {edges} edges",
        info.format,
        info.file_bytes.unwrap_or(0)
    )?;
    let mut table = TableWriter::with_header(out, ["kind", "type", "count"]);
    for (kind, types) in [("node", &info.nodes), ("edge", &info.edges)] {
        for ty in types {
            table.add(
                None,
                &[kind.into(), ty.name.as_deref().unwrap_or("(untyped)").into(), ty.count.into()],
            )?;
        }
    }
    Ok(table.finish()?)
}
