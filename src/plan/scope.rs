//! Scopes: the tree that a match brings in. A row binds a vertex to each of them.

use super::{ExprId, ScopeId, Stage};
use crate::schema::{Direction, EdgeField};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scope {
    /// What a match scans, or what the edge field yields. Edges to other types do not count as edges,
    /// even for `optional`. It may be [`Scope::ANY_TYPE`].
    pub(crate) vertex_type: String,
    /// A type that the vertex must also have. It filters as `filters` do.
    pub(crate) coercion: Option<String>,
    /// `None` for the first scope of a match.
    pub(crate) traversal: Option<Traversal>,
    /// A row of this scope's block is dropped unless each is true, or this scope is absent in it.
    ///
    /// They may read any scope of this block or of an enclosing one, and the values of the folds directly
    /// inside those, but never in a circle. So a filter on a fold's count belongs to the fold's parent.
    pub(crate) filters: Vec<ExprId>,
    /// `Some` for the first scope of a match or of a fold.
    pub(crate) block: Option<Block>,
}

/// A nested chain: a scope with those below it, and the stages that their rows then pass through.
///
/// The stages see the rows of one incoming row at a time, so a limit among them holds for each incoming row.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Block {
    pub(crate) kind: BlockKind,
    pub(crate) stages: Vec<Stage>,
}

/// How the rows of a block reach the rows around it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum BlockKind {
    /// Each of them extends the incoming row.
    #[default]
    Joined,
    /// Only through [`Expr::Count`](super::Expr::Count), [`Expr::List`](super::Expr::List) and
    /// [`Expr::Aggregate`](super::Expr::Aggregate).
    Folded,
}

impl Block {
    pub(crate) fn folded() -> Self {
        Self { kind: BlockKind::Folded, stages: Vec::new() }
    }
}

impl Scope {
    /// Stands for all the object types, each of which is taken to have every edge.
    pub(crate) const ANY_TYPE: &str = "*";

    /// The first scope of a match.
    pub(crate) fn scan(vertex_type: &str) -> Self {
        Self {
            vertex_type: vertex_type.to_owned(),
            coercion: None,
            traversal: None,
            filters: Vec::new(),
            block: Some(Block::default()),
        }
    }

    pub(crate) fn is_fold(&self) -> bool {
        self.block.as_ref().is_some_and(|block| block.kind == BlockKind::Folded)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Traversal {
    pub(crate) parent: ScopeId,
    /// The edge types, each once, in the order that they are followed.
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

    /// The first edge type, which is the only one of an edge field.
    pub(crate) fn only_edge(&self) -> (&str, Direction) {
        self.edges.first().map_or(("", Direction::Out), |(name, direction)| (name, *direction))
    }
}

/// Follows an edge repeatedly. Depth 0 is the parent's vertex, whatever its type.
///
/// A vertex whose type declares no field for this edge type and direction is not expanded.
///
/// Where it lists paths or walks, `step`, `prune` and the rows all see the path so far: its last vertex and edge,
/// the vertex before those, and its depth.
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
