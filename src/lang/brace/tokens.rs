//! The strings and operators of a brace filter.

use winnow::Parser;
use winnow::ascii::multispace1;
use winnow::combinator::{alt, delimited, opt, repeat, terminated};
use winnow::token::{none_of, one_of};

use super::syntax::TestOp;
use crate::lang::reader::{Input, Token, equality_sign, keyword, order_sign};
use crate::plan::BinaryOp;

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
        order_sign.map(TestOp::Compare),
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
    equality_sign.map(TestOp::Compare).parse_next(input)
}
