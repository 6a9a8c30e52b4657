//! Undoes gzip, and turns the encoding that a data file marks, or that the user names, into UTF-8.

use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};
use flate2::read::MultiGzDecoder;

use crate::encoding::detect_encoding;

pub(super) type Stream = Box<dyn Read + Send>;

/// Returns the decoded stream, and whether it is known to be UTF-8. If it is not, the bytes are unchanged. The
/// encoding `named` applies where the first bytes show none, and `bytes_read` counts what is taken from `raw`.
///
/// Bytes that do not decode give an error of the kind `InvalidData`, whose message completes a sentence that
/// starts with the file's name.
pub(super) fn decode(
    raw: Stream,
    named: Option<&'static Encoding>,
    bytes_read: Arc<AtomicU64>,
) -> io::Result<(Stream, bool)> {
    let (mut head, mut rest) = split_head(Box::new(Counted { raw, bytes_read }))?;
    if head.starts_with(&[0x1F, 0x8B]) {
        (head, rest) = split_head(Box::new(Gzip(MultiGzDecoder::new(rejoin(&head, rest)))))?;
    }
    Ok(match detect_encoding(&head).map_err(invalid)?.or(named.map(|named| (named, 0))) {
        None => (rejoin(&head, rest), false),
        Some((encoding, mark)) if encoding == UTF_8 => (rejoin(&head[mark..], rest), true),
        Some((encoding, mark)) => (Transcoder::stream(rejoin(&head[mark..], rest), encoding), true),
    })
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

struct Transcoder {
    input: BufReader<Stream>,
    /// `None` after the end.
    decoder: Option<Decoder>,
    decoded: Cursor<String>,
}

impl Transcoder {
    fn stream(input: Stream, encoding: &'static Encoding) -> Stream {
        let decoder = Some(encoding.new_decoder_without_bom_handling());
        Box::new(Self { input: BufReader::new(input), decoder, decoded: Cursor::default() })
    }
}

impl Read for Transcoder {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty()
            && let Some(decoder) = &mut self.decoder
        {
            let bytes = self.input.fill_buf()?;
            let (mut text, is_last) = (String::with_capacity(3 * bytes.len() + 16), bytes.is_empty());
            let (outcome, len) = decoder.decode_to_string_without_replacement(bytes, &mut text, is_last);
            if let DecoderResult::Malformed(..) = outcome {
                return Err(invalid(format!("is not valid {}", decoder.encoding().name())));
            }
            self.input.consume(len);
            self.decoded = Cursor::new(text);
            self.decoder.take_if(|_| is_last);
        }
        self.decoded.read(out)
    }
}
