//! Reads a table's values in the spellings of people and spreadsheets: `1.234,5`, `31.03.2020`, `yes`.
//!
//! A cell comes here only if its plain reading fails or is in doubt, so clean files pay nothing. Invariant: a
//! value with two readings gets the one that its whole column settles, or the user, or else it is refused.

mod number;
mod survey;
mod time;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub(super) use survey::Survey;
use survey::{Evidence, Habits};

use super::findings::{Fault, quoted};
use super::input::Input;
use super::layout::Layout;
use super::records::Records;
use crate::diagnostic::{Diagnostic, codes};
use crate::value::{DbValue, ScalarType, ValueError, parse_scalar};

/// A value in its plain form under each of two conventions, where it has one.
type Readings = [Option<String>; 2];

const SIGNS_OF_NO_VALUE: [&str; 9] = ["na", "n/a", "#n/a", "nan", "null", "none", "nil", "-", "\\n"];

/// How one column of a table is spelled. The table is surveyed when a column first needs it.
pub(super) struct Spelling {
    input: Input,
    layout: Layout,
    position: usize,
    has_warned: AtomicBool,
}

/// Why a value was not read.
pub(super) enum Misfit {
    Bad(ValueError),
    /// It has two readings: the cause, which follows the column's name, and the way out.
    Open(String, &'static str),
}

impl Spelling {
    pub(super) fn new(input: &Input, layout: Layout, position: usize) -> Arc<Self> {
        Arc::new(Self { input: input.clone(), layout, position, has_warned: AtomicBool::new(false) })
    }

    /// Whether even the values that have a plain reading must be read here. This surveys the table.
    pub(super) fn distrusts_plain(&self) -> bool {
        self.habits().distrusts_plain
    }

    fn habits(&self) -> &Habits {
        self.input.learned.survey.get_or_init(|| self.survey()).of(self.position)
    }

    /// What cannot be read is passed over: the import itself reports it.
    fn survey(&self) -> Survey {
        let mut survey = Survey::new(&self.input.conventions);
        if let Ok(Some(records)) = Records::reopen(&self.input, self.layout) {
            let _ = records.for_each(|text, _, cells| {
                for cell in cells {
                    survey.add(cell.column, &cell.text(text).unwrap_or_default());
                }
            });
        }
        survey.finish(self.layout.has_semicolons())
    }

    /// `name` is the column's.
    pub(super) fn read(&self, text: &str, scalar: &ScalarType, name: &str) -> Result<DbValue, Misfit> {
        let text = text.trim();
        let plain = match scalar {
            _ if text.is_empty() => return Ok(DbValue::Null),
            ScalarType::Int => self.number(text)?.map(|number| without_zero_fraction(&number).to_owned()),
            ScalarType::Float | ScalarType::Decimal => self.number(text)?,
            ScalarType::Date => self.time(text, name)?.map(|time| without_midnight(&time).to_owned()),
            ScalarType::DateTime | ScalarType::Timestamp => self.time(text, name)?,
            ScalarType::Boolean => truth(text).map(|truth| truth.to_string()),
            ScalarType::Enum(definition) => {
                let mut fitting = definition.values.iter().filter(|value| value.eq_ignore_ascii_case(text));
                fitting.next().filter(|_| fitting.next().is_none()).cloned()
            }
            _ => None,
        };
        parse_scalar(plain.as_deref().unwrap_or(text), scalar).map_err(Misfit::Bad)
    }

    /// The number in its plain form. `None` if it is no number.
    pub(super) fn number(&self, text: &str) -> Result<Option<String>, Misfit> {
        let question = Question {
            cause: "which of `,` and `.` is its decimal mark",
            help: "say which with `--decimal-mark point` or `--decimal-mark comma`",
        };
        question.settle(text, number::readings(text), || &self.habits().numbers)
    }

    /// The time in ISO's form. `None` if it is no time.
    pub(super) fn time(&self, text: &str, name: &str) -> Result<Option<String>, Misfit> {
        let question = Question {
            cause: "whether the day or the month comes first",
            help: "say which with `--date-order day-first` or `--date-order month-first`",
        };
        let readings = time::readings(text);
        let has_points = text.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with('.');
        match question.settle(text, readings.clone(), || &self.habits().dates) {
            // Nearly all who write dates with points put the day first.
            Err(_) if has_points && self.habits().dates.only == [None, None] => {
                if !self.has_warned.swap(true, Ordering::Relaxed) {
                    let (name, file) = (quoted(name), self.input.path.display());
                    let message =
                        format!("the dates in the column {name} of {file} are read with the day first");
                    self.input
                        .note(Diagnostic::warning(codes::ASSUMED_FORM, message).with_help(question.help));
                }
                Ok(readings.into_iter().next().flatten())
            }
            settled => settled,
        }
    }
}

struct Question {
    cause: &'static str,
    help: &'static str,
}

impl Question {
    fn settle<'e>(
        &self,
        text: &str,
        mut readings: Readings,
        evidence: impl FnOnce() -> &'e Evidence,
    ) -> Result<Option<String>, Misfit> {
        if readings[0] == readings[1] {
            return Ok(readings[0].take());
        }
        let (evidence, cause) = (evidence(), self.cause);
        match (evidence.way(), &evidence.only) {
            (Some(way), _) => readings[way].take().map(Some).ok_or_else(|| {
                let expected =
                    format!("a value written as the others in its column, unlike {}", quoted(text));
                Misfit::Bad(ValueError::expected(expected))
            }),
            (None, [Some(one), Some(other)]) => {
                let cause =
                    format!("has both {} and {}, which disagree on {cause}", quoted(one), quoted(other));
                Err(Misfit::Open(cause, "write all of its values in one way"))
            }
            (None, _) => Err(Misfit::Open(format!("does not show {cause}"), self.help)),
        }
    }
}

impl Misfit {
    /// `written` lies at `bytes`, in the column `name`. A table's cell may get a hint.
    #[cold]
    pub(super) fn fault(self, name: &str, written: &str, bytes: Range<usize>, is_in_table: bool) -> Fault {
        let error = match self {
            Self::Bad(error) => error,
            Self::Open(cause, help) => {
                let message = format!("the column {} {cause}", quoted(name));
                return Fault::new(codes::AMBIGUOUS_VALUE, bytes, message).help(help);
            }
        };
        let message = format!("bad value {} for {}: {error}", quoted(written), quoted(name));
        let (fault, text) = (Fault::new(codes::BAD_VALUE, bytes, message), written.trim());
        match () {
            () if !is_in_table => fault,
            () if is_sign_of_no_value(text) => {
                fault.help(format!("if it means no value, pass `--null '{text}'`"))
            }
            () if time::lacks_century(text.trim_matches('"')) => {
                fault.help("write the year with four digits")
            }
            () => fault,
        }
    }
}

pub(super) fn is_sign_of_no_value(text: &str) -> bool {
    SIGNS_OF_NO_VALUE.iter().any(|sign| sign.eq_ignore_ascii_case(text))
}

/// Data frames write whole numbers as `12.0` in a column that has a gap.
pub(super) fn without_zero_fraction(number: &str) -> &str {
    number.split_once('.').filter(|(_, rest)| rest.bytes().all(|it| it == b'0')).map_or(number, |cut| cut.0)
}

fn without_midnight(time: &str) -> &str {
    let is_midnight = |clock: &str| clock.bytes().all(|byte| b"0:.".contains(&byte));
    time.split_once('T').filter(|(_, clock)| is_midnight(clock)).map_or(time, |cut| cut.0)
}

fn truth(text: &str) -> Option<bool> {
    let is_among = |words: [&str; 4]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    let is_true = is_among(["t", "yes", "y", "1"]);
    (is_true || is_among(["f", "no", "n", "0"])).then_some(is_true)
}
