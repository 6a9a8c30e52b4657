//! Moves a FILTER on all the edges or all the vertices of the path into the walk, as a test of each step.
//!
//! Invariant: a path that fails such a test has no extension that passes, so the rows stay the same.

use super::{Lowering, START, WALK};
use crate::plan::{Element, Expr, ExprId, Stage};
use crate::value::DbValue;

impl Lowering<'_> {
    /// Gives the walk the parts of a test that it can take, and returns the others.
    pub(super) fn steer_by(&mut self, test: ExprId) -> Vec<ExprId> {
        let mut tests = Vec::new();
        self.statement.builder.split_into(test, &mut tests);
        if self.may_steer && !self.statement.facts(test).may_warn {
            tests.retain(|&test| self.take_step_test(test).is_none());
        }
        tests
    }

    /// After a stage that counts rows or may warn of them, it would show if the walk left some out.
    pub(super) fn note_stages(&mut self, first: usize) {
        for position in first..self.statement.stages.len() {
            self.may_steer &= match self.statement.stages[position] {
                Stage::Filter(test) => !self.statement.facts(test).may_warn,
                Stage::Let(variable) => !self.statement.may_warn(variable),
                _ => false,
            };
        }
    }

    /// Under a global rule, a path that is dropped still uses up its vertices and edges.
    pub(super) fn is_local_rule(&self, rule: ExprId) -> bool {
        matches!(self.statement.builder.get(rule), Expr::Literal(DbValue::String(name)) if name != "global")
    }

    fn take_step_test(&mut self, test: ExprId) -> Option<()> {
        let builder = &self.statement.builder;
        let Expr::Quantify { all: true, list, links } = builder.get(test).clone() else { return None };
        let &Expr::Along { with_start, item, .. } = builder.get(list) else { return None };
        if links.iter().any(|&(_, operand)| self.statement.facts(operand).reads_rows) {
            return None;
        }
        let items = [Some(item), if with_start { Some(self.of_start(item)?) } else { None }];
        let [step, start] = items.map(|item| {
            Some(
                links.iter().fold(item?, |left, &(op, right)| self.statement.builder.binary(op, left, right)),
            )
        });
        self.statement.scopes[START.0 as usize].filters.extend(start);
        self.step_tests.extend(step);
        Some(())
    }

    /// The same fact about the start vertex.
    fn of_start(&mut self, item: ExprId) -> Option<ExprId> {
        let of = Element::Vertex(START);
        let fact = match self.statement.builder.get(item).clone() {
            Expr::Property { name, .. } => Expr::Property { of, name },
            Expr::Name(_) => Expr::Name(of),
            Expr::Key(_) => Expr::Key(of),
            Expr::Call(function, operands) => Expr::Call(function, vec![self.of_start(*operands.first()?)?]),
            _ => return None,
        };
        Some(self.add(fact))
    }

    pub(super) fn finish_steering(&mut self) {
        let (tests, statement) = (std::mem::take(&mut self.step_tests), &mut self.statement);
        let way = statement.scopes[WALK.0 as usize].traversal.as_mut();
        if let Some(recursion) = way.and_then(|way| way.recursion.as_mut()).filter(|_| !tests.is_empty()) {
            recursion.step = Some(statement.builder.all(tests));
        }
    }
}
