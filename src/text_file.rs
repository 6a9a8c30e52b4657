//! Reads the texts that people write: queries, schemas and parameters.
//!
//! Invariant: a text that is returned is within its size limit and has no byte order mark.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::diagnostic::{Diagnostic, codes};
use crate::error::{Error, Result};

const MIB: usize = 1 << 20;

/// What a text is for, which decides how long it may be.
#[derive(Clone, Copy, Debug)]
pub(crate) enum TextKind {
    Query,
    Schema,
    Parameters,
    Plan,
}

impl TextKind {
    pub(crate) fn read_file(self, path: &Path) -> Result<String> {
        let name = path.display().to_string();
        let file = File::open(path).map_err(|error| Error::io(format!("read {name}"), error))?;
        self.read(file, &name)
    }

    /// Takes UTF-8, or UTF-16 with a byte order mark, which is what Windows' shell writes.
    pub(crate) fn read(self, reader: impl Read, name: &str) -> Result<String> {
        // UTF-16 takes up to two bytes for each byte of UTF-8.
        let most = 2 * self.limit() + 2;
        let mut bytes = Vec::new();
        let read = reader.take(most as u64 + 1).read_to_end(&mut bytes);
        read.map_err(|error| Error::io(format!("read {name}"), error))?;
        if bytes.len() > most {
            return Err(self.too_large(name).into());
        }
        let text = decode(bytes).map_err(|fault| {
            Diagnostic::error(codes::BAD_ENCODING, format!("{name} {fault}")).with_help("save it as UTF-8")
        })?;
        self.check_size(text.len(), name)?;
        Ok(text)
    }

    pub(crate) fn check_size(self, bytes: usize, name: &str) -> Result<(), Diagnostic> {
        if bytes > self.limit() { Err(self.too_large(name)) } else { Ok(()) }
    }

    pub(crate) fn limit(self) -> usize {
        match self {
            Self::Query => MIB,
            Self::Schema => 16 * MIB,
            Self::Parameters | Self::Plan => 64 * MIB,
        }
    }

    fn too_large(self, name: &str) -> Diagnostic {
        let (what, help) = match self {
            Self::Query => ("a query", "pass long values as parameters"),
            Self::Schema => ("a schema", "check that this is the schema, and not data"),
            Self::Parameters => ("parameters", "split the work over several runs"),
            Self::Plan => ("a plan", "compile the query again"),
        };
        let message = format!("{name} is larger than the limit of {} MiB for {what}", self.limit() / MIB);
        Diagnostic::error(codes::TOO_LARGE, message).with_help(help)
    }
}

/// The wanted files at any depth, by path. Hidden entries are skipped, and a link to a folder is not followed.
pub(crate) fn files_under(folder: &Path, is_wanted: impl Fn(&Path) -> bool) -> Result<Vec<PathBuf>> {
    let (mut files, mut folders) = (Vec::new(), vec![folder.to_owned()]);
    while let Some(folder) = folders.pop() {
        let unreadable = |error| Error::io(format!("read the folder {}", folder.display()), error);
        for entry in folder.read_dir().map_err(unreadable)? {
            let entry = entry.map_err(unreadable)?;
            let path = entry.path();
            if entry.file_name().as_encoded_bytes().starts_with(b".") {
                continue;
            }
            if entry.file_type().map_err(unreadable)?.is_dir() {
                folders.push(path);
            } else if is_wanted(&path) {
                files.push(path);
            }
        }
    }
    files.sort();
    Ok(files)
}

/// The error completes a sentence that starts with the file's name.
fn decode(mut bytes: Vec<u8>) -> Result<String, String> {
    match bytes.as_slice() {
        [0xFF, 0xFE, rest @ ..] => return decode_utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => return decode_utf16(rest, u16::from_be_bytes),
        [0, ..] | [_, 0, ..] => return Err("is binary, or UTF-16 without a byte order mark".into()),
        [0xEF, 0xBB, 0xBF, ..] => drop(bytes.drain(..3)),
        _ => {}
    }
    String::from_utf8(bytes).map_err(|error| {
        let (valid, rest) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
        let line = memchr::memchr_iter(b'\n', valid).count() + 1;
        format!("is not UTF-8: line {line} has the byte {:#04X}", rest[0])
    })
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    text.ok().filter(|_| odd.is_empty()).ok_or_else(|| "starts as UTF-16, but is not valid UTF-16".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Result<String, String> {
        let code = |error: Error| error.diagnostics().unwrap()[0].code().to_owned();
        TextKind::Query.read(bytes, "q").map_err(code)
    }

    #[test]
    fn marked_encodings_are_decoded() {
        for bytes in [&b"a\xC3\xA9"[..], b"\xEF\xBB\xBFa\xC3\xA9", b"\xFF\xFEa\0\xE9\0", b"\xFE\xFF\0a\0\xE9"]
        {
            assert_eq!(read(bytes).as_deref(), Ok("aé"));
        }
    }

    #[test]
    fn other_encodings_are_refused() {
        for bytes in [&b"caf\xE9"[..], b"a\0b\0", b"\xFF\xFEa", b"\xFF\xFE\0\xD8"] {
            assert_eq!(read(bytes), Err("bad-encoding".into()));
        }
    }

    #[test]
    fn reading_stops_at_the_limit() {
        assert!(read(&vec![b' '; MIB]).is_ok());
        assert_eq!(read(&vec![b' '; MIB + 1]), Err("too-large".into()));
        assert!(TextKind::Query.read(std::io::repeat(b' '), "endless").is_err());
    }
}
