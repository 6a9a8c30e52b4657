//! `Reader`: takes tokens off a text, for the notations that are not GraphQL, and the tokens that they share.
//!
//! Invariant: it never backtracks past one token, and recurses only as deep as the nesting limit allows.

use std::fmt::Write;
use std::ops::Range;

use winnow::ascii::{Caseless, digit1, multispace0};
use winnow::combinator::{alt, delimited, empty, not, opt, preceded, repeat, terminated};
use winnow::error::EmptyError;
use winnow::stream::Location;
use winnow::token::{any, none_of, one_of, take_till, take_while};
use winnow::{LocatingSlice, Parser};

use crate::diagnostic::codes;
use crate::plan::BinaryOp;
use crate::value::Decimal;
use crate::value::{DbValue, MAX_NESTING, ScalarType, parse_scalar};

pub(super) type Input<'t> = LocatingSlice<&'t str>;
/// No token takes the white space around it.
pub(super) type Token<T> = Result<T, EmptyError>;
pub(super) type Parsed<T> = Result<T, Box<SyntaxError>>;

pub(super) struct SyntaxError {
    pub(super) code: &'static str,
    pub(super) span: Range<usize>,
    pub(super) message: String,
    pub(super) help: &'static str,
}

impl SyntaxError {
    #[expect(
        clippy::unnecessary_box_returns,
        reason = "a small error keeps the frames of a deep parse small"
    )]
    pub(super) fn at(span: Range<usize>, message: impl Into<String>, help: &'static str) -> Box<Self> {
        Box::new(Self { code: codes::SYNTAX, span, message: message.into(), help })
    }
}

/// What differs between notations. A value of it holds whatever its grammar notes while it reads.
pub(super) trait Notation {
    /// What may stand between two tokens.
    fn space(input: &mut Input) -> Token<()> {
        multispace0.void().parse_next(input)
    }

    /// The help for a token that is out of place, which is in lower case, and empty at the end of the text.
    fn hint(&self, expected: &str, found: &str) -> &'static str;

    /// What to call the whole text.
    fn subject(&self) -> &'static str {
        "the statement"
    }
}

pub(super) struct Reader<'t, N> {
    input: Input<'t>,
    depth: usize,
    pub(super) notation: N,
}

#[derive(Clone)]
pub(super) struct Name<'t> {
    pub(super) text: &'t str,
    pub(super) span: Range<usize>,
}

/// A whole number of zero or more, or a parameter that gives one.
#[derive(Clone)]
pub(super) enum Amount<'t> {
    Written(i64, Range<usize>),
    Given(Name<'t>),
}

impl Amount<'_> {
    pub(super) fn span(&self) -> &Range<usize> {
        let (Self::Written(_, span) | Self::Given(Name { span, .. })) = self;
        span
    }
}

impl<'t, N: Notation> Reader<'t, N> {
    pub(super) fn new(text: &'t str, notation: N) -> Self {
        Self { input: Input::new(text), depth: 0, notation }
    }

    pub(super) fn take<T>(&mut self, token: impl Parser<Input<'t>, T, EmptyError>) -> Option<T> {
        opt(preceded(N::space, token)).parse_next(&mut self.input).ok().flatten()
    }

    pub(super) fn accept<T>(&mut self, token: impl Parser<Input<'t>, T, EmptyError>) -> bool {
        self.take(token).is_some()
    }

    pub(super) fn expect<T>(
        &mut self,
        token: impl Parser<Input<'t>, T, EmptyError>,
        what: &str,
    ) -> Parsed<T> {
        self.take(token).ok_or_else(|| self.unexpected(what))
    }

    /// Gives the offset of the next token.
    pub(super) fn skip_space(&mut self) -> usize {
        self.take(empty);
        self.input.current_token_start()
    }

    /// From there to the end of the latest token.
    pub(super) fn since(&self, start: usize) -> Range<usize> {
        start..self.input.current_token_start()
    }

    /// Reads one level deeper, just after the token that opens it.
    pub(super) fn nested<T>(&mut self, level: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MAX_NESTING {
            let end = self.input.current_token_start();
            let message = format!("this nests deeper than the limit of {MAX_NESTING} levels");
            let help = "nest less deeply";
            return Err(Box::new(SyntaxError { code: codes::TOO_DEEP, span: end - 1..end, message, help }));
        }
        self.depth += 1;
        let node = level(self);
        self.depth -= 1;
        node
    }

    /// One or more, with commas between them.
    pub(super) fn separated<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.accept(',') {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number, with commas between them, one level deeper, and then the closing bracket.
    pub(super) fn enclosed<T>(&mut self, close: char, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        if self.accept(close) {
            return Ok(Vec::new());
        }
        let items = self.nested(|reader| reader.separated(item))?;
        self.expect(close, &format!("`,` or `{close}`")).map(|_| items)
    }

    /// The operands of one level of precedence: the first, and each further one with its operator.
    pub(super) fn links<O, T>(
        &mut self,
        operator: fn(&mut Input) -> Token<O>,
        operand: fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<(T, Vec<(O, T)>)> {
        let (first, mut links) = (operand(self)?, Vec::new());
        while let Some(op) = self.take(operator) {
            links.push((op, operand(self)?));
        }
        Ok((first, links))
    }

    /// In either kind of quotes, with the escapes of JSON.
    pub(super) fn string(&mut self) -> Parsed<Option<String>> {
        let Some((written, span)) = self.take(quoted.with_span()) else { return Ok(None) };
        unescape(written).map(Some).ok_or_else(|| {
            let help = r#"the escapes are \" \' \\ \/ \b \f \n \r \t and \uXXXX"#;
            SyntaxError::at(span, "this string has an escape that is not valid", help)
        })
    }

    /// `sign` starts a parameter.
    pub(super) fn amount(&mut self, sign: char) -> Parsed<Option<Amount<'t>>> {
        if let Some(name) = self.take(parameter(sign)) {
            return Ok(Some(Amount::Given(name)));
        }
        let Some((digits, span)) = self.take(terminated(digit1, not(one_of(is_word))).with_span()) else {
            return Ok(None);
        };
        match digits.parse() {
            Ok(number) => Ok(Some(Amount::Written(number, span))),
            Err(_) => Err(SyntaxError::at(span, "this number is too large", "an Int reaches about 9.2e18")),
        }
    }

    pub(super) fn expect_amount(&mut self, sign: char) -> Parsed<Amount<'t>> {
        self.amount(sign)?.ok_or_else(|| self.unexpected("a whole number of zero or more, or a parameter"))
    }

    #[cold]
    #[expect(clippy::unnecessary_box_returns, reason = "it is the error of `Parsed`")]
    pub(super) fn unexpected(&mut self, expected: &str) -> Box<SyntaxError> {
        let start = self.skip_space();
        let found = self.take(alt((word, any.take()))).unwrap_or_default();
        let message = match found {
            "" => format!("expected {expected}, but {} ends", self.notation.subject()),
            _ => format!("expected {expected}, found `{found}`"),
        };
        SyntaxError::at(
            start..start + found.len(),
            message,
            self.notation.hint(expected, &found.to_lowercase()),
        )
    }
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub(super) fn keyword<'t>(word: &'static str) -> impl Parser<Input<'t>, (), EmptyError> {
    terminated(Caseless(word), not(one_of(is_word))).void()
}

/// It may start with a digit.
pub(super) fn word<'t>(input: &mut Input<'t>) -> Token<&'t str> {
    take_while(1.., is_word).parse_next(input)
}

/// Its span includes the sign.
pub(super) fn parameter<'t>(sign: char) -> impl Parser<Input<'t>, Name<'t>, EmptyError> {
    preceded(sign, word).with_span().map(|(text, span)| Name { text, span })
}

/// A word, or any text in backticks.
pub(super) fn name<'t>(input: &mut Input<'t>) -> Token<Name<'t>> {
    let bare = word.verify(|word: &str| !word.starts_with(|c: char| c.is_ascii_digit()));
    let quoted = delimited('`', take_till(1.., '`'), '`');
    alt((bare, quoted)).with_span().map(|(text, span)| Name { text, span }).parse_next(input)
}

pub(super) fn number<'t>(input: &mut Input<'t>) -> Token<&'t str> {
    let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1);
    (opt('-'), digit1, opt(('.', digit1)), opt(exponent), not(one_of(is_word))).take().parse_next(input)
}

/// The number that starts here, as the first of the types that holds it.
pub(super) fn number_value(digits: &str, start: usize, types: &[ScalarType]) -> Parsed<DbValue> {
    types.iter().find_map(|ty| parse_scalar(digits, ty).ok()).ok_or_else(|| {
        SyntaxError::at(
            start..start + digits.len(),
            "this number is too large",
            "a Float reaches about 1.8e308",
        )
    })
}

/// A Float, or a Decimal if a double would lose some of its digits.
pub(super) fn fraction_value(digits: &str, start: usize) -> Parsed<DbValue> {
    let float = number_value(digits, start, &[ScalarType::Float])?;
    let exact = digits.parse::<Decimal>().ok().filter(|exact| exact.to_exact_f64().is_none());
    Ok(exact.map_or(float, DbValue::from))
}

/// What stands between the quotes, with its escapes.
pub(super) fn quoted<'t>(input: &mut Input<'t>) -> Token<&'t str> {
    let quote = one_of(['"', '\'']).parse_next(input)?;
    let characters = repeat::<_, _, (), _, _>(0.., alt((preceded('\\', any), none_of(quote))));
    terminated(characters.take(), quote).parse_next(input)
}

/// `None` if an escape is neither JSON's nor `\'`.
fn unescape(written: &str) -> Option<String> {
    let (mut json, mut characters) = (String::from('"'), written.chars());
    while let Some(character) = characters.next() {
        match character {
            '\\' => match characters.next()? {
                '\'' => json.push('\''),
                escaped => json.extend(['\\', escaped]),
            },
            '"' | '\0'..' ' => write!(json, "\\u{:04x}", u32::from(character)).ok()?,
            _ => json.push(character),
        }
    }
    serde_json::from_str(&(json + "\"")).ok()
}

/// `true`, `false` or `null`.
pub(super) fn constant(input: &mut Input) -> Token<DbValue> {
    let flag = alt((keyword("true").value(true), keyword("false").value(false)));
    alt((flag.map(DbValue::Bool), keyword("null").value(DbValue::Null))).parse_next(input)
}

pub(super) fn equality_sign(input: &mut Input) -> Token<BinaryOp> {
    alt(("==".value(BinaryOp::Equal), "!=".value(BinaryOp::NotEqual))).parse_next(input)
}

pub(super) fn order_sign(input: &mut Input) -> Token<BinaryOp> {
    alt((
        "<=".value(BinaryOp::LessOrEqual),
        ">=".value(BinaryOp::GreaterOrEqual),
        '<'.value(BinaryOp::Less),
        '>'.value(BinaryOp::Greater),
    ))
    .parse_next(input)
}
