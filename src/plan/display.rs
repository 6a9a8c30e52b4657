//! Prints a plan for people: its parameters and outputs, then its scopes as a tree.
//!
//! Scope `n` binds the vertex `vn`, which it reaches by the edge `en`.

use std::fmt::{self, Display, Formatter};

use super::{
    AggregateOp, BinaryOp, Element, Expr, ExprId, OrderKey, Plan, Recursion, RecursionMode, ScopeId, Shape,
    UnaryOp,
};
use crate::diagnostic::printable;
use crate::schema::Direction;
use crate::value::DbValue;

impl Display for Plan {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for parameter in &self.parameters {
            write!(f, "Parameter ${}: {}", parameter.name, parameter.ty)?;
            if !parameter.demands.is_empty() {
                write!(
                    f,
                    " ({})",
                    joined(&parameter.demands, ", ", |demand| format!("{demand:?}").to_lowercase())
                )?;
            }
            writeln!(f)?;
        }
        for output in &self.outputs {
            writeln!(f, "Output {}: {} = {}", output.name, output.ty, self.display_expr(output.value))?;
        }
        self.write_scope(f, ScopeId::ROOT, "")
    }
}

impl Plan {
    pub(crate) fn display_expr(&self, id: ExprId) -> impl Display {
        fmt::from_fn(move |f| self.write_expr(f, id))
    }

    /// A scope's vertex, with its type.
    pub(crate) fn display_scope(&self, id: ScopeId) -> impl Display {
        let scope = self.scope(id);
        fmt::from_fn(move |f| {
            write!(f, "{} v{}", scope.coercion.as_ref().unwrap_or(&scope.vertex_type), id.0)
        })
    }

    fn write_scope(&self, f: &mut Formatter<'_>, id: ScopeId, indent: &str) -> fmt::Result {
        const MIDDLE: (&str, &str) = ("├─", "│  ");
        const LAST: (&str, &str) = ("└─", "   ");
        self.write_heading(f, id)?;
        let scope = self.scope(id);
        let mut steps = self.steps(id);
        let children: Vec<_> = self.scope_ids().filter(|&child| self.parent(child) == Some(id)).collect();
        let first_child = steps.len();
        steps.extend(children.iter().map(|_| String::new()));
        steps.extend(scope.shape.iter().flat_map(|shape| self.shape_steps(shape)));
        for (position, step) in steps.iter().enumerate() {
            let (branch, stem) = if position + 1 == steps.len() { LAST } else { MIDDLE };
            write!(f, "\n{indent}{branch} {step}")?;
            if let Some(&child) = position.checked_sub(first_child).and_then(|nth| children.get(nth)) {
                self.write_scope(f, child, &format!("{indent}{stem}"))?;
            }
        }
        Ok(())
    }

    fn write_heading(&self, f: &mut Formatter<'_>, id: ScopeId) -> fmt::Result {
        let scope = self.scope(id);
        let Some(traversal) = &scope.traversal else {
            return write!(f, "Scan {} as v{}", scope.vertex_type, id.0);
        };
        let verb = match (scope.shape.is_some(), traversal.optional) {
            (true, _) => "Fold",
            (_, true) => "Optional",
            _ => "Expand",
        };
        let direction = direction_name(traversal.direction);
        write!(f, "{verb} {direction} {} to {} as v{}", traversal.edge_type, scope.vertex_type, id.0)?;
        let Some(Recursion { min_depth, max_depth, mode, .. }) = &traversal.recursion else { return Ok(()) };
        let unit = match mode {
            RecursionMode::Vertices => "vertex",
            RecursionMode::Paths => "path",
            RecursionMode::Walks => "walk",
        };
        match max_depth {
            Some(max_depth) => write!(f, ", each {unit} at depth {min_depth} to {max_depth}"),
            None => write!(f, ", each {unit} at depth {min_depth} or more"),
        }
    }

    /// What a scope does to its own vertices.
    fn steps(&self, id: ScopeId) -> Vec<String> {
        let scope = self.scope(id);
        let recursion = scope.traversal.as_ref().and_then(|traversal| traversal.recursion.as_ref());
        let step = |name, test: ExprId| format!("{name} {}", self.display_expr(test));
        let mut steps = Vec::new();
        steps.extend(recursion.and_then(|it| it.step).map(|test| step("Step", test)));
        steps.extend(recursion.and_then(|it| it.prune).map(|test| step("Prune", test)));
        steps.extend(scope.coercion.iter().map(|name| format!("Coerce to {name}")));
        steps.extend(scope.filters.iter().map(|&test| step("Filter", test)));
        steps
    }

    fn shape_steps(&self, shape: &Shape) -> Vec<String> {
        let key = |key: &OrderKey| {
            format!("{}{}", self.display_expr(key.value), if key.descending { " desc" } else { "" })
        };
        let steps = [
            shape.distinct.as_ref().map(|key| format!("Distinct {}", self.list(key))),
            (!shape.order.is_empty()).then(|| format!("Order {}", joined(&shape.order, ", ", key))),
            shape.offset.map(|offset| format!("Offset {}", self.display_expr(offset))),
            shape.limit.map(|limit| format!("Limit {}", self.display_expr(limit))),
        ];
        steps.into_iter().flatten().collect()
    }

    fn write_expr(&self, f: &mut Formatter<'_>, id: ExprId) -> fmt::Result {
        let (plain, operand) = (|id: &ExprId| self.display_expr(*id), |id: &ExprId| self.operand(*id));
        match self.expr(id) {
            Expr::Literal(value) => write_literal(f, value),
            Expr::Parameter(parameter) => write!(f, "${}", self.parameters[parameter.0 as usize].name),
            Expr::Property { of, name } => write!(f, "{of}.{name}"),
            Expr::TypeName(of) => write!(f, "type({of})"),
            Expr::Id(of) => write!(f, "id({of})"),
            Expr::IsType { of, name } => write!(f, "{of} is {name}"),
            Expr::Absent(of) => write!(f, "absent({of})"),
            Expr::EndName { of, end } => {
                write!(f, "{}({of})", if *end == Direction::Out { "from" } else { "to" })
            }
            Expr::Degree { of, edge_type, direction, target } => {
                write!(f, "degree(v{} {} {edge_type} to {target})", of.0, direction_name(*direction))
            }
            Expr::Depth(of) => write!(f, "depth(v{})", of.0),
            Expr::Path { of, property } => write!(f, "path(v{}.{property})", of.0),
            Expr::Matches { of, property, words } => write!(f, "{of}.{property} matches {}", operand(words)),
            Expr::Score { of, property, words } => write!(f, "score({of}.{property}, {})", plain(words)),
            Expr::Count(fold) => write!(f, "count(v{})", fold.0),
            Expr::List { fold, item } => write!(f, "list({} over v{})", plain(item), fold.0),
            Expr::Aggregate { block, op, input } => {
                write!(f, "{}({} over v{})", op.name(), plain(input), block.0)
            }
            Expr::Unary(op, inner) => write!(f, "{}({})", op.name(), plain(inner)),
            Expr::Binary(op, left, right) => write!(f, "{} {} {}", operand(left), op.sign(), operand(right)),
            Expr::Chain(first, links) => {
                write!(f, "{}", operand(first))?;
                links.iter().try_for_each(|(op, next)| write!(f, " {} {}", op.sign(), operand(next)))
            }
            Expr::And(tests) if tests.is_empty() => f.write_str("true"),
            Expr::Or(tests) if tests.is_empty() => f.write_str("false"),
            Expr::And(tests) => joined(tests, " and ", operand).fmt(f),
            Expr::Or(tests) => joined(tests, " or ", operand).fmt(f),
            Expr::MakeList(items) => write!(f, "[{}]", self.list(items)),
            Expr::Member(base, keys) => write!(f, "{}.{}", operand(base), printable(&keys.join("."))),
            Expr::Item(list, position) => write!(f, "{}[{position}]", operand(list)),
        }
    }

    /// In parentheses if it has an operator of its own.
    fn operand(&self, id: ExprId) -> impl Display {
        fmt::from_fn(move |f| match self.expr(id) {
            Expr::Binary(..)
            | Expr::Chain(..)
            | Expr::And(_)
            | Expr::Or(_)
            | Expr::IsType { .. }
            | Expr::Matches { .. } => {
                write!(f, "({})", self.display_expr(id))
            }
            _ => self.write_expr(f, id),
        })
    }

    fn list(&self, items: &[ExprId]) -> impl Display {
        joined(items, ", ", |&item| self.display_expr(item))
    }
}

fn joined<'a, T, D: Display>(items: &'a [T], separator: &str, show: impl Fn(&'a T) -> D) -> impl Display {
    fmt::from_fn(move |f| {
        let separators = std::iter::once("").chain(std::iter::repeat(separator));
        separators.zip(items).try_for_each(|(separator, item)| write!(f, "{separator}{}", show(item)))
    })
}

fn write_literal(f: &mut Formatter<'_>, value: &DbValue) -> fmt::Result {
    match value {
        DbValue::String(text) => write!(f, "{text:?}"),
        DbValue::List(items) => {
            write!(f, "[{}]", joined(items, ", ", |item| fmt::from_fn(|f| write_literal(f, item))))
        }
        other => other.fmt(f),
    }
}

fn direction_name(direction: Direction) -> &'static str {
    match direction {
        Direction::Out => "out",
        Direction::In => "in",
        Direction::Both => "both",
    }
}

impl Display for Element {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let prefix = match self {
            Self::Vertex(_) => "v",
            Self::Edge(_) => "e",
            Self::PreviousVertex(_) => "prev_v",
            Self::PreviousEdge(_) => "prev_e",
        };
        write!(f, "{prefix}{}", self.scope().0)
    }
}

impl UnaryOp {
    fn name(self) -> &'static str {
        match self {
            Self::Not => "not",
            Self::IsNull => "is_null",
            Self::IsTrue => "is_true",
            Self::Negate => "-",
            Self::Truth => "truth",
            Self::Unwrap => "unwrap",
            Self::ToTime => "time",
            Self::ToText => "text",
        }
    }
}

impl BinaryOp {
    fn sign(self) -> &'static str {
        match self {
            Self::Equal => "=",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
            Self::Same => "same as",
            Self::In => "in",
            Self::Has => "has",
            Self::Intersects => "intersects",
            Self::HasSubstring => "has substring",
            Self::HasPrefix => "has prefix",
            Self::HasSuffix => "has suffix",
            Self::Regex => "=~",
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
        }
    }
}

impl AggregateOp {
    pub(crate) const ALL: [Self; 6] =
        [Self::Count, Self::CountDistinct, Self::Sum, Self::Avg, Self::Min, Self::Max];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::CountDistinct => "count_distinct",
            Self::Sum => "sum",
            Self::Avg => "avg",
            Self::Min => "min",
            Self::Max => "max",
        }
    }
}
