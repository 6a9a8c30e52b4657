//! Prints a plan for people: its parameters and outputs, and then its stages, with each match as a tree.
//!
//! Scope `n` binds the vertex `vn`, which it reaches by the edge `en`. Variable `n` is `xn`.

use std::fmt::{self, Display, Formatter};

use super::{
    AggregateOp, BinaryOp, Element, Expr, ExprId, OrderKey, Parameter, Plan, Recursion, RecursionMode,
    ScopeId, Stage, UnaryOp, VariableId,
};
use crate::diagnostic::printable;
use crate::schema::Direction;
use crate::value::{DbValue, MAX_NESTING};

impl Parameter {
    pub(super) fn described(&self) -> impl Display {
        fmt::from_fn(move |f| {
            write!(f, "Parameter ${}: {}", self.name, self.ty)?;
            if self.constraints.is_empty() {
                return Ok(());
            }
            write!(f, " ({})", joined(&self.constraints, ", ", |it| format!("{it:?}").to_lowercase()))
        })
    }
}

impl Plan {
    /// A line for each output.
    pub(super) fn display_outputs(&self) -> impl Display {
        joined(&self.outputs, "", |output| {
            format!(
                "Output {}: {} = {}\n",
                printable(&output.name),
                output.ty,
                self.display_expr(output.value)
            )
        })
    }

    pub(super) fn display_stages(&self) -> impl Display {
        fmt::from_fn(move |f| {
            self.constant_variables()
                .try_for_each(|it| writeln!(f, "Constant {}", self.display_variable(it)))?;
            joined(&self.stages, "\n", |stage| self.display_stage(stage)).fmt(f)
        })
    }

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

    /// A variable with its value.
    pub(crate) fn display_variable(&self, id: VariableId) -> impl Display {
        fmt::from_fn(move |f| write!(f, "x{} = {}", id.0, self.display_expr(self.value_of(id))))
    }

    fn display_stage(&self, stage: &Stage) -> impl Display {
        fmt::from_fn(move |f| match stage {
            Stage::Match(block) if self.height() > MAX_NESTING => self.write_long_match(f, *block),
            Stage::Match(block) => self.write_scope(f, *block, ""),
            Stage::Filter(test) => write!(f, "Filter {}", self.display_expr(*test)),
            Stage::Let(variable) => write!(f, "Let {}", self.display_variable(*variable)),
            Stage::Group { keys, aggregates } => {
                if keys.is_empty() {
                    f.write_str("Aggregate")
                } else {
                    write!(f, "Group by {}", self.list(keys))
                }?;
                let lead = if aggregates.is_empty() { "" } else { " into " };
                write!(f, "{lead}{}", joined(aggregates, ", ", |&it| self.display_variable(it)))
            }
            Stage::Distinct(keys) => write!(f, "Distinct {}", self.list(keys)),
            Stage::Sort { keys, .. } => write!(f, "Order {}", self.display_order(keys)),
            Stage::Page(window) => {
                match [window.offset, window.limit].map(|it| it.map(|it| self.display_expr(it))) {
                    [Some(offset), Some(limit)] => write!(f, "Limit {limit} after {offset}"),
                    [None, Some(limit)] => write!(f, "Limit {limit}"),
                    [Some(offset), None] => write!(f, "Offset {offset}"),
                    [None, None] => f.write_str("Keep all"),
                }
            }
        })
    }

    /// A match can be a thousand scopes long, so they are listed, and not nested.
    fn write_long_match(&self, f: &mut Formatter<'_>, block: ScopeId) -> fmt::Result {
        f.write_str("Match")?;
        for id in self.scopes_of_match(block) {
            f.write_str("\n  ")?;
            self.parent(id).iter().try_for_each(|parent| write!(f, "From v{}: ", parent.0))?;
            self.write_heading(f, id)?;
            for step in self.steps(id).into_iter().chain(self.block_steps(id)) {
                write!(f, "\n    {step}")?;
            }
        }
        Ok(())
    }

    fn write_scope(&self, f: &mut Formatter<'_>, id: ScopeId, indent: &str) -> fmt::Result {
        const MIDDLE: (&str, &str) = ("├─", "│  ");
        const LAST: (&str, &str) = ("└─", "   ");
        self.write_heading(f, id)?;
        let mut steps = self.steps(id);
        let children: Vec<_> = self.scope_ids().filter(|&child| self.parent(child) == Some(id)).collect();
        let first_child = steps.len();
        steps.extend(children.iter().map(|_| String::new()));
        steps.extend(self.block_steps(id));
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
        let verb = match (scope.is_fold(), traversal.optional) {
            (true, _) => "Fold",
            (_, true) => "Optional",
            _ => "Expand",
        };
        let edges = joined(&traversal.edges, ", ", |(name, way)| format!("{} {name}", direction_name(*way)));
        let none = if traversal.edges.is_empty() { "no edge type" } else { "" };
        write!(f, "{verb} {edges}{none} to {} as v{}", scope.vertex_type, id.0)?;
        let Some(Recursion { min_depth, max_depth, mode, depths, .. }) = &traversal.recursion else {
            return Ok(());
        };
        let unit = match mode {
            RecursionMode::Vertices => "vertex",
            RecursionMode::Paths => "path",
            RecursionMode::Walks => "walk",
        };
        match (depths.map(|depths| depths.map(|depth| self.display_expr(depth))), max_depth) {
            (Some([least, most]), _) => write!(f, ", each {unit} at depth {least} to {most}"),
            (None, Some(max_depth)) => write!(f, ", each {unit} at depth {min_depth} to {max_depth}"),
            (None, None) => write!(f, ", each {unit} at depth {min_depth} or more"),
        }
    }

    /// What a scope does to its own vertices.
    fn steps(&self, id: ScopeId) -> Vec<String> {
        let scope = self.scope(id);
        let recursion = self.recursion(id);
        let step = |name, test: ExprId| format!("{name} {}", self.display_expr(test));
        let mut steps = Vec::new();
        steps.extend(recursion.and_then(|it| it.options).map(|options| {
            let [order, vertices, edges] = options.settings().map(|it| self.display_expr(it));
            format!("Breadth first {order}, unique vertices {vertices}, unique edges {edges}")
        }));
        steps.extend(recursion.and_then(|it| it.after).map(|ids| format!("After {}", self.list(&ids))));
        steps.extend(
            recursion.filter(|it| !it.avoids.is_empty()).map(|it| format!("Avoid {}", self.list(&it.avoids))),
        );
        steps.extend(recursion.and_then(|it| it.step).map(|test| step("Step", test)));
        steps.extend(recursion.and_then(|it| it.prune).map(|test| step("Prune", test)));
        steps.extend(scope.coercion.iter().map(|name| format!("Coerce to {name}")));
        steps.extend(scope.filters.iter().map(|&test| step("Filter", test)));
        steps
    }

    fn display_order(&self, keys: &[OrderKey]) -> impl Display {
        joined(keys, ", ", |key| {
            format!("{}{}", self.display_expr(key.value), if key.descending { " desc" } else { "" })
        })
    }

    fn block_steps(&self, block: ScopeId) -> impl Iterator<Item = String> {
        self.stages_of(block).iter().map(|stage| self.display_stage(stage).to_string())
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
            Expr::Aggregate { fold: Some(fold), op, input } => {
                write!(f, "{}({} over v{})", op.name(), plain(input), fold.0)
            }
            Expr::Aggregate { fold: None, op, input } => write!(f, "{}({})", op.name(), plain(input)),
            Expr::Unary(op, inner) => write!(f, "{}({})", op.name(), plain(inner)),
            Expr::Binary(op, left, right) => write!(f, "{} {} {}", operand(left), op.sign(), operand(right)),
            Expr::Chain(first, links) => write!(f, "{}{}", operand(first), self.links(links)),
            Expr::And(tests) if tests.is_empty() => f.write_str("true"),
            Expr::Or(tests) if tests.is_empty() => f.write_str("false"),
            Expr::And(tests) => joined(tests, " and ", operand).fmt(f),
            Expr::Or(tests) => joined(tests, " or ", operand).fmt(f),
            Expr::MakeList(items) => write!(f, "[{}]", self.list(items)),
            Expr::Member(base, keys) => write!(f, "{}.{}", operand(base), printable(&keys.join("."))),
            Expr::Item(list, position) => write!(f, "{}[{position}]", operand(list)),
            Expr::Variable(variable) => write!(f, "x{}", variable.0),
            Expr::Name(of) => write!(f, "name({of})"),
            Expr::Key(of) => write!(f, "key({of})"),
            Expr::Document(of) => write!(f, "document({of})"),
            Expr::Along { with_start, item, .. } => {
                write!(f, "{}({})", if *with_start { "path" } else { "steps" }, plain(item))
            }
            Expr::Call(function, operands) => write!(f, "{}({})", function.name(), self.list(operands)),
            Expr::MakeObject(keys, values) => {
                let members: Vec<_> = keys.iter().zip(values).collect();
                write!(
                    f,
                    "{{{}}}",
                    joined(&members, ", ", |(key, value)| format!("{key:?}: {}", plain(value)))
                )
            }
            Expr::Access(base, keys) => {
                write!(f, "{}", operand(base))?;
                keys.iter().try_for_each(|key| match key {
                    Some(key) => write!(f, "[{}]", plain(key)),
                    None => f.write_str("[*]"),
                })
            }
            Expr::Quantify { all, list, links } => {
                write!(f, "{}({}{})", if *all { "all" } else { "any" }, operand(list), self.links(links))
            }
            Expr::FirstThat { truthy, operands } => {
                write!(f, "first_{}({})", if *truthy { "truthy" } else { "falsy" }, self.list(operands))
            }
            Expr::Case(..) => write!(f, "case({})", self.list(&self.expr(id).operands())),
        }
    }

    fn links(&self, links: &[(BinaryOp, ExprId)]) -> impl Display {
        joined(links, "", move |&(op, next)| {
            fmt::from_fn(move |f| write!(f, " {} {}", op.sign(), self.operand(next)))
        })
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

pub(super) fn joined<'a, T, D: Display>(
    items: &'a [T],
    separator: &str,
    show: impl Fn(&'a T) -> D,
) -> impl Display {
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
            Self::AsNumber => "as_number",
            Self::AsText => "as_text",
            Self::AsDecimal => "as_decimal",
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
            Self::Order => "order",
            Self::Among => "among",
            Self::LooseAdd => "plus",
            Self::LooseSubtract => "minus",
            Self::LooseMultiply => "times",
            Self::LooseDivide => "over",
            Self::LooseRemainder => "modulo",
        }
    }
}

impl AggregateOp {
    /// Those that `@aggregate` offers.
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
            Self::Total => "total",
            Self::Collect => "collect",
        }
    }
}
