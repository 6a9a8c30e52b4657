//! The error for a fault of the planner.

use crate::diagnostic::{Diagnostic, codes};
use crate::error::Error;

/// A pipeline asked for something that it never made ready: a fault of ours, reported without a panic.
#[cold]
pub(crate) fn unplanned(what: &str) -> Error {
    Diagnostic::error(
        codes::INTERNAL_ERROR,
        format!("the query reads {what} that its pipeline does not provide"),
    )
    .with_help("this is a bug in graphfold: please report it, with the query and the schema")
    .into()
}
