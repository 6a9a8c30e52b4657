//! `Plan`: what a query means, as flat data that needs no database.
//!
//! The scopes form a tree, and a row binds a vertex to each. A folded scope starts a *block* of its own,
//! whose rows reach the enclosing block only through [`Expr::Count`], [`Expr::List`] and [`Expr::Aggregate`].
//!
//! A plan may instead be a chain of [`Stage`]s, some of which match such trees.
//!
//! Invariants: scope 0 is the root, a scope comes after its parent, and an expression after its operands.
//! Types, edges and properties are held by name. Nothing here knows of syntax or of the data.

mod dependencies;
mod display;
mod expr;
mod function;
pub(crate) mod listing;
mod stage;
mod typing;
mod validate;
mod validate_stages;
mod visibility;

pub(crate) use dependencies::{NameList, SchemaDependency};
pub(crate) use expr::{AggregateOp, BinaryOp, Element, Expr, UnaryOp};
pub(crate) use function::Function;
pub(crate) use stage::{Stage, Variable, VariableId};
pub(crate) use typing::Typed;

use crate::schema::{Direction, EdgeField};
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
    /// If there are any, the outputs are worked out for the rows of the last.
    pub(crate) stages: Vec<Stage>,
    pub(crate) variables: Vec<Variable>,
    /// What its notation relied on in the schema, beyond what the plan itself names.
    pub(crate) assumptions: Vec<SchemaDependency>,
    /// Whether a row is its one output, rather than an object of named ones.
    pub(crate) has_bare_rows: bool,
    /// Whether a run may be given values for names that are no parameters.
    pub(crate) ignores_unknown_parameters: bool,
    /// With it, the one row is the listing's response, and the scopes and expressions only stand in.
    pub(crate) listing: Option<Box<listing::Listing>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scope {
    /// What the root scans, or what the edge field yields. Edges to other types do not count as edges,
    /// even for `optional`. In a plan with stages it may be [`Scope::ANY_TYPE`].
    pub(crate) vertex_type: String,
    /// A type that the vertex must also have. It filters as `filters` do.
    pub(crate) coercion: Option<String>,
    /// `None` for the root, and for the first scope of a match.
    pub(crate) traversal: Option<Traversal>,
    /// A row of this scope's block is dropped unless each is true, or this scope is absent in it.
    ///
    /// They may read any scope of this block or of an enclosing one, and the values of the folds directly
    /// inside those, but never in a circle. So a filter on a fold's count belongs to the fold's parent.
    pub(crate) filters: Vec<ExprId>,
    /// `Some` for the root, each fold and each match: the scopes that start a block.
    pub(crate) shape: Option<Shape>,
}

impl Scope {
    /// Stands for all the object types, each of which is taken to have every edge.
    pub(crate) const ANY_TYPE: &str = "*";
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Traversal {
    pub(crate) parent: ScopeId,
    /// The edge types, each once, in the order that they are followed. Without stages there is exactly one.
    pub(crate) edges: Vec<(String, Direction)>,
    /// A parent without such an edge keeps its row, in which this scope and all below it are absent.
    /// Never set on a fold or a recursion.
    pub(crate) optional: bool,
    pub(crate) recursion: Option<Recursion>,
}

impl Traversal {
    /// Whether a vertex with this field is expanded.
    pub(crate) fn is_declared_by(&self, field: &EdgeField) -> bool {
        let is_it = |(name, direction): &(String, Direction)| {
            field.edge_type == *name && (field.direction == *direction || *direction == Direction::Both)
        };
        self.edges.iter().any(is_it)
    }

    /// The edge type of a plan without stages.
    pub(crate) fn only_edge(&self) -> (&str, Direction) {
        self.edges.first().map_or(("", Direction::Out), |(name, direction)| (name, *direction))
    }
}

/// Follows an edge repeatedly. Depth 0 is the parent's vertex, whatever its type.
///
/// A vertex whose type declares no field for this edge type and direction is not expanded.
///
/// In a plan with stages, `step`, `prune` and the rows all see the path so far: its last vertex and edge, the
/// vertex before those, and its depth.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Recursion {
    pub(crate) min_depth: u32,
    /// `None` is unbounded.
    pub(crate) max_depth: Option<u32>,
    pub(crate) mode: RecursionMode,
    /// An edge is followed only if this is true. It reads the edge as `Element::Edge` of this scope.
    pub(crate) step: Option<ExprId>,
    /// A vertex for which this is true is not expanded. It reads it as `Element::Vertex` of this scope.
    pub(crate) prune: Option<ExprId>,
    /// The least and the greatest depth, in place of the two above, where a parameter gives either.
    pub(crate) depths: Option<[ExprId; 2]>,
    pub(crate) options: Option<TraversalOptions>,
    /// The `Id`s of a vertex and of the edge from it to the parent. The path is taken to carry on from them.
    pub(crate) after: Option<[ExprId; 2]>,
    /// Edges of earlier scopes that no path may take. Each gives an `Id`, or a list of them.
    pub(crate) avoids: Vec<ExprId>,
}

/// Gives the paths of a recursion an order, and rules in place of its mode's. Each is a literal or a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TraversalOptions {
    /// A Boolean. Otherwise each path is followed by all that extend it.
    pub(crate) breadth_first: ExprId,
    /// One of [`TraversalOptions::RULES`], as is the next.
    pub(crate) unique_vertices: ExprId,
    pub(crate) unique_edges: ExprId,
}

impl TraversalOptions {
    /// Where something may not repeat: nowhere, in one path, or in all the paths from one vertex.
    pub(crate) const RULES: [&str; 3] = ["none", "path", "global"];

    pub(crate) fn settings(self) -> [ExprId; 3] {
        [self.breadth_first, self.unique_vertices, self.unique_edges]
    }
}

impl Recursion {
    /// The expressions that it evaluates for each row.
    pub(crate) fn steering(&self) -> impl Iterator<Item = ExprId> + use<> {
        let tests = [self.step, self.prune].into_iter().flatten();
        tests.chain(self.after.into_iter().flatten()).chain(self.avoids.clone())
    }
}

/// What a recursion makes a row for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum RecursionMode {
    /// Each vertex within reach, at its shortest distance.
    Vertices,
    /// Each path that repeats no edge.
    #[default]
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
    pub(crate) constraints: Vec<ParameterConstraint>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ParameterConstraint {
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
    /// An Int of one or more.
    Positive,
    /// A Boolean.
    Flag,
    /// One of [`TraversalOptions::RULES`].
    Rule,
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

    pub(crate) fn recursion(&self, id: ScopeId) -> Option<&Recursion> {
        self.scope(id).traversal.as_ref()?.recursion.as_ref()
    }

    pub(crate) fn parent(&self, id: ScopeId) -> Option<ScopeId> {
        self.scope(id).traversal.as_ref().map(|traversal| traversal.parent)
    }

    /// The scope that a fold hangs from. The root, which is no fold, stands for itself.
    pub(crate) fn fold_parent(&self, fold: ScopeId) -> ScopeId {
        self.parent(fold).unwrap_or(fold)
    }
}
