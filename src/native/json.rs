//! Reads native queries from JSON, within the limits of any query text.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::QueryType;
use crate::diagnostic::{Diagnostic, Source, codes};
use crate::error::Result;
use crate::text_file::{TextKind, json_error_offset, json_hint};
use crate::value::check_json_nesting;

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
        Ok(parsed.map_err(|error| refusal(&error, Source { name: name.to_owned(), text, first_line: 1 }))?)
    }
}

fn refusal(error: &serde_json::Error, source: Source) -> Diagnostic {
    let (start, hint) = (json_error_offset(&source.text, error), json_hint(&source.text, error));
    let (message, place) =
        (error.to_string(), format!(" at line {} column {}", error.line(), error.column()));
    let message = format!("this is not a native query: {}", message.trim_end_matches(&place));
    let refusal = Diagnostic::error(codes::SYNTAX, message).with_label(&Arc::new(source), start..start, "");
    hint.into_iter().fold(refusal, Diagnostic::with_help)
}
