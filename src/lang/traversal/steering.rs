//! Moves a FILTER on all the edges or vertices of the path, or on its first few, into the walk, as a test of each step.
//!
//! Invariant: a path that fails such a test has no extension that passes, so the rows stay the same.

use super::{Lowering, START, WALK};
use crate::plan::{BinaryOp, Element, Expr, ExprId, Stage};
use crate::value::DbValue;

impl Lowering<'_> {
    /// Gives the walk the parts of a test that it can take, and returns the others.
    pub(super) fn steer_by(&mut self, test: ExprId) -> Vec<ExprId> {
        let mut tests = Vec::new();
        self.statement.builder.split_into(test, &mut tests);
        if self.may_steer && !self.statement.facts(test).may_warn {
            tests.retain(|&test| self.take_step_test(test).is_none());
            for test in &mut tests {
                *test = self.take_prefix_test(*test).unwrap_or(*test);
            }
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
        let (list, links) = self.test_of_each(test)?;
        let &Expr::Along { with_start, item, .. } = self.statement.builder.get(list) else { return None };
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

    /// The list of a test that each item must pass, and the links that test an item.
    fn test_of_each(&mut self, test: ExprId) -> Option<(ExprId, Vec<(BinaryOp, ExprId)>)> {
        let builder = &mut self.statement.builder;
        match *builder.get(test) {
            Expr::Quantify { all: true, list, ref links } => Some((list, links.clone())),
            // This is `x NOT IN list`.
            Expr::Binary(BinaryOp::Equal, found, flag)
                if *builder.get(flag) == Expr::Literal(false.into()) =>
            {
                let &Expr::Binary(BinaryOp::Among, value, list) = builder.get(found) else { return None };
                Some((list, vec![(BinaryOp::Order, value), (BinaryOp::NotEqual, builder.literal(0))]))
            }
            _ => None,
        }
    }

    /// Has the walk make a test on the step that settles it, and gives what is left to test of shorter paths.
    fn take_prefix_test(&mut self, test: ExprId) -> Option<ExprId> {
        let settled_at = self.depth_read(test).filter(|&depth| depth > 0)?;
        let builder = &mut self.statement.builder;
        let (depth, settled_at) = (builder.add(Expr::Depth(WALK)), builder.literal(settled_at));
        let [step, rest] = [BinaryOp::NotEqual, BinaryOp::GreaterOrEqual].map(|op| {
            let is_exempt = builder.binary(op, depth, settled_at);
            builder.add(Expr::FirstThat { truthy: true, operands: vec![is_exempt, test] })
        });
        (builder.admit(step) && builder.admit(rest)).then(|| {
            self.step_tests.push(step);
            rest
        })
    }

    /// How many steps of the path it reads, unless that depends on where the path ends.
    fn depth_read(&mut self, id: ExprId) -> Option<i64> {
        if !self.statement.facts(id).reads_rows {
            return Some(0);
        }
        let builder = &self.statement.builder;
        let (expr, mut depth) = (builder.get(id), 0);
        let mut operands = expr.operands();
        if let Expr::Access(list, keys) = expr
            && let &Expr::Along { with_start, .. } = builder.get(*list)
            && let &Expr::Literal(DbValue::I64(position @ 0..)) = builder.get((*keys.first()?)?)
        {
            depth = position.checked_add(i64::from(!with_start))?;
            operands.remove(0);
        } else if matches!(expr, Expr::Variable(_)) || expr.scope().is_some_and(|scope| scope != START) {
            return None;
        }
        operands.into_iter().try_fold(depth, |depth, operand| Some(depth.max(self.depth_read(operand)?)))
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
