//! Checks a plan that no notation made for everything that the optimizer and the executor rely on.
//!
//! This file checks each part by itself, and [`visibility`](super::visibility) what each may read.

use foldhash::HashSet;

use super::{
    Demand, Element, Expr, ExprId, MAX_SCOPES, Plan, Recursion, RecursionMode, ScopeId, Shape, visibility,
};
use crate::diagnostic::printable;
use crate::schema::Direction;
use crate::value::{DbValue, MAX_NESTING, ScalarType};

/// The most nodes that all expressions may have as trees, which is how they are printed and evaluated.
const MAX_TREE_SIZE: usize = 1 << 23;
/// So much text counts as one node.
const BYTES_PER_NODE: usize = 32;

/// The error says what is wrong, and where.
pub(super) type Verdict<T = ()> = Result<T, String>;

pub(super) fn ensure(holds: bool, fault: &str) -> Verdict {
    if holds { Ok(()) } else { Err(fault.to_owned()) }
}

pub(super) fn within<T>(part: &str, position: usize, verdict: Verdict<T>) -> Verdict<T> {
    verdict.map_err(|fault| format!("{part} {position} {fault}"))
}

impl Plan {
    pub(crate) fn validate(&self) -> Verdict {
        let count = self.scopes.len();
        ensure((1..=MAX_SCOPES).contains(&count), &format!("a plan has from 1 to {MAX_SCOPES} scopes"))?;
        check_names("parameter", self.parameters.iter().map(|parameter| &parameter.name))?;
        check_names("output", self.outputs.iter().map(|output| &output.name))?;
        ensure(!self.has_bare_rows || self.outputs.len() == 1, "bare rows have exactly one output")?;
        for (position, output) in self.outputs.iter().enumerate() {
            within("output", position, self.check_exists(output.value))?;
        }
        for id in self.scope_ids() {
            within("scope", id.0 as usize, self.check_scope(id))?;
        }
        let mut seen = HashSet::default();
        for (position, expr) in self.exprs.iter().enumerate() {
            let unique = ensure(seen.insert(expr), "repeats an earlier one");
            within("expression", position, unique.and_then(|()| self.check_expr(position, expr)))?;
        }
        self.check_extents()?;
        visibility::check(self)
    }

    pub(super) fn recursion(&self, id: ScopeId) -> Option<&Recursion> {
        self.scope(id).traversal.as_ref()?.recursion.as_ref()
    }

    /// Every expression that a scope holds directly.
    fn exprs_of(&self, id: ScopeId) -> impl Iterator<Item = ExprId> {
        let steering = self.recursion(id).into_iter().flat_map(|it| [it.step, it.prune]);
        let shape = self.shape(id);
        let optional = steering.chain([shape.offset, shape.limit]).flatten();
        self.scope(id).filters.iter().copied().chain(shape.keys()).chain(optional)
    }

    fn check_exists(&self, id: ExprId) -> Verdict {
        ensure((id.0 as usize) < self.exprs.len(), "names an expression that does not exist")
    }

    /// The scopes before it are already checked.
    fn check_scope(&self, id: ScopeId) -> Verdict {
        let scope = self.scope(id);
        std::iter::once(&scope.vertex_type).chain(&scope.coercion).try_for_each(|name| check_name(name))?;
        self.exprs_of(id).try_for_each(|expr| self.check_exists(expr))?;
        let shape = self.shape(id);
        shape.offset.into_iter().chain(shape.limit).try_for_each(|amount| self.check_amount(amount))?;
        let Some(way) = &scope.traversal else {
            return ensure(id == ScopeId::ROOT && scope.shape.is_some(), "is not reached by an edge");
        };
        check_name(&way.edge_type)?;
        ensure(way.parent < id, "does not come after its parent")?;
        let depth = std::iter::successors(Some(id), |&scope| self.parent(scope)).count();
        ensure(depth <= MAX_NESTING, &format!("nests deeper than the limit of {MAX_NESTING} levels"))?;
        let always_present = scope.shape.is_some() || way.recursion.is_some();
        ensure(!(way.optional && always_present), "is optional, which a fold or a recursion cannot be")?;
        let is_reversed = |it: &Recursion| it.max_depth.is_some_and(|most| most < it.min_depth);
        ensure(!way.recursion.as_ref().is_some_and(is_reversed), "has a least depth above its greatest")
    }

    fn check_amount(&self, id: ExprId) -> Verdict {
        let is_count = match self.expr(id) {
            Expr::Literal(value) => matches!(value, DbValue::I64(0..)),
            Expr::Parameter(parameter) => self
                .parameters
                .get(parameter.0 as usize)
                .is_some_and(|it| *it.ty.scalar() == ScalarType::Int && it.demands.contains(&Demand::Count)),
            _ => false,
        };
        ensure(is_count, "has an offset or a limit that is no count")
    }

    fn check_expr(&self, position: usize, expr: &Expr) -> Verdict {
        let is_earlier = |operand: &ExprId| (operand.0 as usize) < position;
        ensure(expr.operands().iter().all(is_earlier), "does not come after its operands")?;
        names_in(expr).try_for_each(|name| check_name(name))?;
        let Some(scope) = expr.scope() else {
            let is_declared = !matches!(expr, Expr::Parameter(id) if id.0 as usize >= self.parameters.len());
            return ensure(is_declared, "names a parameter that does not exist");
        };
        ensure((scope.0 as usize) < self.scopes.len(), "names a scope that does not exist")?;
        let mode = self.recursion(scope).map(|recursion| recursion.mode);
        match expr.element() {
            Some(Element::Edge(_)) => ensure(scope != ScopeId::ROOT, "reads an edge into the root")?,
            Some(Element::PreviousVertex(_) | Element::PreviousEdge(_)) => {
                ensure(mode == Some(RecursionMode::Paths), "looks back in what is no recursion over paths")?;
            }
            _ => {}
        }
        let starts_block = self.scope(scope).shape.is_some();
        match expr {
            Expr::EndName { of, end } => {
                ensure(of.is_edge() && *end != Direction::Both, "reads no end of an edge")
            }
            Expr::Depth(_) | Expr::Path { .. } => {
                ensure(mode.is_some(), "reads a scope that is no recursion")
            }
            Expr::Count(_) | Expr::List { .. } => {
                ensure(starts_block && scope != ScopeId::ROOT, "reads a scope that is no fold")
            }
            Expr::Aggregate { .. } => {
                ensure(starts_block, "aggregates a scope that is no fold and not the root")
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
            _ => names_in(expr).map(String::len).sum(),
        }
    }
}

impl Shape {
    /// Its distinct keys and its order keys.
    pub(super) fn keys(&self) -> impl Iterator<Item = ExprId> {
        self.distinct.iter().flatten().copied().chain(self.order.iter().map(|key| key.value))
    }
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

fn check_names<'a>(part: &str, names: impl Iterator<Item = &'a String>) -> Verdict {
    let mut seen = HashSet::default();
    names.enumerate().try_for_each(|(position, name)| {
        within(
            part,
            position,
            check_name(name).and(ensure(seen.insert(name), "has the name of an earlier one")),
        )
    })
}

/// Names are printed as they are.
fn check_name(name: &str) -> Verdict {
    ensure(
        !name.is_empty() && printable(name) == name,
        "has a name that is empty or holds a control character",
    )
}
