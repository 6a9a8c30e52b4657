//! Tells where a statement ends, from its brackets, strings and comments.

use graphfold::Language;

use crate::notation::Notation;

/// What the lines of a statement so far have opened and closed.
#[derive(Default)]
pub(super) struct StatementScanner {
    /// The first and the last character outside comments, with where the last one is.
    first: Option<char>,
    last: Option<(usize, char)>,
    length: usize,
    depth: isize,
    /// What would end the string or the comment that is open.
    closing_delimiter: Option<&'static str>,
    has_fragments: bool,
    ends_with_blank_line: bool,
}

impl StatementScanner {
    pub(super) fn of(text: &str, notation: Notation) -> Self {
        let mut scanner = Self::default();
        for line in text.split_inclusive('\n') {
            scanner.add_line(line, notation);
        }
        scanner.ends_with_blank_line |= text.ends_with('\n');
        scanner
    }

    pub(super) fn add_line(&mut self, line: &str, notation: Notation) {
        let is_graphql = notation == Notation::DIRECTIVE;
        let mut rest = line;
        while let Some(letter) = rest.chars().next() {
            let mut step = letter.len_utf8();
            match self.closing_delimiter {
                Some(end) if rest.starts_with(end) => (self.closing_delimiter, step) = (None, end.len()),
                Some(end) if letter == '\\' && end != "*/" => step = rest.ceil_char_boundary(2),
                Some(_) => {}
                None if letter.is_whitespace() => {}
                None if rest.starts_with(if is_graphql { "#" } else { "//" }) => break,
                None if rest.starts_with("/*") => (self.closing_delimiter, step) = (Some("*/"), 2),
                None => {
                    self.closing_delimiter =
                        ["\"\"\"", "\"", "'", "`"].into_iter().find(|quote| rest.starts_with(quote));
                    step = self.closing_delimiter.map_or(step, str::len);
                    self.depth += isize::from("{[(".contains(letter)) - isize::from("}])".contains(letter));
                    self.has_fragments |= is_graphql && self.starts_fragment(rest);
                    self.first = self.first.or(Some(letter));
                    self.last = Some((self.length + line.len() - rest.len(), letter));
                }
            }
            rest = &rest[step..];
        }
        // A quote that is left open is a mistake, which must not swallow the lines after it.
        self.closing_delimiter = self.closing_delimiter.filter(|end| end.len() > 1);
        self.length += line.len();
        self.ends_with_blank_line = line.trim().is_empty();
    }

    fn starts_fragment(&self, text: &str) -> bool {
        let spread = text.strip_prefix("...").map(str::trim_start);
        spread.is_some_and(|name| {
            name.starts_with(char::is_alphabetic) && name.split_whitespace().next() != Some("on")
        }) || (self.depth == 0 && text.starts_with("fragment "))
    }

    pub(super) fn is_blank(&self) -> bool {
        self.first.is_none_or(|first| first == ';') && self.last.is_none_or(|(_, last)| last == ';')
    }

    /// A `;` ends any statement, and so does a blank line outside brackets. The last bracket ends one that
    /// nothing could follow. A command is one line.
    pub(super) fn is_complete(&self, notation: Notation) -> bool {
        if self.first == Some(':') {
            return true;
        }
        let Some((_, last)) = self.last.filter(|_| self.closing_delimiter.is_none()) else {
            return self.closing_delimiter.is_none();
        };
        let closes = match notation {
            Notation::Compiled(Language::Traversal | Language::Pattern) => false,
            Notation::DIRECTIVE => last == '}' && !self.has_fragments,
            _ => "}])".contains(last),
        };
        last == ';' || (self.depth <= 0 && (closes || self.ends_with_blank_line))
    }

    /// The text that it was made from, without the `;` at its end.
    pub(super) fn without_end<'t>(&self, text: &'t str) -> &'t str {
        match self.last {
            Some((end, ';')) => &text[..end],
            _ => text,
        }
    }
}
