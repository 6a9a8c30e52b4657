//! The grammar of a traversal's expressions: one function for each level of precedence, loosest first.

use winnow::Parser;
use winnow::combinator::{alt, peek};

use super::syntax::{Key, Kind, Member, Node};
use super::tokens::{self, Aql};
use crate::lang::reader::{self, Input, Parsed, Reader, Token, keyword};
use crate::value::DbValue;

type Level<'t> = fn(&mut Reader<'t, Aql>) -> Parsed<Node<'t>>;
type Operator<T> = fn(&mut Input) -> Token<T>;

impl<'t> Reader<'t, Aql> {
    pub(super) fn expression(&mut self) -> Parsed<Node<'t>> {
        let (start, mut cases, mut last) = (self.skip_space(), Vec::new(), self.or()?);
        while self.accept('?') {
            cases.push((last, self.nested(Self::expression)?));
            self.expect(':', "an operator or `:`")?;
            last = self.or()?;
        }
        Ok(if cases.is_empty() { last } else { self.node(start, Kind::Conditional(cases, Box::new(last))) })
    }

    fn or(&mut self) -> Parsed<Node<'t>> {
        self.logic(true, tokens::or_operator, Self::and)
    }

    fn and(&mut self) -> Parsed<Node<'t>> {
        self.logic(false, tokens::and_operator, Self::equality)
    }

    fn logic(&mut self, is_or: bool, operator: Operator<()>, next: Level<'t>) -> Parsed<Node<'t>> {
        self.level(operator, next, |first, links| {
            let rest = links.into_iter().map(|((), operand)| operand);
            Kind::Logic { is_or, operands: std::iter::once(*first).chain(rest).collect() }
        })
    }

    fn equality(&mut self) -> Parsed<Node<'t>> {
        self.level(tokens::equality_operator, Self::membership, Kind::Comparisons)
    }

    fn membership(&mut self) -> Parsed<Node<'t>> {
        self.level(tokens::membership_operator, Self::order, Kind::Comparisons)
    }

    fn order(&mut self) -> Parsed<Node<'t>> {
        self.level(tokens::order_operator, Self::sum, Kind::Comparisons)
    }

    fn sum(&mut self) -> Parsed<Node<'t>> {
        self.level(tokens::sum_operator, Self::product, Kind::Arithmetic)
    }

    fn product(&mut self) -> Parsed<Node<'t>> {
        self.level(tokens::product_operator, Self::prefixed, Kind::Arithmetic)
    }

    fn level<O>(
        &mut self,
        operator: Operator<O>,
        next: Level<'t>,
        join: impl FnOnce(Box<Node<'t>>, Vec<(O, Node<'t>)>) -> Kind<'t>,
    ) -> Parsed<Node<'t>> {
        let (first, links) = self.links(operator, next)?;
        Ok(if links.is_empty() { first } else { self.node(first.span.start, join(Box::new(first), links)) })
    }

    fn prefixed(&mut self) -> Parsed<Node<'t>> {
        let start = self.skip_space();
        // A number takes its own minus, as the least Int has no positive form.
        let is_number = self.accept(peek(reader::number));
        let kind = if self.accept(alt(('!'.void(), keyword("not")))) {
            Kind::Not(Box::new(self.nested(Self::prefixed)?))
        } else if !is_number && let Some(is_minus) = self.take(alt(('-'.value(true), '+'.value(false)))) {
            Kind::Sign { is_minus, operand: Box::new(self.nested(Self::prefixed)?) }
        } else {
            let base = self.primary(start).map(|kind| self.node(start, kind))?;
            let keys = self.keys()?;
            if keys.is_empty() { base.kind } else { Kind::Access(Box::new(base), keys) }
        };
        Ok(self.node(start, kind))
    }

    fn keys(&mut self) -> Parsed<Vec<Key<'t>>> {
        let mut keys = Vec::new();
        loop {
            if self.accept('.') {
                let name = self.expect(reader::name, "an attribute")?;
                keys.push(Some(Node { kind: Kind::Literal(name.text.into()), span: name.span }));
            } else if self.accept('[') {
                keys.push((!self.accept('*')).then(|| self.nested(Self::expression)).transpose()?);
                self.expect(']', "`]`")?;
            } else {
                return Ok(keys);
            }
        }
    }

    fn primary(&mut self, start: usize) -> Parsed<Kind<'t>> {
        if self.accept('(') {
            let inner = self.nested(Self::expression)?;
            self.expect(')', "an operator or `)`").map(|_| inner.kind)
        } else if self.accept('[') {
            self.enclosed(']', Self::expression).map(Kind::Array)
        } else if self.accept('{') {
            self.enclosed('}', Self::member).map(Kind::Object)
        } else if let Some(name) = self.take(tokens::name) {
            if self.accept('(') {
                return Ok(Kind::Call(name, self.enclosed(')', Self::expression)?));
            }
            Ok(Kind::Variable(name))
        } else {
            self.atom(start)
        }
    }

    fn atom(&mut self, start: usize) -> Parsed<Kind<'t>> {
        if let Some(digits) = self.take(reader::number) {
            digits
                .parse::<i64>()
                .map(DbValue::from)
                .or_else(|_| reader::fraction_value(digits, start))
                .map(Kind::Literal)
        } else if let Some(text) = self.string()? {
            Ok(Kind::Literal(text.into()))
        } else {
            let parameter = tokens::parameter.map(|name| Kind::Parameter(name.text));
            self.expect(alt((reader::constant.map(Kind::Literal), parameter)), "a value")
        }
    }

    pub(super) fn member(&mut self) -> Parsed<Member<'t>> {
        let key = if let Some(key) = self.string()? {
            key
        } else if let Some(name) = self.take(tokens::name) {
            if !self.accept(peek(':')) {
                return Ok((
                    name.text.to_owned(),
                    Node { span: name.span.clone(), kind: Kind::Variable(name) },
                ));
            }
            name.text.to_owned()
        } else {
            self.expect(reader::name, "a key")?.text.to_owned()
        };
        self.expect(':', "`:`")?;
        Ok((key, self.expression()?))
    }

    fn node(&self, start: usize, kind: Kind<'t>) -> Node<'t> {
        Node { kind, span: self.since(start) }
    }
}
