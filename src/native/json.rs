//! Reads native queries from JSON, within the limits of any query text.

use std::io::Read;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use serde_json::value::RawValue;

use super::QueryType;
use crate::diagnostic::{Diagnostic, Source, codes};
use crate::error::Result;
use crate::text_file::{TextKind, json_error_offset, json_hint};
use crate::value::{check_json_nesting, first_rounded_number};

impl QueryType {
    /// Reads one query, or an array of them. `name` stands for the text in a refusal.
    pub fn read_json(reader: impl Read, name: &str) -> Result<Vec<Self>> {
        Self::parse(TextKind::Query.read(reader, name)?, name)
    }

    /// Reads a file that holds one query, or an array of them.
    pub fn load(path: impl AsRef<Path>) -> Result<Vec<Self>> {
        Self::parse(TextKind::Query.read_file(path.as_ref())?, &path.as_ref().display().to_string())
    }

    fn parse(text: String, name: &str) -> Result<Vec<Self>> {
        check_json_nesting(&text)
            .map_err(|error| Diagnostic::error(codes::TOO_DEEP, format!("{name}: {error}")))?;
        let parsed = if text.trim_start().starts_with('[') {
            serde_json::from_str(&text)
        } else {
            serde_json::from_str(&text).map(|query| vec![query])
        };
        let source = |text| Source { name: name.to_owned(), text, first_line: 1 };
        match (parsed, rounded_json_number(&text)) {
            (Err(error), _) => Err(refusal(&error, source(text)).into()),
            (Ok(_), Some(number)) => Err(Diagnostic::error(
                codes::ROUNDED_NUMBER,
                "a JSON value cannot keep all the digits of this number",
            )
            .with_label(&Arc::new(source(text)), number, "")
            .with_help(
                "JSON keeps 64 bits or a double; to keep every digit, write it as text or as a Decimal",
            )
            .into()),
            (Ok(queries), None) => Ok(queries),
        }
    }
}

/// The first number inside a `{"Json": ...}` that would lose digits. A result has no place for a warning.
fn rounded_json_number(text: &str) -> Option<Range<usize>> {
    const TAG: &str = "\"Json\"";

    let mut next = 0;
    while let Some(found) = text[next..].find(TAG) {
        next += found + TAG.len();
        let Some(value) = text[next..].trim_start().strip_prefix(':').map(str::trim_start) else { continue };
        let start = text.len() - value.len();
        let json = serde_json::Deserializer::from_str(value).into_iter::<&RawValue>().next()?.ok()?;
        if let Some(number) = first_rounded_number(json.get()) {
            return Some(start + number.start..start + number.end);
        }
        next = start + json.get().len();
    }
    None
}

fn refusal(error: &serde_json::Error, source: Source) -> Diagnostic {
    let (start, hint) = (json_error_offset(&source.text, error), json_hint(&source.text, error));
    let (message, place) =
        (error.to_string(), format!(" at line {} column {}", error.line(), error.column()));
    let message = format!("this is not a native query: {}", message.trim_end_matches(&place));
    let refusal = Diagnostic::error(codes::SYNTAX, message).with_label(&Arc::new(source), start..start, "");
    hint.into_iter().fold(refusal, Diagnostic::with_help)
}
