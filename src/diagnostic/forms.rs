//! Findings for machines: JSON, GitHub's workflow commands, and SARIF 2.1.0.
//!
//! Lines and columns count from 1, columns in characters, and an end is the first position after the fault.

use std::fmt::Write;

use indexmap::IndexSet;
use serde_json::{Value, json};

use super::{Diagnostic, Label, Severity, codes, printable};

impl Severity {
    fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Note => "note",
        }
    }
}

impl Label {
    /// The line and column of the start, and then of the end.
    fn region(&self) -> [usize; 4] {
        let end = Self { bytes: self.bytes.end.max(self.bytes.start)..self.bytes.end, ..self.clone() };
        [self.line(), self.column(), end.line(), end.column()]
    }

    /// The file's path as code hosts name it: with `/`, and without a leading `./`.
    fn path(&self) -> String {
        self.source.name.replace(std::path::MAIN_SEPARATOR, "/").trim_start_matches("./").to_owned()
    }

    fn to_sarif(&self) -> Value {
        let [line, column, end_line, end_column] = self.region();
        json!({ "physicalLocation": {
            "artifactLocation": { "uri": uri(&self.path()) },
            "region": { "startLine": line, "startColumn": column, "endLine": end_line, "endColumn": end_column },
        }})
    }
}

impl Diagnostic {
    /// An object with `severity`, `code`, `message`, `help`, `file`, `line`, `column`, `end_line`, `end_column`
    /// and the `related` places, as `graphfold check --format json` prints it.
    pub fn to_json(&self) -> Value {
        let related = self.labels.iter().skip(1).map(|label| {
            json!({ "file": label.source.name, "line": label.line(), "column": label.column(), "message": label.text })
        });
        let region = self.labels.first().map(Label::region);
        let [line, column, end_line, end_column] = [0, 1, 2, 3].map(|part| region.map(|region| region[part]));
        json!({
            "severity": self.severity.name(), "code": self.code, "message": self.message, "help": self.help,
            "file": self.file(), "line": line, "column": column, "end_line": end_line, "end_column": end_column,
            "related": related.collect::<Value>(),
        })
    }

    /// One line, in which no text of the input can start another command.
    pub(crate) fn to_github(&self) -> String {
        let data =
            |text: &str| printable(&text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A"));
        let place = self.labels.first().map(|label| {
            let [line, column, end_line, end_column] = label.region();
            let file = data(&label.path()).replace(':', "%3A").replace(',', "%2C");
            // GitHub takes columns only within one line.
            let columns = (line == end_line).then(|| format!("col={column},endColumn={end_column},"));
            format!("file={file},line={line},{}endLine={end_line},", columns.unwrap_or_default())
        });
        let command = if self.severity == Severity::Note { "notice" } else { self.severity.name() };
        format!(
            "::{command} {}title={}::{}\n",
            place.unwrap_or_default(),
            self.code,
            data(&self.message_and_help())
        )
    }

    fn message_and_help(&self) -> String {
        self.help
            .as_ref()
            .map_or_else(|| self.message.clone(), |help| format!("{}\nhelp: {help}", self.message))
    }
}

pub(crate) fn sarif(findings: &[Diagnostic]) -> Value {
    let used: IndexSet<_> = findings.iter().map(|finding| finding.code).collect();
    let rules = used.iter().map(|&code| {
        let meaning = codes::ALL.iter().find(|(own, _)| *own == code).map_or(code, |(_, meaning)| meaning);
        json!({ "id": code, "shortDescription": { "text": meaning } })
    });
    // In SARIF's plain text, square brackets would make a link.
    let message = |text: &str| json!({ "text": text.replace("](", "\\](") });
    let results = findings.iter().map(|finding| {
        let related = finding.labels.iter().enumerate().skip(1).map(|(id, label)| {
            let mut location = label.to_sarif();
            (location["id"], location["message"]) = (id.into(), message(&label.text));
            location
        });
        json!({
            "ruleId": finding.code, "ruleIndex": used.get_index_of(finding.code), "level": finding.severity.name(),
            "message": message(&finding.message_and_help()),
            "locations": finding.labels.iter().take(1).map(Label::to_sarif).collect::<Value>(),
            "relatedLocations": related.collect::<Value>(),
        })
    });
    let driver = json!({ "name": "graphfold", "version": env!("CARGO_PKG_VERSION"), "rules": rules.collect::<Value>() });
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{ "tool": { "driver": driver }, "columnKind": "unicodeCodePoints", "results": results.collect::<Value>() }],
    })
}

fn uri(path: &str) -> String {
    let mut uri = String::from(if path.starts_with('/') { "file://" } else { "" });
    for byte in path.bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            uri.push(byte.into());
        } else {
            // Writing to a String cannot fail.
            let _ = write!(uri, "%{byte:02X}");
        }
    }
    uri
}
