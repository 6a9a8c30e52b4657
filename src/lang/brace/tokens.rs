//! The words and signs of a brace filter. None takes the white space around it.

use winnow::ascii::{Caseless, digit1, multispace1};
use winnow::combinator::{alt, delimited, not, opt, repeat, terminated};
use winnow::error::EmptyError;
use winnow::token::{none_of, one_of, take_till, take_while};
use winnow::{LocatingSlice, Parser};

use super::syntax::{Name, TestOp};
use crate::plan::BinaryOp;

pub(super) type Input<'t> = LocatingSlice<&'t str>;
type Token<T> = Result<T, EmptyError>;

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub(super) fn keyword<'t>(word: &'static str) -> impl Parser<Input<'t>, (), EmptyError> {
    terminated(Caseless(word), not(one_of(is_word))).void()
}

/// What follows `$` or `%`, which may start with a digit.
pub(super) fn word<'t>(input: &mut Input<'t>) -> Token<&'t str> {
    take_while(1.., is_word).parse_next(input)
}

pub(super) fn name<'t>(input: &mut Input<'t>) -> Token<Name<'t>> {
    let bare = word.verify(|word: &str| !word.starts_with(|c: char| c.is_ascii_digit()));
    let quoted = delimited('`', take_till(1.., '`'), '`');
    alt((bare, quoted)).with_span().map(|(text, span)| Name { text, span }).parse_next(input)
}

pub(super) fn number<'t>(input: &mut Input<'t>) -> Token<&'t str> {
    let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1);
    (opt('-'), digit1, opt(('.', digit1)), opt(exponent), not(one_of(is_word))).take().parse_next(input)
}

pub(super) fn string(input: &mut Input) -> Token<String> {
    let quote = one_of(['"', '\'']).parse_next(input)?;
    let escape =
        alt((r"\\".value('\\'), "\\\"".value('"'), r"\'".value('\''), r"\n".value('\n'), r"\t".value('\t')));
    terminated(repeat(0.., alt((escape, none_of(quote)))), quote).parse_next(input)
}

pub(super) fn product_operator(input: &mut Input) -> Token<BinaryOp> {
    alt(('*'.value(BinaryOp::Multiply), '/'.value(BinaryOp::Divide), '%'.value(BinaryOp::Remainder)))
        .parse_next(input)
}

pub(super) fn sum_operator(input: &mut Input) -> Token<BinaryOp> {
    alt(('+'.value(BinaryOp::Add), '-'.value(BinaryOp::Subtract))).parse_next(input)
}

pub(super) fn relation_operator(input: &mut Input) -> Token<TestOp> {
    let signs = alt((
        "<=>".value(TestOp::Range { inclusive: true }),
        "<>".value(TestOp::Range { inclusive: false }),
        "<=".value(TestOp::Compare(BinaryOp::LessOrEqual)),
        ">=".value(TestOp::Compare(BinaryOp::GreaterOrEqual)),
        '<'.value(TestOp::Compare(BinaryOp::Less)),
        '>'.value(TestOp::Compare(BinaryOp::Greater)),
        "=~".value(TestOp::Regex),
    ));
    let not_in = alt((keyword("nin"), (keyword("not"), multispace1, keyword("in")).void()));
    let words = alt((
        keyword("in").value(TestOp::In { negated: false }),
        not_in.value(TestOp::In { negated: true }),
        keyword("contains").value(TestOp::Contains),
    ));
    alt((signs, words)).parse_next(input)
}

/// `IS NULL`, or `IS NOT NULL`, which gives true.
pub(super) fn null_test(input: &mut Input) -> Token<bool> {
    delimited((keyword("is"), multispace1), opt((keyword("not"), multispace1)), keyword("null"))
        .map(|negation| negation.is_some())
        .parse_next(input)
}

pub(super) fn equality_operator(input: &mut Input) -> Token<TestOp> {
    alt(("==".value(BinaryOp::Equal), "!=".value(BinaryOp::NotEqual))).map(TestOp::Compare).parse_next(input)
}
