//! Splits delimited text into cells, without copying it.
//!
//! The `csv` crates hide whether a cell was quoted, which tells `""` from null, and they repair broken quotes
//! in silence. Invariant: a quote opens a cell only as its first character, both here and where blocks are cut.

use std::ops::Range;

use memchr::{memchr, memrchr2};

use super::findings::Fault;
use super::record::{Cell, Form};
use crate::diagnostic::codes;

/// Those that need not be named. Of equals in a header, the last wins.
pub(super) const DELIMITERS: [u8; 4] = *b"|;\t,";
/// The cells of a row that are kept, so that a row of bare delimiters takes little memory.
pub(super) const MAX_CELLS: usize = 100_000;

/// What separates cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Delimiter {
    pub(super) byte: u8,
    /// The header has a space after each delimiter, so spaces before a cell are no part of it.
    is_padded: bool,
}

impl Delimiter {
    pub(super) const COMMA: Self = Self { byte: b',', is_padded: false };

    /// The one that the header, with which `text` starts, has most of outside quotes.
    pub(super) fn of(text: &[u8], usual: u8) -> Self {
        let header = unquoted_header(text);
        let count = |&byte: &u8| memchr::memchr_iter(byte, &header).count();
        Self::given(text, DELIMITERS.into_iter().chain([usual]).max_by_key(count).unwrap_or(usual))
    }

    pub(super) fn given(text: &[u8], byte: u8) -> Self {
        let header = unquoted_header(text);
        let mut places = memchr::memchr_iter(byte, &header).peekable();
        let is_padded = places.peek().is_some() && places.all(|at| header.get(at + 1) == Some(&b' '));
        Self { byte, is_padded }
    }

    pub(super) fn can_be(byte: u8) -> bool {
        byte.is_ascii() && !byte.is_ascii_alphanumeric() && !b"\"\r\n\0".contains(&byte)
    }
}

/// The first row, with each quoted part cut down to one quote.
fn unquoted_header(text: &[u8]) -> Vec<u8> {
    let mut is_quoted = false;
    let unquoted = text.iter().copied().skip_while(|byte| b"\r\n ".contains(byte)).filter(|&byte| {
        is_quoted ^= byte == b'"';
        !is_quoted
    });
    unquoted.take_while(|byte| !b"\r\n".contains(byte)).collect()
}

/// The records of a block. Rows with nothing in them are passed over.
pub(super) struct Rows<'a> {
    text: &'a [u8],
    pub(super) at: usize,
    delimiter: Delimiter,
}

impl<'a> Rows<'a> {
    pub(super) fn new(text: &'a [u8], at: usize, delimiter: Delimiter) -> Self {
        Self { text, at, delimiter }
    }

    /// Puts the next record's cells in `cells`, and returns where the record lies.
    #[inline]
    pub(super) fn next(&mut self, cells: &mut Vec<Cell>) -> Option<Result<Range<usize>, Fault>> {
        while self.at < self.text.len() {
            let (start, mut fault) = (self.at, None);
            cells.clear();
            loop {
                while self.delimiter.is_padded && self.text.get(self.at) == Some(&b' ') {
                    self.at += 1;
                }
                let cell_start = self.at;
                let form =
                    if self.text.get(self.at) == Some(&b'"') { self.quoted(&mut fault) } else { self.bare() };
                if cells.len() < MAX_CELLS {
                    cells.push(Cell { column: cells.len(), form, bytes: cell_start..self.at });
                }
                self.at += 1;
                if self.text.get(self.at - 1) != Some(&self.delimiter.byte) {
                    break;
                }
            }
            let record = start..self.at - 1;
            if self.text[record.clone()]
                .iter()
                .any(|&byte| byte != self.delimiter.byte && byte != b' ' && byte != b'\t')
            {
                return Some(fault.map_or(Ok(record), Err));
            }
        }
        None
    }

    #[inline]
    fn bare(&mut self) -> Form {
        let rest = &self.text[self.at..];
        self.at += rest.iter().position(|&byte| ends_cell(byte, self.delimiter)).unwrap_or(rest.len());
        Form::Bare
    }

    fn quoted(&mut self, fault: &mut Option<Fault>) -> Form {
        let start = self.at;
        let Some((end, form)) = closing_quote(self.text, start) else {
            self.at = self.text.len();
            *fault = Some(Fault::new(codes::SYNTAX, start..start + 1, "a quote is never closed"));
            return self.bare();
        };
        self.at = end;
        self.bare();
        if self.at > end {
            let stray = Fault::new(codes::SYNTAX, end..self.at, "a cell goes on after its closing quote");
            fault.get_or_insert(stray.help("write a quote inside a quoted cell as two: `\"\"`"));
        }
        form
    }
}

#[inline]
fn ends_cell(byte: u8, delimiter: Delimiter) -> bool {
    byte == delimiter.byte || byte == b'\n' || byte == b'\r'
}

/// The offset after the quote that closes the one at `start`.
fn closing_quote(text: &[u8], start: usize) -> Option<(usize, Form)> {
    let (mut at, mut form) = (start + 1, Form::Quoted);
    loop {
        at += memchr(b'"', &text[at..])? + 1;
        if text.get(at) != Some(&b'"') {
            return Some((at, form));
        }
        (at, form) = (at + 1, Form::Escaped);
    }
}

/// The offset after the last line break that is outside quotes. The text starts with a record.
pub(super) fn last_record_end(text: &[u8], delimiter: Delimiter) -> Option<usize> {
    // A line feed may follow a final carriage return, and the two stay together.
    let text = text.strip_suffix(b"\r").unwrap_or(text);
    let (mut at, mut last) = (0, None);
    loop {
        let quote = memchr(b'"', &text[at..]).map_or(text.len(), |found| at + found);
        last = memrchr2(b'\n', b'\r', &text[at..quote]).map(|found| at + found + 1).or(last);
        if quote == text.len() {
            return last;
        }
        let before = text[..quote].iter().rfind(|&&byte| byte != b' ' || !delimiter.is_padded);
        let opens = before.is_none_or(|&byte| ends_cell(byte, delimiter));
        match if opens { closing_quote(text, quote).map(|(end, _)| end) } else { Some(quote + 1) } {
            Some(end) => at = end,
            None => return last,
        }
    }
}
