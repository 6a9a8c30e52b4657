//! GraphQL text, for schemas and queries alike: parsing it safely, and finding the bytes behind a position.
//!
//! Invariant: the parser, whose grammar recurses, only ever sees text of bounded nesting.

mod scan;
mod syntax_error;
mod values;

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;
use std::sync::Arc;

use async_graphql_parser::Pos;
use async_graphql_parser::types::{ExecutableDocument, ServiceDocument};
use scan::token_end;
pub(crate) use scan::{name_end, string_end};
pub(crate) use values::fits_type;

use crate::diagnostic::{Diagnostic, Locate, Located, Source, codes};

/// One file of GraphQL. The copy and the line table that diagnostics need are made when the first is reported.
pub(crate) struct Document<'t> {
    name: &'t str,
    text: Cow<'t, str>,
    source: OnceCell<Arc<Source>>,
    line_starts: OnceCell<Vec<usize>>,
    is_ascii: OnceCell<bool>,
}

/// The token that starts at a position: a name, a directive's name, or a whole value.
#[derive(Clone, Copy)]
pub(crate) struct Place<'d> {
    pub(crate) document: &'d Document<'d>,
    pub(crate) pos: Pos,
}

impl<'t> Document<'t> {
    pub(crate) fn new(name: &'t str, text: &'t str) -> Self {
        let text = scan::without_lone_returns(text.strip_prefix('\u{feff}').unwrap_or(text));
        Self { name, text, source: OnceCell::new(), line_starts: OnceCell::new(), is_ascii: OnceCell::new() }
    }

    pub(crate) fn parse_query(&self) -> Result<ExecutableDocument, Diagnostic> {
        if self.scan()?.is_blank {
            let help = "write a root and an output, such as `{ Person { name @output } }`";
            return Err(self.error(codes::SYNTAX, 0..0, "the query is empty").with_help(help));
        }
        async_graphql_parser::parse_query(&self.text).map_err(|error| syntax_error::explain(self, &error))
    }

    pub(super) fn parse_schema(&self) -> Result<ServiceDocument, Diagnostic> {
        let outline = self.scan()?;
        if outline.is_blank {
            return Ok(ServiceDocument { definitions: Vec::new() });
        }
        let mut text = Cow::from(&*self.text);
        for comma in outline.interface_commas {
            text.to_mut().replace_range(comma..=comma, "&");
        }
        async_graphql_parser::parse_schema(text).map_err(|error| syntax_error::explain(self, &error))
    }

    fn scan(&self) -> Result<scan::Outline, Diagnostic> {
        scan::outline(&self.text).map_err(|fault| {
            self.error(fault.code, fault.offset..token_end(&self.text, fault.offset), fault.message)
                .with_help(fault.help)
        })
    }

    fn error(&self, code: &'static str, bytes: Range<usize>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(code, message).with_label(self.source(), bytes, "")
    }

    pub(crate) fn at(&self, pos: Pos) -> Place<'_> {
        Place { document: self, pos }
    }

    /// The first place where the text has this whole word, or else its start.
    pub(crate) fn find_word(&self, word: &str) -> Located {
        let is_letter = |c: char| c.is_alphanumeric() || c == '_';
        let mut places = self.text.match_indices(word).map(|(start, _)| start..start + word.len());
        let whole = places.find(|it| {
            !self.text[..it.start].ends_with(is_letter) && !self.text[it.end..].starts_with(is_letter)
        });
        (Arc::clone(self.source()), whole.unwrap_or(0..0))
    }

    pub(crate) fn source(&self) -> &Arc<Source> {
        self.source.get_or_init(|| {
            Arc::new(Source { name: self.name.into(), text: self.text.to_string(), first_line: 1 })
        })
    }

    fn token_at(&self, pos: Pos) -> Range<usize> {
        let line_starts = self.line_starts.get_or_init(|| {
            let after_breaks = memchr::memchr_iter(b'\n', self.text.as_bytes()).map(|newline| newline + 1);
            std::iter::once(0).chain(after_breaks).collect()
        });
        let line_start = line_starts.get(pos.line.saturating_sub(1)).copied().unwrap_or(self.text.len());
        let mut rest = self.text[line_start..].chars();
        if *self.is_ascii.get_or_init(|| self.text.is_ascii()) {
            // In ASCII a column is a byte offset, which saves walking along a line that may be megabytes long.
            rest = rest.as_str().get(pos.column.saturating_sub(1)..).unwrap_or_default().chars();
        } else if let Some(last_skipped) = pos.column.checked_sub(2) {
            rest.nth(last_skipped);
        }
        let start = self.text.len() - rest.as_str().len();
        start..token_end(&self.text, start)
    }
}

impl Place<'_> {
    /// The string with this content, in or at the value here. The parser keeps no positions inside a list.
    pub(crate) fn find_string(self, content: &str) -> Located {
        let (source, value) = self.locate();
        let quoted = format!("\"{content}\"");
        let found = source.text[value.start..].find(&quoted).map(|offset| value.start + offset);
        (source, found.map_or(value, |start| start..start + quoted.len()))
    }

    /// Where the bytes of the string here were written, given its `content` with the escapes resolved.
    pub(crate) fn within_string(self, content: &str, bytes: Range<usize>) -> Located {
        let (source, string) = self.locate();
        let written = &source.text[string.clone()];
        let offset = |offset| string.start + scan::written_offset(written, content, offset);
        let bytes = offset(bytes.start)..offset(bytes.end);
        (source, bytes)
    }
}

impl Locate for Place<'_> {
    fn locate(&self) -> Located {
        (Arc::clone(self.document.source()), self.document.token_at(self.pos))
    }
}
