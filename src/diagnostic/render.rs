//! Prints findings with their source lines underlined.
//!
//! Invariant: the report has a bounded size, and no control character of the input reaches it.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::{Diagnostic, Label, Severity};

const MAX_SHOWN: usize = 50;
/// A line of more bytes is cut to what is around its label.
const MAX_LINE: usize = 160;
const CONTEXT: usize = 40;
const MAX_UNDERLINE: usize = 80;
const MAX_MESSAGE_CHARS: usize = 600;

/// Findings as a report, without a final line break.
pub(super) struct Rendered<'a> {
    pub(super) findings: &'a [Diagnostic],
    pub(super) colored: bool,
}

impl fmt::Display for Rendered<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // `window` cuts long lines around their labels, so the renderer is given a width at which it never cuts.
        let renderer = if self.colored { Renderer::styled() } else { Renderer::plain() }.term_width(1000);
        for (position, finding) in self.findings.iter().take(MAX_SHOWN).enumerate() {
            let separator = if position == 0 { "" } else { "\n\n" };
            write!(f, "{separator}{}", renderer.render(&[group(finding)]))?;
        }
        if self.findings.len() > MAX_SHOWN {
            write!(f, "\n\n... and {} more", self.findings.len() - MAX_SHOWN)?;
        }
        Ok(())
    }
}

fn group(finding: &Diagnostic) -> Group<'static> {
    let level = match finding.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        Severity::Note => Level::NOTE,
    };
    let mut group = Group::with_title(level.primary_title(one_line(&finding.message)).id(finding.code));
    for excerpt in excerpts(&finding.labels) {
        let first = excerpt.labels[0].1;
        let path = one_line(&first.source.name);
        group = if excerpt.bytes.start == first.line_bytes().start && first.indent == 0 {
            group.element(excerpt.snippet().path(path))
        } else {
            // The renderer would count the column from the cut.
            let origin = Origin::path(path).line(first.line()).char_column(first.column());
            group.element(origin).element(excerpt.snippet())
        };
    }
    group.elements(finding.help.as_deref().map(|help| Level::HELP.message(one_line(help))))
}

/// A line, or a piece of a long one, with the labels on it and their positions in the finding.
struct Excerpt<'a> {
    bytes: Range<usize>,
    labels: Vec<(usize, &'a Label)>,
}

fn excerpts(labels: &[Label]) -> Vec<Excerpt<'_>> {
    let mut excerpts: Vec<Excerpt> = Vec::new();
    for (position, label) in labels.iter().enumerate() {
        let bytes = window(label);
        let shows_it =
            |it: &&mut Excerpt| it.bytes == bytes && Arc::ptr_eq(&it.labels[0].1.source, &label.source);
        match excerpts.iter_mut().find(shows_it) {
            Some(excerpt) => excerpt.labels.push((position, label)),
            None => excerpts.push(Excerpt { bytes, labels: vec![(position, label)] }),
        }
    }
    excerpts
}

fn window(label: &Label) -> Range<usize> {
    let (text, start, line) = (&label.source.text, label.start(), label.line_bytes());
    if line.len() <= MAX_LINE {
        return line;
    }
    let end = label.bytes.end.clamp(start, start + MAX_UNDERLINE) + CONTEXT;
    text.floor_char_boundary(start.saturating_sub(CONTEXT)).max(line.start)
        ..text.floor_char_boundary(end).min(line.end)
}

impl Excerpt<'_> {
    fn snippet(&self) -> Snippet<'static, annotate_snippets::Annotation<'static>> {
        let first = self.labels[0].1;
        let (text, line) = (&first.source.text, first.line_bytes());
        let before = if self.bytes.start > line.start { "..." } else { "" };
        let after = if self.bytes.end < line.end { "..." } else { "" };
        let shown_offset = |offset: usize| {
            let offset = text.floor_char_boundary(offset).clamp(self.bytes.start, self.bytes.end);
            before.len() + printable(&text[self.bytes.start..offset]).len()
        };
        let annotations = self.labels.iter().map(|&(position, label)| {
            let kind = if position == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
            let bytes = shown_offset(label.bytes.start)..shown_offset(label.bytes.end.max(label.bytes.start));
            kind.span(bytes).label((!label.text.is_empty()).then(|| one_line(&label.text)))
        });
        let shown = format!("{before}{}{after}", printable(&text[self.bytes.clone()]));
        Snippet::source(shown).line_start(first.line()).annotations(annotations)
    }
}

fn one_line(text: &str) -> String {
    match text.char_indices().nth(MAX_MESSAGE_CHARS) {
        Some((cut, _)) => printable(&text[..cut]) + "...",
        None => printable(text),
    }
}

/// As much of a value as a message shows.
pub(crate) fn shortened(value: &str) -> String {
    const SHOWN: usize = 60;
    value.chars().take(SHOWN).chain(value.chars().nth(SHOWN).map(|_| '…')).collect()
}

/// Replaces what would steer a terminal or reorder a line with a visible sign.
pub(crate) fn printable(text: &str) -> String {
    const CONTROL_PICTURES: u32 = 0x2400;
    let visible = |c: char| match c {
        '\t' => ' ',
        '\0'..='\x1f' => char::from_u32(CONTROL_PICTURES + c as u32).unwrap_or(char::REPLACEMENT_CHARACTER),
        '\x7f'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    text.chars().map(visible).collect()
}
