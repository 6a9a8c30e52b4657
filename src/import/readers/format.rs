//! Detects from a file's start whether it is JSON or a table, and where a table's header lies below any title.
//!
//! Invariant: only the header decides the delimiter. The rows below it help only to tell it from a title.

use super::csv::rows::{DELIMITERS, Delimiter, Rows, is_delimiter};
use super::input::{Input, JSON_ENDINGS, TABLE_ENDINGS, ending};
use super::record::Cell;

/// The header is looked for among this many rows, and each candidate is tested against this many rows below it.
const MAX_SAMPLED_ROWS: usize = 40;

/// What ends a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Framing {
    Table { delimiter: Delimiter },
    JsonLines,
    JsonArray,
}

/// How a file is split into records.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FileFormat {
    pub(crate) framing: Framing,
    /// The bytes before the header.
    pub(crate) skipped: usize,
    /// The offset of a title among those bytes, if it was detected and so deserves a warning.
    pub(crate) title: Option<usize>,
}

/// Counts the cells of a row that would mean something as column names. The caller gives it, as it may know a schema.
pub(crate) type HeaderScore<'a> = &'a dyn Fn(&[String]) -> usize;

impl FileFormat {
    /// The name's ending decides between a table and JSON, and without a known one the first character does.
    pub(crate) fn of(input: &Input, head: &[u8], known: HeaderScore<'_>) -> Self {
        let ending = ending(&input.path);
        let ending = ending.as_str();
        let first = head.trim_ascii_start().first().filter(|_| !TABLE_ENDINGS.contains(&ending));
        let whole = |framing| Self { framing, skipped: 0, title: None };
        match first {
            Some(b'[') => whole(Framing::JsonArray),
            _ if first == Some(&b'{') || JSON_ENDINGS.contains(&ending) => whole(Framing::JsonLines),
            _ if input.is_parquet() => whole(Framing::Table { delimiter: Delimiter::COMMA }),
            _ => {
                let (declared, start) = declared_delimiter(head).unzip();
                let usual = if matches!(ending, "tsv" | "tab") { b'\t' } else { b',' };
                let table = HeaderSearch { head, usual, given: input.conventions.delimiter.or(declared) };
                match input.conventions.header_line {
                    Some(line) => table.with_header_at(line_start(head, line)),
                    None => table.find_header(start.unwrap_or(0), known),
                }
            }
        }
    }

    pub(crate) fn has_semicolons(self) -> bool {
        matches!(self.framing, Framing::Table { delimiter } if delimiter.byte == b';')
    }
}

/// Excel's first line `sep=;`, and where it ends.
fn declared_delimiter(head: &[u8]) -> Option<(u8, usize)> {
    let end = line_start(head, 2);
    let (word, rest) = head[..end].strip_prefix(b"\"").unwrap_or(&head[..end]).split_first_chunk::<4>()?;
    let (&byte, rest) = rest.split_first()?;
    let is_alone = rest.iter().all(|other| *other == byte || b"\"\r\n".contains(other));
    (word.eq_ignore_ascii_case(b"sep=") && is_delimiter(byte) && is_alone).then_some((byte, end))
}

/// Where the line of this number starts, counted from 1.
pub(crate) fn line_start(text: &[u8], line: usize) -> usize {
    let is_end = |&at: &usize| text[at] == b'\n' || text.get(at + 1) != Some(&b'\n');
    let starts = memchr::memchr2_iter(b'\n', b'\r', text).filter(is_end).map(|end| end + 1);
    std::iter::once(0).chain(starts).nth(line.saturating_sub(1)).unwrap_or(text.len())
}

/// Looks for the header in the first bytes of a table.
struct HeaderSearch<'a> {
    head: &'a [u8],
    /// The delimiter that the file's ending suggests.
    usual: u8,
    /// The delimiter that the user or a `sep=` line names.
    given: Option<u8>,
}

/// A row, read as if it were the header.
struct Candidate {
    start: usize,
    end: usize,
    delimiter: Delimiter,
    names: Vec<String>,
}

impl HeaderSearch<'_> {
    fn with_header_at(&self, start: usize) -> FileFormat {
        FileFormat {
            framing: Framing::Table { delimiter: self.delimiter_at(start) },
            skipped: start,
            title: None,
        }
    }

    fn delimiter_at(&self, start: usize) -> Delimiter {
        let rest = &self.head[start..];
        self.given.map_or_else(|| Delimiter::of(rest, self.usual), |byte| Delimiter::given(rest, byte))
    }

    /// Picks a row by its shape. If that is not plainly the header, a row with more known names may replace it.
    fn find_header(&self, start: usize, known: HeaderScore<'_>) -> FileFormat {
        let next = |above: &Candidate| self.candidate_from(above.end);
        let rows: Vec<_> =
            std::iter::successors(self.candidate_from(start), next).take(MAX_SAMPLED_ROWS).collect();
        let Some(first) = rows.first() else { return self.with_header_at(start) };
        let by_shape =
            rows.iter().fold(first, |best, row| if self.is_better_header(row, best) { row } else { best });
        let mut best = (known(&by_shape.names), by_shape.start, by_shape.delimiter);
        if by_shape.start > first.start || 2 * best.0 <= first.filled() {
            let delimiters = if self.given.is_some() { self.given.as_slice() } else { &DELIMITERS };
            for (row, &byte) in rows.iter().flat_map(|row| std::iter::repeat(row).zip(delimiters)) {
                let other = self.candidate(row.start, Delimiter::given(&self.head[row.start..], byte));
                // What one delimiter reads as a single cell is no header if another splits it.
                let is_split_enough = other.names.len() > 1 || row.names.len() == 1;
                let score = if is_split_enough { known(&other.names) } else { 0 };
                if score > best.0 {
                    best = (score, other.start, other.delimiter);
                }
            }
        }
        let (_, skipped, delimiter) = best;
        let title = (skipped > first.start).then_some(first.start);
        FileFormat { framing: Framing::Table { delimiter }, skipped, title }
    }

    /// The first row from here on that is not blank.
    fn candidate_from(&self, at: usize) -> Option<Candidate> {
        let rest = self.head.get(at..)?;
        let is_blank = |byte: &u8| {
            let is_delimiter = self.given.map_or(DELIMITERS.contains(byte), |given| given == *byte);
            is_delimiter || byte.is_ascii_whitespace()
        };
        let first_visible = rest.iter().position(|byte| !is_blank(byte))?;
        let start = at + memchr::memrchr2(b'\n', b'\r', &rest[..first_visible]).map_or(0, |end| end + 1);
        Some(self.candidate(start, self.delimiter_at(start)))
    }

    fn candidate(&self, start: usize, delimiter: Delimiter) -> Candidate {
        let (mut rows, mut cells) = (Rows::new(self.head, start, delimiter), Vec::new());
        if let Some(Ok(_)) = rows.next(&mut cells) {
            let name = |cell| String::from_utf8_lossy(self.content(cell)).into_owned();
            return Candidate { start, end: rows.at, delimiter, names: cells.iter().map(name).collect() };
        }
        // A title may have unbalanced quotes, and is then just one line.
        Candidate { start, end: start + line_start(&self.head[start..], 2), delimiter, names: Vec::new() }
    }

    fn content(&self, cell: &Cell) -> &[u8] {
        let written = &self.head[cell.bytes.clone()];
        written.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(written).trim_ascii()
    }

    /// Whether `row` is the header, which makes `above` part of a title.
    fn is_better_header(&self, row: &Candidate, above: &Candidate) -> bool {
        let is_rival = row.filled() > above.filled() || row.delimiter.byte != above.delimiter.byte;
        if !is_rival || row.filled() < 2 {
            return false;
        }
        let most = |fits: &[bool]| 2 * fits.iter().filter(|&&fits| fits).count() > fits.len();
        let is_lone = above.filled() < 2 && !matches!(&above.names[..], [first, _] if first.is_empty());
        if is_lone {
            return most(&self.fits_below(row));
        }
        let under_above = self.fits_below(above);
        let holds = most(&under_above) && under_above.last() == Some(&true);
        let is_word = |name: &String| name.is_empty() || name.contains(char::is_alphabetic);
        !holds && row.names.iter().all(is_word) && most(&self.fits_below(row))
    }

    /// For each of the next rows, whether it has the header's width and no value that the header leaves unnamed.
    fn fits_below(&self, header: &Candidate) -> Vec<bool> {
        let (mut rows, mut cells) = (Rows::new(self.head, header.end, header.delimiter), Vec::new());
        let next = || {
            let is_sound = rows.next(&mut cells)?.is_ok() && cells.len() == header.names.len();
            let mut named = cells.iter().zip(&header.names).skip(1);
            let fits =
                is_sound && named.all(|(cell, name)| !name.is_empty() || self.content(cell).is_empty());
            // The head may end within a row.
            (fits || rows.at <= self.head.len()).then_some(fits)
        };
        std::iter::from_fn(next).take(MAX_SAMPLED_ROWS).collect()
    }
}

impl Candidate {
    fn filled(&self) -> usize {
        self.names.iter().filter(|name| !name.is_empty()).count()
    }
}
