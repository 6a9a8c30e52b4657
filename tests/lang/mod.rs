//! Schemas and the compiler, which need no database.

mod files;
mod limits;
pub(crate) mod mutation;
mod rules;
mod snapshots;

use std::sync::LazyLock;

use graphfold::{CompiledQuery, Compiler, Result, Schema};

const LIBRARY_SDL: &str = include_str!("library.graphql");

static LIBRARY: LazyLock<Schema> = LazyLock::new(|| Schema::parse(LIBRARY_SDL).unwrap());

fn compile(query: &str) -> Result<CompiledQuery> {
    Compiler::new(&LIBRARY).compile(query)
}

/// The codes of a refusal in the order of the text, or `ok`.
fn verdict<T>(result: &Result<T>) -> String {
    match result {
        Ok(_) => "ok".into(),
        Err(error) => {
            let findings = error.diagnostics().unwrap_or_else(|| panic!("not a refusal: {error}"));
            findings.iter().map(graphfold::Diagnostic::code).collect::<Vec<_>>().join(" ")
        }
    }
}

/// The lines of a case file as what stands before and after ` | `.
fn cases(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.map(|line| line.split_once(" | ").unwrap_or_else(|| panic!("no ` | ` in {line}")))
}
