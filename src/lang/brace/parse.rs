//! The grammar of a brace filter: one function for each level of precedence, loosest first.
//!
//! Invariant: it never backtracks past one token, and recurses only as deep as the nesting limit allows.

use std::ops::Range;

use winnow::Parser;
use winnow::ascii::multispace0;
use winnow::combinator::{alt, empty, eof, opt, preceded};
use winnow::error::EmptyError;
use winnow::stream::Location;
use winnow::token::any;

use super::syntax::{Filter, Kind, Name, Node, Search, Test, TestOp, Words};
use super::tokens::{self, Input, keyword};
use crate::diagnostic::codes;
use crate::plan::BinaryOp;
use crate::value::{DbValue, MAX_NESTING, ScalarType, parse_scalar};

pub(in crate::lang) struct SyntaxError {
    pub(in crate::lang) code: &'static str,
    pub(in crate::lang) span: Range<usize>,
    pub(in crate::lang) message: String,
    pub(in crate::lang) help: &'static str,
}

type Parsed<T> = Result<T, Box<SyntaxError>>;
type Level<'t> = fn(&mut Reader<'t>) -> Parsed<Node<'t>>;
type Operator<T> = fn(&mut Input) -> Result<T, EmptyError>;

pub(in crate::lang) fn parse(text: &str) -> Parsed<Filter<'_>> {
    let mut reader = Reader { input: Input::new(text), depth: 0, tags: Vec::new(), searches: Vec::new() };
    reader.expect('{', "`{`")?;
    let mut root = None;
    if reader.take('}').is_none() {
        root = Some(reader.or()?);
        reader.expect('}', "an operator or `}`")?;
    }
    reader.expect(eof, "nothing after `}`")?;
    Ok(Filter { root, tags: reader.tags, searches: reader.searches })
}

struct Reader<'t> {
    input: Input<'t>,
    depth: usize,
    tags: Vec<Name<'t>>,
    searches: Vec<Search<'t>>,
}

impl<'t> Reader<'t> {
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
        if self.take(sign).is_none() {
            return Ok(first);
        }
        let start = first.span.start;
        let mut operands = vec![first, next(self)?];
        while self.take(sign).is_some() {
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
        let (first, mut links) = (next(self)?, Vec::new());
        while let Some(op) = self.take(operator) {
            links.push((op, next(self)?));
        }
        if links.is_empty() {
            return Ok(first);
        }
        Ok(self.node(first.span.start, Kind::Arithmetic(Box::new(first), links)))
    }

    fn prefixed(&mut self) -> Parsed<Node<'t>> {
        let start = self.skip_space();
        let kind = if let Some(digits) = self.take(tokens::number) {
            Kind::Literal(number(digits, start)?)
        } else if self.take('!').is_some() {
            Kind::Not(Box::new(self.nested(Self::prefixed)?))
        } else if self.take('-').is_some() {
            Kind::Negate(Box::new(self.nested(Self::prefixed)?))
        } else {
            let (base, mut members) = (self.primary(start)?, Vec::new());
            while self.take('.').is_some() {
                members.push(self.expect(tokens::name, "a name")?);
            }
            if members.is_empty() { base.kind } else { Kind::Member(Box::new(base), members) }
        };
        Ok(self.node(start, kind))
    }

    fn primary(&mut self, start: usize) -> Parsed<Node<'t>> {
        let kind = if self.take('(').is_some() {
            let inner = self.nested(Self::or)?;
            self.expect(')', "an operator or `)`")?;
            inner.kind
        } else if self.take('[').is_some() {
            self.list()?
        } else if self.take('~').is_some() {
            self.search()?
        } else {
            self.atom(start)?
        };
        Ok(self.node(start, kind))
    }

    fn atom(&mut self, start: usize) -> Parsed<Kind<'t>> {
        let literal = alt((
            keyword("true").value(DbValue::Bool(true)),
            keyword("false").value(DbValue::Bool(false)),
            keyword("null").value(DbValue::Null),
            tokens::string.map(DbValue::String),
        ));
        let atom = alt((
            literal.map(Kind::Literal),
            preceded('$', tokens::word).map(Kind::Parameter),
            preceded('%', tokens::word).map(Kind::Tag),
            preceded('@', tokens::name).map(Kind::Type),
            keyword("this").map(|()| Kind::This),
            tokens::name.map(Kind::Name),
        ));
        let kind = self.expect(atom, "a value")?;
        if let Kind::Tag(text) = kind {
            self.tags.push(Name { text, span: start..self.input.current_token_start() });
        }
        Ok(kind)
    }

    fn list(&mut self) -> Parsed<Kind<'t>> {
        let mut items = Vec::new();
        while self.take(']').is_none() {
            if !items.is_empty() {
                self.expect(',', "`,` or `]`")?;
            }
            items.push(self.nested(Self::or)?);
        }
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
        let index = self.expect(tokens::name, "the name of a text index")?;
        self.expect(keyword("contains"), "CONTAINS")?;
        let Node { kind, span } = self.nested(Self::sum)?;
        let words = match kind {
            Kind::Literal(DbValue::String(words)) => Words::Literal(words),
            Kind::Parameter(name) => Words::Parameter(name),
            _ => {
                let (message, help) =
                    ("these are no words to search for".into(), "give a string or a parameter");
                return Err(Box::new(SyntaxError { code: codes::SYNTAX, span, message, help }));
            }
        };
        let search = Search { index, words };
        self.searches.push(search.clone());
        Ok(Kind::Search(search))
    }

    fn nested(&mut self, level: Level<'t>) -> Parsed<Node<'t>> {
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

    fn node(&self, start: usize, kind: Kind<'t>) -> Node<'t> {
        Node { kind, span: start..self.input.current_token_start() }
    }

    /// Gives the offset of the next token.
    fn skip_space(&mut self) -> usize {
        self.take(empty);
        self.input.current_token_start()
    }

    fn take<T>(&mut self, token: impl Parser<Input<'t>, T, EmptyError>) -> Option<T> {
        opt(preceded(multispace0, token)).parse_next(&mut self.input).ok().flatten()
    }

    fn expect<T>(&mut self, token: impl Parser<Input<'t>, T, EmptyError>, what: &str) -> Parsed<T> {
        self.take(token).ok_or_else(|| self.unexpected(what).into())
    }

    #[cold]
    fn unexpected(&mut self, expected: &str) -> SyntaxError {
        let start = self.skip_space();
        let found = self.take(alt((tokens::word, any.take()))).unwrap_or_default();
        let help = match found.to_lowercase().as_str() {
            _ if expected == "`{`" => "a filter stands in braces, such as `{age > 30}`",
            "=" => "equality is `==`",
            "and" | "&" => "write `&&`",
            "or" | "|" => "write `||`",
            "\"" | "'" | "`" if expected == "a value" => "close the quote",
            _ => "a filter reads like `{age > $least && !(name IN ['a', 'b'])}`",
        };
        let message = match found {
            "" => format!("expected {expected}, but the filter ends"),
            _ => format!("expected {expected}, found `{found}`"),
        };
        SyntaxError { code: codes::SYNTAX, span: start..start + found.len(), message, help }
    }
}

/// A whole number too large for an Int stays exact, as a Decimal.
fn number(digits: &str, start: usize) -> Parsed<DbValue> {
    let is_whole = !digits.contains(['.', 'e', 'E']);
    let types: &[_] = if is_whole { &[ScalarType::Int, ScalarType::Decimal] } else { &[ScalarType::Float] };
    types.iter().find_map(|ty| parse_scalar(digits, ty).ok()).ok_or_else(|| {
        let (message, help) = ("this number is too large".into(), "a Float reaches about 1.8e308");
        Box::new(SyntaxError { code: codes::SYNTAX, span: start..start + digits.len(), message, help })
    })
}
