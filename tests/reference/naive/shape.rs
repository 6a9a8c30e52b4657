//! From a block's rows to its table: distinct rows, groups, aggregates, order and pages.

use std::cmp::Ordering;
use std::collections::HashSet;

use bigdecimal::{BigDecimal, ToPrimitive};
use indexmap::IndexMap;
use serde_json::Value as Json;

use super::{Evaluator, Placed, Row};
use crate::reference::answer::{Cell, Expected, Table};
use crate::reference::query::{Aggregate, Operand, Order, Scope, Source};
use crate::reference::value::Value;

impl Evaluator<'_> {
    pub(super) fn distinct(&self, block: &Scope, mut rows: Vec<Row>) -> Vec<Row> {
        if block.distinct {
            let inputs: Vec<&Placed> = self.aggregates(block.id).collect();
            let mut seen = HashSet::new();
            rows.retain(|row| {
                let inputs = inputs.iter().map(|input| self.value_or_null(input, row).to_json());
                seen.insert((self.key(block, row), inputs.collect::<Json>()))
            });
        }
        rows
    }

    pub(super) fn table(&self, block: &Scope, rows: &[Row]) -> Table {
        let mut keys: Vec<(&Placed, Order)> = self
            .fields
            .iter()
            .filter(|placed| placed.level() == block.id)
            .filter_map(|placed| Some((placed, placed.field.order?)))
            .collect();
        keys.sort_by_key(|(_, order)| order.rank);

        let mut lines: Vec<(Vec<Value>, Vec<Cell>)> = Vec::new();
        for group in self.groups(block, rows) {
            let mut cells = group.first().map(|row| self.cells(block, row)).unwrap_or_default();
            for placed in self.aggregates(block.id).filter(|_| block.id == 0) {
                cells.push(Cell::Column(placed.field.output.clone().unwrap(), self.expected(placed, &group)));
            }
            lines.push((keys.iter().map(|(placed, _)| self.sort_value(placed, &group)).collect(), cells));
        }

        let compare = |a: &[Value], b: &[Value]| {
            let orderings = keys.iter().zip(a.iter().zip(b)).map(|((_, order), (a, b))| match a.order(b) {
                None => a.is_null().cmp(&b.is_null()),
                Some(ordering) if order.descending => ordering.reverse(),
                Some(ordering) => ordering,
            });
            orderings.fold(Ordering::Equal, Ordering::then)
        };
        lines.sort_by(|a, b| compare(&a.0, &b.0));
        let ties = lines.chunk_by(|a, b| compare(&a.0, &b.0).is_eq()).map(<[_]>::len).collect();

        let size = |operand: &Option<Operand>| match operand {
            Some(Operand::Literal(Value::Int(size)) | Operand::Parameter(_, Value::Int(size))) => {
                Some(*size as usize)
            }
            _ => None,
        };
        let start = size(&block.offset).unwrap_or(0).min(lines.len());
        let end = size(&block.limit).map_or(lines.len(), |limit| (start + limit).min(lines.len()));
        Table { rows: lines.into_iter().map(|line| line.1).collect(), ties, page: start..end }
    }

    fn aggregates(&self, block: usize) -> impl Iterator<Item = &Placed<'_>> {
        self.fields.iter().filter(move |placed| placed.block == block && placed.field.aggregate.is_some())
    }

    /// The rows behind each row of the table: one, unless the root has aggregates.
    fn groups<'r>(&self, block: &Scope, rows: &'r [Row]) -> Vec<Vec<&'r Row>> {
        if block.id != 0 || self.aggregates(0).next().is_none() {
            return rows.iter().map(|row| vec![row]).collect();
        }
        let outputs = self.fields.iter().filter(|placed| placed.field.output.is_some()).count();
        if outputs == self.aggregates(0).count() {
            return vec![rows.iter().collect()];
        }
        let mut groups: IndexMap<Json, Vec<&Row>> = IndexMap::new();
        for row in rows {
            groups.entry(self.key(block, row)).or_default().push(row);
        }
        groups.into_values().collect()
    }

    fn key(&self, block: &Scope, row: &Row) -> Json {
        self.cells(block, row).iter().map(Cell::key).collect()
    }

    /// A row's outputs, other than the aggregates of its own block.
    fn cells(&self, block: &Scope, row: &Row) -> Vec<Cell> {
        let outputs =
            || self.fields.iter().filter_map(|placed| Some((placed.field.output.as_ref()?, placed)));
        let mut cells: Vec<Cell> = outputs()
            .filter(|(_, placed)| placed.level() == block.id)
            .filter(|(_, placed)| placed.block != block.id || placed.field.aggregate.is_none())
            .map(|(name, placed)| Cell::Column(name.clone(), self.expected(placed, &[row])))
            .collect();
        for (fold, _) in self.folds.iter().filter(|(_, holder)| *holder == block.id) {
            let lists = outputs()
                .filter(|(_, placed)| placed.levels.contains(&fold.id))
                .map(|(name, _)| name.clone());
            let lists: Vec<String> = lists.collect();
            match &row[fold.id].fold {
                Some(members) if !lists.is_empty() => {
                    cells.push(Cell::Fold(lists, self.table(fold, members)));
                }
                _ => cells
                    .extend(lists.into_iter().map(|name| Cell::Column(name, Expected::Exactly(Json::Null)))),
            }
        }
        cells
    }

    fn value_or_null(&self, placed: &Placed, row: &Row) -> Value {
        self.value(placed, row).unwrap_or(Value::Null)
    }

    fn expected(&self, placed: &Placed, group: &[&Row]) -> Expected {
        if let Some(op) = placed.field.aggregate {
            return match self.aggregate(op, placed, group) {
                Reduced::Exact(value) => Expected::Exactly(value.to_json()),
                Reduced::Inexact(expected) => expected,
            };
        }
        match (placed.field.source, &group[0][placed.scope].vertex) {
            (Source::Score, Some(_)) => Expected::Positive,
            (Source::Path(of), Some(vertex)) => {
                let along = |path: &Vec<usize>| -> Json {
                    path.iter().map(|&node| self.graph.nodes[node].get(of.name).to_json()).collect()
                };
                Expected::OneOf(vertex.paths.iter().flat_map(|paths| paths.iter().map(along)).collect())
            }
            _ => Expected::Exactly(self.value_or_null(placed, group[0]).to_json()),
        }
    }

    fn sort_value(&self, placed: &Placed, group: &[&Row]) -> Value {
        match placed.field.aggregate.map(|op| self.aggregate(op, placed, group)) {
            Some(Reduced::Exact(value)) => value,
            // Only a sum that overflows gets here, and then the query fails.
            Some(Reduced::Inexact(_)) => Value::Null,
            None => self.value_or_null(placed, group[0]),
        }
    }

    /// Reduces a group of the root, or the fold in the group's first row.
    fn aggregate(&self, op: Aggregate, placed: &Placed, group: &[&Row]) -> Reduced {
        let rows = match group.first().map(|row| &row[placed.block].fold) {
            _ if placed.block == 0 => group.to_vec(),
            Some(Some(members)) => members.iter().collect(),
            _ => return Reduced::Exact(Value::Null),
        };
        let mut values: Vec<Value> = rows.iter().map(|row| self.value_or_null(placed, row)).collect();
        values.retain(|value| !value.is_null());
        let by_order = |a: &Value, b: &Value| a.order(b).unwrap();
        Reduced::Exact(match op {
            Aggregate::Count => Value::Int(values.len() as i64),
            Aggregate::CountDistinct => {
                Value::Int(values.iter().map(Value::to_json).collect::<HashSet<_>>().len() as i64)
            }
            _ if values.is_empty() => Value::Null,
            Aggregate::Min => values.into_iter().min_by(by_order).unwrap(),
            Aggregate::Max => values.into_iter().max_by(by_order).unwrap(),
            Aggregate::Avg => return near(&values, values.len()),
            Aggregate::Sum => return self.sum(&values),
        })
    }

    fn sum(&self, values: &[Value]) -> Reduced {
        let total = |keep: fn(f64) -> bool| -> BigDecimal {
            values.iter().filter(|value| value.rounded().is_some_and(keep)).filter_map(Value::exact).sum()
        };
        match values[0] {
            Value::Float(_) => near(values, 1),
            Value::Decimal(_) => Reduced::Exact(Value::Decimal(total(|_| true))),
            _ => {
                // In some order of adding, a partial sum is as large as either of these.
                if total(|int| int > 0.0).to_i64().is_none() || total(|int| int < 0.0).to_i64().is_none() {
                    self.may_overflow.set(true);
                }
                let sum = total(|_| true).to_i64().map(Value::Int);
                sum.map_or(Reduced::Inexact(Expected::OneOf(Vec::new())), Reduced::Exact)
            }
        }
    }
}

enum Reduced {
    Exact(Value),
    Inexact(Expected),
}

/// The sum over `divisor`, give or take what the order of adding can change.
fn near(values: &[Value], divisor: usize) -> Reduced {
    let terms = || values.iter().filter_map(Value::rounded).map(|term| term / divisor as f64);
    Reduced::Inexact(Expected::Near {
        value: terms().sum(),
        tolerance: terms().map(f64::abs).sum::<f64>() * 1e-11 + 1e-300,
        is_decimal: matches!(values[0], Value::Decimal(_)),
    })
}
