//! The grammar of a brace filter: one function for each level of precedence, loosest first.

use winnow::Parser;
use winnow::combinator::{alt, eof, preceded};

use super::syntax::{Filter, Kind, Mentions, Node, Search, Test, TestOp, Words};
use super::tokens;
use crate::lang::reader::{self, Input, Name, Notation, Parsed, Reader, SyntaxError, Token, keyword};
use crate::plan::BinaryOp;
use crate::value::{DbValue, ScalarType};

type Level<'t> = fn(&mut Reader<'t, Braces<'t>>) -> Parsed<Node<'t>>;
type Operator<T> = fn(&mut Input) -> Token<T>;

/// Reads a text that is one filter.
pub(in crate::lang) fn parse(text: &str) -> Parsed<Filter<'_>> {
    let mut reader = Reader::new(text, Braces::default());
    let filter = reader.filter()?;
    reader.expect(eof, "nothing after `}`").map(|_| filter)
}

#[derive(Default)]
pub(in crate::lang) struct Braces<'t> {
    /// Of the filter under way.
    mentions: Mentions<'t>,
    is_in_statement: bool,
    is_in_filter: bool,
}

impl Braces<'_> {
    /// For a pattern statement, which has filters among its clauses.
    pub(in crate::lang) fn in_statement() -> Self {
        Self { is_in_statement: true, ..Self::default() }
    }
}

impl Notation for Braces<'_> {
    fn hint(&self, expected: &str, found: &str) -> &'static str {
        match found {
            _ if expected == "`{`" || expected.starts_with("a filter") => {
                "a filter stands in braces, such as `{age > 30}`"
            }
            _ if expected == "CONTAINS" => {
                r#"a text index is searched as in `{~name CONTAINS "some words"}`"#
            }
            "*" if expected == "a value" && self.is_in_statement && !self.is_in_filter => {
                "there is no `*` for everything; name an alias, as in `count(a)`"
            }
            "=" => "equality is `==`",
            "and" | "&" => "write `&&`",
            "or" | "|" => "write `||`",
            "\"" | "'" | "`" if expected == "a value" => "close the quote",
            _ if self.is_in_filter || !self.is_in_statement => {
                "a filter reads like `{age > $least && !(name IN ['a', 'b'])}`"
            }
            "(" | "+" | "*" | "/" if expected.contains("`as`") || expected.contains("`with`") => {
                "the only functions are count, sum, avg, min and max, and each must be a whole item"
            }
            _ => {
                "a statement reads like `n({@Person} as a).re()[:3].n(as b) return a.name, count(b) limit 10`"
            }
        }
    }

    fn subject(&self) -> &'static str {
        if self.is_in_statement { "the statement" } else { "the filter" }
    }
}

impl<'t> Reader<'t, Braces<'t>> {
    pub(in crate::lang) fn filter(&mut self) -> Parsed<Filter<'t>> {
        self.expect('{', "`{`")?;
        if self.accept('}') {
            return Ok(Filter { root: None, mentions: Mentions::default() });
        }
        self.notation.is_in_filter = true;
        let filter = self.expression()?;
        self.expect('}', "an operator or `}`")?;
        self.notation.is_in_filter = false;
        Ok(filter)
    }

    pub(in crate::lang) fn expression(&mut self) -> Parsed<Filter<'t>> {
        Ok(Filter { root: Some(self.or()?), mentions: std::mem::take(&mut self.notation.mentions) })
    }

    fn or(&mut self) -> Parsed<Node<'t>> {
        self.logic("||", Self::and, Kind::Or)
    }

    fn and(&mut self) -> Parsed<Node<'t>> {
        self.logic("&&", Self::equality, Kind::And)
    }

    fn logic(
        &mut self,
        sign: &str,
        next: Level<'t>,
        join: fn(Vec<Node<'t>>) -> Kind<'t>,
    ) -> Parsed<Node<'t>> {
        let first = next(self)?;
        if !self.accept(sign) {
            return Ok(first);
        }
        let start = first.span.start;
        let mut operands = vec![first, next(self)?];
        while self.accept(sign) {
            operands.push(next(self)?);
        }
        Ok(self.node(start, join(operands)))
    }

    fn equality(&mut self) -> Parsed<Node<'t>> {
        self.tests(tokens::equality_operator, Self::relation)
    }

    fn relation(&mut self) -> Parsed<Node<'t>> {
        self.tests(tokens::relation_operator, Self::sum)
    }

    /// A null test binds as a relation does, so none is left by the time that `equality` looks.
    fn tests(&mut self, operator: Operator<TestOp>, next: Level<'t>) -> Parsed<Node<'t>> {
        let (first, mut tests) = (next(self)?, Vec::new());
        loop {
            if let Some(op) = self.take(operator) {
                tests.push(Test::Binary(op, next(self)?));
            } else if let Some(negated) = self.take(tokens::null_test) {
                tests.push(Test::IsNull { negated });
            } else if tests.is_empty() {
                return Ok(first);
            } else {
                return Ok(self.node(first.span.start, Kind::Tests(Box::new(first), tests)));
            }
        }
    }

    fn sum(&mut self) -> Parsed<Node<'t>> {
        self.arithmetic(tokens::sum_operator, Self::product)
    }

    fn product(&mut self) -> Parsed<Node<'t>> {
        self.arithmetic(tokens::product_operator, Self::prefixed)
    }

    fn arithmetic(&mut self, operator: Operator<BinaryOp>, next: Level<'t>) -> Parsed<Node<'t>> {
        let (first, links) = self.links(operator, next)?;
        if links.is_empty() {
            return Ok(first);
        }
        Ok(self.node(first.span.start, Kind::Arithmetic(Box::new(first), links)))
    }

    fn prefixed(&mut self) -> Parsed<Node<'t>> {
        let start = self.skip_space();
        let kind = if let Some(digits) = self.take(reader::number) {
            Kind::Literal(number(digits, start)?)
        } else if self.accept('!') {
            Kind::Not(Box::new(self.nested(Self::prefixed)?))
        } else if self.accept('-') {
            Kind::Negate(Box::new(self.nested(Self::prefixed)?))
        } else {
            let (base, mut members) = (self.primary(start)?, Vec::new());
            while self.accept('.') {
                members.push(self.expect(reader::name, "a name")?);
            }
            if members.is_empty() { base.kind } else { Kind::Member(Box::new(base), members) }
        };
        Ok(self.node(start, kind))
    }

    fn primary(&mut self, start: usize) -> Parsed<Node<'t>> {
        let kind = if self.accept('(') {
            let inner = self.nested(Self::or)?;
            self.expect(')', "an operator or `)`")?;
            inner.kind
        } else if self.accept('[') {
            self.list()?
        } else if self.accept('~') {
            self.search()?
        } else {
            self.atom(start)?
        };
        Ok(self.node(start, kind))
    }

    fn atom(&mut self, start: usize) -> Parsed<Kind<'t>> {
        let literal = alt((reader::constant, tokens::string.map(DbValue::String)));
        let atom = alt((
            literal.map(Kind::Literal),
            preceded('$', reader::word).map(Kind::Parameter),
            preceded('%', reader::word).map(Kind::Tag),
            preceded('@', reader::name).map(Kind::Type),
            keyword("this").map(|()| Kind::This),
            reader::name.map(Kind::Name),
        ));
        let kind = self.expect(atom, "a value")?;
        let (span, mentions) = (self.since(start), &mut self.notation.mentions);
        match &kind {
            Kind::Tag(text) => mentions.tags.push(Name { text, span }),
            Kind::Name(name) => mentions.names.push(name.clone()),
            Kind::This | Kind::Type(_) => _ = mentions.element.get_or_insert(span),
            _ => {}
        }
        Ok(kind)
    }

    fn list(&mut self) -> Parsed<Kind<'t>> {
        let items = self.enclosed(']', Self::or)?;
        let literals = items.iter().map(|item| match &item.kind {
            Kind::Literal(value) => Some(value.clone()),
            _ => None,
        });
        Ok(match literals.collect() {
            Some(values) => Kind::Literal(DbValue::List(values)),
            None => Kind::List(items),
        })
    }

    fn search(&mut self) -> Parsed<Kind<'t>> {
        let index = self.expect(reader::name, "the name of a text index")?;
        self.expect(keyword("contains"), "CONTAINS")?;
        let Node { kind, span } = self.nested(Self::sum)?;
        let words = match kind {
            Kind::Literal(DbValue::String(words)) => Words::Literal(words),
            Kind::Parameter(name) => Words::Parameter(name),
            _ => {
                return Err(SyntaxError::at(
                    span,
                    "these are no words to search for",
                    "give a string or a parameter",
                ));
            }
        };
        let search = Search { index, words };
        self.notation.mentions.element.get_or_insert_with(|| search.index.span.clone());
        self.notation.mentions.searches.push(search.clone());
        Ok(Kind::Search(search))
    }

    fn node(&self, start: usize, kind: Kind<'t>) -> Node<'t> {
        Node { kind, span: self.since(start) }
    }
}

/// A whole number too large for an Int stays exact, as a Decimal.
fn number(digits: &str, start: usize) -> Parsed<DbValue> {
    let is_whole = !digits.contains(['.', 'e', 'E']);
    if is_whole {
        reader::number_value(digits, start, &[ScalarType::Int, ScalarType::Decimal])
    } else {
        reader::fraction_value(digits, start)
    }
}
