//! Reads the texts that people write: queries, schemas and parameters.
//!
//! Invariant: a text that is returned is within its size limit and has no byte order mark.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Source, codes};
use crate::encoding::{assumed_western, decode_if_western, detect_encoding};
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

/// A file's text.
pub(crate) struct Saved {
    pub(crate) text: String,
    /// A warning if the file was not Unicode, so that its code page was assumed.
    pub(crate) warning: Option<Diagnostic>,
}

impl Saved {
    fn refuse_if_assumed(self) -> Result<String> {
        let Some(warning) = self.warning else { return Ok(self.text) };
        let (name, line) = (warning.file().unwrap_or_default(), warning.line().unwrap_or(1));
        Err(refusal(name, &format!("is not UTF-8: line {line} looks like Windows-1252")).into())
    }
}

impl TextKind {
    /// Reads a file that must be Unicode. It is for callers that could not pass on the warning of an assumed code page.
    pub(crate) fn read_file(self, path: &Path) -> Result<String> {
        self.read_file_as_saved(path)?.refuse_if_assumed()
    }

    /// As [`Self::read_file`], for a stream.
    pub(crate) fn read(self, reader: impl Read, name: &str) -> Result<String> {
        self.read_as_saved(reader, name)?.refuse_if_assumed()
    }

    pub(crate) fn read_file_as_saved(self, path: &Path) -> Result<Saved> {
        let name = path.display().to_string();
        let file = File::open(path).map_err(|error| Error::io(format!("read {name}"), error))?;
        self.read_as_saved(file, &name)
    }

    /// Takes UTF-8, UTF-16, which is what Windows' shell writes, or Western text in Windows-1252.
    pub(crate) fn read_as_saved(self, reader: impl Read, name: &str) -> Result<Saved> {
        // UTF-16 takes up to two bytes for each byte of UTF-8.
        let most = 2 * self.limit() + 2;
        let mut bytes = Vec::new();
        let read = reader.take(most as u64 + 1).read_to_end(&mut bytes);
        read.map_err(|error| Error::io(format!("read {name}"), error))?;
        if bytes.len() > most {
            return Err(self.too_large(name).into());
        }
        let saved = decode(bytes, name)?;
        self.check_size(saved.text.len(), name)?;
        Ok(saved)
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

fn decode(mut bytes: Vec<u8>, name: &str) -> Result<Saved, Diagnostic> {
    let mark = detect_encoding(&bytes).map_err(|fault| refusal(name, fault))?;
    if let Some((encoding, len)) = mark {
        bytes.drain(..len);
        if encoding != encoding_rs::UTF_8 {
            let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes);
            let text = text.ok_or_else(|| refusal(name, "starts as UTF-16, but is not valid UTF-16"))?;
            return Ok(Saved { text: text.into_owned(), warning: None });
        }
    }
    let error = match String::from_utf8(bytes) {
        Ok(text) => return Ok(Saved { text, warning: None }),
        Err(error) => error,
    };
    let (bytes, at) = (error.as_bytes(), error.utf8_error().valid_up_to());
    let Some(text) = decode_if_western(bytes).filter(|_| mark.is_none()) else {
        let line = memchr::memchr_iter(b'\n', &bytes[..at]).count() + 1;
        return Err(refusal(name, &format!("is not UTF-8: line {line} has the byte {:#04X}", bytes[at])));
    };
    let source = Arc::new(Source { name: name.to_owned(), text: text.clone(), first_line: 1 });
    let warning = assumed_western().with_label(&source, at..text.ceil_char_boundary(at + 1), "");
    Ok(Saved { text, warning: Some(warning.with_help("if that is wrong, save it as UTF-8")) })
}

fn refusal(name: &str, fault: &str) -> Diagnostic {
    Diagnostic::error(codes::BAD_ENCODING, format!("{name} {fault}")).with_help("save it as UTF-8")
}

/// The help for a syntax error at the start of `rest`, if it comes of pasting from a word processor or a web page.
pub(crate) fn pasting_hint(rest: &str) -> Option<&'static str> {
    Some(match rest.chars().next()? {
        '“' | '”' | '„' | '‘' | '’' | '«' | '»' => {
            "this is a curly quote: strings take straight double quotes"
        }
        '–' | '—' | '\u{2212}' => "this is a typographic dash: write a minus as `-`",
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' => {
            "an invisible character stands here: delete it"
        }
        space if space.is_whitespace() && !space.is_ascii() => {
            "this is a no-break or other special space: type a plain one"
        }
        '\u{ff01}'..='\u{ff5e}' => "this is a full-width character: type the plain one",
        '`' if rest.starts_with("```") => "this is a code fence of Markdown: delete its lines",
        _ => return None,
    })
}

/// The offset in `text` at which its parser stopped.
pub(crate) fn json_error_offset(text: &str, error: &serde_json::Error) -> usize {
    let lines_before = text.split_inclusive('\n').take(error.line().saturating_sub(1));
    text.floor_char_boundary(lines_before.map(str::len).sum::<usize>() + error.column().saturating_sub(1))
}

/// As [`pasting_hint`], also for what people type into JSON.
pub(crate) fn json_hint(text: &str, error: &serde_json::Error) -> Option<&'static str> {
    let rest = Some(&text[json_error_offset(text, error)..]).filter(|_| error.is_syntax())?;
    pasting_hint(rest).or_else(|| match rest.chars().next()? {
        '\'' => Some("strings take straight double quotes"),
        '/' | '#' => Some("JSON has no comments"),
        _ => None,
    })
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
        for bytes in [&b"caf\xE9"[..], b"\0\0\0a", b"\xFF\xFEa", b"\xFF\xFE\0\xD8"] {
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
