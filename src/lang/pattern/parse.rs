//! The grammar of a pattern statement, around that of its brace expressions.

use winnow::Parser;
use winnow::ascii::multispace0;
use winnow::combinator::{alt, eof, peek, terminated};
use winnow::error::EmptyError;

use super::syntax::{Clause, Hop, Item, Match, Part, Query, Trend, Yields};
use crate::lang::brace::Braces;
use crate::lang::reader::{self, Amount, Input, Name, Parsed, Reader, SyntaxError, Token, keyword};
use crate::plan::AggregateOp;
use crate::schema::Direction;

/// Whether a text starts as a pattern does.
pub(crate) fn recognizes(text: &str) -> bool {
    Reader::new(text, Braces::in_statement()).accept(alt((keyword("n"), keyword("find"), keyword("with"))))
}

pub(super) fn parse(text: &str) -> Parsed<Query<'_>> {
    let reader = &mut Reader::new(text, Braces::in_statement());
    let (start, mut clauses) = (reader.skip_space(), Vec::new());
    while let Some(clause) = reader.clause()? {
        clauses.push(clause);
    }
    if clauses.is_empty() {
        return Err(reader.unexpected("`find()`, `n(` or `with`"));
    }
    let result = reader.accept(keyword("return")).then(|| reader.separated(Reader::item)).transpose()?;
    let limit = reader.accept(keyword("limit")).then(|| reader.expect_amount('$')).transpose()?;
    let expected = match (&result, &limit) {
        (_, Some(_)) => "nothing after the limit",
        (Some(_), None) => "an operator, `as`, `,` or `limit`",
        (None, None) => "`find()`, `n(`, `with`, `return` or `limit`",
    };
    reader.expect(eof, expected)?;
    Ok(Query { opening: start..start + 1, clauses, result, limit })
}

/// A word and the bracket that opens its arguments.
fn call<'t>(word: &'static str) -> impl Parser<Input<'t>, (), EmptyError> {
    terminated(keyword(word), (multispace0, '('))
}

fn edge_call(input: &mut Input) -> Token<Direction> {
    alt((call("e").value(Direction::Both), call("re").value(Direction::Out), call("le").value(Direction::In)))
        .parse_next(input)
}

fn aggregate_call(input: &mut Input) -> Token<AggregateOp> {
    alt((
        call("count").value(AggregateOp::Count),
        call("sum").value(AggregateOp::Total),
        call("avg").value(AggregateOp::Avg),
        call("min").value(AggregateOp::Min),
        call("max").value(AggregateOp::Max),
    ))
    .parse_next(input)
}

impl<'t> Match<'t> {
    fn new(yields: Yields, first: Part<'t>, hops: Vec<Hop<'t>>) -> Self {
        Self { yields, first, hops, limits: Vec::new(), trend: None, alias: None }
    }
}

impl<'t> Reader<'t, Braces<'t>> {
    fn clause(&mut self) -> Parsed<Option<Clause<'t>>> {
        let mut found = if self.accept(keyword("with")) {
            return Ok(Some(Clause::With(self.separated(Self::item)?)));
        } else if self.accept(call("find")) {
            self.find()?
        } else if self.accept(peek(call("n"))) {
            self.template()?
        } else {
            return Ok(None);
        };
        found.alias = self.alias()?;
        Ok(Some(Clause::Match(Box::new(found))))
    }

    fn alias(&mut self) -> Parsed<Option<Name<'t>>> {
        self.accept(keyword("as")).then(|| self.expect(reader::name, "a name")).transpose()
    }

    fn find(&mut self) -> Parsed<Match<'t>> {
        self.expect(')', "`)`")?;
        self.expect('.', "`.nodes(` or `.edges(`")?;
        let start = self.skip_space();
        let is_edges = self
            .expect(alt((call("nodes").value(false), call("edges").value(true))), "`nodes(` or `edges(`")?;
        let filter = self.accept(peek('{')).then(|| self.filter()).transpose()?;
        self.expect(')', "a filter in braces, or `)`")?;
        let part = Part { span: self.since(start), filter, alias: None };
        let mut found = if is_edges {
            let end = || Part { span: self.since(start), ..Part::default() };
            Match::new(
                Yields::Edges,
                end(),
                vec![Hop { direction: Direction::Out, edge: part, steps: None, node: end() }],
            )
        } else {
            Match::new(Yields::Nodes, part, Vec::new())
        };
        if self.accept('.') {
            self.expect(call("limit"), "`limit(`")?;
            found.limits.push(self.limit()?);
        }
        Ok(found)
    }

    fn template(&mut self) -> Parsed<Match<'t>> {
        let mut found = Match::new(Yields::Paths, self.path_node()?, Vec::new());
        while self.accept('.') {
            let (start, may_go_on) = (self.skip_space(), found.limits.is_empty() && found.trend.is_none());
            if may_go_on && let Some(direction) = self.take(edge_call) {
                let (edge, steps) = (self.part(start)?, self.accept('[').then(|| self.steps()).transpose()?);
                self.expect('.', "`.n(`, as an edge leads to a node")?;
                found.hops.push(Hop { direction, edge, steps, node: self.path_node()? });
            } else if self.accept(call("limit")) {
                found.limits.push(self.limit()?);
            } else {
                let edges = if may_go_on { "`e(`, `re(`, `le(`, " } else { "" };
                let rises = alt((call("path_ascend").value(true), call("path_descend").value(false)));
                let rises =
                    self.expect(rises, &format!("{edges}`limit(`, `path_ascend(` or `path_descend(`"))?;
                if found.trend.replace(self.trend(rises)?).is_some() {
                    let help = "a template takes one `path_ascend` or `path_descend`; test the rest against `prev_e`";
                    return Err(SyntaxError::at(
                        self.since(start),
                        "the path is already given a trend",
                        help,
                    ));
                }
            }
        }
        Ok(found)
    }

    fn path_node(&mut self) -> Parsed<Part<'t>> {
        let start = self.skip_space();
        self.expect(call("n"), "`n(`")?;
        self.part(start)
    }

    fn part(&mut self, start: usize) -> Parsed<Part<'t>> {
        let (filter, alias) = (self.accept(peek('{')).then(|| self.filter()).transpose()?, self.alias()?);
        self.expect(
            ')',
            if filter.is_some() || alias.is_some() {
                "`as` or `)`"
            } else {
                "a filter in braces, `as` or `)`"
            },
        )?;
        Ok(Part { span: self.since(start), filter, alias })
    }

    fn steps(&mut self) -> Parsed<[Amount<'t>; 2]> {
        let steps = if let Some(colon) = self.take(':'.span()) {
            [Amount::Written(1, colon), self.expect_amount('$')?]
        } else {
            let least = self.expect_amount('$')?;
            [least.clone(), if self.accept(':') { self.expect_amount('$')? } else { least }]
        };
        self.expect(']', "`]`").map(|_| steps)
    }

    fn limit(&mut self) -> Parsed<Amount<'t>> {
        let limit = self.expect_amount('$')?;
        self.expect(')', "`)`").map(|_| limit)
    }

    fn trend(&mut self, rises: bool) -> Parsed<Trend<'t>> {
        let mut edge_type = None;
        if self.accept('@') {
            edge_type = Some(self.expect(reader::name, "an edge type")?);
            self.expect('.', "`.` and a property")?;
        }
        let property = self.expect(reader::name, "a property")?;
        self.expect(')', "`)`").map(|_| Trend { rises, edge_type, property })
    }

    fn item(&mut self) -> Parsed<Item<'t>> {
        let (start, aggregate) = (self.skip_space(), self.take(aggregate_call));
        let value = self.expression()?;
        if aggregate.is_some() {
            self.expect(')', "an operator or `)`")?;
        }
        Ok(Item { aggregate, value, span: self.since(start), alias: self.alias()? })
    }
}
