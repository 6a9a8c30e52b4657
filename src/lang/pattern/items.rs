//! Lowers the items of `with` and `return`, and the grouping that an aggregate among them asks for.

use std::ops::Range;

use foldhash::HashMap;

use super::Lowering;
use super::aliases::Meaning;
use super::syntax::Item;
use crate::diagnostic::codes;
use crate::plan::{AggregateOp, Expr, ExprId, Function, Output, Stage, VariableId};
use crate::value::{DbValue, ScalarType, ValueType};

fn any_type() -> ValueType {
    ValueType::of(ScalarType::Json)
}

impl<'a> Lowering<'a> {
    /// Gives the aliases that are in scope after it.
    pub(super) fn with(&mut self, items: &'a [Item]) -> Vec<&'a str> {
        let (meanings, mut names) = (self.items(items), Vec::new());
        self.aliases.bound.clear();
        for (item, mut meaning) in items.iter().zip(meanings) {
            let Some(name) =
                item.alias.as_ref().or(item.value.sole_name().filter(|_| item.aggregate.is_none()))
            else {
                self.statement
                    .error(codes::INVALID_NAME, &item.span, "this item has no name")
                    .help("add `as name`; only a bare alias goes without");
                continue;
            };
            if let Meaning::Value(value, _) = &mut meaning {
                let statement = &mut self.statement;
                let reads_rows = statement.facts(*value).reads_rows;
                *value = if reads_rows {
                    statement.define(*value, &item.span)
                } else {
                    statement.constant(*value, &item.span)
                };
            }
            self.bind(name, meaning);
            names.push(name.text);
        }
        names
    }

    /// Without items, the outputs are the aliases `latest`.
    pub(super) fn outputs(
        &mut self,
        items: Option<&'a [Item]>,
        latest: &[&str],
        whole: &Range<usize>,
    ) -> Vec<Output> {
        let Some(items) = items else {
            return latest
                .iter()
                .map(|&name| self.output(name, &self.aliases.bound[name].0.clone(), whole))
                .collect();
        };
        let (source, mut places, mut outputs) = (self.statement.source, HashMap::default(), Vec::new());
        for (item, meaning) in items.iter().zip(self.items(items)) {
            let written = (&source.text[item.span.clone()], &item.span);
            let (name, span) = item.alias.as_ref().map_or(written, |name| (name.text, &name.span));
            if let Some(first) = places.insert(name, span) {
                self.statement
                    .error(codes::DUPLICATE_OUTPUT, span, format!("two items have the key `{name}`"))
                    .also(|| (source.clone(), first.clone()), "the first")
                    .help("give one of them another with `as`");
            }
            outputs.push(self.output(name, &meaning, span));
        }
        outputs
    }

    fn output(&mut self, name: &str, meaning: &Meaning, span: &Range<usize>) -> Output {
        let (value, ty) = self.build(meaning);
        Output { name: name.to_owned(), ty, value: self.statement.admit(value, span) }
    }

    fn build(&mut self, meaning: &Meaning) -> (ExprId, ValueType) {
        match meaning {
            Meaning::Element(element) => (self.statement.builder.add(Expr::Document(*element)), any_type()),
            Meaning::Path(path) => (path.document(&mut self.statement), any_type()),
            Meaning::Value(value, ty) => (*value, ty.clone()),
        }
    }

    /// What each item is, after any grouping. A group keeps its first row, so its keys mean what they did.
    fn items(&mut self, items: &'a [Item]) -> Vec<Meaning> {
        let is_grouped = items.iter().any(|item| item.aggregate.is_some());
        let (mut keys, mut aggregates, mut meanings) = (Vec::new(), Vec::new(), Vec::new());
        for item in items {
            let meaning = self.meaning(item);
            meanings.push(if let Some(op) = item.aggregate {
                self.aggregate(op, &meaning, &item.span, &mut aggregates)
            } else {
                keys.extend(is_grouped.then(|| self.group_key(&meaning, &item.span)));
                meaning
            });
        }
        self.statement.stages.extend(is_grouped.then_some(Stage::Group { keys, aggregates }));
        meanings
    }

    /// That of the item's expression, inside any aggregate.
    fn meaning(&mut self, item: &'a Item) -> Meaning {
        if let Some((meaning, _)) = item.value.sole_name().and_then(|name| self.aliases.bound.get(name.text))
        {
            return meaning.clone();
        }
        let Some((value, is_boolean)) = self.expression(&item.value) else {
            return Meaning::Value(self.statement.builder.literal(DbValue::Null), any_type());
        };
        let ty = match self.statement.builder.get(value) {
            _ if is_boolean => ValueType::of(ScalarType::Boolean),
            Expr::Name(_) | Expr::Key(_) | Expr::EndName { .. } | Expr::TypeName(_) => {
                ValueType::of(ScalarType::String)
            }
            Expr::Property { of, name } => {
                let mut types =
                    self.statement.schema.declarations(name, of.is_edge()).into_iter().map(|it| &it.ty);
                let shared = types.next().filter(|first| types.all(|other| other.same_shape(first)));
                shared.map_or_else(any_type, ValueType::admitting_null)
            }
            _ => any_type(),
        };
        Meaning::Value(value, ty)
    }

    fn group_key(&mut self, meaning: &Meaning, span: &Range<usize>) -> ExprId {
        let key = match *meaning {
            Meaning::Element(element) => self.statement.builder.add(Expr::Id(element)),
            Meaning::Path(ref path) => path.identity(&mut self.statement),
            // Values of one type are equal only if they are the same.
            Meaning::Value(value, ref ty) if *ty.scalar() != ScalarType::Json => value,
            Meaning::Value(value, _) => {
                self.statement.builder.add(Expr::Call(Function::GroupKey, vec![value]))
            }
        };
        self.statement.admit(key, span)
    }

    fn aggregate(
        &mut self,
        op: AggregateOp,
        of: &Meaning,
        span: &Range<usize>,
        all: &mut Vec<VariableId>,
    ) -> Meaning {
        let (input, ty) = match of {
            // An element or a path is never null, so counting it counts rows.
            Meaning::Element(_) | Meaning::Path(_) if op == AggregateOp::Count => {
                (self.statement.builder.literal(true), any_type())
            }
            _ => self.build(of),
        };
        let ty = match (op, ty.scalar()) {
            (AggregateOp::Count, _) => ValueType::of(ScalarType::Int).with_nullable(false),
            (AggregateOp::Min | AggregateOp::Max, _) => ty.admitting_null(),
            (AggregateOp::Avg, ScalarType::Int | ScalarType::Float) => ValueType::of(ScalarType::Float),
            // A sum starts as the Int 0, and an Int that overflows becomes a Float.
            _ => any_type(),
        };
        Meaning::Value(self.statement.aggregate(op, input, span, all), ty)
    }
}
