//! The options for reading data files, which `import`, `schema infer` and `--data` share.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use graphfold::Import;

use crate::failure::Outcome;

const HEADING: &str = "Reading data files";

#[derive(Args, Clone, Default)]
pub(crate) struct Reading {
    /// The encoding of files that are not UTF-8 or UTF-16, such as windows-1251 or shift-jis
    #[arg(long, help_heading = HEADING, value_name = "NAME", value_parser = encoding)]
    encoding: Option<String>,
    /// What separates the cells of every table: one character, or `tab`
    #[arg(long, help_heading = HEADING, value_name = "CHARACTER", value_parser = delimiter)]
    delimiter: Option<char>,
    /// The line of every table's header, from 1
    #[arg(long, help_heading = HEADING, value_name = "N")]
    header_line: Option<NonZeroUsize>,
    /// How to read 03/04/2020, in a column where no other date shows it
    #[arg(long, help_heading = HEADING, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// How to read 1,234 and 1.234, in a column where no other number shows it
    #[arg(long, help_heading = HEADING, value_name = "MARK")]
    decimal_mark: Option<DecimalMark>,
    /// A cell that means no value unless it is quoted, such as NA. It may be repeated
    #[arg(long, help_heading = HEADING, value_name = "TEXT", allow_hyphen_values = true)]
    null: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum DateOrder {
    DayFirst,
    MonthFirst,
}

#[derive(Clone, Copy, ValueEnum)]
enum DecimalMark {
    Point,
    Comma,
}

impl Reading {
    pub(crate) fn import_of(&self, paths: &[PathBuf]) -> Outcome<Import> {
        let mut import = paths.iter().fold(Import::new(), Import::path);
        if let Some(encoding) = &self.encoding {
            import = import.encoding(encoding)?;
        }
        if let Some(delimiter) = self.delimiter {
            import = import.delimiter(delimiter)?;
        }
        if let Some(line) = self.header_line {
            import = import.header_line(line.get());
        }
        if let Some(order) = self.date_order {
            import = import.date_order(match order {
                DateOrder::DayFirst => graphfold::DateOrder::DayFirst,
                DateOrder::MonthFirst => graphfold::DateOrder::MonthFirst,
            });
        }
        if let Some(mark) = self.decimal_mark {
            import = import.decimal_mark(match mark {
                DecimalMark::Point => graphfold::DecimalMark::Point,
                DecimalMark::Comma => graphfold::DecimalMark::Comma,
            });
        }
        Ok(self.null.iter().fold(import, Import::null))
    }
}

fn encoding(label: &str) -> Result<String, String> {
    Import::new().encoding(label).map(|_| label.to_owned()).map_err(|error| help_of(&error))
}

fn delimiter(text: &str) -> Result<char, String> {
    let character = if matches!(text, "tab" | "\\t") { Ok('\t') } else { text.parse() };
    let character = character.map_err(|_| "expected one character, or `tab`")?;
    Import::new().delimiter(character).map(|_| character).map_err(|error| help_of(&error))
}

fn help_of(error: &graphfold::Error) -> String {
    error.diagnostics().and_then(|findings| findings.first()?.help()).unwrap_or_default().to_owned()
}
