//! `graphfold check`: reports all that is wrong with a schema and its queries.

use std::io::{self, BufWriter, Write, stdout};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use graphfold::{CheckReport, Severity};

use crate::failure::{Failure, Outcome};
use crate::project::Sources;
use crate::terminal::{self, counted};

/// Check a schema and its queries, with no database
#[derive(Args)]
#[command(after_help = "Example:\n  graphfold check --schema schema.graphql queries/ --baseline old.graphql")]
pub(crate) struct Arguments {
    #[command(flatten)]
    sources: Sources,
    /// An older schema: list each change, and fail if one is breaking
    #[arg(long, value_name = "OLD_SDL")]
    baseline: Option<PathBuf>,
    /// Accept a breaking change, unless it breaks one of the given queries
    #[arg(long, requires = "baseline")]
    allow_breaking: bool,
    /// Fail on a warning too
    #[arg(long)]
    deny_warnings: bool,
    /// How to report
    #[arg(long, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    Github,
    Sarif,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let project = arguments.sources.project();
    let mut report =
        arguments.baseline.as_ref().map_or_else(|| project.check(), |old| project.check_against(old))?;
    if arguments.allow_breaking {
        report = report.allow_breaking();
    }
    let written = write(&report, arguments.format);
    let (errors, warnings) = (report.count(Severity::Error), report.count(Severity::Warning));
    let queries = counted(report.query_count() as u64, "query", "queries");
    let found = format!(
        "{}, {}",
        counted(errors as u64, "error", "errors"),
        counted(warnings as u64, "warning", "warnings")
    );
    // The verdict comes first, so that a closed pipe does not turn a failure into a pass.
    if errors > 0 || arguments.deny_warnings && warnings > 0 {
        return Err(Failure::Refused(format!("checked the schema and {queries}: {found}")));
    }
    if matches!(arguments.format, Format::Text) {
        terminal::say(&format!(
            "checked the schema and {queries}{}",
            if warnings > 0 { format!(": {found}") } else { String::new() }
        ));
    }
    Ok(written?)
}

fn write(report: &CheckReport, format: Format) -> io::Result<()> {
    let mut out = BufWriter::new(stdout().lock());
    match format {
        Format::Json => writeln!(out, "{:#}", report.to_json())?,
        Format::Sarif => writeln!(out, "{:#}", report.to_sarif())?,
        Format::Github => out.write_all(report.to_github().as_bytes())?,
        Format::Text => {
            // They are shown one by one, because a report of many is cut short.
            for finding in report.findings().iter().filter(|finding| finding.severity() != Severity::Note) {
                terminal::show_diagnostics(&finding.clone().into());
                terminal::say("");
            }
            for change in report.changes() {
                writeln!(out, "{change}")?;
                for query in change.broken_queries() {
                    let file = terminal::escaped(query.file().unwrap_or_default());
                    writeln!(out, "  breaks {file}:{}", query.line().unwrap_or(1))?;
                }
            }
        }
    }
    out.flush()
}
