//! What happens where two values meet in an operator: a written number or a parameter takes the other's type.
//!
//! Invariant: a Decimal never passes through a double on account of how a query is written.

use smallvec::SmallVec;

use super::builder::PlanBuilder;
use crate::plan::{BinaryOp, Expr, ExprId, Function, Inferred, Kinds, UnaryOp};
use crate::value::{DbValue, Decimal, Operation, ReadAs, ReadKind, ScalarType, ValueType};

impl PlanBuilder {
    /// The operands of a comparison, or of another test, as they are to be compared.
    pub(super) fn meet(&mut self, op: BinaryOp, left: ExprId, right: ExprId) -> [ExprId; 2] {
        let [left, right] = [self.beside_floats(left, right), self.beside_floats(right, left)];
        let [for_left, for_right] = Inferred::met_by_operands(op, self.inferred(left), self.inferred(right));
        [(left, for_left), (right, for_right)].map(|(operand, met)| {
            // A lone Float compares as the Decimal that it prints as.
            let is_exact = met.has_decimals && !self.is_literal(operand);
            let operand = self.read_beside(operand, met);
            if is_exact { self.exact(operand, false) } else { operand }
        })
    }

    /// The same for the operands of a run of arithmetic.
    pub(super) fn meet_in_chain(&mut self, first: &mut ExprId, links: &mut [(BinaryOp, ExprId)]) {
        let operands: Vec<_> = std::iter::once(*first).chain(links.iter().map(|link| link.1)).collect();
        let known = operands.iter().map(|&it| self.inferred(it));
        let mut met: Inferred = known.clone().collect();
        let only_adds = links.iter().all(|link| link.0 == BinaryOp::Add);
        met.kinds = known.fold(Kinds::NUMBER | Kinds::TEXT, |shared, own| shared.shared_with(own.kinds));
        if !only_adds {
            met.kinds = Kinds::NUMBER;
        }
        // The quotient of two Ints would be a Float, unless a Decimal comes before them.
        let ints = divides(links) && !self.inferred(*first).has_decimals;
        for operand in std::iter::once(first).chain(links.iter_mut().map(|link| &mut link.1)) {
            *operand = self.read_beside(*operand, met);
            if met.has_decimals {
                *operand = self.exact_operand(*operand, ints);
            }
        }
    }

    pub(super) fn is_literal(&self, id: ExprId) -> bool {
        match self.get(id) {
            Expr::Call(Function::Document, operands) => operands.iter().all(|&it| self.is_literal(it)),
            Expr::MakeList(items) => items.iter().all(|&it| self.is_literal(it)),
            expr => matches!(expr, Expr::Literal(_)),
        }
    }

    /// Has the parameters of an operand read as what it meets. One that meets several kinds is converted here.
    pub(super) fn read_beside(&mut self, operand: ExprId, met: Inferred) -> ExprId {
        let (mut readings, named) = (SmallVec::<[_; 1]>::new(), self.named_constants.get(&operand).copied());
        met.find_readings(named.unwrap_or(operand), &|id| self.get(id), &mut |id, read_as| {
            readings.push((id, read_as));
        });
        readings.retain(|&mut (id, _)| self.parameter_type(id).is_none());
        for &(id, read_as) in &readings {
            self.readings_mut(id).add(read_as);
        }
        match readings.iter().find(|&&(id, _)| self.is_mixed(id)) {
            Some(&(_, Some(wanted))) => self.converted(named.unwrap_or(operand), wanted.kind),
            _ => operand,
        }
    }

    /// The operand with each of its mixed parameters converted to a kind.
    fn converted(&mut self, id: ExprId, kind: ReadKind) -> ExprId {
        let converted = match self.get(id).clone() {
            Expr::Parameter(parameter) if self.is_mixed(parameter) => match kind {
                ReadKind::Text => Expr::Unary(UnaryOp::AsText, id),
                ReadKind::Number => Expr::Unary(UnaryOp::AsNumber, id),
                ReadKind::Decimal => Expr::Unary(UnaryOp::AsDecimal, self.unary(UnaryOp::AsNumber, id)),
                _ => return id,
            },
            // A document tells text and numbers apart.
            Expr::Call(Function::Document, _) if kind == ReadKind::Decimal => {
                Expr::Unary(UnaryOp::AsDecimal, id)
            }
            Expr::Unary(UnaryOp::Negate, inner) => Expr::Unary(UnaryOp::Negate, self.converted(inner, kind)),
            Expr::Item(list, position) => Expr::Item(self.converted(list, kind), position),
            Expr::MakeList(items) => {
                Expr::MakeList(items.into_iter().map(|it| self.converted(it, kind)).collect())
            }
            _ => return id,
        };
        self.add(converted)
    }

    /// For a parameter beside a property that is text in some types and a number in others: a list of both readings.
    pub(super) fn both_readings(&mut self, operand: ExprId, met: ExprId) -> Option<ExprId> {
        let &Expr::Parameter(id) = self.get(operand) else { return None };
        let is_either = self.inferred(met).kinds == Kinds::TEXT | Kinds::NUMBER;
        if !is_either || self.parameter_type(id).is_some() || !matches!(self.get(met), Expr::Property { .. })
        {
            return None;
        }
        self.readings_mut(id).add(Some(ReadAs { kind: ReadKind::Mixed, is_list: false }));
        let readings = [UnaryOp::AsText, UnaryOp::AsNumber].map(|op| self.unary(op, operand));
        Some(self.add(Expr::MakeList(readings.into())))
    }

    /// What is to be summed. Where it mixes Decimals with written fractions, those become Decimals too.
    pub(super) fn summand(&mut self, id: ExprId) -> ExprId {
        if self.inferred(id).has_decimals { self.exact_operand(id, false) } else { id }
    }

    /// An operand of exact arithmetic. A fraction in it that no Float property gave is converted as the query runs.
    fn exact_operand(&mut self, id: ExprId, ints: bool) -> ExprId {
        let id = self.exact(id, ints);
        let may_hide_fraction = match self.get(id) {
            Expr::Call(function, _) => *function != Function::Document,
            Expr::Variable(_)
            | Expr::Access(..)
            | Expr::FirstThat { .. }
            | Expr::Unary(UnaryOp::AsNumber, _) => true,
            _ => false,
        };
        if may_hide_fraction && !self.inferred(id).has_floats {
            self.unary(UnaryOp::AsDecimal, id)
        } else {
            id
        }
    }

    /// A fraction that has more digits than a double is held as a Decimal. Beside Floats it is the nearest of those.
    fn beside_floats(&mut self, operand: ExprId, other: ExprId) -> ExprId {
        let other = self.inferred(other);
        if !other.has_floats || other.has_decimals || !self.inferred(operand).has_decimals {
            return operand;
        }
        self.with_numbers(operand, &|number| match number {
            DbValue::Decimal(decimal) if decimal.floor().as_ref() != Some(decimal) => {
                Some(decimal.to_f64().into())
            }
            _ => None,
        })
    }

    /// The expression with its written fractions and its parameters as Decimals, and with `ints` its Ints too.
    fn exact(&mut self, id: ExprId, ints: bool) -> ExprId {
        let exact = match self.get(id).clone() {
            Expr::Variable(_) if let Some(&value) = self.named_constants.get(&id) => {
                return self.exact(value, ints);
            }
            Expr::Binary(op, left, right) if op.operation().is_some() => {
                let (mut first, mut links) = (left, [(op, right)]);
                self.exact_chain(&mut first, &mut links);
                Expr::Binary(op, first, links[0].1)
            }
            Expr::Chain(mut first, mut links) if links.iter().all(|link| link.0.operation().is_some()) => {
                self.exact_chain(&mut first, &mut links);
                Expr::Chain(first, links)
            }
            Expr::Unary(UnaryOp::Negate, inner) => Expr::Unary(UnaryOp::Negate, self.exact(inner, ints)),
            Expr::MakeList(items) => {
                Expr::MakeList(items.into_iter().map(|item| self.exact(item, ints)).collect())
            }
            Expr::Case(cases, otherwise) => Expr::Case(
                cases.into_iter().map(|(test, value)| (test, self.exact(value, ints))).collect(),
                self.exact(otherwise, ints),
            ),
            _ => {
                return self.with_numbers(id, &|number| match *number {
                    DbValue::F64(float) => Decimal::from_f64(float.to_f64()).map(DbValue::from),
                    DbValue::I64(int) if ints => Some(Decimal::from(int).into()),
                    _ => None,
                });
            }
        };
        self.add(exact)
    }

    fn exact_chain(&mut self, first: &mut ExprId, links: &mut [(BinaryOp, ExprId)]) {
        let ints = divides(links);
        let met = Inferred::of_type(&ValueType::of(ScalarType::Decimal));
        // Arithmetic that has a Decimal of its own is exact already.
        if std::iter::once(*first)
            .chain(links.iter().map(|link| link.1))
            .any(|it| self.inferred(it).has_decimals)
        {
            return;
        }
        for operand in std::iter::once(first).chain(links.iter_mut().map(|link| &mut link.1)) {
            *operand = self.read_beside(*operand, met);
            *operand = self.exact_operand(*operand, ints);
        }
    }

    /// A literal, or a list of them, with the numbers replaced for which `replace` gives another.
    fn with_numbers(&mut self, id: ExprId, replace: &impl Fn(&DbValue) -> Option<DbValue>) -> ExprId {
        let replaced = match self.get(id).clone() {
            Expr::Literal(value) => Expr::Literal(replace_numbers(value, replace)),
            Expr::MakeList(items) => {
                Expr::MakeList(items.into_iter().map(|it| self.with_numbers(it, replace)).collect())
            }
            Expr::Call(Function::Document, operands) if self.is_literal(id) => Expr::Call(
                Function::Document,
                operands.into_iter().map(|it| self.with_numbers(it, replace)).collect(),
            ),
            _ => return id,
        };
        self.add(replaced)
    }
}

fn divides(links: &[(BinaryOp, ExprId)]) -> bool {
    links.iter().any(|link| link.0.operation() == Some(Operation::Divide))
}

fn replace_numbers(value: DbValue, replace: &impl Fn(&DbValue) -> Option<DbValue>) -> DbValue {
    match value {
        DbValue::List(items) => {
            DbValue::List(items.into_iter().map(|item| replace_numbers(item, replace)).collect())
        }
        _ => replace(&value).unwrap_or(value),
    }
}
