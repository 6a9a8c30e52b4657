//! The one place where a data file's bytes become UTF-8: gzip, byte order marks and UTF-16.
//!
//! Invariant: only what the file itself marks is decoded. No code page is guessed.

use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::read::MultiGzDecoder;

pub(super) type Stream = Box<dyn Read + Send>;

/// The text of a stream. Bytes that do not decode give an error of the kind `InvalidData`, whose message
/// completes a sentence that starts with the file's name. `bytes_read` counts what is taken from `raw`.
pub(super) fn decode(raw: Stream, bytes_read: Arc<AtomicU64>) -> io::Result<Stream> {
    let (mut head, mut rest) = split_head(Box::new(Counted { raw, bytes_read }))?;
    if head.starts_with(&[0x1F, 0x8B]) {
        (head, rest) = split_head(Box::new(Gzip(MultiGzDecoder::new(rejoin(&head, rest)))))?;
    }
    match head.as_slice() {
        [0xEF, 0xBB, 0xBF, text @ ..] => Ok(rejoin(text, rest)),
        [0xFF, 0xFE, 0, 0] | [0, ..] | [_, 0, ..] => {
            Err(invalid("is binary, or UTF-16 without a byte order mark"))
        }
        [0xFF, 0xFE, text @ ..] => Ok(Utf16::stream(rejoin(text, rest), u16::from_le_bytes)),
        [0xFE, 0xFF, text @ ..] => Ok(Utf16::stream(rejoin(text, rest), u16::from_be_bytes)),
        unmarked => Ok(rejoin(unmarked, rest)),
    }
}

fn split_head(mut stream: Stream) -> io::Result<(Vec<u8>, Stream)> {
    let mut head = Vec::new();
    stream.by_ref().take(4).read_to_end(&mut head)?;
    Ok((head, stream))
}

fn rejoin(head: &[u8], rest: Stream) -> Stream {
    Box::new(Cursor::new(head.to_vec()).chain(rest))
}

fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, message.into())
}

struct Counted {
    raw: Stream,
    bytes_read: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.raw.read(out)?;
        self.bytes_read.fetch_add(len as u64, Ordering::Relaxed);
        Ok(len)
    }
}

/// Tells damaged data from a failure to read it.
struct Gzip(MultiGzDecoder<Stream>);

impl Read for Gzip {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).map_err(|error| match error.kind() {
            ErrorKind::InvalidInput | ErrorKind::InvalidData | ErrorKind::UnexpectedEof => {
                invalid(format!("is a gzip file that is damaged or cut short: {error}"))
            }
            _ => error,
        })
    }
}

struct Utf16 {
    input: BufReader<Stream>,
    unit: fn([u8; 2]) -> u16,
    /// Read, but not yet a whole character.
    partial: Vec<u8>,
    decoded: Cursor<String>,
}

impl Utf16 {
    fn stream(input: Stream, unit: fn([u8; 2]) -> u16) -> Stream {
        Box::new(Self { input: BufReader::new(input), unit, partial: Vec::new(), decoded: Cursor::default() })
    }

    /// False at the end of the input.
    fn decode_more(&mut self) -> io::Result<bool> {
        let malformed = || invalid("starts as UTF-16, but is not valid UTF-16");
        let more = self.input.fill_buf()?;
        let len = more.len();
        if len == 0 {
            return if self.partial.is_empty() { Ok(false) } else { Err(malformed()) };
        }
        self.partial.extend_from_slice(more);
        self.input.consume(len);
        let mut units: Vec<u16> = self.partial.as_chunks().0.iter().copied().map(self.unit).collect();
        units.pop_if(|last| (0xD800..0xDC00).contains(last));
        self.partial.drain(..units.len() * 2);
        self.decoded = Cursor::new(String::from_utf16(&units).map_err(|_| malformed())?);
        Ok(true)
    }
}

impl Read for Utf16 {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() && self.decode_more()? {}
        self.decoded.read(out)
    }
}
