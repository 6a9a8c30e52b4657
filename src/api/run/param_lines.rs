//! `ParamLines`: the parameters of many runs, from a file of JSON Lines.

use std::fmt;
use std::path::Path;

use crate::api::Params;
use crate::diagnostic::Diagnostics;
use crate::error::Result;
use crate::text_file::{Saved, TextKind};

/// A file with a set of [`Params`] on each line. It holds only the text, and can be read any number of times.
#[derive(Clone)]
pub struct ParamLines {
    name: String,
    text: String,
    warnings: Diagnostics,
}

impl ParamLines {
    /// Reads a file of JSON Lines, and parses none of them yet.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let Saved { text, warning } = TextKind::Parameters.read_file_as_saved(path.as_ref())?;
        let warnings = Diagnostics(warning.into_iter().collect());
        Ok(Self { name: path.as_ref().display().to_string(), text, warnings })
    }

    /// What may be amiss with the file: that it is taken for Windows-1252.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }

    /// Each set of values with its line's number from 0, or the refusal of that line. Blank lines are skipped.
    pub fn iter(&self) -> impl Iterator<Item = Result<(u64, Params)>> {
        let line_break = if self.text.contains('\n') { '\n' } else { '\r' };
        let lines = (0..).zip(self.text.split(line_break)).filter(|(_, line)| !line.trim().is_empty());
        lines.map(|(number, line)| {
            Ok((number, Params::parse(line, &format_args!("{}, line {}", self.name, number + 1))?))
        })
    }
}

impl fmt::Debug for ParamLines {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ParamLines").field("file", &self.name).finish_non_exhaustive()
    }
}
