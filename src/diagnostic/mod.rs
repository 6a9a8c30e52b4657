//! Findings about a query, a schema, parameters or a data file: a stable code, the places, and a way out.
//!
//! Invariant: nothing here knows of the data, and rendering never fails or panics, whatever the source text.

pub(crate) mod codes;
mod forms;
mod render;
mod report;
mod suggest;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use forms::sarif;
use render::Rendered;
pub(crate) use render::{printable, shortened};
pub(crate) use report::{Entry, Locate, Located, Report};
pub(crate) use suggest::nearest;

/// A text that diagnostics point into.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Source {
    /// A file name, or what stands for one.
    pub(crate) name: String,
    pub(crate) text: String,
    /// The number of the text's first line: 1, unless it is an excerpt of a data file.
    pub(crate) first_line: usize,
}

/// How serious a diagnostic is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// The input is refused.
    Error,
    /// The input is accepted, but probably not what was meant.
    Warning,
    /// Nothing is wrong, but it is worth knowing.
    Note,
}

/// One finding.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    severity: Severity,
    code: &'static str,
    message: String,
    /// The first is the place of the fault, and the others explain it.
    labels: Vec<Label>,
    help: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Label {
    source: Arc<Source>,
    bytes: Range<usize>,
    text: String,
    /// How many characters of its line come before the source, if the source is an excerpt of a long line.
    indent: usize,
}

impl Label {
    fn start(&self) -> usize {
        self.source.text.floor_char_boundary(self.bytes.start)
    }

    fn line(&self) -> usize {
        let before = &self.source.text.as_bytes()[..self.start()];
        self.source.first_line + memchr::memchr_iter(b'\n', before).count()
    }

    fn column(&self) -> usize {
        self.source.text[self.line_bytes().start..self.start()].chars().count() + self.indent + 1
    }

    /// The line on which the label starts, without its line break.
    fn line_bytes(&self) -> Range<usize> {
        let (before, after) = self.source.text.as_bytes().split_at(self.start());
        let rest = &after[..memchr::memchr(b'\n', after).unwrap_or(after.len())];
        let rest = rest.strip_suffix(b"\r").unwrap_or(rest);
        memchr::memrchr(b'\n', before).map_or(0, |newline| newline + 1)..before.len() + rest.len()
    }
}

impl Diagnostic {
    pub(crate) fn error(code: &'static str, message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, code, message: message.into(), labels: Vec::new(), help: None }
    }

    pub(crate) fn warning(code: &'static str, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(code, message) }
    }

    pub(crate) fn with_label(
        mut self,
        source: &Arc<Source>,
        bytes: Range<usize>,
        text: impl Into<String>,
    ) -> Self {
        self.labels.push(Label { source: Arc::clone(source), bytes, text: text.into(), indent: 0 });
        self
    }

    /// Says that the last label's source starts this many characters into its line.
    pub(crate) fn indented(mut self, characters: usize) -> Self {
        if let Some(label) = self.labels.last_mut() {
            label.indent = characters;
        }
        self
    }

    pub(crate) fn with_severity(self, severity: Severity) -> Self {
        Self { severity, ..self }
    }

    /// Gives a finding that has no place the start of this file.
    pub(crate) fn or_in_file(self, path: &std::path::Path) -> Self {
        if !self.labels.is_empty() {
            return self;
        }
        let source = Source { name: path.display().to_string(), text: String::new(), first_line: 1 };
        self.with_label(&Arc::new(source), 0..0, "")
    }

    pub(crate) fn with_message(self, message: impl Into<String>) -> Self {
        Self { message: message.into(), ..self }
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// The source text that it underlines as the place of the fault.
    pub(crate) fn underlined_text(&self) -> Option<&str> {
        let label = self.labels.first()?;
        label.source.text.get(label.bytes.clone())
    }

    /// Whether it refuses the input.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// A name for this kind of finding that never changes, such as `unknown-field`.
    pub fn code(&self) -> &str {
        self.code
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The way out.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// The name of the file, or of the text, that holds the fault. Some findings have no place.
    pub fn file(&self) -> Option<&str> {
        self.labels.first().map(|label| label.source.name.as_str())
    }

    /// The line on which the fault starts, from 1.
    pub fn line(&self) -> Option<usize> {
        self.labels.first().map(Label::line)
    }

    /// The character of that line at which the fault starts, from 1.
    pub fn column(&self) -> Option<usize> {
        self.labels.first().map(Label::column)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Rendered { findings: std::slice::from_ref(self), colored: false }.fmt(f)
    }
}

/// All the findings about one input. They print as a report with the source lines underlined.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Diagnostics(pub(crate) Vec<Diagnostic>);

impl Diagnostics {
    /// The same report as `Display` prints, with ANSI colours for a terminal.
    pub fn colored(&self) -> impl fmt::Display {
        Rendered { findings: self, colored: true }
    }
}

impl std::ops::Deref for Diagnostics {
    type Target = [Diagnostic];

    fn deref(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl IntoIterator for Diagnostics {
    type Item = Diagnostic;
    type IntoIter = std::vec::IntoIter<Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'a> IntoIterator for &'a Diagnostics {
    type Item = &'a Diagnostic;
    type IntoIter = std::slice::Iter<'a, Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Rendered { findings: self, colored: false }.fmt(f)
    }
}

impl std::error::Error for Diagnostics {}
