//! The grammar of a catalog query.

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use winnow::Parser;
use winnow::ascii::{digit1, multispace1};
use winnow::combinator::{alt, eof, not, opt, peek, preceded, repeat, terminated};
use winnow::error::EmptyError;
use winnow::token::{one_of, take_till, take_while};

use super::syntax::{Call, Span, Value, ValueKind};
use crate::lang::reader::{Input, Notation, Parsed, Reader, SyntaxError, Token};
use crate::plan::ParameterId;
use crate::value::{Loose, Timestamp};

/// The query, and the names of its parameters. The nth `?` is named n.
pub(super) fn parse(text: &str) -> Parsed<(Call<'_>, Vec<String>)> {
    let mut reader = Reader::new(text, Catalog { text, parameters: IndexSet::default(), positions: 0 });
    let help = "a catalog query looks like `query(collection('Tea'), filterBy(...))`";
    let (name, span) = reader.expect_with_help(call_name.with_span(), "`query(`", help)?;
    let root = reader.constraint(name, span)?;
    reader.expect_with_help(eof, "nothing after the query", "look for a `)` too many")?;
    Ok((root, reader.notation.parameters.into_iter().collect()))
}

/// Whether a text starts as only a catalog query does. GraphQL's `query(` goes on with a `$`.
pub(crate) fn recognizes(text: &str) -> bool {
    let mut start =
        (blank, "query", blank, '(', blank, one_of(|c: char| c.is_ascii_alphabetic() || c == ')'));
    start.parse_next(&mut Input::new(text)).is_ok()
}

pub(crate) fn is_identifier(text: &str) -> bool {
    identifier.parse(Input::new(text)).is_ok()
}

pub(crate) fn is_word(text: &str) -> bool {
    is_identifier(text) && !text.contains(|c: char| c.is_ascii_lowercase())
}

struct Catalog<'t> {
    text: &'t str,
    parameters: IndexSet<String, RandomState>,
    /// How many `?` there have been.
    positions: usize,
}

impl Notation for Catalog<'_> {
    fn space(input: &mut Input) -> Token<()> {
        blank(input)
    }

    fn hint(&self, _expected: &str, found: &str) -> &'static str {
        match found {
            "" => "close each `(` with a `)`",
            "'" | "\"" => "close the quote",
            "@" | "$" => {
                "a parameter is `?`, or `@` and a name of letters and digits that starts in lower case"
            }
            "null" => "there is no null: test for a missing value with `attributeIsNull`",
            _ if found.starts_with(char::is_alphabetic) => {
                "text goes in quotes, and a constraint has `()` after it"
            }
            _ => {
                "a value is a string, a number with no exponent, true, false, a time, a range or a word in capitals"
            }
        }
    }

    fn subject(&self) -> &'static str {
        "the query"
    }
}

impl<'t> Reader<'t, Catalog<'t>> {
    /// Takes a token whose absence gets this help, whatever stands in its place.
    fn expect_with_help<T>(
        &mut self,
        token: impl Parser<Input<'t>, T, EmptyError>,
        what: &str,
        help: &'static str,
    ) -> Parsed<T> {
        self.expect(token, what).map_err(|error| Box::new(SyntaxError { help, ..*error }))
    }

    /// Reads the arguments of a call whose name was just read.
    fn constraint(&mut self, name: &'t str, span: Span) -> Parsed<Call<'t>> {
        self.accept('(');
        self.nested(|reader| {
            let mut call = Call { name, span, values: Vec::new(), calls: Vec::new() };
            while !reader.accept(')') {
                if let Some((inner, span)) = reader.take(call_name.with_span()) {
                    call.calls.push(reader.constraint(inner, span)?);
                } else {
                    let value = reader.argument(name)?;
                    if !call.calls.is_empty() {
                        let message = format!("`{name}` has a value after a constraint");
                        return Err(SyntaxError::at(value.span, message, "put the values first"));
                    }
                    call.values.push(value);
                }
                if !reader.accept(alt((',', peek(')')))) {
                    let mut error = reader.unexpected(&format!("`,` or `)` in `{name}`"));
                    let is_at_end = error.span.is_empty();
                    if !is_at_end {
                        error.help = "commas separate the arguments";
                    }
                    return Err(error);
                }
            }
            Ok(call)
        })
    }

    fn argument(&mut self, within: &str) -> Parsed<Value> {
        let start = self.skip_space();
        let kind = if self.accept('?') {
            self.notation.positions += 1;
            self.notation.parameter(self.notation.positions.to_string())
        } else if let Some(name) = self.take(preceded('@', parameter_name)) {
            self.notation.parameter(name.to_owned())
        } else if let Some(text) = self.string()? {
            ValueKind::Literal(Loose::Text(text))
        } else if self.accept('[') {
            ValueKind::Literal(Loose::Range(Box::new([self.range_end(',')?, self.range_end(']')?])))
        } else {
            let value = self.take(alt((time, number, flag_or_word)));
            ValueKind::Literal(
                value
                    .ok_or_else(|| self.unexpected(&format!("a value, a constraint or `)` in `{within}`")))?,
            )
        };
        let span = self.since(start);
        let (fault, help) = match &kind {
            ValueKind::Literal(Loose::Time(text)) if Timestamp::from_truncated_time(text).is_none() => (
                "a time that is malformed or does not exist",
                "write it as 2021-06-30 or 2021-06-30T08:00:00+02:00",
            ),
            ValueKind::Literal(Loose::Text(_)) if self.notation.text[span.clone()].contains(|c| c < ' ') => (
                "a string with a line break or a control character",
                r"close the quote, or write an escape such as \n",
            ),
            ValueKind::Literal(Loose::Text(_)) if escapes_other_quote(&self.notation.text[span.clone()]) => {
                ("a string that escapes a quote other than its own", "leave that backslash out")
            }
            _ => return Ok(Value { kind, span }),
        };
        Err(SyntaxError::at(span, format!("`{within}` has {fault}"), help))
    }

    fn range_end(&mut self, closing: char) -> Parsed<Loose> {
        let end = self.take(alt((time, number))).unwrap_or(Loose::Null);
        let help = "a range is two numbers or two times, as in [1,5], or open, as in [1,]";
        self.expect_with_help(closing, &format!("`{closing}` in a range"), help)?;
        Ok(end)
    }
}

impl Catalog<'_> {
    fn parameter(&mut self, name: String) -> ValueKind {
        ValueKind::Parameter(ParameterId(self.parameters.insert_full(name).0 as u32))
    }
}

/// The string is as written, with its quotes.
fn escapes_other_quote(string: &str) -> bool {
    let other = if string.starts_with('"') { r"\'" } else { "\\\"" };
    string.split(r"\\").any(|part| part.contains(other))
}

fn blank(input: &mut Input) -> Token<()> {
    repeat(0.., alt((multispace1, preceded("//", take_till(0.., ['\n', '\r']))))).parse_next(input)
}

fn is_identifier_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn identifier<'t>(input: &mut Input<'t>) -> Token<&'t str> {
    preceded(not(digit1), take_while(1.., is_identifier_char)).parse_next(input)
}

fn call_name<'t>(input: &mut Input<'t>) -> Token<&'t str> {
    terminated(identifier, peek((blank, '('))).parse_next(input)
}

fn parameter_name<'t>(input: &mut Input<'t>) -> Token<&'t str> {
    let fits = |name: &str| name.starts_with(|c: char| c.is_ascii_lowercase()) && !name.contains('_');
    identifier.verify(fits).parse_next(input)
}

fn flag_or_word(input: &mut Input) -> Token<Loose> {
    let read = |text: &str| match text {
        "true" | "false" => Some(Loose::Flag(text == "true")),
        _ => is_word(text).then(|| Loose::Word(text.to_owned())),
    };
    identifier.verify_map(read).parse_next(input)
}

fn number(input: &mut Input) -> Token<Loose> {
    let digits = alt(((digit1, opt(('.', digit1))).void(), ('.', digit1).void()));
    let written = (opt('-'), digits, not(one_of(is_identifier_char))).take();
    written.map(|text: &str| Loose::Number(text.to_owned())).parse_next(input)
}

/// Takes whatever looks like a time. The caller checks that it is one, so that it can say what is wrong.
fn time(input: &mut Input) -> Token<Loose> {
    let rest = take_while(1.., ('0'..='9', ['-', '+', ':', '.', 'T', 'Z']));
    let written = (take_while(4, '0'..='9'), '-', rest).take();
    written.map(|text: &str| Loose::Time(text.to_owned())).parse_next(input)
}
