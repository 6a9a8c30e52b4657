//! Collects the findings about one input.
//!
//! Invariant: past [`MAX_FINDINGS`] nothing is located or suggested, so a flood of errors stays cheap.

use std::ops::Range;
use std::sync::Arc;

use super::{Diagnostic, Diagnostics, Label, Severity, Source, codes, nearest};

const MAX_FINDINGS: usize = 1000;
/// Bounds all the suggestions together, since many mistakes against many names would take quadratic time.
const MAX_COMPARED_NAMES: usize = 100_000;

/// A place whose bytes are worked out only when a finding needs them.
pub(crate) trait Locate {
    fn locate(&self) -> Located;
}

pub(crate) type Located = (Arc<Source>, Range<usize>);

impl<F: Fn() -> Located> Locate for F {
    fn locate(&self) -> Located {
        self()
    }
}

#[derive(Debug, Default)]
pub(crate) struct Report {
    findings: Vec<Diagnostic>,
    errors: usize,
    warnings: usize,
    compared_names: usize,
}

/// The finding that was just reported, for adding to. It is empty when the report is full.
pub(crate) struct Entry<'a> {
    finding: Option<&'a mut Diagnostic>,
    compared_names: &'a mut usize,
}

impl Report {
    #[cold]
    pub(crate) fn error(
        &mut self,
        code: &'static str,
        at: impl Locate,
        message: impl Into<String>,
    ) -> Entry<'_> {
        self.errors += 1;
        self.add(self.errors, Diagnostic::error(code, message), move || at.locate())
    }

    #[cold]
    pub(crate) fn warning(
        &mut self,
        code: &'static str,
        at: impl Locate,
        message: impl Into<String>,
    ) -> Entry<'_> {
        self.warnings += 1;
        self.add(self.warnings, Diagnostic::warning(code, message), move || at.locate())
    }

    /// Adds an error that was built elsewhere.
    pub(crate) fn push_error(&mut self, error: Diagnostic) {
        self.errors += 1;
        if self.errors <= MAX_FINDINGS {
            self.findings.push(error);
        }
    }

    fn add(&mut self, ordinal: usize, finding: Diagnostic, locate: impl FnOnce() -> Located) -> Entry<'_> {
        let finding = (ordinal <= MAX_FINDINGS).then(|| {
            let (source, bytes) = locate();
            finding.with_label(&source, bytes, "")
        });
        let finding = finding.map(|finding| self.findings.push_mut(finding));
        Entry { finding, compared_names: &mut self.compared_names }
    }

    /// Whether further errors would only be counted.
    pub(crate) fn is_full(&self) -> bool {
        self.errors > MAX_FINDINGS
    }

    pub(crate) fn error_count(&self) -> usize {
        self.errors
    }

    /// The warnings if there is no error, and else the errors. Both come in the order of the text, each once.
    pub(crate) fn finish(mut self) -> Result<Diagnostics, Diagnostics> {
        let (severity, count) =
            if self.errors > 0 { (Severity::Error, self.errors) } else { (Severity::Warning, self.warnings) };
        self.findings.retain(|finding| finding.severity == severity);
        self.findings.sort_by(|a, b| sort_key(a).cmp(&sort_key(b)));
        self.findings.dedup_by(|a, b| sort_key(a) == sort_key(b));
        if count > MAX_FINDINGS {
            let message = format!("the findings after the first {MAX_FINDINGS} are left out");
            self.findings
                .push(Diagnostic { severity, ..Diagnostic::error(codes::TOO_MANY_FINDINGS, message) });
        }
        if self.errors > 0 { Err(Diagnostics(self.findings)) } else { Ok(Diagnostics(self.findings)) }
    }
}

fn sort_key(finding: &Diagnostic) -> (Option<(&str, usize)>, &str) {
    let place = finding.labels.first().map(|label| (label.source.name.as_str(), label.bytes.start));
    (place, &finding.message)
}

impl Entry<'_> {
    fn edit(&mut self, change: impl FnOnce(&mut Diagnostic)) -> &mut Self {
        if let Some(finding) = &mut self.finding {
            change(finding);
        }
        self
    }

    /// Words under the place of the fault.
    pub(crate) fn label(&mut self, text: impl Into<String>) -> &mut Self {
        self.edit(|finding| finding.labels[0].text = text.into())
    }

    /// A second place that explains the first.
    pub(crate) fn also(&mut self, at: impl Locate, text: impl Into<String>) -> &mut Self {
        self.edit(move |finding| {
            let (source, bytes) = at.locate();
            finding.labels.push(Label { source, bytes, text: text.into(), indent: 0 });
        })
    }

    pub(crate) fn help(&mut self, help: impl Into<String>) -> &mut Self {
        self.edit(|finding| finding.help = Some(help.into()))
    }

    /// For help that is costly to work out.
    pub(crate) fn help_with(&mut self, help: impl FnOnce() -> String) -> &mut Self {
        self.edit(|finding| finding.help = Some(help()))
    }

    /// Replaces the help with the nearest of the candidates, if one is near.
    pub(crate) fn suggest<'c>(
        &mut self,
        name: &str,
        candidates: impl IntoIterator<Item = &'c str>,
    ) -> &mut Self {
        let room = self.finding.as_ref().map_or(0, |_| MAX_COMPARED_NAMES - *self.compared_names);
        match nearest(name, candidates.into_iter().take(room).inspect(|_| *self.compared_names += 1)) {
            Some(meant) => self.help(format!("did you mean `{meant}`?")),
            None => self,
        }
    }
}
