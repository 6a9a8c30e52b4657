//! The faults of an import: all are counted, and the first twenty are kept with their lines.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use super::block::{Block, Line};
use crate::diagnostic::{Diagnostic, Diagnostics, Severity, Source, codes};
use crate::error::Result;

const MAX_ERRORS: usize = 20;
const MAX_WARNINGS: usize = 1000;
/// The bytes of a long line that are kept on either side of a fault's start.
const EXCERPT_REACH: usize = 400;
const MAX_QUOTED_CHARS: usize = 80;

/// An error or a warning at some bytes of a block. Finding its line is slow, so that waits for `in_block`.
#[derive(Debug)]
pub(super) struct Fault(Box<Details>);

#[derive(Debug)]
struct Details {
    finding: Diagnostic,
    bytes: Range<usize>,
    label: String,
}

impl Fault {
    #[cold]
    pub(super) fn new(code: &'static str, bytes: Range<usize>, message: impl Into<String>) -> Self {
        Self::of(Diagnostic::error(code, message), bytes)
    }

    pub(super) fn of(finding: Diagnostic, bytes: Range<usize>) -> Self {
        Self(Box::new(Details { finding, bytes, label: String::new() }))
    }

    pub(super) fn is_warning(&self) -> bool {
        self.0.finding.severity() == Severity::Warning
    }

    pub(super) fn label(mut self, label: impl Into<String>) -> Self {
        self.0.label = label.into();
        self
    }

    pub(super) fn help(mut self, help: impl Into<String>) -> Self {
        self.0.finding = self.0.finding.with_help(help);
        self
    }

    pub(super) fn in_block(self, block: &Block) -> Diagnostic {
        let (Details { finding, bytes, label }, text) = (*self.0, &block.text);
        let at = text.floor_char_boundary(bytes.start);
        let Line { number: first_line, start: line_start, indent } = block.line_at(at);
        let start = text.floor_char_boundary(at.saturating_sub(EXCERPT_REACH)).max(line_start);
        let after = &text[at..text.floor_char_boundary(at + EXCERPT_REACH)];
        let end = at + after.find(['\r', '\n']).unwrap_or(after.len());
        let source = Source { name: block.file.to_string(), text: text[start..end].to_owned(), first_line };
        finding
            .with_label(&Arc::new(source), at - start..bytes.end.clamp(at, end) - start, label)
            .indented(indent + text[line_start..start].chars().count())
    }
}

/// A value as written, for a message.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(MAX_QUOTED_CHARS) {
        Some((cut, _)) => format!("`{}...`", &text[..cut]),
        None => format!("`{text}`"),
    }
}

/// The errors in one block, which one thread collects.
#[derive(Default)]
pub(super) struct BlockErrors {
    /// The earliest errors, in the order of their positions.
    kept: Vec<Fault>,
    count: usize,
    /// An ambiguous column is one error, however many values it has.
    ambiguities: HashSet<String>,
    /// The further values of those columns.
    repeats: usize,
}

impl BlockErrors {
    #[cold]
    pub(super) fn push(&mut self, fault: Fault) {
        let is_ambiguous = fault.0.finding.code() == codes::AMBIGUOUS_VALUE;
        if is_ambiguous && !self.ambiguities.insert(fault.0.finding.message().to_owned()) {
            self.repeats += 1;
            return;
        }
        self.count += 1;
        self.kept.insert(self.kept.partition_point(|kept| kept.0.bytes.start <= fault.0.bytes.start), fault);
        self.kept.truncate(MAX_ERRORS);
    }

    pub(super) fn count(&self) -> usize {
        self.count + self.repeats
    }
}

/// The errors and the warnings of a whole import.
#[derive(Clone, Default)]
pub(super) struct Findings {
    errors: Vec<Diagnostic>,
    error_count: usize,
    a_file_failed: bool,
    warnings: Vec<Diagnostic>,
    warned: HashSet<String>,
    /// The ambiguous columns that are already reported, each by its file and its message.
    ambiguities: HashSet<(Arc<str>, String)>,
}

impl Findings {
    /// Takes the errors and the warnings of a block. Of warnings with the same message, the first is kept.
    pub(super) fn add(&mut self, block: &Block, mut errors: BlockErrors, warnings: Vec<Fault>) {
        self.error_count += errors.count;
        for message in errors.ambiguities {
            if let Some((_, message)) = self.ambiguities.replace((Arc::clone(&block.file), message)) {
                errors.kept.retain(|fault| fault.0.finding.message() != message);
                self.error_count -= 1;
            }
        }
        let room = MAX_ERRORS.saturating_sub(self.errors.len());
        self.errors.extend(errors.kept.into_iter().take(room).map(|fault| fault.in_block(block)));
        for warning in warnings {
            if self.warnings.len() < MAX_WARNINGS
                && self.warned.insert(warning.0.finding.message().to_owned())
            {
                self.warnings.push(warning.in_block(block));
            }
        }
    }

    pub(super) fn warn(&mut self, warning: Diagnostic) {
        self.warnings.push(warning);
    }

    /// Records the refusal of a whole file, so that the other files are still checked. Other errors pass.
    pub(super) fn absorb<T>(&mut self, outcome: Result<T>) -> Result<Option<T>> {
        let error = match outcome {
            Ok(value) => return Ok(Some(value)),
            Err(error) => error,
        };
        let Some(refusal) = error.diagnostics() else { return Err(error) };
        self.a_file_failed = true;
        self.error_count += refusal.len();
        self.errors.extend(refusal.iter().take(MAX_ERRORS.saturating_sub(self.errors.len())).cloned());
        Ok(None)
    }

    pub(super) fn refuse_if_a_file_failed(&mut self) -> Result<()> {
        if self.a_file_failed { self.finish().map(drop) } else { Ok(()) }
    }

    /// The warnings, if there is no error.
    pub(super) fn finish(&mut self) -> Result<Diagnostics> {
        let Self { mut errors, error_count, warnings, .. } = std::mem::take(self);
        if error_count > errors.len() {
            let message =
                format!("{error_count} errors in all, of which the first {} are listed", errors.len());
            errors.push(Diagnostic::error(codes::TOO_MANY_FINDINGS, message));
        }
        if errors.is_empty() { Ok(Diagnostics(warnings)) } else { Err(Diagnostics(errors).into()) }
    }
}
