//! `Plan`: what a query means, as flat data that needs no database.
//!
//! The scopes form a tree, and a row binds a vertex to each. A folded scope starts a *block* of its own,
//! whose rows reach the enclosing block only through [`Expr::Count`], [`Expr::List`] and [`Expr::Aggregate`].
//!
//! Invariants: scope 0 is the root, a scope comes after its parent, and an expression after its operands.
//! Types, edges and properties are held by name. Nothing here knows of syntax or of the data.

mod display;
mod expr;
mod needs;
mod validate;
mod visibility;

pub(crate) use expr::{AggregateOp, BinaryOp, Element, Expr, UnaryOp};
pub(crate) use needs::Need;

use crate::schema::Direction;
use crate::value::ValueType;

/// The most scopes that a query may have.
pub(crate) const MAX_SCOPES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ScopeId(pub(crate) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ExprId(pub(crate) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ParameterId(pub(crate) u32);

/// A part of a plan that a refusal can point at.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Site {
    Scope(ScopeId),
    Expr(ExprId),
}

impl ScopeId {
    pub(crate) const ROOT: Self = Self(0);
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Plan {
    pub(crate) scopes: Vec<Scope>,
    /// Equal expressions are stored once. None is deeper than [`Expr::MAX_DEPTH`].
    pub(crate) exprs: Vec<Expr>,
    pub(crate) parameters: Vec<Parameter>,
    /// If any is an aggregate of the root block, rows are grouped by the others.
    pub(crate) outputs: Vec<Output>,
    /// Whether a row is its one output, rather than an object of named ones.
    pub(crate) has_bare_rows: bool,
    /// Whether a run may be given values for names that are no parameters.
    pub(crate) ignores_unknown_parameters: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scope {
    /// What the root scans, or what the edge field yields. Edges to other types do not count as edges,
    /// even for `optional`.
    pub(crate) vertex_type: String,
    /// A type that the vertex must also have. It filters as `filters` do.
    pub(crate) coercion: Option<String>,
    /// `None` for the root alone.
    pub(crate) traversal: Option<Traversal>,
    /// A row of this scope's block is dropped unless each is true, or this scope is absent in it.
    ///
    /// They may read any scope of this block or of an enclosing one, and the values of the folds directly
    /// inside those, but never in a circle. So a filter on a fold's count belongs to the fold's parent.
    pub(crate) filters: Vec<ExprId>,
    /// `Some` for the root and for each fold: the scopes that start a block.
    pub(crate) shape: Option<Shape>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Traversal {
    pub(crate) parent: ScopeId,
    pub(crate) edge_type: String,
    pub(crate) direction: Direction,
    /// A parent without such an edge keeps its row, in which this scope and all below it are absent.
    /// Never set on a fold or a recursion.
    pub(crate) optional: bool,
    pub(crate) recursion: Option<Recursion>,
}

/// Follows an edge repeatedly. Depth 0 is the parent's vertex, whatever its type.
///
/// A vertex whose type declares no field for this edge type and direction is not expanded.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Recursion {
    pub(crate) min_depth: u32,
    /// `None` is unbounded.
    pub(crate) max_depth: Option<u32>,
    pub(crate) mode: RecursionMode,
    /// An edge is followed only if this is true. It reads the edge as `Element::Edge` of this scope.
    pub(crate) step: Option<ExprId>,
    /// A vertex for which this is true is not expanded. It reads it as `Element::Vertex` of this scope.
    pub(crate) prune: Option<ExprId>,
}

/// What a recursion makes a row for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RecursionMode {
    /// Each vertex within reach, at its shortest distance.
    Vertices,
    /// Each path that repeats no edge.
    Paths,
    /// Each walk.
    Walks,
}

/// What happens to a block's rows once they are found, in the order of the fields.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Shape {
    /// Keeps one of the rows that agree in all of these. A fold is counted and aggregated after this.
    pub(crate) distinct: Option<Vec<ExprId>>,
    pub(crate) order: Vec<OrderKey>,
    /// A literal or a parameter, as is `limit`.
    pub(crate) offset: Option<ExprId>,
    pub(crate) limit: Option<ExprId>,
}

/// Nulls come last in both directions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct OrderKey {
    pub(crate) value: ExprId,
    pub(crate) descending: bool,
}

/// A value that each run of a query must supply.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub(crate) name: String,
    pub(crate) ty: ValueType,
    /// What its uses ask beyond the type. They are checked before the query runs.
    pub(crate) demands: Vec<Demand>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Demand {
    /// An Int of zero or more.
    Count,
    /// Text that is a valid regular expression.
    Regex,
    /// Text, for a parameter of type JSON.
    Text,
    /// A list of exactly two items.
    Pair,
    /// Text, and the text in a list, must read as a time.
    Time,
}

/// A column of a query's result.
#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    pub(crate) name: String,
    pub(crate) ty: ValueType,
    pub(crate) value: ExprId,
}

impl Parameter {
    /// Its name, without the `$`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type that its uses give it.
    pub fn value_type(&self) -> &ValueType {
        &self.ty
    }
}

impl Output {
    /// The column's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type of the column's values.
    pub fn value_type(&self) -> &ValueType {
        &self.ty
    }
}

impl Plan {
    pub(crate) fn scope(&self, id: ScopeId) -> &Scope {
        &self.scopes[id.0 as usize]
    }

    /// The shape of a block. For any other scope, one that changes nothing.
    pub(crate) fn shape(&self, block: ScopeId) -> &Shape {
        static PLAIN: Shape = Shape { distinct: None, order: Vec::new(), offset: None, limit: None };
        self.scope(block).shape.as_ref().unwrap_or(&PLAIN)
    }

    pub(crate) fn expr(&self, id: ExprId) -> &Expr {
        &self.exprs[id.0 as usize]
    }

    pub(crate) fn scope_ids(&self) -> impl DoubleEndedIterator<Item = ScopeId> + use<> {
        (0..self.scopes.len() as u32).map(ScopeId)
    }

    pub(crate) fn parent(&self, id: ScopeId) -> Option<ScopeId> {
        self.scope(id).traversal.as_ref().map(|traversal| traversal.parent)
    }
}
