//! Splits delimited text into cells, without copying it.
//!
//! The `csv` crates do not serve: they hide whether a cell was quoted, which tells `""` from null, and they silently
//! repair broken quotes.
//!
//! Invariant: a quote opens a cell only as its first character, both here and where blocks are cut.

use std::ops::Range;

use memchr::{memchr, memrchr2};

use crate::diagnostic::codes;
use crate::import::findings::Fault;
use crate::import::readers::record::{Cell, CellSyntax};

/// The delimiters that are detected. If a header has equally many of two, the later in this list wins.
pub(crate) const DELIMITERS: [u8; 4] = *b"|;\t,";
/// The cells of a row that are kept, so that a row of bare delimiters takes little memory.
pub(crate) const MAX_CELLS: usize = 100_000;

/// What separates cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Delimiter {
    pub(crate) byte: u8,
    /// The header has a space after each delimiter, so spaces before a cell are no part of it.
    is_padded: bool,
}

impl Delimiter {
    pub(crate) const COMMA: Self = Self { byte: b',', is_padded: false };

    /// Picks the delimiter that is most frequent outside quotes in the first row of `text`. A tie goes to `usual`.
    pub(crate) fn of(text: &[u8], usual: u8) -> Self {
        let header = unquoted_header(text);
        let count = |&byte: &u8| memchr::memchr_iter(byte, &header).count();
        Self::given(text, DELIMITERS.into_iter().chain([usual]).max_by_key(count).unwrap_or(usual))
    }

    pub(crate) fn given(text: &[u8], byte: u8) -> Self {
        let header = unquoted_header(text);
        let mut places = memchr::memchr_iter(byte, &header).peekable();
        let is_padded = places.peek().is_some() && places.all(|at| header.get(at + 1) == Some(&b' '));
        Self { byte, is_padded }
    }
}

/// Whether a byte may serve as a delimiter.
pub(crate) fn is_delimiter(byte: u8) -> bool {
    byte.is_ascii() && !byte.is_ascii_alphanumeric() && !b"\"\r\n\0".contains(&byte)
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
pub(crate) struct Rows<'a> {
    text: &'a [u8],
    pub(crate) at: usize,
    delimiter: Delimiter,
}

impl<'a> Rows<'a> {
    pub(crate) fn new(text: &'a [u8], at: usize, delimiter: Delimiter) -> Self {
        Self { text, at, delimiter }
    }

    /// Puts the next record's cells in `cells`, and returns where the record lies.
    #[inline]
    pub(crate) fn next(&mut self, cells: &mut Vec<Cell>) -> Option<Result<Range<usize>, Fault>> {
        while self.at < self.text.len() {
            let (start, mut fault) = (self.at, None);
            cells.clear();
            loop {
                while self.delimiter.is_padded && self.text.get(self.at) == Some(&b' ') {
                    self.at += 1;
                }
                let cell_start = self.at;
                let syntax =
                    if self.text.get(self.at) == Some(&b'"') { self.quoted(&mut fault) } else { self.bare() };
                if cells.len() < MAX_CELLS {
                    cells.push(Cell { column: cells.len(), syntax, bytes: cell_start..self.at });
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
    fn bare(&mut self) -> CellSyntax {
        let rest = &self.text[self.at..];
        self.at += rest.iter().position(|&byte| ends_cell(byte, self.delimiter)).unwrap_or(rest.len());
        CellSyntax::Bare
    }

    fn quoted(&mut self, fault: &mut Option<Fault>) -> CellSyntax {
        let start = self.at;
        let Some((end, syntax)) = closing_quote(self.text, start) else {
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
        syntax
    }
}

#[inline]
fn ends_cell(byte: u8, delimiter: Delimiter) -> bool {
    byte == delimiter.byte || byte == b'\n' || byte == b'\r'
}

/// The offset after the quote that closes the one at `start`.
fn closing_quote(text: &[u8], start: usize) -> Option<(usize, CellSyntax)> {
    let (mut at, mut syntax) = (start + 1, CellSyntax::Quoted);
    loop {
        at += memchr(b'"', &text[at..])? + 1;
        if text.get(at) != Some(&b'"') {
            return Some((at, syntax));
        }
        (at, syntax) = (at + 1, CellSyntax::Escaped);
    }
}

/// The offset after the last line break that is outside quotes. The text starts with a record.
pub(crate) fn last_record_end(text: &[u8], delimiter: Delimiter) -> Option<usize> {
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
