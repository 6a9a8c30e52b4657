//! Lowers `.name`, `[i]` and `[*]`. On a vertex, an edge or a path they fetch only what they name.

use std::ops::Range;

use super::syntax::{Key, Kind, Node};
use super::value::Value;
use super::{Lowering, START, WALK};
use crate::diagnostic::printable;
use crate::lang::doubt::Doubt;
use crate::plan::{Element, Expr, Function, Inferred, NameList};
use crate::schema::{Direction, Property};
use crate::value::{DbValue, ScalarType};

impl<'a> Lowering<'a> {
    pub(super) fn access(&mut self, base: &'a Node, mut keys: &'a [Key], span: &Range<usize>) -> Value {
        let mut value = self.value(base);
        while let Some(next) = keys.first().and_then(|key| self.shortcut(value, key.as_ref()?, span)) {
            (value, keys) = (next, &keys[1..]);
        }
        if keys.is_empty() {
            return value;
        }
        // Fetching the attribute at each step, and then picking the steps, builds no document.
        if let (Value::Steps(element), [pick, Some(name), rest @ ..]) = (value, keys)
            && let Some(name) = name.as_text()
        {
            let attribute = self.attribute(element, name, span);
            let item = self.build(attribute);
            let list = Value::Any(self.along(element, item));
            return self.read(
                list,
                (pick.is_some() || !rest.is_empty()).then_some(pick).into_iter().chain(rest),
                span,
            );
        }
        self.read(value, keys.iter(), span)
    }

    fn read(&mut self, base: Value, keys: impl Iterator<Item = &'a Key<'a>>, span: &Range<usize>) -> Value {
        let (base, keys): (_, Vec<_>) = (self.build(base), keys.collect());
        let name_of = |key: &&'a Key<'a>| key.as_ref()?.as_text();
        // Past a position in a list, the next key reads one of its items.
        let known = self.statement.builder.inferred(base);
        let doubt = match &keys[..] {
            [] => return Value::Any(base),
            [first, ..] if let Some(name) = name_of(first) => known.doubt_member(name),
            [_, second, ..] => name_of(second).and_then(|name| known.item().doubt_member(name)),
            [_] => None,
        };
        self.statement.warn(doubt, span);
        let last_name = keys.iter().rev().find_map(name_of);
        let keys = keys.into_iter().map(|key| key.as_ref().map(|key| self.document(key))).collect();
        let read = self.add(Expr::Access(base, keys));
        // It may be a property of a vertex or an edge that was built whole.
        let declared = last_name
            .into_iter()
            .flat_map(|name| [false, true].map(|on_edge| self.statement.schema.declarations(name, on_edge)));
        if declared.flatten().any(|property| *property.ty.scalar() == ScalarType::Decimal) {
            let inferred = Inferred { has_decimals: true, ..self.statement.builder.inferred(read) };
            self.statement.builder.note(read, inferred);
        }
        Value::Any(read)
    }

    fn shortcut(&mut self, value: Value, key: &Node, span: &Range<usize>) -> Option<Value> {
        let Kind::Literal(key) = &key.kind else { return None };
        Some(match (value, key) {
            (Value::Element(element), DbValue::String(name)) => self.attribute(element, name, span),
            (Value::Path, DbValue::String(name)) if name == "vertices" => Value::Steps(Element::Vertex(WALK)),
            (Value::Path, DbValue::String(name)) if name == "edges" => Value::Steps(Element::Edge(WALK)),
            (Value::Steps(element), DbValue::I64(-1)) => Value::Element(element),
            (Value::Steps(Element::Vertex(_)), DbValue::I64(0)) => Value::Element(Element::Vertex(START)),
            _ => return None,
        })
    }

    fn attribute(&mut self, of: Element, name: &str, span: &Range<usize>) -> Value {
        let built_in = match (name, of.is_edge()) {
            ("_id", false) => Expr::Name(of),
            ("_key", false) => Expr::Key(of),
            ("_from", true) => Expr::EndName { of, end: Direction::Out },
            ("_to", true) => Expr::EndName { of, end: Direction::In },
            _ => return self.property(of, name, span),
        };
        Value::Plain(self.add(built_in))
    }

    fn property(&mut self, of: Element, name: &str, span: &Range<usize>) -> Value {
        let declarations = self.statement.schema.declarations(name, of.is_edge());
        if declarations.is_empty() {
            let owners = NameList::Owners { property: name.to_owned(), on_edge: of.is_edge() };
            self.statement.assumptions.insert(owners.listed_in(self.statement.schema));
            let message = format!(
                "no {} type has a property `{}`, so this is always null",
                if of.is_edge() { "edge" } else { "vertex" },
                printable(name)
            );
            self.statement
                .warn(Some(Doubt::of_value(message, "name a property that the schema declares")), span);
            return self.literal(&DbValue::Null);
        }
        let is_plain = |Property { ty, .. }: &Property| {
            !ty.is_list()
                && (ty.scalar().is_text() || matches!(ty.scalar(), ScalarType::Int | ScalarType::Boolean))
        };
        let stored = self.add(Expr::Property { of, name: name.to_owned() });
        self.statement.builder.declare(stored, declarations.iter().map(|property| &property.ty));
        if declarations.iter().copied().all(is_plain) {
            Value::Plain(stored)
        } else {
            Value::Any(self.apply(Function::Document, stored))
        }
    }
}
