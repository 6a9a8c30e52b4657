//! Lays a plan file out with one entry a line, so that it reads and diffs well.

use std::io::{Result, Write};

use serde::Serialize;
use serde_json::ser::Formatter;

use crate::diagnostic::printable;

/// The file and its members are broken into lines. Anything deeper stays on one.
const BROKEN_LEVELS: usize = 2;

pub(super) fn to_text(value: &impl Serialize) -> String {
    let mut bytes = Vec::new();
    let mut json = serde_json::Serializer::with_formatter(&mut bytes, LineFormatter::default());
    value.serialize(&mut json).expect("every key is text, and memory takes every write");
    String::from_utf8_lossy(&bytes).into_owned() + "\n"
}

#[derive(Default)]
struct LineFormatter {
    depth: usize,
    has_entries: bool,
}

impl LineFormatter {
    fn open(&mut self, out: &mut (impl Write + ?Sized), bracket: &str) -> Result<()> {
        (self.depth, self.has_entries) = (self.depth + 1, false);
        out.write_all(bracket.as_bytes())
    }

    fn entry(&mut self, out: &mut (impl Write + ?Sized), first: bool) -> Result<()> {
        self.has_entries = true;
        if self.depth > BROKEN_LEVELS {
            return out.write_all(if first { b"" } else { b", " });
        }
        write!(out, "{}\n{}", if first { "" } else { "," }, "  ".repeat(self.depth))
    }

    fn close(&mut self, out: &mut (impl Write + ?Sized), bracket: &str) -> Result<()> {
        self.depth -= 1;
        if std::mem::replace(&mut self.has_entries, true) && self.depth < BROKEN_LEVELS {
            write!(out, "\n{}", "  ".repeat(self.depth))?;
        }
        out.write_all(bracket.as_bytes())
    }
}

impl Formatter for LineFormatter {
    fn begin_array<W: Write + ?Sized>(&mut self, out: &mut W) -> Result<()> {
        self.open(out, "[")
    }

    fn begin_array_value<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> Result<()> {
        self.entry(out, first)
    }

    fn end_array<W: Write + ?Sized>(&mut self, out: &mut W) -> Result<()> {
        self.close(out, "]")
    }

    fn begin_object<W: Write + ?Sized>(&mut self, out: &mut W) -> Result<()> {
        self.open(out, "{")
    }

    fn begin_object_key<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> Result<()> {
        self.entry(out, first)
    }

    fn begin_object_value<W: Write + ?Sized>(&mut self, out: &mut W) -> Result<()> {
        out.write_all(b": ")
    }

    fn end_object<W: Write + ?Sized>(&mut self, out: &mut W) -> Result<()> {
        self.close(out, "}")
    }

    /// Also escapes what would steer a terminal or reorder a line, which rustc refuses in a literal.
    fn write_string_fragment<W: Write + ?Sized>(&mut self, out: &mut W, text: &str) -> Result<()> {
        text.chars().zip(printable(text).chars()).try_for_each(|(own, shown)| {
            if own == shown { write!(out, "{own}") } else { write!(out, "\\u{:04x}", own as u32) }
        })
    }
}
