//! `Block`: a run of whole records, which is the unit of parallel parsing and the text that errors point into.

use std::sync::Arc;

/// Large enough that handing a block to a thread costs nothing, and small enough to stay in its cache.
pub(super) const BLOCK_BYTES: usize = 1 << 20;

/// Whole records, and where they lie in their file.
#[derive(Clone)]
pub(crate) struct Block {
    pub(super) file: Arc<str>,
    pub(super) text: String,
    /// Where the records start in `text`, after any header.
    pub(super) start: usize,
    pub(super) first_line: usize,
    /// How many characters of that line lie in earlier blocks, which is possible in a JSON array.
    pub(super) indent: usize,
    pub(super) is_first: bool,
    pub(super) is_last: bool,
}

pub(super) struct Line {
    pub(super) number: usize,
    /// Its offset in the block's text.
    pub(super) start: usize,
    /// How many of its characters lie in earlier blocks.
    pub(super) indent: usize,
}

impl Block {
    /// A line feed, unless lines end in a carriage return alone.
    pub(super) fn line_break(&self) -> u8 {
        let has = |byte| memchr::memchr(byte, self.text.as_bytes()).is_some();
        if !has(b'\n') && has(b'\r') { b'\r' } else { b'\n' }
    }

    /// The line that holds an offset of `text`.
    pub(super) fn line_at(&self, offset: usize) -> Line {
        let (before, line_break) = (&self.text.as_bytes()[..offset], self.line_break());
        let number = self.first_line + memchr::memchr_iter(line_break, before).count();
        match memchr::memrchr(line_break, before) {
            Some(end) => Line { number, start: end + 1, indent: 0 },
            None => Line { number, start: 0, indent: self.indent },
        }
    }
}
