//! Lowers `.name`, `[i]` and `[*]`. On a vertex, an edge or a path they fetch only what they name.

use super::syntax::{Key, Kind, Node};
use super::value::Value;
use super::{Lowering, START, WALK};
use crate::plan::{Element, Expr, Function, NameList};
use crate::schema::{Direction, Property};
use crate::value::{DbValue, ScalarType};

impl<'a> Lowering<'a> {
    pub(super) fn access(&mut self, base: &'a Node, mut keys: &'a [Key]) -> Value {
        let mut value = self.value(base);
        while let Some(next) = keys.first().and_then(|key| self.shortcut(value, key.as_ref()?)) {
            (value, keys) = (next, &keys[1..]);
        }
        if keys.is_empty() {
            return value;
        }
        // Fetching the attribute at each step, and then picking the steps, builds no document.
        if let (Value::Steps(element), [pick, Some(name), rest @ ..]) = (value, keys)
            && let Some(name) = name.as_text()
        {
            let attribute = self.attribute(element, name);
            let item = self.build(attribute);
            let list = Value::Any(self.along(element, item));
            return self
                .read(list, (pick.is_some() || !rest.is_empty()).then_some(pick).into_iter().chain(rest));
        }
        self.read(value, keys.iter())
    }

    fn read(&mut self, base: Value, keys: impl Iterator<Item = &'a Key<'a>>) -> Value {
        let base = self.build(base);
        let keys: Vec<_> = keys.map(|key| key.as_ref().map(|key| self.document(key))).collect();
        Value::Any(if keys.is_empty() { base } else { self.add(Expr::Access(base, keys)) })
    }

    fn shortcut(&mut self, value: Value, key: &Node) -> Option<Value> {
        let Kind::Literal(key) = &key.kind else { return None };
        Some(match (value, key) {
            (Value::Element(element), DbValue::String(name)) => self.attribute(element, name),
            (Value::Path, DbValue::String(name)) if name == "vertices" => Value::Steps(Element::Vertex(WALK)),
            (Value::Path, DbValue::String(name)) if name == "edges" => Value::Steps(Element::Edge(WALK)),
            (Value::Steps(element), DbValue::I64(-1)) => Value::Element(element),
            (Value::Steps(Element::Vertex(_)), DbValue::I64(0)) => Value::Element(Element::Vertex(START)),
            _ => return None,
        })
    }

    fn attribute(&mut self, of: Element, name: &str) -> Value {
        let built_in = match (name, of.is_edge()) {
            ("_id", false) => Expr::Name(of),
            ("_key", false) => Expr::Key(of),
            ("_from", true) => Expr::EndName { of, end: Direction::Out },
            ("_to", true) => Expr::EndName { of, end: Direction::In },
            _ => return self.property(of, name),
        };
        Value::Plain(self.add(built_in))
    }

    fn property(&mut self, of: Element, name: &str) -> Value {
        let declarations = self.statement.declarations(name, of.is_edge());
        if declarations.is_empty() {
            let owners = NameList::Owners { property: name.to_owned(), on_edge: of.is_edge() };
            self.statement.assumptions.insert(owners.listed_in(self.statement.schema));
            return self.literal(&DbValue::Null);
        }
        let is_plain = |Property { ty, .. }: &Property| {
            !ty.is_list()
                && (ty.scalar().is_text() || matches!(ty.scalar(), ScalarType::Int | ScalarType::Boolean))
        };
        let stored = self.add(Expr::Property { of, name: name.to_owned() });
        if declarations.iter().copied().all(is_plain) {
            Value::Plain(stored)
        } else {
            Value::Any(self.apply(Function::Document, stored))
        }
    }
}
