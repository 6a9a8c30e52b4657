//! `CheckReport`: what checking a project found, and its forms for machines.

use std::fmt;

use serde_json::{Value, json};

use crate::diagnostic::{self, Diagnostic, Diagnostics, Severity, codes};

/// What [`Project::check`](crate::Project::check) found.
#[derive(Clone, Debug, Default)]
pub struct CheckReport {
    pub(crate) findings: Diagnostics,
    pub(crate) changes: Vec<SchemaChange>,
    pub(crate) queries: usize,
}

/// One difference between a schema and its baseline. It prints as a line that says what it is safe for.
#[derive(Clone, Debug)]
pub struct SchemaChange {
    pub(crate) subject: String,
    pub(crate) description: String,
    pub(crate) breaks_queries: bool,
    pub(crate) breaks_data: bool,
    pub(crate) broken: Diagnostics,
}

impl CheckReport {
    /// The findings about the schema, then those about each query, and then one for each change.
    pub fn findings(&self) -> &Diagnostics {
        &self.findings
    }

    /// How many findings have this severity.
    pub fn count(&self, severity: Severity) -> usize {
        self.findings.iter().filter(|finding| finding.severity() == severity).count()
    }

    /// The changes since the baseline.
    pub fn changes(&self) -> &[SchemaChange] {
        &self.changes
    }

    /// How many queries were checked.
    pub fn query_count(&self) -> usize {
        self.queries
    }

    /// Makes each breaking change a note. A query that it breaks is still an error.
    pub fn allow_breaking(mut self) -> Self {
        for finding in self.findings.0.iter_mut().filter(|finding| finding.code() == codes::BREAKING_CHANGE) {
            *finding = finding.clone().with_severity(Severity::Note);
        }
        self
    }

    /// An object with the numbers of `queries`, `errors` and `warnings`, the `findings` and the `changes`.
    pub fn to_json(&self) -> Value {
        let changes = self.changes.iter().map(|change| {
            let broken = change
                .broken
                .iter()
                .map(|it| json!({ "file": it.file(), "line": it.line(), "column": it.column() }));
            json!({
                "subject": change.subject, "description": change.description,
                "queries": verdict(change.breaks_queries), "data": verdict(change.breaks_data),
                "broken_queries": broken.collect::<Value>(),
            })
        });
        json!({
            "queries": self.queries, "errors": self.count(Severity::Error), "warnings": self.count(Severity::Warning),
            "findings": self.findings.iter().map(Diagnostic::to_json).collect::<Value>(),
            "changes": changes.collect::<Value>(),
        })
    }

    /// A workflow command for each finding, which GitHub Actions shows on its line.
    pub fn to_github(&self) -> String {
        self.findings.iter().map(Diagnostic::to_github).collect()
    }

    /// A SARIF 2.1.0 log.
    pub fn to_sarif(&self) -> Value {
        diagnostic::sarif(&self.findings)
    }
}

impl SchemaChange {
    /// What changed: a type, or `Type.field`.
    pub fn subject(&self) -> &str {
        &self.subject
    }

    /// Whether any query, in the project or not, could stop compiling or change its types.
    pub fn breaks_queries(&self) -> bool {
        self.breaks_queries
    }

    /// Whether data that fits the baseline could be lost, or no longer fit.
    pub fn breaks_data(&self) -> bool {
        self.breaks_data
    }

    /// A finding with a file and a line for each of the project's queries that it breaks.
    pub fn broken_queries(&self) -> &Diagnostics {
        &self.broken
    }
}

impl fmt::Display for SchemaChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (queries, data) = (verdict(self.breaks_queries), verdict(self.breaks_data));
        write!(f, "{} ({queries} for queries, {data} for stored data)", self.description)
    }
}

fn verdict(breaks: bool) -> &'static str {
    if breaks { "breaking" } else { "safe" }
}
