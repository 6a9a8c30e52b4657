//! What could be typed at a cursor. It reads unfinished text, so it shares no parser with the notations.
//!
//! Invariant: any text and any cursor give an answer, in time linear in the text and the schema.

mod names;

use foldhash::HashSet;
pub(crate) use names::{Notation, complete_name};

/// More than anyone reads, however large the schema.
const MAX_COMPLETIONS: usize = 200;

/// One way to go on at a cursor: `text` replaces what lies from `start` up to the cursor.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Completion {
    /// The byte at which the unfinished word starts. It is the same for all the completions at one cursor.
    pub start: usize,
    /// What to write there.
    pub text: String,
    /// What it names.
    pub kind: CompletionKind,
    /// Its type or its meaning, for people. It may be empty.
    pub detail: String,
}

/// What a [`Completion`] names. It serializes as its name in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum CompletionKind {
    /// A vertex type, or a root.
    Type,
    /// An edge field, or an edge type.
    Edge,
    /// A property, declared or built in.
    Property,
    /// A directive.
    Directive,
    /// An argument of a directive or a field.
    Argument,
    /// A filter's operator, or an aggregate.
    Operator,
    /// A tag that is defined earlier.
    Tag,
    /// A parameter, new or used earlier.
    Parameter,
    /// Any other word of the notation.
    Keyword,
}

/// Gathers the candidates that contain the typed word. Those that start with it come first.
pub(crate) struct Candidates {
    start: usize,
    typed: String,
    seen: HashSet<String>,
    prefix_matches: Vec<Completion>,
    substring_matches: Vec<Completion>,
}

impl Candidates {
    /// `before` is the text up to the cursor.
    pub(crate) fn new(before: &str, start: usize) -> Self {
        let typed = before[start..].to_ascii_lowercase();
        Self {
            start,
            typed,
            seen: HashSet::default(),
            prefix_matches: Vec::new(),
            substring_matches: Vec::new(),
        }
    }

    pub(crate) fn add(&mut self, kind: CompletionKind, text: &str, detail: impl std::fmt::Display) {
        let list = match text.to_ascii_lowercase().find(&self.typed) {
            Some(0) => &mut self.prefix_matches,
            Some(_) => &mut self.substring_matches,
            None => return,
        };
        if list.len() < MAX_COMPLETIONS && self.seen.insert(text.to_owned()) {
            list.push(Completion { start: self.start, text: text.into(), kind, detail: detail.to_string() });
        }
    }

    pub(crate) fn finish(self) -> Vec<Completion> {
        self.prefix_matches.into_iter().chain(self.substring_matches).take(MAX_COMPLETIONS).collect()
    }
}

/// Where the name that ends the text starts.
pub(crate) fn word_start(before: &str) -> usize {
    before.trim_end_matches(|letter: char| letter.is_ascii_alphanumeric() || letter == '_').len()
}
