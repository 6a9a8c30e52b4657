//! The plan file: a plan and what it needs of a schema, as JSON with a vocabulary of its own.
//!
//! Invariants: equal plans give equal bytes, and whatever is read has passed `Plan::validate`.

mod decode;
mod encode;
mod format;
mod layout;
mod listing;
mod readings;

use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Source, codes};
use crate::plan::{Program, SchemaDependency};
use crate::value::MAX_NESTING;

/// What a plan file holds.
pub(crate) struct Contents {
    pub(crate) program: Program,
    pub(crate) dependencies: Vec<SchemaDependency>,
    /// The query passes arguments to an edge, so no database can run it.
    pub(crate) edge_arguments: bool,
}

enum Fault {
    Damaged(String),
    /// A word that a later release may have added.
    Unknown(String),
}

pub(crate) fn write(contents: &Contents) -> String {
    layout::to_text(&encode::file(contents))
}

/// `name` is what a refusal calls the text.
pub(crate) fn read(name: &str, text: &str) -> Result<Contents, Diagnostic> {
    let placed = |error: serde_json::Error| {
        let line_start: usize =
            text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
        let offset = line_start + error.column().saturating_sub(1);
        at(json_fault(&error).refusal(name), name, text, offset)
    };
    let refusal = |fault: Fault| at(fault.refusal(name), name, text, 0);
    check_header(&serde_json::from_str(text).map_err(placed)?).map_err(refusal)?;
    decode::contents(serde_json::from_str(text).map_err(placed)?).map_err(refusal)
}

/// Points a finding at one byte of a plan file.
pub(crate) fn at(finding: Diagnostic, name: &str, text: &str, offset: usize) -> Diagnostic {
    let source = Arc::new(Source { name: name.into(), text: text.into(), first_line: 1 });
    finding.with_label(&source, offset..offset + 1, "")
}

fn check_header(header: &format::Header) -> Result<(), Fault> {
    if header.format.as_ref().is_none_or(|name| name != format::NAME) {
        return Err(Fault::Damaged(format!("it lacks `\"format\": \"{}\"`", format::NAME)));
    }
    match header.version {
        None | Some(0) => Err(Fault::Damaged("it has no version".into())),
        Some(..=format::VERSION) => Ok(()),
        Some(later) => Err(Fault::Unknown(format!("version {later} of the format"))),
    }
}

/// serde tells an unknown word from other faults only by its message.
fn json_fault(error: &serde_json::Error) -> Fault {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(message.as_str(), |(cause, _)| cause);
    match cause.strip_prefix("unknown field ").or_else(|| cause.strip_prefix("unknown variant ")) {
        Some(rest) => Fault::Unknown(rest.split(", ").next().unwrap_or(rest).to_owned()),
        None if cause == "recursion limit exceeded" => {
            Fault::Damaged(format!("it nests deeper than the limit of {MAX_NESTING} levels"))
        }
        None => Fault::Damaged(cause.to_owned()),
    }
}

impl Fault {
    fn refusal(self, name: &str) -> Diagnostic {
        match self {
            Self::Damaged(cause) => {
                Diagnostic::error(codes::INVALID_PLAN, format!("{name} is not a valid plan: {cause}"))
                    .with_help("compile the query again")
            }
            Self::Unknown(what) => Diagnostic::error(
                codes::NEWER_PLAN,
                format!("{name} uses {what}, which this release does not know"),
            )
            .with_help("upgrade graphfold, or compile the query again with this release"),
        }
    }
}
