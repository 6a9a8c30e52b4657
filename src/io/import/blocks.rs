//! Cuts a file's text into blocks of whole records, which can be parsed apart.

use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::decode::{Stream, decode};
use super::findings::Fault;
use super::input::{Input, unreadable};
use super::{csv, json};
use crate::diagnostic::{Diagnostic, codes};
use crate::error::{Error, Result};

const MAX_RECORD_BYTES: usize = 64 << 20;
/// How much of a file's start is at hand to tell its form.
const HEAD_BYTES: usize = 64 << 10;

/// Whole records, and where they lie in their file.
#[derive(Clone)]
pub(super) struct Block {
    pub(super) file: Arc<str>,
    pub(super) text: String,
    /// Where the records start in `text`, after any header.
    pub(super) start: usize,
    pub(super) first_line: usize,
    /// The characters of that line that lie in earlier blocks.
    pub(super) indent: usize,
    pub(super) is_first: bool,
    pub(super) is_last: bool,
}

impl Block {
    /// A line feed, unless lines end in a carriage return alone.
    pub(super) fn line_break(&self) -> u8 {
        let has = |byte| memchr::memchr(byte, self.text.as_bytes()).is_some();
        if !has(b'\n') && has(b'\r') { b'\r' } else { b'\n' }
    }

    /// The line of an offset, where that line starts in `text`, and its characters in earlier blocks.
    pub(super) fn line_at(&self, offset: usize) -> (usize, usize, usize) {
        let (before, line_break) = (&self.text.as_bytes()[..offset], self.line_break());
        let line = self.first_line + memchr::memchr_iter(line_break, before).count();
        memchr::memrchr(line_break, before).map_or((line, 0, self.indent), |end| (line, end + 1, 0))
    }
}

/// What ends a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Framing {
    Table { delimiter: csv::Delimiter },
    JsonLines,
    JsonArray,
}

pub(super) struct Blocks {
    path: PathBuf,
    stream: Stream,
    pending: Vec<u8>,
    is_drained: bool,
    block_bytes: usize,
    pub(super) framing: Framing,
    /// The next block, without its text. `None` after the last.
    next: Option<Block>,
}

impl Blocks {
    /// `choose` tells the framing from the first bytes of the text.
    pub(super) fn open(
        input: &Input,
        bytes_read: Arc<AtomicU64>,
        block_bytes: usize,
        choose: impl FnOnce(&[u8]) -> Framing,
    ) -> Result<Self> {
        let path = input.path.clone();
        let stream =
            input.open().and_then(|raw| decode(raw, bytes_read)).map_err(|error| failure(&path, error))?;
        let file = path.display().to_string().into();
        let first = Block {
            file,
            text: String::new(),
            start: 0,
            first_line: 1,
            indent: 0,
            is_first: true,
            is_last: false,
        };
        let (framing, next) = (Framing::JsonLines, Some(first));
        let mut blocks =
            Self { path, stream, pending: Vec::new(), is_drained: false, block_bytes, framing, next };
        blocks.fill(HEAD_BYTES)?;
        blocks.framing = choose(&blocks.pending);
        Ok(blocks)
    }

    fn fill(&mut self, len: usize) -> Result<()> {
        let missing = len.saturating_sub(self.pending.len());
        if missing > 0 && !self.is_drained {
            self.pending.reserve(missing);
            let read = self.stream.by_ref().take(missing as u64).read_to_end(&mut self.pending);
            self.is_drained = read.map_err(|error| failure(&self.path, error))? < missing;
        }
        Ok(())
    }

    fn read(&mut self, mut block: Block) -> Result<Block> {
        let mut window = self.block_bytes;
        let end = loop {
            self.fill(window)?;
            if self.is_drained && self.pending.len() <= window {
                block.is_last = true;
                break self.pending.len();
            }
            if let Some(end) = self.last_record_end(&self.pending[..window], block.is_first) {
                break end;
            }
            if window > MAX_RECORD_BYTES {
                return Err(self.too_long(block));
            }
            // The two bytes more leave room for a line break.
            window = (window * 4).min(MAX_RECORD_BYTES + 2);
        };
        let rest = self.pending.split_off(end);
        match String::from_utf8(std::mem::replace(&mut self.pending, rest)) {
            Ok(text) => block.text = text,
            Err(error) => return Err(not_utf8(block, &error)),
        }
        if !block.is_last {
            let (first_line, line_start, indent) = block.line_at(end);
            let indent = indent + block.text[line_start..].chars().count();
            let (file, text) = (Arc::clone(&block.file), String::new());
            self.next = Some(Block { file, text, first_line, indent, is_first: false, ..block });
        }
        Ok(block)
    }

    fn last_record_end(&self, text: &[u8], is_first: bool) -> Option<usize> {
        match self.framing {
            Framing::Table { delimiter } => csv::last_record_end(text, delimiter),
            Framing::JsonLines => memchr::memrchr(b'\n', text).map(|end| end + 1),
            Framing::JsonArray => json::last_item_end(text, is_first),
        }
    }

    fn too_long(&self, mut block: Block) -> Error {
        block.text = String::from_utf8_lossy(&self.pending[..200]).into_owned();
        let message = format!("a record is larger than the limit of {} MiB", MAX_RECORD_BYTES >> 20);
        let fault = Fault::new(codes::TOO_LARGE, 0..1, message).label("it starts here");
        fault.help("look for a quote or a bracket that is never closed").in_block(&block).into()
    }
}

impl Iterator for Blocks {
    type Item = Result<Block>;

    fn next(&mut self) -> Option<Result<Block>> {
        let block = self.next.take()?;
        Some(self.read(block))
    }
}

fn not_utf8(mut block: Block, error: &std::string::FromUtf8Error) -> Error {
    let at = error.utf8_error().valid_up_to();
    block.text = String::from_utf8_lossy(error.as_bytes()).into_owned();
    let message = format!("the file is not UTF-8: it has the byte {:#04X}", error.as_bytes()[at]);
    let fault = Fault::new(codes::BAD_ENCODING, at..at + char::REPLACEMENT_CHARACTER.len_utf8(), message);
    fault
        .help("save it as UTF-8, or convert it, as with `iconv -f windows-1252 -t utf-8`")
        .in_block(&block)
        .into()
}

fn failure(path: &std::path::Path, error: io::Error) -> Error {
    if error.kind() == io::ErrorKind::InvalidData {
        Diagnostic::error(codes::BAD_ENCODING, format!("{} {error}", path.display())).into()
    } else {
        unreadable(path, error)
    }
}
