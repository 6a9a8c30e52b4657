//! Splits JSON Lines, or one JSON array, into records whose values are still as written.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use foldhash::HashMap;
use memchr::{memchr, memchr2};
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::format::Framing;
use super::record::{Cell, CellSyntax, Column, Role};
use crate::diagnostic::codes;
use crate::import::block::Block;
use crate::import::findings::{Fault, quoted};
use crate::text_file::{json_error_offset, json_hint};
use crate::value::check_json_nesting;

/// The records of a block. Each distinct member name becomes a column.
pub(crate) struct Objects<'a> {
    block: &'a Block,
    framing: Framing,
    /// The members that hold the keys of an edge's ends, in a file that does not use `~from` and `~to`.
    end_names: Option<&'a [String; 2]>,
    /// `None` after the last record.
    at: Option<usize>,
    pub(crate) columns: Vec<Column>,
    /// For each member name: its column, and the offset of the last record that had it, to catch a repeated member.
    known: HashMap<Cow<'a, str>, (usize, Option<usize>)>,
    members: Vec<(Name<'a>, &'a RawValue)>,
}

#[derive(serde::Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'a> Objects<'a> {
    pub(crate) fn new(block: &'a Block, framing: Framing, end_names: Option<&'a [String; 2]>) -> Self {
        let at = first_item(block.text.as_bytes(), block.is_first && framing == Framing::JsonArray);
        Self {
            block,
            framing,
            end_names,
            at: Some(at),
            columns: Vec::new(),
            known: HashMap::default(),
            members: Vec::new(),
        }
    }

    /// Puts the next record's members in `cells`, and returns where the record lies.
    pub(crate) fn next(&mut self, cells: &mut Vec<Cell>) -> Option<Result<Range<usize>, Fault>> {
        let found =
            if self.framing == Framing::JsonLines { self.next_line().map(Ok) } else { self.next_item() };
        Some(found?.and_then(|record| self.split(&record, cells).map(|()| record)))
    }

    fn next_line(&mut self) -> Option<Range<usize>> {
        let text = self.block.text.as_bytes();
        loop {
            let start = self.at?;
            let end = memchr(b'\n', &text[start..]).map(|found| start + found);
            self.at = end.map(|end| end + 1);
            let line = trimmed(text, start..end.unwrap_or(text.len()));
            if !line.is_empty() {
                return Some(line);
            }
        }
    }

    fn next_item(&mut self) -> Option<Result<Range<usize>, Fault>> {
        let (text, start) = (self.block.text.as_bytes(), self.at.take()?);
        let Some(end) = item_end(text, start) else {
            let rest = trimmed(text, start..text.len());
            let unclosed = || Fault::new(codes::SYNTAX, rest.clone(), "the array is never closed");
            return self
                .block
                .is_last
                .then(|| Err(too_deep(&self.block.text, &rest).unwrap_or_else(unclosed)));
        };
        let item = trimmed(text, start..end);
        if text[end] == b',' {
            self.at = Some(end + 1);
        } else {
            let rest = trimmed(text, end + 1..text.len());
            if !rest.is_empty() || text[end] != b']' {
                let fault =
                    Fault::new(codes::SYNTAX, end..end + 1, "expected the file to end with the array's `]`");
                return Some(Err(
                    fault.help("a JSON file holds one array of objects, or an object on each line")
                ));
            }
            if item.is_empty() && self.block.is_first && start == first_item(text, true) {
                return None;
            }
        }
        Some(Ok(item))
    }

    fn split(&mut self, record: &Range<usize>, cells: &mut Vec<Cell>) -> Result<(), Fault> {
        let text = self.block.text.as_str();
        self.members.clear();
        let mut parser = serde_json::Deserializer::from_str(&text[record.clone()]);
        let parsed = parser.deserialize_map(Members(&mut self.members)).and_then(|()| parser.end());
        parsed.map_err(|error| too_deep(text, record).unwrap_or_else(|| malformed(text, record, &error)))?;
        cells.clear();
        for (Name(name), value) in self.members.drain(..) {
            let start = value.get().as_ptr().addr() - text.as_ptr().addr();
            let bytes = start..start + value.get().len();
            let (column, last_record) = if let Some(known) = self.known.get_mut(&*name) {
                known
            } else {
                self.columns.push(column_named(&name, &bytes, self.end_names)?);
                self.known.entry(name.clone()).or_insert((self.columns.len() - 1, None))
            };
            if last_record.replace(record.start) == Some(record.start) {
                return Err(Fault::new(
                    codes::REPEATED_COLUMN,
                    bytes,
                    format!("{} is given twice", quoted(&name)),
                ));
            }
            cells.push(Cell { column: *column, syntax: CellSyntax::Json, bytes });
        }
        Ok(())
    }
}

fn column_named(name: &str, bytes: &Range<usize>, end_names: Option<&[String; 2]>) -> Result<Column, Fault> {
    let column = Column::named(name, bytes)?;
    match end_names {
        Some([from, _]) if name == from => Ok(Column::new("", Role::From)),
        Some([_, to]) if name == to => Ok(Column::new("", Role::To)),
        Some([from, to]) if matches!(column.role, Role::From | Role::To) => {
            let message = format!(
                "the first record gives its ends as {} and {}, so all must",
                quoted(from),
                quoted(to)
            );
            Err(Fault::new(codes::BAD_HEADER, bytes.clone(), message))
        }
        _ => Ok(column),
    }
}

fn too_deep(text: &str, record: &Range<usize>) -> Option<Fault> {
    let error = check_json_nesting(&text[record.clone()]).err()?;
    Some(Fault::new(
        codes::TOO_DEEP,
        record.start..record.start + 1,
        format!("a record is too deep: {error}"),
    ))
}

struct Members<'m, 'a>(&'m mut Vec<(Name<'a>, &'a RawValue)>);

impl<'a> Visitor<'a> for Members<'_, 'a> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<(), M::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(())
    }
}

fn malformed(text: &str, record: &Range<usize>, error: &serde_json::Error) -> Fault {
    let at = record.start + json_error_offset(&text[record.clone()], error);
    let described = error.to_string();
    // The parser's own position counts from the record's start, and not from the file's.
    let position = format!(" at line {} column {}", error.line(), error.column());
    let cause = described.strip_suffix(&position).unwrap_or(&described);
    let cause = if error.is_data() { "it is not an object" } else { cause };
    let fault = Fault::new(codes::SYNTAX, at..at + 1, format!("a record is not a JSON object: {cause}"));
    let unended = error.is_eof().then_some("write a whole object on each line, or one array of objects");
    match json_hint(&text[record.clone()], error).or(unended) {
        Some(help) => fault.help(help),
        None => fault,
    }
}

fn trimmed(text: &[u8], bytes: Range<usize>) -> Range<usize> {
    let start = bytes.end - text[bytes.clone()].trim_ascii_start().len();
    start..start + text[start..bytes.end].trim_ascii_end().len()
}

fn first_item(text: &[u8], opens_array: bool) -> usize {
    if opens_array { memchr(b'[', text).map_or(text.len(), |bracket| bracket + 1) } else { 0 }
}

/// The offset of the comma or the closing bracket that ends the array's item at `at`.
fn item_end(text: &[u8], mut at: usize) -> Option<usize> {
    let mut depth = 0_usize;
    loop {
        match text.get(at)? {
            b',' | b']' | b'}' if depth == 0 => return Some(at),
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth -= 1,
            b'"' => loop {
                at += 1 + memchr2(b'"', b'\\', text.get(at + 1..)?)?;
                if text[at] == b'"' {
                    break;
                }
                at += 1;
            },
            _ => {}
        }
        at += 1;
    }
}

/// The offset after the last comma between the array's items.
pub(crate) fn last_item_end(text: &[u8], is_first: bool) -> Option<usize> {
    let after = |start: usize| item_end(text, start).filter(|&end| text[end] == b',').map(|end| end + 1);
    std::iter::successors(after(first_item(text, is_first)), |&start| after(start)).last()
}
