//! Cuts a file's text into blocks of whole records, which can be parsed apart.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use encoding_rs::Encoding;

use super::csv::rows;
use super::decode::{Stream, decode};
use super::format::{FileFormat, Framing};
use super::input::{Input, unreadable};
use super::json;
use crate::diagnostic::{Diagnostic, codes};
use crate::encoding::{assumed_western, decode_if_western};
use crate::error::{Error, Result};
use crate::import::block::{Block, Line};
use crate::import::findings::Fault;

const MAX_RECORD_BYTES: usize = 64 << 20;
/// How much of a file's start is read to detect its format.
const HEAD_BYTES: usize = 64 << 10;

pub(crate) struct Blocks {
    input: Input,
    stream: Stream,
    seen: SeenEncoding,
    pending: Vec<u8>,
    is_drained: bool,
    block_bytes: usize,
    pub(crate) format: FileFormat,
    /// The next block, without its text. `None` after the last.
    next: Option<Block>,
}

/// The encoding that the bytes so far have shown. Once it is more than ASCII, the rest of the file must agree.
#[derive(Clone, Copy, PartialEq, Eq)]
enum SeenEncoding {
    Ascii,
    Utf8,
    Western,
}

impl Blocks {
    /// `choose` detects the format from the first bytes of the text.
    pub(super) fn open(
        input: &Input,
        bytes_read: Arc<AtomicU64>,
        block_bytes: usize,
        choose: impl Fn(&[u8]) -> FileFormat,
    ) -> Result<Self> {
        // The user names one encoding for a whole import. It would garble a file that is UTF-8, so it applies only
        // to the files that fail to read as that.
        let is_not_utf8 = || {
            let blocks = Self::open_in(input, Some(encoding_rs::UTF_8), Arc::default(), block_bytes, &choose);
            let fault = blocks.map_or_else(Some, |mut blocks| blocks.find_map(Result::err));
            fault.is_some_and(|it| it.diagnostics().is_some_and(|it| it[0].code() == codes::BAD_ENCODING))
        };
        let named = input.conventions.encoding;
        let named = named.filter(|_| *input.cache.is_not_utf8.get_or_init(is_not_utf8));
        Self::open_in(input, named, bytes_read, block_bytes, &choose)
    }

    fn open_in(
        input: &Input,
        named: Option<&'static Encoding>,
        bytes_read: Arc<AtomicU64>,
        block_bytes: usize,
        choose: &impl Fn(&[u8]) -> FileFormat,
    ) -> Result<Self> {
        let decoded = input.open().and_then(|raw| decode(raw, named, bytes_read));
        let (stream, is_utf8) = decoded.map_err(|error| failure(&input.path, error))?;
        let mut blocks = Self {
            input: input.clone(),
            stream,
            seen: if is_utf8 { SeenEncoding::Utf8 } else { SeenEncoding::Ascii },
            pending: Vec::new(),
            is_drained: false,
            block_bytes,
            format: FileFormat { framing: Framing::JsonLines, skipped: 0, title: None },
            next: None,
        };
        blocks.fill(HEAD_BYTES)?;
        blocks.format = choose(&blocks.pending);
        blocks.next = Some(blocks.skip_title());
        Ok(blocks)
    }

    /// Skips what lies above the header. Returns the first block, whose text is yet to be read.
    fn skip_title(&mut self) -> Block {
        let above: Vec<u8> = self.pending.drain(..self.format.skipped).collect();
        let (file, text) =
            (self.input.path.display().to_string().into(), String::from_utf8_lossy(&above).into_owned());
        let block = Block { file, text, start: 0, first_line: 1, indent: 0, is_first: true, is_last: false };
        let first_line = block.line_at(block.text.len()).number;
        if let Some(title) = self.format.title {
            let message = format!("line {first_line} is read as the header, and what is above it is skipped");
            let warning = Fault::of(Diagnostic::warning(codes::ASSUMED_FORM, message), title..above.len());
            self.input.note(warning.help("name the header's line with `--header-line`").in_block(&block));
        }
        Block { text: String::new(), first_line, ..block }
    }

    fn fill(&mut self, len: usize) -> Result<()> {
        let missing = len.saturating_sub(self.pending.len());
        if missing > 0 && !self.is_drained {
            self.pending.reserve(missing);
            let read = self.stream.by_ref().take(missing as u64).read_to_end(&mut self.pending);
            self.is_drained = read.map_err(|error| failure(&self.input.path, error))? < missing;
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
        let bytes = std::mem::replace(&mut self.pending, rest);
        self.put_text(&mut block, bytes)?;
        if !block.is_last {
            let Line { number: first_line, start: line_start, indent } = block.line_at(block.text.len());
            let indent = indent + block.text[line_start..].chars().count();
            let (file, text) = (Arc::clone(&block.file), String::new());
            self.next = Some(Block { file, text, first_line, indent, is_first: false, ..block });
        }
        Ok(block)
    }

    fn put_text(&mut self, block: &mut Block, bytes: Vec<u8>) -> Result<()> {
        // The offset of the first byte outside ASCII.
        let first_high =
            if self.seen == SeenEncoding::Ascii { Encoding::ascii_valid_up_to(&bytes) } else { 0 };
        let has_high = first_high < bytes.len();
        let bytes = match String::from_utf8(bytes) {
            Ok(text) if self.seen != SeenEncoding::Western => {
                (block.text, self.seen) = (text, if has_high { SeenEncoding::Utf8 } else { self.seen });
                return Ok(());
            }
            Ok(text) => text.into_bytes(),
            Err(error) if self.seen == SeenEncoding::Utf8 => {
                return Err(unknown_encoding(block, error.as_bytes()));
            }
            Err(error) => error.into_bytes(),
        };
        block.text = decode_if_western(&bytes).ok_or_else(|| unknown_encoding(block, &bytes))?;
        if std::mem::replace(&mut self.seen, SeenEncoding::Western) == SeenEncoding::Ascii {
            let warning =
                Fault::of(assumed_western(), first_high..block.text.ceil_char_boundary(first_high + 1));
            self.input.note(warning.help(format!("if that is wrong, {NAME_THE_ENCODING}")).in_block(block));
        }
        Ok(())
    }

    fn last_record_end(&self, text: &[u8], is_first: bool) -> Option<usize> {
        match self.format.framing {
            Framing::Table { delimiter } => rows::last_record_end(text, delimiter),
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

const NAME_THE_ENCODING: &str = "name its encoding, as in `--encoding windows-1251`, or save it as UTF-8";

fn unknown_encoding(block: &mut Block, bytes: &[u8]) -> Error {
    block.text = String::from_utf8_lossy(bytes).into_owned();
    let (at, message) = match str::from_utf8(bytes).map_err(|error| error.valid_up_to()) {
        Err(at) => (at, format!("the file is not UTF-8: it has the byte {:#04X}", bytes[at])),
        Ok(_) => (Encoding::ascii_valid_up_to(bytes), "the file is UTF-8 here, but not above".to_owned()),
    };
    let fault = Fault::new(codes::BAD_ENCODING, at..block.text.ceil_char_boundary(at + 1), message);
    fault.help(NAME_THE_ENCODING).in_block(block).into()
}

fn failure(path: &std::path::Path, error: io::Error) -> Error {
    if error.kind() == io::ErrorKind::InvalidData {
        Diagnostic::error(codes::BAD_ENCODING, format!("{} {error}", path.display())).into()
    } else {
        unreadable(path, error)
    }
}
