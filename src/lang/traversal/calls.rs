//! Lowers the calls of functions, and of the aggregates of a COLLECT.

use std::ops::Range;

use super::syntax::{Kind, Node};
use super::value::Value;
use super::{Lowering, START, WALK};
use crate::diagnostic::codes;
use crate::lang::reader::Name;
use crate::plan::{AggregateOp, BinaryOp, Element, Expr, Function, UnaryOp, VariableId};
use crate::value::DbValue;

/// `CONCAT` is a join whose separator goes without saying.
const CONCAT: &str = "CONCAT";

const FUNCTIONS: [(&str, Function); 23] = [
    ("LENGTH", Function::Length),
    ("COUNT", Function::Length),
    ("SUM", Function::Sum),
    ("AVERAGE", Function::Average),
    ("AVG", Function::Average),
    ("MIN", Function::Min),
    ("MAX", Function::Max),
    ("FIRST", Function::First),
    ("LAST", Function::Last),
    ("REVERSE", Function::Reverse),
    ("UNIQUE", Function::Unique),
    ("SORTED_UNIQUE", Function::SortedUnique),
    ("COUNT_DISTINCT", Function::CountDistinct),
    (CONCAT, Function::Join),
    ("CONCAT_SEPARATOR", Function::Join),
    ("CONTAINS", Function::Contains),
    ("LOWER", Function::Lower),
    ("UPPER", Function::Upper),
    ("ABS", Function::Abs),
    ("FLOOR", Function::Floor),
    ("ROUND", Function::Round),
    ("NOT_NULL", Function::Coalesce),
    ("IS_SAME_COLLECTION", Function::BelongsTo),
];

pub(super) fn function_names() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.into_iter().map(|(name, _)| name)
}

impl<'a> Lowering<'a> {
    pub(super) fn call(&mut self, name: &Name, arguments: &'a [Node], span: &Range<usize>) -> Value {
        let mut values: Vec<_> = arguments.iter().map(|argument| self.value(argument)).collect();
        let Some(function) = self.function(name, arguments.len()) else {
            return self.literal(&DbValue::Null);
        };
        if name.text.eq_ignore_ascii_case(CONCAT) {
            values.insert(0, self.literal(&"".into()));
        }
        match (function, &values[..]) {
            (Function::Length, [Value::Steps(element)]) => {
                let (depth, one) = (self.add(Expr::Depth(WALK)), self.statement.builder.literal(1));
                Value::Plain(if element.is_edge() {
                    depth
                } else {
                    self.add(Expr::Binary(BinaryOp::Add, depth, one))
                })
            }
            (Function::First, [Value::Steps(Element::Vertex(_))]) => Value::Element(Element::Vertex(START)),
            (Function::Last, &[Value::Steps(element)]) => Value::Element(element),
            (Function::BelongsTo, &[Value::Plain(wanted), Value::Element(element)])
                if arguments[0].as_text().is_some() =>
            {
                let own = self.add(Expr::TypeName(element));
                Value::Plain(self.add(Expr::Binary(BinaryOp::Equal, own, wanted)))
            }
            _ => {
                let mut operands: Vec<_> = values.into_iter().map(|value| self.build(value)).collect();
                if let (Function::Sum | Function::Average, [items]) = (function, &mut operands[..]) {
                    *items = self.statement.builder.summand(*items);
                }
                let result = self.statement.add_at(Expr::Call(function, operands), span);
                match function {
                    Function::Contains => Value::Flag(result),
                    Function::Length | Function::Join | Function::Lower | Function::Upper => {
                        Value::Plain(result)
                    }
                    _ => Value::Any(result),
                }
            }
        }
    }

    fn function(&mut self, name: &Name, given: usize) -> Option<Function> {
        let Some(&(own, function)) = FUNCTIONS.iter().find(|(own, _)| own.eq_ignore_ascii_case(name.text))
        else {
            self.statement
                .error(codes::UNKNOWN_FUNCTION, &name.span, format!("there is no function `{}`", name.text))
                .help_with(|| format!("the functions are {}", FUNCTIONS.map(|(own, _)| own).join(", ")))
                .suggest(&name.text.to_uppercase(), FUNCTIONS.map(|(own, _)| own));
            return None;
        };
        let (arity, implied) = (function.arity(), usize::from(own == CONCAT));
        if !arity.contains(&(given + implied)) {
            let (least, more) =
                (arity.start() - implied, if arity.end() > arity.start() { " or more" } else { "" });
            self.statement
                .error(
                    codes::WRONG_OPERAND_COUNT,
                    &name.span,
                    format!("{own} cannot take {given} argument(s)"),
                )
                .help(format!("give it {least}{more}"));
            return None;
        }
        Some(function)
    }

    /// Adds the right side of an AGGREGATE to a group's aggregates, and gives what reads it after the group.
    pub(super) fn aggregate(&mut self, node: &'a Node, aggregates: &mut Vec<VariableId>) -> Value {
        let Kind::Call(name, arguments) = &node.kind else { return self.no_aggregate(node) };
        let Some(function) = self.function(name, arguments.len()) else {
            return self.literal(&DbValue::Null);
        };
        let value = self.value(&arguments[0]);
        let mut input =
            if function == Function::CountDistinct { self.identity(value) } else { self.build(value) };
        let (op, then) = match function {
            Function::Length => (AggregateOp::Count, None),
            Function::CountDistinct => (AggregateOp::CountDistinct, None),
            Function::Sum => (AggregateOp::Total, Some(Function::Document)),
            Function::Average => (AggregateOp::Avg, Some(Function::Document)),
            Function::Min => (AggregateOp::Min, None),
            Function::Max => (AggregateOp::Max, None),
            Function::Unique | Function::SortedUnique => (AggregateOp::Collect, Some(function)),
            _ => return self.no_aggregate(node),
        };
        // Nulls count here, so both counts get an input that is never null.
        if op == AggregateOp::CountDistinct {
            input = self.apply(Function::SortKey, input);
        } else if op == AggregateOp::Count {
            let (may_warn, builder) = (self.statement.facts(input).may_warn, &mut self.statement.builder);
            input = if may_warn { builder.unary(UnaryOp::IsNull, input) } else { builder.literal(true) };
        } else if matches!(op, AggregateOp::Total | AggregateOp::Avg) {
            input = self.statement.builder.summand(input);
        }
        let result = self.statement.aggregate(op, input, &node.span, aggregates);
        Value::Any(then.map_or(result, |function| self.apply(function, result)))
    }

    fn no_aggregate(&mut self, node: &Node) -> Value {
        self.statement.error(codes::INVALID_OPERAND, &node.span, "this is not one call of an aggregate").help(
            "call LENGTH, COUNT, SUM, MIN, MAX, AVERAGE, AVG, UNIQUE, SORTED_UNIQUE or COUNT_DISTINCT, and compute \
             with its result in a LET",
        );
        self.literal(&DbValue::Null)
    }
}
