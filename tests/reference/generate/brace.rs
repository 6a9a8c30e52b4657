//! Random brace filters, for `@where` and for a recursion's `step` and `prune`.

use super::filter::{PATTERNS, PIECES, SEARCHES};
use super::{Generator, Place};
use crate::reference::query::{Expr, Operand, Subject};
use crate::reference::schema::{self, Kind, Property, Type, is_a};
use crate::reference::value::Value;

/// What a filter is tested on.
#[derive(Clone, Copy)]
pub(super) enum Elements {
    Nodes(&'static str),
    /// With `previous`, the filter may read `prev_e` and `prev_n`.
    Edges {
        edge_type: &'static str,
        previous: bool,
    },
}

const COMPARISONS: &[&str] = &["==", "==", "!=", "<", "<=", ">", ">="];

impl Generator<'_> {
    pub(super) fn brace_filter(&mut self, on: Elements, place: &Place) -> Expr {
        self.logic(on, place, 3)
    }

    fn logic(&mut self, on: Elements, place: &Place, depth: u8) -> Expr {
        let op = match self.rng.u8(..100) {
            _ if depth == 0 => return self.test(on, place),
            0..25 => "||",
            25..35 => "&&",
            35..48 => return Expr::Not(self.logic(on, place, depth - 1).into()),
            _ => return self.test(on, place),
        };
        Expr::binary(self.logic(on, place, depth - 1), op, self.logic(on, place, depth - 1))
    }

    fn test(&mut self, on: Elements, place: &Place) -> Expr {
        let (left, property) = self.property(on);
        let kind = property.ty.kind;
        match (self.rng.u8(..100), on) {
            (0..6, Elements::Nodes(_)) => Expr::IsType(self.pick(&["Crate", "Gem", "Thing", "Label"])),
            (0..3, Elements::Edges { edge_type, .. }) => Expr::IsType(self.pick(&[edge_type, "near"])),
            (6..11, _) => {
                let words = Value::text(self.pick(SEARCHES));
                Expr::Search(
                    if matches!(on, Elements::Nodes(_)) { "note" } else { "memo" },
                    self.constant(words),
                )
            }
            (11..19, _) => Expr::IsNull { operand: left.into(), negated: self.chance(50) },
            (19..27, _) => left,
            _ if property.ty.list => {
                let item = Expr::Operand(self.plain_constant(property, false));
                Expr::binary(item, self.pick(&["IN", "NOT IN"]), left)
            }
            _ if matches!(kind, Kind::Point | Kind::Json) => self.member_test(left, kind),
            (27..39, _) => {
                Expr::binary(left, self.pick(&["IN", "NOT IN", "NIN"]), self.list(property, place))
            }
            (39..49, _) if property.ty.has_order() => {
                let mut ends = vec![self.plain_value(property), self.plain_value(property)];
                ends.sort_by(|a, b| a.order(b).unwrap());
                Expr::binary(left, self.pick(&["<=>", "<>"]), Expr::Operand(self.constant(Value::List(ends))))
            }
            (49..75, _) if kind == Kind::String => self.text_test(left),
            (49..85, _) if kind.is_number() => {
                let sum = self.arithmetic(left, kind, on);
                Expr::binary(sum, self.pick(COMPARISONS), self.comparand(property, on, place))
            }
            _ => {
                let op = if kind == Kind::Color { self.pick(&["==", "!="]) } else { self.pick(COMPARISONS) };
                let right = self.comparand(property, on, place);
                if self.chance(20) { Expr::binary(right, op, left) } else { Expr::binary(left, op, right) }
            }
        }
    }

    /// A property that the elements mostly have.
    fn property(&mut self, on: Elements) -> (Expr, Property) {
        let (of, owner) = match on {
            Elements::Nodes(type_name) => match self.pick(&["Crate", "Gem", "Label"]) {
                owner if is_a(owner, type_name) && self.chance(40) => (Subject::Guarded(owner), owner),
                owner if schema::properties(type_name).is_empty() || self.chance(10) => {
                    (Subject::Bare, owner)
                }
                _ => (self.pick(&[Subject::Bare, Subject::Bare, Subject::This]), type_name),
            },
            Elements::Edges { previous: true, .. } if self.chance(20) => (Subject::PreviousNode, "Thing"),
            Elements::Edges { edge_type, previous } => {
                let owner = if schema::properties(edge_type).is_empty() { "near" } else { edge_type };
                let last = if previous { Subject::PreviousEdge } else { Subject::This };
                (self.pick(&[Subject::Bare, Subject::Bare, Subject::Guarded(owner), last]), owner)
            }
        };
        self.note(matches!(of, Subject::Guarded(_)), "type guard");
        let property = self.pick(schema::properties(owner));
        (Expr::Property { of, name: property.name, member: None }, property)
    }

    fn comparand(&mut self, property: Property, on: Elements, place: &Place) -> Expr {
        if let Some(tag) = self.tag_operand(property.ty, place, 60) {
            self.note(true, "tag in a brace filter");
            return Expr::Operand(tag);
        }
        let kind = property.ty.kind;
        let alike = |other: Kind| {
            other == kind || (other.is_number() && kind.is_number()) || (other.is_time() && kind.is_time())
        };
        match self.property(on) {
            (other, Property { ty, .. }) if !ty.list && alike(ty.kind) => other,
            // Unlike kinds are unequal and have no order.
            _ if !kind.is_time() && self.chance(6) => {
                Expr::Operand(Operand::Literal(self.pick(&[Value::Null, Value::Int(1), Value::text("ash")])))
            }
            _ => Expr::Operand(self.plain_constant(property, true)),
        }
    }

    fn list(&mut self, property: Property, place: &Place) -> Expr {
        if let Some(tag) = self.tag_operand(Type::list_of(property.ty.kind), place, 60) {
            return Expr::Operand(tag);
        }
        let mut items: Vec<Value> = (0..self.rng.u8(..4)).map(|_| self.plain_value(property)).collect();
        items.extend(self.chance(15).then_some(Value::Null));
        Expr::Operand(self.constant(Value::List(items)))
    }

    fn member_test(&mut self, mut left: Expr, kind: Kind) -> Expr {
        if let Expr::Property { member, .. } = &mut left {
            *member = if kind == Kind::Point {
                Some(self.pick(&["x", "y"]))
            } else {
                self.pick(&[Some("k"), None])
            };
        }
        let right = self.pick(&[Value::Int(1), Value::Int(2), Value::Float(1.5), Value::text("ash")]);
        Expr::binary(left, self.pick(COMPARISONS), Expr::Operand(self.constant(right)))
    }

    fn text_test(&mut self, mut left: Expr) -> Expr {
        if self.chance(25) {
            left = Expr::binary(left, "+", Expr::Operand(self.constant(Value::text("sh"))));
        }
        let (op, pool) = self.pick(&[("=~", PATTERNS), ("CONTAINS", PIECES)]);
        let right = Value::text(self.pick(pool));
        Expr::binary(left, op, Expr::Operand(self.constant(right)))
    }

    /// A Decimal meets only Ints, and is not divided: how either would round is not defined.
    fn arithmetic(&mut self, mut sum: Expr, kind: Kind, on: Elements) -> Expr {
        let exact = kind == Kind::Decimal;
        for _ in 0..self.rng.u8(1..=2) {
            let term = match self.property(on) {
                (other, Property { ty, .. }) if ty == Type::of(Kind::Int) => other,
                _ if !exact && self.chance(25) => Expr::Operand(self.constant(Value::Float(0.5))),
                _ => {
                    let int = Value::Int(self.pick(&[0, 1, 2, 2, 3, -2]));
                    Expr::Operand(self.constant(int))
                }
            };
            let op = if exact { self.pick(&["+", "-", "*"]) } else { self.pick(&["+", "-", "*", "/", "%"]) };
            sum = if op == "-" && self.chance(50) {
                Expr::binary(term, op, sum)
            } else {
                Expr::binary(sum, op, term)
            };
        }
        if self.chance(15) { Expr::Negate(sum.into()) } else { sum }
    }

    fn plain_constant(&mut self, property: Property, may_be_time: bool) -> Operand {
        let value = self.plain_value(property);
        // Text is read as a time only beside a time, which a list of times is not.
        self.constant(if matches!(value, Value::Time(_)) && !may_be_time { Value::Int(1) } else { value })
    }

    /// A value to compare the property with. The notation has no Decimals, but reads text as a time.
    fn plain_value(&mut self, property: Property) -> Value {
        match property.ty.kind {
            Kind::Decimal => self.pick(&[Value::Int(1), Value::Int(2), Value::Float(2.5), Value::Float(0.5)]),
            kind if kind.is_time() && self.chance(30) => self.sample("seen", Kind::DateTime),
            kind => self.sample(property.name, kind),
        }
    }

    /// A literal or a parameter. What is awkward to write becomes a parameter.
    fn constant(&mut self, value: Value) -> Operand {
        let json = value.to_json().to_string();
        if json.contains("\\u") || json.contains(&i64::MIN.to_string()) || self.chance(40) {
            self.parameter(value)
        } else {
            Operand::Literal(value)
        }
    }
}
