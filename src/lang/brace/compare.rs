//! Lowers the tests of a brace filter: comparisons, ranges, membership, text and null tests.

use std::mem;

use super::lower::Lowering;
use super::operand::{Class, Conditions, Operand};
use super::syntax::{Kind, Node, Test, TestOp};
use crate::diagnostic::codes;
use crate::plan::{BinaryOp, Expr, ExprId, ParameterConstraint, UnaryOp};
use crate::value::{DbValue, Timestamp};

impl<'a> Lowering<'a> {
    /// Each test applies to the result of those before it.
    pub(super) fn tests(&mut self, first: &'a Node, tests: &'a [Test]) -> ExprId {
        let mut left = self.operand(first);
        // Plain comparisons that follow `left`, kept flat.
        let mut links = Vec::new();
        for (position, test) in tests.iter().enumerate() {
            let compared = match test {
                Test::Binary(TestOp::Compare(op), node) => Some((*op, self.operand(node))),
                _ => None,
            };
            if let Some((op, right)) =
                compared.as_ref().filter(|it| position > 0 && it.1.conditions.is_empty())
            {
                links.push((*op, self.plain(right.clone()).expr));
                continue;
            }
            left.expr = self.builder.chain(left.expr, mem::take(&mut links));
            let mut conditions = mem::take(&mut left.conditions);
            let result = match compared {
                Some((op, right)) => self.compare(op, &left, &right, &mut conditions),
                None => self.other_test(&left, test, &mut conditions),
            };
            left = Operand::new(self.close_test(result, conditions), Class::Boolean, &left.span);
        }
        self.builder.chain(left.expr, links)
    }

    fn other_test(&mut self, left: &Operand, test: &'a Test, conditions: &mut Conditions) -> ExprId {
        let (op, node) = match test {
            Test::Binary(op, node) => (*op, node),
            Test::IsNull { negated } => {
                conditions.missing.clear();
                let is_null = self.builder.unary(UnaryOp::IsNull, left.expr);
                return self.builder.not_if(*negated, is_null);
            }
        };
        let (op, negated) = match op {
            TestOp::Range { inclusive } => return self.range(inclusive, left, node, conditions),
            TestOp::Compare(op) => (op, false),
            TestOp::In { negated } => (BinaryOp::In, negated),
            TestOp::Contains => (BinaryOp::HasSubstring, false),
            TestOp::Regex => {
                self.check_pattern(node);
                (BinaryOp::Regex, false)
            }
        };
        let right = self.operand(node);
        let result = self.compare(op, left, &right, conditions);
        self.builder.not_if(negated, result)
    }

    fn compare(
        &mut self,
        op: BinaryOp,
        left: &Operand,
        right: &Operand,
        conditions: &mut Conditions,
    ) -> ExprId {
        conditions.absorb(&right.conditions);
        let by_identity = matches!(
            (op, left.class, right.class),
            (BinaryOp::Equal | BinaryOp::NotEqual, Class::Element(_), Class::Element(_))
        );
        let is_element = |operand: &Operand| matches!(operand.class, Class::Element(_));
        if !by_identity && (is_element(left) || is_element(right)) {
            let [left, right] = [left, right].map(|operand| self.plain(operand.clone()).expr);
            return self.builder.binary(op, left, right);
        }
        if let Some(test) = self.equals_either_reading(op, left.expr, right.expr) {
            return test;
        }
        let [left, right] = &self.meet(op, left, right);
        if matches!(op, BinaryOp::HasSubstring | BinaryOp::Regex) {
            self.warn(
                self.builder.doubt_test(op, left.expr, right.expr, false),
                &(left.span.start..right.span.end),
            );
            return self.builder.binary(op, left.expr, right.expr);
        }
        let (left_time, right_time) = (self.against(right.class, left), self.against(left.class, right));
        let as_times = self.oriented(op, left_time, right_time);
        match (left.class, right.class) {
            (Class::TimeIf(is_time), _) | (_, Class::TimeIf(is_time)) => {
                let (as_written, is_other) =
                    (self.oriented(op, left.expr, right.expr), self.builder.not_if(true, is_time));
                let cases = vec![
                    self.builder.all(vec![is_time, as_times]),
                    self.builder.all(vec![is_other, as_written]),
                ];
                self.builder.any(cases)
            }
            _ => {
                self.warn(
                    self.builder.doubt_test(op, left_time, right_time, false),
                    &(left.span.start..right.span.end),
                );
                as_times
            }
        }
    }

    /// In a statement, where `id` may be text in one type and a number in the next, `id == $p` finds both.
    fn equals_either_reading(&mut self, op: BinaryOp, left: ExprId, right: ExprId) -> Option<ExprId> {
        if !self.is_in_statement() || !matches!(op, BinaryOp::Equal | BinaryOp::NotEqual) {
            return None;
        }
        let (property, readings) = [(left, right), (right, left)]
            .into_iter()
            .find_map(|(property, given)| Some((property, self.builder.both_readings(given, property)?)))?;
        let is_among = self.builder.binary(BinaryOp::In, property, readings);
        Some(self.builder.not_if(op == BinaryOp::NotEqual, is_among))
    }

    fn meet(&mut self, op: BinaryOp, left: &Operand, right: &Operand) -> [Operand; 2] {
        let [own, other] = self.builder.meet(op, left.expr, right.expr);
        [Operand { expr: own, ..left.clone() }, Operand { expr: other, ..right.clone() }]
    }

    /// Puts the element's own property on the left, where the optimizer looks for it.
    fn oriented(&mut self, op: BinaryOp, left: ExprId, right: ExprId) -> ExprId {
        let rank = |expr| match self.builder.get(expr) {
            Expr::Property { of, .. } | Expr::Id(of) if *of == self.bindings.this.element => 2,
            Expr::Literal(_) | Expr::Parameter(_) => 0,
            _ => 1,
        };
        let mirrored = match op {
            BinaryOp::Equal | BinaryOp::NotEqual => Some(op),
            BinaryOp::Less => Some(BinaryOp::Greater),
            BinaryOp::LessOrEqual => Some(BinaryOp::GreaterOrEqual),
            BinaryOp::Greater => Some(BinaryOp::Less),
            BinaryOp::GreaterOrEqual => Some(BinaryOp::LessOrEqual),
            _ => None,
        };
        match mirrored.filter(|_| rank(right) > rank(left)) {
            Some(mirrored) => self.builder.binary(mirrored, right, left),
            None => self.builder.binary(op, left, right),
        }
    }

    fn range(
        &mut self,
        inclusive: bool,
        value: &Operand,
        node: &'a Node,
        conditions: &mut Conditions,
    ) -> ExprId {
        let Some([low, high]) = self.bounds(node) else {
            self.error(codes::INVALID_OPERAND, &node.span, "a range needs a list of two bounds")
                .help("write `[low, high]` or a parameter; for \"not equal\", write `!=`");
            return self.builder.literal(false);
        };
        let (above, below) = if inclusive {
            (BinaryOp::GreaterOrEqual, BinaryOp::LessOrEqual)
        } else {
            (BinaryOp::Greater, BinaryOp::Less)
        };
        // A tag that is missing lifts only its own half, as in `between`. A previous element lifts the whole test.
        let tags = &self.bindings.tags;
        let is_of_element = |&mut test: &mut ExprId| tags.values().all(|tag| tag.missing != Some(test));
        let halves = [(above, low), (below, high)].map(|(op, bound)| {
            let mut own = Conditions::default();
            let half = self.compare(op, value, &bound, &mut own);
            conditions.guards.append(&mut own.guards);
            conditions.missing.extend(own.missing.extract_if(.., is_of_element));
            self.close_test(half, own)
        });
        self.builder.all(halves.into())
    }

    fn bounds(&mut self, node: &'a Node) -> Option<[Operand; 2]> {
        match &node.kind {
            Kind::List(items) => {
                Some(<&[Node; 2]>::try_from(&items[..]).ok()?.each_ref().map(|it| self.operand(it)))
            }
            Kind::Literal(DbValue::List(items)) => {
                let pair = <&[DbValue; 2]>::try_from(&items[..]).ok()?;
                Some(pair.clone().map(|bound| self.literal(bound, &node.span)))
            }
            Kind::Parameter(name) => {
                let pair = self.operand(node);
                let id = self.builder.parameter(name);
                self.builder.add_constraint(id, ParameterConstraint::Pair);
                Some([0, 1].map(|end| Operand {
                    expr: self.builder.add(Expr::Item(pair.expr, end)),
                    ..pair.clone()
                }))
            }
            _ => None,
        }
    }

    fn check_pattern(&mut self, node: &Node) {
        let (message, help) = match &node.kind {
            Kind::Parameter(name) => {
                let id = self.builder.parameter(name);
                return self.builder.add_constraint(id, ParameterConstraint::Regex);
            }
            Kind::Literal(DbValue::String(pattern)) => match self.builder.regexes.admit(pattern) {
                Ok(()) => return,
                Err(cause) => (
                    format!("this is no regular expression: {cause}"),
                    "the syntax is that of Rust's `regex` crate",
                ),
            },
            _ => ("a pattern must be known before the query runs".into(), "give a string or a parameter"),
        };
        self.error(codes::INVALID_OPERAND, &node.span, message).help(help);
    }

    /// The operand as it compares with a value of class `other`.
    fn against(&mut self, other: Class, operand: &Operand) -> ExprId {
        match other {
            Class::Time { is_property } => self.read_as_time(operand.expr, operand, is_property),
            Class::TimeIf(_) => self.read_as_time(operand.expr, operand, false),
            _ => operand.expr,
        }
    }

    /// Converts the text of literals and parameters, and nothing else.
    fn read_as_time(&mut self, expr: ExprId, whole: &Operand, strict: bool) -> ExprId {
        let converted = match self.builder.get(expr).clone() {
            Expr::Variable(_) if let Some(&value) = self.builder.named_constants.get(&expr) => {
                return self.read_as_time(value, whole, false);
            }
            Expr::Literal(value) => Expr::Literal(self.literal_time(value, whole, strict)),
            Expr::Parameter(id)
                if !self.builder.parameter_type(id).is_some_and(|ty| ty.scalar().is_time()) =>
            {
                if strict {
                    self.builder.add_constraint(id, ParameterConstraint::Time);
                }
                Expr::Unary(UnaryOp::ToTime, expr)
            }
            Expr::Item(list, position) => Expr::Item(self.read_as_time(list, whole, strict), position),
            Expr::MakeList(items) => {
                Expr::MakeList(items.into_iter().map(|item| self.read_as_time(item, whole, strict)).collect())
            }
            _ => return expr,
        };
        self.builder.add(converted)
    }

    fn literal_time(&mut self, value: DbValue, whole: &Operand, strict: bool) -> DbValue {
        match value {
            DbValue::List(items) => {
                DbValue::List(items.into_iter().map(|item| self.literal_time(item, whole, strict)).collect())
            }
            DbValue::String(text) => {
                let time = Timestamp::from_any_time(&text);
                if strict && time.is_none() {
                    self.error(codes::INVALID_OPERAND, &whole.span, format!("\"{text}\" is not a time"))
                        .help("write a day as 2021-09-01, and a time as 2021-09-01 09:00:00");
                }
                time.map_or(DbValue::Null, DbValue::Timestamp)
            }
            other => other,
        }
    }
}
