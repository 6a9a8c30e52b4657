//! The grammar of a traversal statement's clauses.

use winnow::Parser;
use winnow::combinator::{alt, eof, peek};

use super::syntax::{Assignment, Clause, Collect, Edges, For, Query, Reference, Return};
use super::tokens::{self, Aql};
use crate::lang::reader::{Amount, Parsed, Reader, keyword};
use crate::schema::Direction;

/// Whether a text starts as only a traversal does. A pattern may also start with `with`, but not with a type after it.
pub(crate) fn recognizes(text: &str) -> bool {
    let reader = &mut Reader::new(text, Aql);
    let has_type = reader.accept(keyword("with")) && reader.accept(tokens::name);
    has_type && reader.accept(',') || reader.accept(alt((keyword("for"), keyword("let"))))
}

pub(super) fn parse(text: &str) -> Parsed<Query<'_>> {
    let reader = &mut Reader::new(text, Aql);
    let (mut collections, mut constants, mut clauses, mut result) =
        (Vec::new(), Vec::new(), Vec::new(), None);
    if reader.accept(keyword("with")) {
        collections = reader.separated(|reader| reader.expect(tokens::name, "the name of a type"))?;
    }
    while reader.accept(keyword("let")) {
        constants.push(reader.assignment()?);
    }
    let walk = reader.walk()?;
    while let Some(clause) = reader.clause()? {
        clauses.push(clause);
    }
    if reader.accept(keyword("return")) {
        result =
            Some(Return { is_distinct: reader.accept(keyword("distinct")), value: reader.expression()? });
        reader.expect(eof, "an operator, or nothing more after RETURN")?;
    }
    reader.expect(eof, "FILTER, LET, COLLECT, SORT, LIMIT or RETURN")?;
    Ok(Query { collections, constants, walk, clauses, result })
}

impl<'t> Reader<'t, Aql> {
    fn walk(&mut self) -> Parsed<For<'t>> {
        let opening = self.expect(keyword("for").span(), "LET or FOR")?;
        let mut variables = vec![self.expect(tokens::name, "a name for the vertex")?];
        for what in ["a name for the edge", "a name for the path"] {
            if self.accept(',') {
                variables.push(self.expect(tokens::name, what)?);
            }
        }
        self.expect(keyword("in"), "IN")?;
        let least = self.amount('@')?;
        let most = if least.is_some() && self.accept("..") { Some(self.expect_amount('@')?) } else { None };
        let least = least.unwrap_or(Amount::Written(1, opening.clone()));
        let depths = [least.clone(), most.unwrap_or(least)];
        let direction = self.expect(tokens::direction, "OUTBOUND, INBOUND or ANY")?;
        let (start, edges) = (self.expression()?, self.edges(direction)?);
        let prune = self.accept(keyword("prune")).then(|| self.expression()).transpose()?;
        let mut options = Vec::new();
        if self.accept(keyword("options")) {
            self.expect('{', "`{`")?;
            options = self.enclosed('}', Self::member)?;
        }
        Ok(For { keyword: opening, variables, depths, start, edges, prune, options })
    }

    fn edges(&mut self, default: Direction) -> Parsed<Edges<'t>> {
        if self.accept(keyword("graph")) {
            let start = self.skip_space();
            let name = match self.string()? {
                Some(name) => Reference::Written(name, self.since(start)),
                None => {
                    Reference::Given(self.expect(tokens::parameter, "the graph, as a string or a parameter")?)
                }
            };
            return Ok(Edges::Graph(default, name));
        }
        let entry = |reader: &mut Self| {
            let direction = reader.take(tokens::direction).unwrap_or(default);
            if let Some(key) = reader.take(tokens::edge_parameter) {
                return Ok((direction, Reference::Given(key)));
            }
            let name = reader.expect(tokens::name, "the name of an edge type")?;
            Ok((direction, Reference::Written(name.text.to_owned(), name.span)))
        };
        self.separated(entry).map(Edges::Listed)
    }

    fn clause(&mut self) -> Parsed<Option<Clause<'t>>> {
        Ok(Some(if self.accept(keyword("filter")) {
            Clause::Filter(self.expression()?)
        } else if self.accept(keyword("let")) {
            Clause::Let(self.assignment()?)
        } else if self.accept(keyword("collect")) {
            Clause::Collect(self.collect()?)
        } else if self.accept(keyword("sort")) {
            Clause::Sort(self.separated(|reader| {
                Ok((reader.expression()?, !reader.accept(keyword("asc")) && reader.accept(keyword("desc"))))
            })?)
        } else if self.accept(keyword("limit")) {
            let first = self.expect_amount('@')?;
            if self.accept(',') {
                Clause::Limit { offset: Some(first), count: self.expect_amount('@')? }
            } else {
                Clause::Limit { offset: None, count: first }
            }
        } else {
            return Ok(None);
        }))
    }

    fn assignment(&mut self) -> Parsed<Assignment<'t>> {
        let name = self.expect(tokens::name, "a name")?;
        self.expect(tokens::assignment_sign, "`=`")?;
        Ok(Assignment { name, value: self.expression()? })
    }

    fn collect(&mut self) -> Parsed<Collect<'t>> {
        let mut collect = Collect::default();
        if !self.accept(peek(alt((keyword("with"), keyword("aggregate"))))) {
            collect.keys = self.separated(Self::assignment)?;
        }
        if self.accept(keyword("with")) {
            self.expect(keyword("count"), "COUNT")?;
            self.expect(keyword("into"), "INTO")?;
            collect.count = Some(self.expect(tokens::name, "a name for the count")?);
            return Ok(collect);
        }
        if self.accept(keyword("aggregate")) {
            collect.aggregates = self.separated(Self::assignment)?;
        }
        if self.accept(keyword("into")) {
            let name = self.expect(tokens::name, "a name for the group")?;
            collect.into =
                Some((name, self.accept(tokens::assignment_sign).then(|| self.expression()).transpose()?));
        }
        Ok(collect)
    }
}
