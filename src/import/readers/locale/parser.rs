//! Parses a cell in the locale of its column, and words the error if that fails.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::detect::{ColumnLocale, Evidence, TableLocale};
use super::{Readings, number, time};
use crate::diagnostic::{Diagnostic, codes};
use crate::import::findings::{Fault, quoted};
use crate::import::readers::input::Input;
use crate::value::{DbValue, ScalarType, ValueError, parse_scalar};

const NULL_MARKERS: [&str; 9] = ["na", "n/a", "#n/a", "nan", "null", "none", "nil", "-", "\\n"];

/// Detects the locales of a table's columns, by reading all of it.
pub(crate) type LocaleScan = Arc<dyn Fn() -> TableLocale + Send + Sync>;

/// Parses the values of one column. The table is scanned when an ambiguous value is first met, and only once.
pub(crate) struct LocaleParser {
    input: Input,
    position: usize,
    scan: LocaleScan,
    has_warned: AtomicBool,
}

/// Why a value was not read.
pub(crate) enum ParseError {
    Invalid(ValueError),
    /// It could be read in two ways. `cause` completes a sentence that starts with the column's name.
    Ambiguous {
        cause: String,
        help: &'static str,
    },
}

impl LocaleParser {
    pub(crate) fn new(input: &Input, position: usize, scan: LocaleScan) -> Arc<Self> {
        Arc::new(Self { input: input.clone(), position, scan, has_warned: AtomicBool::new(false) })
    }

    /// Whether `1.234` may mean 1234 in this column. Asking scans the table.
    pub(crate) fn points_may_group(&self) -> bool {
        self.locale().points_may_group
    }

    fn locale(&self) -> &ColumnLocale {
        self.input.cache.locale.get_or_init(|| (self.scan)()).of(self.position)
    }

    /// `name` is the column's name, for a warning.
    pub(crate) fn read(&self, text: &str, scalar: &ScalarType, name: &str) -> Result<DbValue, ParseError> {
        let text = text.trim();
        let plain = match scalar {
            _ if text.is_empty() => return Ok(DbValue::Null),
            ScalarType::Int => self.number(text)?.map(|number| without_zero_fraction(&number).to_owned()),
            ScalarType::Float | ScalarType::Decimal => self.number(text)?,
            ScalarType::Date => self.time(text, name)?.map(|time| without_midnight(&time).to_owned()),
            ScalarType::DateTime | ScalarType::Timestamp => self.time(text, name)?,
            ScalarType::Boolean => boolean(text).map(|boolean| boolean.to_string()),
            ScalarType::Enum(definition) => {
                let mut fitting = definition.values.iter().filter(|value| value.eq_ignore_ascii_case(text));
                fitting.next().filter(|_| fitting.next().is_none()).cloned()
            }
            _ => None,
        };
        parse_scalar(plain.as_deref().unwrap_or(text), scalar).map_err(ParseError::Invalid)
    }

    /// The number in its plain form. `None` if it is no number.
    pub(crate) fn number(&self, text: &str) -> Result<Option<String>, ParseError> {
        let ambiguity = Ambiguity {
            cause: "which of `,` and `.` is its decimal mark",
            help: "say which with `--decimal-mark point` or `--decimal-mark comma`",
        };
        ambiguity.resolve(text, number::readings(text), || &self.locale().numbers)
    }

    /// The time in ISO's form. `None` if it is no time.
    pub(crate) fn time(&self, text: &str, name: &str) -> Result<Option<String>, ParseError> {
        let ambiguity = Ambiguity {
            cause: "whether the day or the month comes first",
            help: "say which with `--date-order day-first` or `--date-order month-first`",
        };
        let readings = time::readings(text);
        let has_points = text.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with('.');
        match ambiguity.resolve(text, readings.clone(), || &self.locale().dates) {
            // Nearly all who write dates with points put the day first.
            Err(_) if has_points && self.locale().dates.witnesses == [None, None] => {
                if !self.has_warned.swap(true, Ordering::Relaxed) {
                    let (name, file) = (quoted(name), self.input.path.display());
                    let message =
                        format!("the dates in the column {name} of {file} are read with the day first");
                    self.input
                        .note(Diagnostic::warning(codes::ASSUMED_FORM, message).with_help(ambiguity.help));
                }
                Ok(readings.into_iter().next().flatten())
            }
            settled => settled,
        }
    }
}

/// How to word the error if a column does not show its convention.
struct Ambiguity {
    cause: &'static str,
    help: &'static str,
}

impl Ambiguity {
    /// Picks one of the readings. `evidence` scans the table, so it is called only if they differ.
    fn resolve<'e>(
        &self,
        text: &str,
        mut readings: Readings,
        evidence: impl FnOnce() -> &'e Evidence,
    ) -> Result<Option<String>, ParseError> {
        if readings[0] == readings[1] {
            return Ok(readings[0].take());
        }
        let (evidence, cause) = (evidence(), self.cause);
        match (evidence.convention(), &evidence.witnesses) {
            (Some(convention), _) => readings[convention].take().map(Some).ok_or_else(|| {
                let expected =
                    format!("a value written as the others in its column, unlike {}", quoted(text));
                ParseError::Invalid(ValueError::expected(expected))
            }),
            (None, [Some(one), Some(other)]) => {
                let cause =
                    format!("has both {} and {}, which disagree on {cause}", quoted(one), quoted(other));
                Err(ParseError::Ambiguous { cause, help: "write all of its values in one way" })
            }
            (None, _) => {
                Err(ParseError::Ambiguous { cause: format!("does not show {cause}"), help: self.help })
            }
        }
    }
}

impl ParseError {
    /// `written` lies at `bytes`, in the column `name`. A table's cell may get a hint.
    #[cold]
    pub(crate) fn fault(self, name: &str, written: &str, bytes: Range<usize>, is_in_table: bool) -> Fault {
        let error = match self {
            Self::Invalid(error) => error,
            Self::Ambiguous { cause, help } => {
                let message = format!("the column {} {cause}", quoted(name));
                return Fault::new(codes::AMBIGUOUS_VALUE, bytes, message).help(help);
            }
        };
        let message = format!("bad value {} for {}: {error}", quoted(written), quoted(name));
        let (fault, text) = (Fault::new(codes::BAD_VALUE, bytes, message), written.trim());
        if is_in_table && is_null_marker(text) {
            fault.help(format!("if it means no value, pass `--null '{text}'`"))
        } else if is_in_table && time::lacks_century(text.trim_matches('"')) {
            fault.help("write the year with four digits")
        } else {
            fault
        }
    }
}

pub(crate) fn is_null_marker(text: &str) -> bool {
    NULL_MARKERS.iter().any(|sign| sign.eq_ignore_ascii_case(text))
}

/// Data frames write whole numbers as `12.0` in a column that has a missing value.
pub(crate) fn without_zero_fraction(number: &str) -> &str {
    number.split_once('.').filter(|(_, rest)| rest.bytes().all(|it| it == b'0')).map_or(number, |cut| cut.0)
}

fn without_midnight(time: &str) -> &str {
    let is_midnight = |clock: &str| clock.bytes().all(|byte| b"0:.".contains(&byte));
    time.split_once('T').filter(|(_, clock)| is_midnight(clock)).map_or(time, |cut| cut.0)
}

fn boolean(text: &str) -> Option<bool> {
    let is_among = |words: [&str; 4]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    let is_true = is_among(["t", "yes", "y", "1"]);
    (is_true || is_among(["f", "no", "n", "0"])).then_some(is_true)
}
