//! The words, signs and comments of a traversal statement, and the hints for one that is out of place.

use winnow::Parser;
use winnow::ascii::multispace1;
use winnow::combinator::{alt, delimited, not, opt, preceded, repeat, terminated};
use winnow::error::EmptyError;
use winnow::token::{take_till, take_until};

use super::syntax::{Comparison, Quantifier};
use crate::diagnostic::printable;
use crate::lang::reader::{self, Input, Name, Notation, Token, equality_sign, keyword, order_sign};
use crate::plan::BinaryOp;
use crate::schema::Direction;

const RESERVED: &str = "aggregate all and any asc collect desc distinct false filter for graph in inbound into let \
    limit none not null options or outbound prune return sort true with";

pub(super) struct Aql;

impl Notation for Aql {
    fn space(input: &mut Input) -> Token<()> {
        let line_comment = ("//", take_till(0.., ['\n', '\r'])).void();
        let block_comment = ("/*", take_until(0.., "*/"), "*/").void();
        repeat(0.., alt((multispace1.void(), line_comment, block_comment))).parse_next(input)
    }

    fn hint(&self, expected: &str, found: &str) -> &'static str {
        match found {
            "for" => "a statement has exactly one FOR, and no subqueries",
            "prune" => {
                "one PRUNE may stand after the edges and before OPTIONS; join conditions with AND or OR"
            }
            "." | "-" if expected.contains("OUTBOUND") => "a depth is whole and not negative: `2`, or `1..3`",
            "@" if expected.contains("OUTBOUND") => "a direction cannot be a parameter",
            _ if expected.contains("OUTBOUND") => {
                "write a depth such as `1..3` if you want one, and then a direction"
            }
            _ if expected.contains("graph") => r#"a graph's name stands in quotes: GRAPH "routes""#,
            "@" if expected.contains("edge type") => {
                "a parameter that names an edge type is written `@@name`"
            }
            "=" => "equality is `==`",
            "&" | "|" => "write `&&` or AND, and `||` or OR",
            "\"" | "'" | "`" => "close the quote",
            "*" if expected == "a value" => "close the comment with `*/`, if this opens one",
            "$" => "a parameter is written `@name`",
            _ if is_reserved(found) && expected.contains("name") => {
                "a keyword serves as a name only in backticks"
            }
            _ => {
                r#"a traversal reads like `FOR v IN 1..3 OUTBOUND "Type/key" edges FILTER v.size > 2 RETURN v`"#
            }
        }
    }
}

fn is_reserved(word: &str) -> bool {
    RESERVED.split(' ').any(|reserved| reserved.eq_ignore_ascii_case(word))
}

/// A name that is no keyword, or is in backticks.
pub(super) fn name<'t>(input: &mut Input<'t>) -> Token<Name<'t>> {
    reader::name.verify(|it: &Name| it.span.len() > it.text.len() || !is_reserved(it.text)).parse_next(input)
}

pub(super) fn parameter<'t>(input: &mut Input<'t>) -> Token<Name<'t>> {
    // Messages and plan files show a parameter's name as it is.
    let quoted = delimited("@`", take_till(1.., '`'), '`').verify(|text: &str| printable(text) == text);
    alt((reader::parameter('@'), quoted.with_span().map(|(text, span)| Name { text, span })))
        .parse_next(input)
}

/// `@@name`, which is supplied under the key `@name`.
pub(super) fn edge_parameter<'t>(input: &mut Input<'t>) -> Token<Name<'t>> {
    let key = preceded('@', ('@', reader::word).take());
    key.with_span().map(|(text, span)| Name { text, span }).parse_next(input)
}

pub(super) fn direction(input: &mut Input) -> Token<Direction> {
    alt((
        keyword("outbound").value(Direction::Out),
        keyword("inbound").value(Direction::In),
        keyword("any").value(Direction::Both),
    ))
    .parse_next(input)
}

pub(super) fn assignment_sign(input: &mut Input) -> Token<char> {
    terminated('=', not('=')).parse_next(input)
}

pub(super) fn or_operator(input: &mut Input) -> Token<()> {
    alt(("||".void(), keyword("or"))).parse_next(input)
}

pub(super) fn and_operator(input: &mut Input) -> Token<()> {
    alt(("&&".void(), keyword("and"))).parse_next(input)
}

pub(super) fn equality_operator(input: &mut Input) -> Token<Comparison> {
    quantified(equality_sign.map(|op| (op, false))).parse_next(input)
}

pub(super) fn membership_operator(input: &mut Input) -> Token<Comparison> {
    let negation = terminated(opt((keyword("not"), Aql::space)), keyword("in"));
    quantified(negation.map(|negation| (BinaryOp::Among, negation.is_some()))).parse_next(input)
}

pub(super) fn order_operator(input: &mut Input) -> Token<Comparison> {
    quantified(order_sign.map(|op| (op, false))).parse_next(input)
}

fn quantified<'t>(
    operator: impl Parser<Input<'t>, (BinaryOp, bool), EmptyError>,
) -> impl Parser<Input<'t>, Comparison, EmptyError> {
    let quantifier = alt((
        keyword("all").value(Quantifier::All),
        keyword("any").value(Quantifier::Any),
        keyword("none").value(Quantifier::None),
    ));
    (opt(terminated(quantifier, Aql::space)), operator).map(|(quantifier, (op, is_negated))| Comparison {
        quantifier,
        op,
        is_negated,
    })
}

pub(super) fn sum_operator(input: &mut Input) -> Token<BinaryOp> {
    alt(('+'.value(BinaryOp::LooseAdd), '-'.value(BinaryOp::LooseSubtract))).parse_next(input)
}

pub(super) fn product_operator(input: &mut Input) -> Token<BinaryOp> {
    alt((
        '*'.value(BinaryOp::LooseMultiply),
        '/'.value(BinaryOp::LooseDivide),
        '%'.value(BinaryOp::LooseRemainder),
    ))
    .parse_next(input)
}
