//! Random `@filter`s, with operands that have a fair chance of matching.

use super::field::{is_fulltext, type_of};
use super::graph::Values;
use super::{Generator, Place, Tag};
use crate::reference::query::{Dialect, Field, Filter, Op, Operand, Source};
use crate::reference::schema::{Kind, Type};
use crate::reference::value::Value;

pub(super) const PATTERNS: &[&str] = &["^a", "sh$", "a.h", "(?i)^ash", "[^a-z]", "", "e|G", r"\d", "^.$"];
pub(super) const PIECES: &[&str] = &["", "a", "as", "sh", "h", "e", "%", "_", "ash", "ash1", "a long shared"];
pub(super) const SEARCHES: &[&str] = &[
    "red",
    "FOX",
    "fox red",
    "red*",
    "re* f*",
    "éclair",
    "ÉC*",
    "猫",
    "42",
    "red AND",
    "-fox",
    "\"red:fox\"",
    "*",
    "averyveryveryveryveryveryveryveryveryverylongword",
];

impl Generator<'_> {
    pub(super) fn filter(&mut self, field: &Field, place: &Place) -> Option<Filter> {
        let ty = type_of(field.source);
        if ty.kind == Kind::Identity {
            return None;
        }
        let ops = self.ops(field.source);
        let op = self.pick(&ops);
        let arity = match op {
            Op::IsNull => 0,
            Op::Between => 2,
            _ => 1,
        };
        // A field may not be compared with its own tag.
        let own = self.tags.iter().position(|tag| Some(&tag.name) == field.tag.as_ref());
        let own = own.map(|position| self.tags.remove(position));
        let operands = (0..arity).map(|_| {
            self.tag_operand(operand_type(op, ty), place, 30)
                .unwrap_or_else(|| self.parameter_for(op, field.source))
        });
        let operands = operands.collect();
        self.tags.extend(own);
        Some(self.perhaps_negated(op, operands))
    }

    pub(super) fn filter_with_tag(&mut self, source: Source, tag: &Tag, place: &Place) -> Option<Filter> {
        let mut ops = self.ops(source);
        ops.retain(|&op| op != Op::IsNull && operand_type(op, type_of(source)) == tag.ty);
        let op =
            if ops.contains(&Op::Equal) && self.chance(40) { Op::Equal } else { self.rng.choice(ops)? };
        let mut operands = vec![self.read_tag(tag, place)];
        if op == Op::Between {
            operands.insert(self.rng.usize(..=1), self.parameter_for(op, source));
        }
        let filter = self.perhaps_negated(op, operands);
        if op == Op::Equal && !filter.negated {
            self.note(matches!(source, Source::Id), "cycle closed by identity");
            self.note(matches!(source.name(), "uid" | "serial"), "key equal to a tag");
        }
        Some(filter)
    }

    fn ops(&self, source: Source) -> Vec<Op> {
        let ty = type_of(source);
        let trustfall = self.dialect == Dialect::Trustfall;
        let mut ops = match ty.kind {
            Kind::Identity => return vec![Op::Equal, Op::OneOf],
            Kind::Point | Kind::Json => vec![],
            _ if ty.list => {
                vec![Op::Contains, Op::Contains, if trustfall { Op::Equal } else { Op::Intersects }]
            }
            _ => vec![Op::Equal, Op::Equal, Op::OneOf, Op::OneOf],
        };
        if is_nullable(source) {
            ops.push(Op::IsNull);
        }
        if ty.has_order() {
            ops.extend([Op::Less, Op::LessOrEqual, Op::Greater, Op::GreaterOrEqual]);
            ops.extend((!trustfall).then_some(Op::Between));
        }
        if ty == Type::of(Kind::String) {
            ops.extend([Op::Prefix, Op::Suffix, Op::Substring, Op::Regex].repeat(if trustfall {
                5
            } else {
                2
            }));
        }
        if self.extended && is_fulltext(source) {
            ops.extend([Op::Matches; 20]);
        }
        ops
    }

    fn perhaps_negated(&mut self, op: Op, operands: Vec<Operand>) -> Filter {
        let has_negation = match op {
            Op::Equal | Op::IsNull | Op::OneOf | Op::Contains => true,
            Op::Prefix | Op::Suffix | Op::Substring | Op::Regex => self.dialect == Dialect::Trustfall,
            _ => false,
        };
        Filter { op, negated: has_negation && self.chance(40), operands }
    }

    fn parameter_for(&mut self, op: Op, source: Source) -> Operand {
        let ty = operand_type(op, type_of(source));
        let null_share = match op {
            Op::Equal | Op::OneOf | Op::Contains
                if self.dialect == Dialect::Trustfall && is_nullable(source) =>
            {
                15
            }
            _ => 0,
        };
        let scalar = |this: &mut Self| match source {
            _ if this.chance(null_share) => Value::Null,
            Source::Count | Source::Depth => {
                Value::Int(this.pick(&[0, 0, 1, 1, 1, 2, 2, 3, 4, -1, i64::MAX]))
            }
            Source::TypeName => Value::text(this.pick(&["Crate", "Gem", "Label", "Thing"])),
            _ => this.sample(source.name(), ty.kind),
        };
        let value = match op {
            Op::Regex => Value::text(self.pick(PATTERNS)),
            Op::Matches => Value::text(self.pick(SEARCHES)),
            Op::Prefix | Op::Suffix | Op::Substring => Value::text(self.pick(PIECES)),
            _ if ty.list => Value::List((0..self.rng.u8(..5)).map(|_| scalar(self)).collect()),
            _ => scalar(self),
        };
        self.parameter(value)
    }

    /// A value that is not null. Most often some node has it in this property.
    pub(super) fn sample(&mut self, property: &str, kind: Kind) -> Value {
        for _ in 0..3 {
            let Some(node) = self.rng.choice(&self.graph.nodes) else { break };
            match node.get(property) {
                Value::Null | Value::List(_) => {}
                value => return value,
            }
        }
        Values { size: self.graph.nodes.len(), nulls: 0, extremes: 10 }.scalar(&mut self.rng, kind)
    }

    /// With the given chance in percent, a tag of this type, if there is one.
    pub(super) fn tag_operand(&mut self, ty: Type, place: &Place, percent: u8) -> Option<Operand> {
        let tags: Vec<Tag> = self.tags.iter().filter(|tag| tag.ty == ty).cloned().collect();
        let tag = self.rng.choice(tags).filter(|_| self.chance(percent))?;
        Some(self.read_tag(&tag, place))
    }

    fn read_tag(&mut self, tag: &Tag, place: &Place) -> Operand {
        self.used_tags.insert(tag.name.clone());
        self.note(tag.gathered, "tag out of a fold");
        self.note(!tag.gathered && tag.block != place.block.id, "tag into a fold");
        self.note(tag.optional, "tag from an optional");
        self.note(tag.is_count, "tag on a count");
        self.note(tag.scope == place.scope, "tag on the same vertex");
        self.note(tag.scope > place.scope, "tag from an earlier child");
        if !self.extended && tag.block != place.block.id {
            // Trustfall panics when a fold reads one outer tag twice.
            self.tags.retain(|other| other.name != tag.name);
        }
        if tag.gathered { Operand::FoldTag(tag.name.clone()) } else { Operand::Tag(tag.name.clone()) }
    }
}

fn operand_type(op: Op, field: Type) -> Type {
    match op {
        Op::OneOf => Type::list_of(field.kind),
        Op::Contains => Type::of(field.kind),
        _ => field,
    }
}

fn is_nullable(source: Source) -> bool {
    matches!(source, Source::Property(property) | Source::EdgeProperty(property) if !property.is_required())
}
