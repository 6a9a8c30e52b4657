//! Checks a plan that no notation made for everything that the optimizer and the executor rely on.
//!
//! This file checks each part by itself, and [`visibility`] and [`stages`] what each may read.

mod stages;
mod visibility;

use foldhash::HashSet;

use super::{
    Element, Expr, ExprId, MAX_SCOPES, Parameter, ParameterConstraint, Plan, Recursion, RecursionMode,
    ScopeId, Stage, TraversalOptions,
};
use crate::diagnostic::printable;
use crate::schema::Direction;
use crate::value::{DbValue, MAX_NESTING, ScalarType};

/// The most nodes that all expressions may have as trees, which is how they are printed and evaluated.
const MAX_TREE_SIZE: usize = 1 << 23;
/// So much text counts as one node.
const BYTES_PER_NODE: usize = 32;

/// The error says what is wrong, and where.
pub(crate) type Verdict<T = ()> = Result<T, String>;

pub(super) fn ensure(holds: bool, fault: &str) -> Verdict {
    if holds { Ok(()) } else { Err(fault.to_owned()) }
}

pub(super) fn within<T>(part: &str, position: usize, verdict: Verdict<T>) -> Verdict<T> {
    verdict.map_err(|fault| format!("{part} {position} {fault}"))
}

impl Plan {
    /// `first_scope` is the number by which a fault calls the first scope.
    pub(crate) fn validate(&self, first_scope: usize) -> Verdict {
        ensure(self.scopes.len() <= MAX_SCOPES, &format!("a plan has at most {MAX_SCOPES} scopes"))?;
        check_parameters(&self.parameters)?;
        // A statement names an output by its text, which may be any.
        check_names("output", self.outputs.iter().map(|output| &output.name), |_| Ok(()))?;
        ensure(!self.has_bare_rows || self.outputs.len() == 1, "bare rows have exactly one output")?;
        for (position, output) in self.outputs.iter().enumerate() {
            within("output", position, self.check_exists(output.value))?;
        }
        for (position, variable) in self.variables.iter().enumerate() {
            within("variable", position, self.check_exists(variable.value))?;
        }
        for (position, stage) in self.stages.iter().enumerate() {
            within("stage", position, self.check_stage(stage))?;
        }
        for id in self.scope_ids() {
            within("scope", first_scope + id.0 as usize, self.check_scope(id))?;
        }
        let mut seen = HashSet::default();
        for (position, expr) in self.exprs.iter().enumerate() {
            let unique = ensure(seen.insert(expr), "repeats an earlier one");
            within("expression", position, unique.and_then(|()| self.check_expr(position, expr)))?;
        }
        self.check_extents()?;
        stages::check(self, first_scope)?;
        visibility::check(self, first_scope)
    }

    fn check_stage(&self, stage: &Stage) -> Verdict {
        let exist = stage.defines().iter().all(|it| (it.0 as usize) < self.variables.len());
        ensure(exist, "names a variable that does not exist")?;
        self.exprs_of_stage(stage).into_iter().try_for_each(|expr| self.check_exists(expr))?;
        match stage {
            Stage::Group { aggregates, .. } => {
                let is_aggregate =
                    |&it| matches!(self.expr(self.value_of(it)), Expr::Aggregate { fold: None, .. });
                ensure(aggregates.iter().all(is_aggregate), "has an aggregate that is none")
            }
            Stage::Page(window) => window.amounts().try_for_each(|amount| self.check_amount(amount)),
            _ => Ok(()),
        }
    }

    fn check_exists(&self, id: ExprId) -> Verdict {
        ensure((id.0 as usize) < self.exprs.len(), "names an expression that does not exist")
    }

    /// The scopes before it are already checked.
    fn check_scope(&self, id: ScopeId) -> Verdict {
        let scope = self.scope(id);
        std::iter::once(&scope.vertex_type).chain(&scope.coercion).try_for_each(|name| check_name(name))?;
        self.stages_of(id).iter().try_for_each(|stage| self.check_stage(stage))?;
        self.exprs_of(id).try_for_each(|expr| self.check_exists(expr))?;
        let Some(way) = &scope.traversal else {
            return ensure(scope.block.is_some() && !scope.is_fold(), "is not reached by an edge");
        };
        check_names("edge", way.edges.iter().map(|(name, _)| name), check_name)?;
        ensure(way.parent < id, "does not come after its parent")?;
        if scope.block.is_some() {
            // Planning and running recurse once for each block.
            let lineage = std::iter::successors(Some(id), |&scope| self.parent(scope));
            let depth = lineage.filter(|&scope| self.scope(scope).block.is_some()).count();
            ensure(depth <= MAX_NESTING, &format!("nests deeper than the limit of {MAX_NESTING} levels"))?;
        }
        let always_present = scope.is_fold() || way.recursion.is_some();
        ensure(!(way.optional && always_present), "is optional, which a fold or a recursion cannot be")?;
        way.recursion.as_ref().map_or(Ok(()), |recursion| self.check_recursion(id, recursion))
    }

    fn check_recursion(&self, id: ScopeId, recursion: &Recursion) -> Verdict {
        let is_reversed = recursion.max_depth.is_some_and(|most| most < recursion.min_depth);
        ensure(!is_reversed, "has a least depth above its greatest")?;
        let needs_paths =
            recursion.options.is_some() || recursion.after.is_some() || !recursion.avoids.is_empty();
        ensure(
            !needs_paths || recursion.mode != RecursionMode::Vertices,
            "has rules for paths, but lists none",
        )?;
        recursion.depths.into_iter().flatten().try_for_each(|depth| self.check_amount(depth))?;
        if let Some(TraversalOptions { breadth_first, unique_vertices, unique_edges }) = recursion.options {
            let is_rule = |value: &DbValue| TraversalOptions::RULES.iter().any(|&rule| *value == rule.into());
            let has_rules = [unique_vertices, unique_edges]
                .iter()
                .all(|&it| self.meets(it, ParameterConstraint::Rule, is_rule));
            let has_order = self
                .meets(breadth_first, ParameterConstraint::Flag, |value| matches!(value, DbValue::Bool(_)));
            ensure(has_rules && has_order, "has traversal options that are none")?;
        }
        let is_earlier_id = |expr, is_edge| matches!(self.expr(expr), Expr::Id(of) if of.is_edge() == is_edge && of.scope() < id);
        let is_earlier_edge = |&edges: &ExprId| match *self.expr(edges) {
            Expr::Along { item, .. } => (item.0 as usize) < self.exprs.len() && is_earlier_id(item, true),
            _ => is_earlier_id(edges, true),
        };
        ensure(recursion.avoids.iter().all(is_earlier_edge), "avoids what is no earlier edge")?;
        let carries_on =
            |[vertex, edge]: [ExprId; 2]| is_earlier_id(vertex, false) && is_earlier_id(edge, true);
        ensure(recursion.after.is_none_or(carries_on), "carries on from what is no earlier vertex and edge")
    }

    /// Whether it is a literal that `fits`, or a parameter that is checked to.
    fn meets(&self, id: ExprId, constraint: ParameterConstraint, fits: impl Fn(&DbValue) -> bool) -> bool {
        match self.expr(id) {
            Expr::Literal(value) => fits(value),
            Expr::Parameter(parameter) => self.parameters.get(parameter.0 as usize).is_some_and(|it| {
                matches!(it.ty.scalar(), ScalarType::Int | ScalarType::Json)
                    && it.constraints.contains(&constraint)
            }),
            _ => false,
        }
    }

    fn check_amount(&self, id: ExprId) -> Verdict {
        let is_count = self.meets(id, ParameterConstraint::Count, |value| matches!(value, DbValue::I64(0..)));
        ensure(is_count, "has an offset, a limit or a depth that is no count")
    }

    /// What an expression that names no scope must keep to.
    fn check_calculation(&self, position: usize, expr: &Expr) -> Verdict {
        match expr {
            Expr::Literal(value) if !value.nests_within(MAX_NESTING) => {
                Err(format!("nests deeper than the limit of {MAX_NESTING} levels"))
            }
            Expr::Parameter(id) => {
                ensure((id.0 as usize) < self.parameters.len(), "names a parameter that does not exist")
            }
            Expr::Variable(id) => {
                let variable = self.variables.get(id.0 as usize);
                ensure(
                    variable.is_some_and(|it| (it.value.0 as usize) < position),
                    "reads no earlier variable",
                )
            }
            Expr::Call(function, operands) => {
                ensure(function.arity().contains(&operands.len()), "has too few or too many operands")
            }
            Expr::MakeObject(keys, values) => ensure(keys.len() == values.len(), "has no value for each key"),
            Expr::FirstThat { operands, .. } => ensure(!operands.is_empty(), "has no operands"),
            _ => Ok(()),
        }
    }

    /// Whether it reads nothing but one step of a recursion's path.
    fn is_of_step(&self, item: ExprId, scope: ScopeId) -> bool {
        let fact = match self.expr(item) {
            Expr::Call(_, operands) if operands.len() == 1 => self.expr(operands[0]),
            fact => fact,
        };
        let is_own = [Element::Vertex(scope), Element::Edge(scope)].map(Some).contains(&fact.element());
        is_own && fact.operands().is_empty() || matches!(fact, Expr::Literal(_))
    }

    fn check_expr(&self, position: usize, expr: &Expr) -> Verdict {
        let is_earlier = |operand: &ExprId| (operand.0 as usize) < position;
        ensure(expr.operands().iter().all(is_earlier), "does not come after its operands")?;

        names_in(expr).try_for_each(|name| check_name(name))?;
        let Some(scope) = expr.scope() else { return self.check_calculation(position, expr) };
        ensure((scope.0 as usize) < self.scopes.len(), "names a scope that does not exist")?;
        let mode = self.recursion(scope).map(|recursion| recursion.mode);
        match expr.element() {
            Some(Element::Edge(_)) => ensure(self.parent(scope).is_some(), "reads an edge into the root")?,
            Some(Element::PreviousVertex(_) | Element::PreviousEdge(_)) => {
                ensure(mode == Some(RecursionMode::Paths), "looks back in what is no recursion over paths")?;
            }
            _ => {}
        }

        match expr {
            Expr::EndName { of, end } => {
                ensure(of.is_edge() && *end != Direction::Both, "reads no end of an edge")
            }
            Expr::Depth(_) | Expr::Path { .. } => {
                ensure(mode.is_some(), "reads a scope that is no recursion")
            }
            Expr::Along { item, .. } => ensure(
                mode.is_some_and(|mode| mode != RecursionMode::Vertices) && self.is_of_step(*item, scope),
                "lists what is no part of a matched path",
            ),
            Expr::Name(of) | Expr::Key(of) => ensure(!of.is_edge(), "reads the key of an edge"),
            Expr::Count(_) | Expr::List { .. } | Expr::Aggregate { .. } => {
                ensure(self.scope(scope).is_fold(), "reads a scope that is no fold")
            }
            _ => Ok(()),
        }
    }

    /// Shared operands can make a small plan stand for a huge tree.
    fn check_extents(&self) -> Verdict {
        let (mut depths, mut sizes) = (Vec::new(), Vec::<usize>::new());
        let mut is_operand = vec![false; self.exprs.len()];
        for (position, expr) in self.exprs.iter().enumerate() {
            let (mut depth, mut size) = (1, 1 + self.text_bytes(expr) / BYTES_PER_NODE);
            for operand in expr.operands().into_iter().map(|operand| operand.0 as usize) {
                (depth, size) = (depth.max(depths[operand] + 1), size.saturating_add(sizes[operand]));
                is_operand[operand] = true;
            }
            if depth > Expr::MAX_DEPTH {
                return Err(format!("expression {position} is deeper than the limit of {}", Expr::MAX_DEPTH));
            }
            depths.push(depth);
            sizes.push(size);
        }
        let outputs = self.outputs.iter().map(|output| output.value);
        let mut used: Vec<_> = self
            .scope_ids()
            .flat_map(|id| self.exprs_of(id))
            .chain(self.exprs_of_stages(&self.stages))
            .chain(self.constant_variables().map(|variable| self.value_of(variable)))
            .chain(outputs)
            .map(|id| id.0 as usize)
            .collect();
        // A constant is worked out even if nothing uses it.
        for &position in &used {
            is_operand[position] = true;
        }
        used.extend((0..self.exprs.len()).filter(|&position| !is_operand[position]));
        let total = used.into_iter().map(|position| sizes[position]).fold(0, usize::saturating_add);
        let fault = format!("written out, the expressions pass the limit of {MAX_TREE_SIZE} terms");
        ensure(total <= MAX_TREE_SIZE, &fault)
    }

    fn text_bytes(&self, expr: &Expr) -> usize {
        match expr {
            Expr::Literal(value) => value.footprint() - size_of::<DbValue>(),
            Expr::Parameter(id) => self.parameters[id.0 as usize].name.len(),
            Expr::Member(_, keys) => keys.iter().map(|key| key.len() + 1).sum(),
            Expr::MakeObject(keys, _) => keys.iter().map(String::len).sum(),
            _ => names_in(expr).map(String::len).sum(),
        }
    }
}

pub(super) fn check_parameters(parameters: &[Parameter]) -> Verdict {
    check_names("parameter", parameters.iter().map(|parameter| &parameter.name), check_name)
}

/// The types, edge types and properties that it names.
fn names_in(expr: &Expr) -> impl Iterator<Item = &String> {
    let names = match expr {
        Expr::Property { name, .. }
        | Expr::IsType { name, .. }
        | Expr::Path { property: name, .. }
        | Expr::Matches { property: name, .. }
        | Expr::Score { property: name, .. } => [Some(name), None],
        Expr::Degree { edge_type, target, .. } => [Some(edge_type), Some(target)],
        _ => [None, None],
    };
    names.into_iter().flatten()
}

fn check_names<'a>(
    part: &str,
    names: impl Iterator<Item = &'a String>,
    check: fn(&str) -> Verdict,
) -> Verdict {
    let mut seen = HashSet::default();
    names.enumerate().try_for_each(|(position, name)| {
        within(part, position, check(name).and(ensure(seen.insert(name), "has the name of an earlier one")))
    })
}

/// Names are printed as they are.
fn check_name(name: &str) -> Verdict {
    ensure(
        !name.is_empty() && printable(name) == name,
        "has a name that is empty or holds a control character",
    )
}
