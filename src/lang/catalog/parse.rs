//! The grammar of a catalog query.
//!
//! Invariant: it never backtracks past one token, and recurses only as deep as the nesting limit allows.

use std::sync::Arc;

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use winnow::ascii::{digit1, multispace1};
use winnow::combinator::{alt, eof, not, opt, peek, preceded, repeat, terminated};
use winnow::error::EmptyError;
use winnow::stream::Location;
use winnow::token::{any, one_of, take_till, take_while};
use winnow::{LocatingSlice, Parser};

use super::syntax::{Call, Form, Span, Value};
use crate::diagnostic::{Diagnostic, Source, codes, printable};
use crate::plan::ParameterId;
use crate::value::{Loose, MAX_NESTING, Timestamp};

type Input<'t> = LocatingSlice<&'t str>;
type Token<T> = Result<T, EmptyError>;
type Parsed<T> = Result<T, Diagnostic>;

const VALUES: &str = "a value is a string in quotes, a number, true, false, a time, a range such as [1,5], \
    a word in capitals, `?` or `@name`";
const ESCAPES: &str = r"the escapes are the enclosing quote, \\ \/ \b \f \n \r \t and \uXXXX";

/// The query, and the names of its parameters. The nth `?` is named n.
pub(super) fn parse(source: &Arc<Source>) -> Parsed<(Call<'_>, Vec<String>)> {
    let input = Input::new(&source.text);
    let mut reader = Reader { source, input, parameters: IndexSet::default(), positions: 0 };
    let help = "a catalog query looks like `query(collection('Product'), filterBy(...))`";
    let name = reader.take(call_name).ok_or_else(|| reader.expected("`query(`", help))?;
    let root = reader.call(name, 1)?;
    reader.take(eof).ok_or_else(|| reader.expected("nothing after the query", "look for a `)` too many"))?;
    Ok((root, reader.parameters.into_iter().collect()))
}

/// Whether a text starts as only a catalog query does. GraphQL's `query(` goes on with a `$`.
pub(crate) fn recognizes(text: &str) -> bool {
    let mut start = (blank, "query", blank, '(', blank, one_of(|c: char| c.is_ascii_alphabetic()));
    start.parse_next(&mut Input::new(text)).is_ok()
}

pub(crate) fn is_identifier(text: &str) -> bool {
    identifier.parse(Input::new(text)).is_ok()
}

pub(crate) fn is_word(text: &str) -> bool {
    is_identifier(text) && !text.contains(|c: char| c.is_ascii_lowercase())
}

struct Reader<'t> {
    source: &'t Arc<Source>,
    input: Input<'t>,
    parameters: IndexSet<String, RandomState>,
    /// How many `?` there have been.
    positions: usize,
}

impl<'t> Reader<'t> {
    /// The name is read, and a `(` comes next.
    fn call(&mut self, (name, span): (&'t str, Span), depth: usize) -> Parsed<Call<'t>> {
        if depth > MAX_NESTING {
            let message = format!("`{name}` nests deeper than the limit of {MAX_NESTING} levels");
            let error = Diagnostic::error(codes::TOO_DEEP, message).with_label(self.source, span, "");
            return Err(error.with_help("give one `and` or `or` several filters, rather than nesting them"));
        }
        self.take('(');
        let mut call = Call { name, span, values: Vec::new(), calls: Vec::new() };
        while self.take(')').is_none() {
            if let Some(inner) = self.take(call_name) {
                call.calls.push(self.call(inner, depth + 1)?);
            } else {
                let value = self.value(name)?;
                if !call.calls.is_empty() {
                    let message = format!("`{name}` has a value after a constraint");
                    return Err(self.error(value.span, message, "put the values first"));
                }
                call.values.push(value);
            }
            if self.take(alt((',', peek(')')))).is_none() {
                let error =
                    self.expected(&format!("`,` or `)` in `{name}`"), "commas separate the arguments");
                return Err(error.with_label(self.source, call.span, "it starts here"));
            }
        }
        Ok(call)
    }

    fn value(&mut self, within: &str) -> Parsed<Value> {
        let start = self.next_token();
        let form = if self.take('?').is_some() {
            self.positions += 1;
            self.parameter(self.positions.to_string())
        } else if let Some((name, _)) = self.take(preceded('@', parameter_name)) {
            self.parameter(name.to_owned())
        } else if let Some((quote, opening)) = self.take(one_of(['\'', '"'])) {
            Form::Literal(Loose::Text(self.string(quote, opening)?))
        } else if self.take('[').is_some() {
            Form::Literal(Loose::Range(Box::new([self.range_end(',')?, self.range_end(']')?])))
        } else if let Some((value, _)) = self.take(alt((time, number, flag_or_word))) {
            Form::Literal(value)
        } else {
            let help = match self.source.text[start..].chars().next() {
                Some('@') => "a parameter's name is a lower-case letter, and then letters and digits",
                Some(first) if first.is_alphabetic() => {
                    "text goes in quotes, and a constraint has `()` after it"
                }
                _ => VALUES,
            };
            return Err(self.expected(&format!("a value, a constraint or `)` in `{within}`"), help));
        };
        let span = start..self.input.current_token_start();
        if matches!(&form, Form::Literal(Loose::Time(text)) if Timestamp::from_any_time(text).is_none()) {
            let help =
                "write a time such as 2021-06-30 or 2021-06-30T08:00:00+02:00, to the microsecond at most";
            return Err(self.error(span, format!("`{within}` has a time that does not exist"), help));
        }
        Ok(Value { form, span })
    }

    fn parameter(&mut self, name: String) -> Form {
        Form::Parameter(ParameterId(self.parameters.insert_full(name).0 as u32))
    }

    fn range_end(&mut self, closing: char) -> Parsed<Loose> {
        let end = self.take(alt((time, number))).map_or(Loose::Null, |(end, _)| end);
        let help = "a range is two numbers or two times, as in [1,5], and an end that is left out is open";
        self.take(closing).map(|_| end).ok_or_else(|| self.expected(&format!("`{closing}` in a range"), help))
    }

    /// The opening quote is read.
    fn string(&mut self, quote: char, opening: Span) -> Parsed<String> {
        let mut text = String::new();
        loop {
            let plain: Token<_> =
                take_till(0.., |c| c == quote || c == '\\' || c < ' ').parse_next(&mut self.input);
            text.push_str(plain.unwrap_or_default());
            let (at, next): (_, Token<char>) =
                (self.input.current_token_start(), any.parse_next(&mut self.input));
            match next {
                Ok('\\') => match alt((quote, escape)).parse_next(&mut self.input) {
                    Ok(escaped) => text.push(escaped),
                    Err(_) => return Err(self.error(at..at + 1, "a string has an unknown escape", ESCAPES)),
                },
                Ok(end) if end == quote => return Ok(text),
                Ok('\n' | '\r') | Err(_) => {
                    return Err(self.error(opening, "a string is not closed", "close it on the same line"));
                }
                Ok(_) => return Err(self.error(at..at + 1, "a string holds a control character", ESCAPES)),
            }
        }
    }

    /// Passes white space and comments, and tells where they end.
    fn next_token(&mut self) -> usize {
        let _ = blank(&mut self.input);
        self.input.current_token_start()
    }

    fn take<T>(&mut self, token: impl Parser<Input<'t>, T, EmptyError>) -> Option<(T, Span)> {
        self.next_token();
        opt(token.with_span()).parse_next(&mut self.input).ok().flatten()
    }

    fn expected(&mut self, what: &str, help: &str) -> Diagnostic {
        let start = self.next_token();
        match self.take(alt((identifier, any.take()))) {
            Some((found, span)) => {
                let found: String = found.chars().take(60).collect();
                self.error(span, printable(&format!("expected {what}, and found `{found}`")), help)
            }
            None => self.error(start..start, format!("expected {what}, but the text ends"), help),
        }
    }

    fn error(&self, span: Span, message: impl Into<String>, help: &str) -> Diagnostic {
        Diagnostic::error(codes::SYNTAX, message).with_label(self.source, span, "").with_help(help)
    }
}

fn blank(input: &mut Input) -> Token<()> {
    repeat(0.., alt((multispace1, preceded("//", take_till(0.., ['\n', '\r']))))).parse_next(input)
}

fn is_part(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn identifier<'t>(input: &mut Input<'t>) -> Token<&'t str> {
    preceded(not(digit1), take_while(1.., is_part)).parse_next(input)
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
    let written = (opt('-'), digits, not(one_of(is_part))).take();
    written.map(|text: &str| Loose::Number(text.to_owned())).parse_next(input)
}

/// Its shape alone. Whether there is such a time is told afterwards.
fn time(input: &mut Input) -> Token<Loose> {
    let rest = take_while(1.., ('0'..='9', ['-', '+', ':', '.', 'T', 'Z']));
    let written = (take_while(4, '0'..='9'), '-', rest).take();
    written.map(|text: &str| Loose::Time(text.to_owned())).parse_next(input)
}

/// What follows a backslash.
fn escape(input: &mut Input) -> Token<char> {
    let unit = || {
        let digits = take_while(4, |c: char| c.is_ascii_hexdigit());
        preceded('u', digits).verify_map(|digits| u16::from_str_radix(digits, 16).ok())
    };
    let single = unit().verify_map(|unit| char::from_u32(unit.into()));
    let pair =
        (unit(), '\\', unit()).verify_map(|(high, _, low)| char::decode_utf16([high, low]).next()?.ok());
    let letters =
        alt(('b'.value('\u{8}'), 'f'.value('\u{c}'), 'n'.value('\n'), 'r'.value('\r'), 't'.value('\t')));
    alt(('\\', '/', letters, single, pair)).parse_next(input)
}
