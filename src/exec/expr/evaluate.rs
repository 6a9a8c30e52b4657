//! Evaluates an expression for a whole batch at once.

use smallvec::SmallVec;

use super::flat::gather_flat;
use super::gather::gather;
use super::scalar::{Calculator, copies_operands, is_arithmetic};
use super::vector::{Nested, Vector};
use crate::error::{Cause, Result};
use crate::exec::batch::{Batch, Column, Slot};
use crate::value::document;

use crate::exec::run::Run;
use crate::exec::unplanned::unplanned;
use crate::optimize::{self, Resolved};
use crate::plan::{BinaryOp, Element, Expr, ExprId, ScopeId};
use crate::search::text::Words;
use crate::search::{Hop, Neighbours};
use crate::store::{ElementKind, TypeId, View};
use crate::value::{DbValue, IntKind, ValueRef};

/// The values that it gives borrow from `view`.
#[derive(Clone, Copy)]
pub(crate) struct Evaluator<'a> {
    pub(crate) run: &'a Run,
    pub(crate) view: &'a View<'a>,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn vector(self, id: ExprId, batch: &Batch) -> Result<Vector<'a>> {
        let ids = |element| batch.ids(Slot::Element(element));
        match (self.run.plan().expr(id), &self.run.bound.expr(id).resolved) {
            (expr, Resolved::Constant(position)) => {
                if self.run.warnings.holds_back(id) && batch.len > 0 {
                    self.calculate(id, expr, &Batch::unit())?;
                }
                Ok(Vector::Constant((&self.run.constants.0[*position]).into()))
            }
            (Expr::Property { of, .. }, Resolved::Column(column)) => self.property(id, column, ids(*of)?),
            (Expr::Id(of), _) => {
                let sign = if of.is_edge() { -1 } else { 1 };
                Ok(Vector::ints_of(IntKind::Int, ids(*of)?, ids(*of)?.iter().map(|&id| i64::from(id) * sign)))
            }
            (Expr::Absent(of), _) => Ok(Vector::flags(ids(*of)?.iter().map(|&id| Some(id == 0)))),
            (Expr::Count(fold), _) => self.count(*fold, batch),
            (Expr::List { .. } | Expr::Path { .. } | Expr::Along { .. }, _) => {
                Ok(self.nested(id, batch)?.flatten())
            }
            (Expr::Variable(variable), _) => match batch.column(self.run.variable_slot(*variable)) {
                Some(Column::Values(values)) => Ok(Vector::Owned(values.clone())),
                Some(Column::Shared(values, _)) => Ok(Vector::Shared(values.clone())),
                _ if batch.len == 0 => Ok(Vector::Shared(Vec::new())),
                _ => Err(unplanned("a variable")),
            },
            (Expr::Name(of), _) => self.names(ids(*of)?),
            (Expr::Key(of), _) => self.keys(ids(*of)?),
            (Expr::Document(of), _) => self.documents(*of, ids(*of)?),
            (Expr::Aggregate { fold, .. }, _) => {
                let fold = fold.ok_or_else(|| unplanned("an aggregate"))?;
                self.run.folds.aggregates(self.run, fold, id, batch).map(Vector::Owned)
            }
            (Expr::Degree { of, .. }, Resolved::Hop(hop)) => self.degrees(hop, batch.vertices(*of)?),
            (Expr::Depth(scope), _) => {
                let depths = batch.ids(Slot::Depth(*scope))?.iter().map(|&depth| depth.into());
                Ok(Vector::ints_of(IntKind::Int, batch.vertices(*scope)?, depths))
            }
            (Expr::TypeName(of) | Expr::IsType { of, .. }, resolved) => {
                Ok(self.types(*of, ids(*of)?, resolved))
            }
            (Expr::EndName { of, end }, _) => self.end_names(ids(*of)?, *end),
            (Expr::Matches { .. }, _) if self.run.bound.expr(id).test.is_some() => {
                Ok(Vector::flags(self.select(id, batch)?.into_iter().map(Some)))
            }
            (Expr::Matches { of, words, .. }, Resolved::Column(column)) => {
                Ok(matches(&self.gather(column, ids(*of)?)?, &self.vector(*words, batch)?, batch.len))
            }
            (Expr::Score { of, .. }, Resolved::Column(column)) => self.scores(id, column, ids(*of)?),
            (expr, _) => self.calculate(id, expr, batch),
        }
    }

    /// As [`Self::vector`], without building lists as values.
    pub(crate) fn nested(self, id: ExprId, batch: &Batch) -> Result<Nested<'a>> {
        self.all_nested(&[id], batch)?.pop().ok_or_else(|| unplanned("a list"))
    }

    /// Each fold is run once for all of its lists.
    pub(crate) fn all_nested(self, ids: &[ExprId], batch: &Batch) -> Result<Vec<Nested<'a>>> {
        let plan = self.run.plan();
        let mut results: Vec<Option<Nested<'a>>> = ids.iter().map(|_| None).collect();
        for (position, &id) in ids.iter().enumerate() {
            match (plan.expr(id), &self.run.bound.expr(id).resolved) {
                _ if results[position].is_some() => {}
                (&Expr::List { fold, .. }, _) => {
                    let item_of = |(place, &id): (usize, &ExprId)| match *plan.expr(id) {
                        Expr::List { fold: own, item } if own == fold => Some((place, item)),
                        _ => None,
                    };
                    let (places, items): (Vec<_>, Vec<_>) =
                        ids.iter().enumerate().filter_map(item_of).unzip();
                    let members = self.run.folds.members(self.run, fold, batch)?;
                    self.run.limits.check_room(members.rows.len * items.len() * size_of::<DbValue>())?;
                    for (place, items) in places.into_iter().zip(self.all_nested(&items, &members.rows)?) {
                        results[place] =
                            Some(Nested::Lists { ranges: members.ranges.clone(), items: Box::new(items) });
                    }
                }
                (Expr::Path { of, .. }, Resolved::Column(column)) => {
                    let items = |steps: &Batch| self.gather(column, steps.vertices(*of)?);
                    results[position] = Some(self.along(*of, true, batch, items)?);
                }
                (&Expr::Along { of, with_start, item }, _) => {
                    results[position] =
                        Some(self.along(of, with_start, batch, |steps| self.vector(item, steps))?);
                }
                _ => results[position] = Some(Nested::Flat(self.vector(id, batch)?)),
            }
        }
        Ok(results.into_iter().flatten().collect())
    }

    fn property(self, id: ExprId, column: &optimize::Column, ids: &[u32]) -> Result<Vector<'a>> {
        let flat = gather_flat(self.run, self.view, id, column, ids);
        flat.map_or_else(|| self.gather(column, ids), Ok)
    }

    fn gather(self, column: &optimize::Column, ids: &[u32]) -> Result<Vector<'a>> {
        gather(self.view, self.run.metadata().chunk_bits(), column, ids)
    }

    fn calculate(self, id: ExprId, expr: &Expr, batch: &Batch) -> Result<Vector<'a>> {
        match expr {
            Expr::FirstThat { truthy, operands } => return self.first_that(*truthy, operands, batch),
            Expr::Case(cases, otherwise) => return self.case(cases, *otherwise, batch),
            _ => {}
        }
        let operands = expr.operands();
        // A chain of thousands of operands is evaluated for a few rows at a time.
        let stride = (1 << 20) / operands.len().max(1);
        if batch.len > stride.max(1) {
            let mut values = Vec::with_capacity(batch.len);
            for start in (0..batch.len).step_by(stride.max(1)) {
                let part = batch.slice(start..batch.len.min(start + stride.max(1)));
                let vector = self.calculate(id, expr, &part)?;
                values.extend((0..part.len).map(|row| vector.get(row).to_value()));
            }
            return Ok(Vector::Owned(values));
        }
        self.run.limits.check_time()?;
        let (mut vectors, mut bytes) = (Vec::with_capacity(operands.len()), 0_usize);
        for &operand in &operands {
            let vector = vectors.push_mut(self.vector(operand, batch)?);
            if copies_operands(expr) || operands.len() > 2 && matches!(vector, Vector::Owned(_)) {
                bytes = bytes.saturating_add(vector.footprint(batch.len));
                self.run.limits.check_room(bytes)?;
            }
        }
        let (mut calculator, rows) = (Calculator::new(&self.run.limits), 0..batch.len);
        match (expr, &vectors[..]) {
            (&Expr::Binary(op, ..), [left, right]) if !is_arithmetic(op) => {
                let flags = Vector::flags(rows.map(|row| calculator.test(op, left.get(row), right.get(row))));
                return calculator.check().map(|()| flags);
            }
            (Expr::Binary(BinaryOp::Order, ..), [left, right]) => {
                let values = match (left.as_ints(), right) {
                    (Some((IntKind::Int, ints)), Vector::Constant(ValueRef::Int(IntKind::Int, right))) => {
                        ints.iter().map(|int| int.cmp(right) as i64).collect()
                    }
                    _ => rows.map(|row| document::compare(left.get(row), right.get(row)) as i64).collect(),
                };
                return Ok(Vector::Ints { kind: IntKind::Int, values, nulls: Vec::new() });
            }
            _ => {}
        }
        let mut row_values = SmallVec::<[ValueRef<'_>; 4]>::new();
        let mut values = Vec::with_capacity(batch.len);
        for row in rows {
            row_values.clear();
            row_values.extend(vectors.iter().map(|vector| vector.get(row)));
            let value = calculator.apply(expr, &row_values);
            if matches!(value, DbValue::String(_) | DbValue::List(_) | DbValue::Object(_) | DbValue::Bytes(_))
            {
                bytes = bytes.saturating_add(value.footprint());
                self.run.limits.check_room(bytes)?;
                self.run.limits.check_time()?;
            }
            values.push(value);
        }
        calculator.check()?;
        self.run.warnings.raise(id, calculator.faults);
        Ok(Vector::Owned(values))
    }

    fn count(self, fold: ScopeId, batch: &Batch) -> Result<Vector<'a>> {
        let parent = self.run.plan().fold_parent(fold);
        let fresh;
        let counts = if let Some(Column::Counts(stored)) = batch.column(Slot::Count { fold, parent }) {
            stored
        } else {
            fresh = self.run.folds.counts(self.run, fold, batch)?;
            &fresh
        };
        if i64::try_from(counts.iter().fold(0, |all, count| all | count)).is_err() {
            return Err(Cause::Overflow { what: "the count of a fold".to_owned() }.into());
        }
        Ok(Vector::ints_of(IntKind::Int, batch.vertices(parent)?, counts.iter().map(|&count| count as i64)))
    }

    fn degrees(self, hop: &'a Hop, nodes: &[u32]) -> Result<Vector<'a>> {
        let neighbours = Neighbours::new(self.run.metadata(), self.view, hop);
        let degrees = nodes.iter().map(|&node| neighbours.degree(node)).collect::<Result<Vec<_>>>()?;
        Ok(Vector::ints_of(IntKind::Int, nodes, degrees.into_iter().map(|degree| degree as i64)))
    }

    fn type_of(self, kind: ElementKind, id: u32) -> Option<TypeId> {
        self.run.metadata().find_type(kind, id).filter(|_| id != 0)
    }

    /// Whether each element has one of the resolved types, or without any, the name of its type.
    fn types(self, of: Element, ids: &[u32], resolved: &Resolved) -> Vector<'a> {
        let kind = if of.is_edge() { ElementKind::Edge } else { ElementKind::Node };
        let types = ids.iter().map(|&id| self.type_of(kind, id));
        if let Resolved::Types(wanted) = resolved {
            return Vector::flags(types.map(|ty| Some(wanted.contains(ty?.0 as usize))));
        }
        let name = |ty| ValueRef::Text(self.run.metadata().type_name(kind, ty));
        Vector::Borrowed(types.map(|ty| ty.map_or(ValueRef::Null, name)).collect())
    }

    fn scores(self, id: ExprId, column: &optimize::Column, ids: &[u32]) -> Result<Vector<'a>> {
        let (_, scorer) =
            self.run.scorers.iter().find(|(own, _)| *own == id).ok_or_else(|| unplanned("a score"))?;
        let texts = self.gather(column, ids)?;
        let score_at = |(row, &id): (usize, &u32)| match texts.get(row) {
            ValueRef::Text(text) => ValueRef::Float(scorer.score(text)),
            _ if id == 0 => ValueRef::Null,
            _ => ValueRef::Float(0.0),
        };
        Ok(Vector::Borrowed(ids.iter().enumerate().map(score_at).collect()))
    }
}

fn matches<'a>(texts: &Vector<'_>, queries: &Vector<'_>, rows: usize) -> Vector<'a> {
    let mut last: Option<(&str, Words)> = None;
    Vector::flags((0..rows).map(|row| {
        let (ValueRef::Text(text), ValueRef::Text(query)) = (texts.get(row), queries.get(row)) else {
            return Some(false);
        };
        last.take_if(|(parsed, _)| *parsed != query);
        Some(last.get_or_insert_with(|| (query, Words::parse(query))).1.match_in(text))
    }))
}
