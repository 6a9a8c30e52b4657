//! The one expression type. Its logic is SQL's, with three values; a notation spells out any other rule.

use smallvec::{SmallVec, smallvec};

use super::{ExprId, ParameterId, ScopeId};
use crate::schema::Direction;
use crate::value::DbValue;

/// Whatever reads an absent scope is null, and so is any value of a fold whose parent is absent.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Expr {
    Literal(DbValue),
    Parameter(ParameterId),
    /// Null when unset, or when the element's type lacks it.
    Property {
        of: Element,
        name: String,
    },
    TypeName(Element),
    /// The element's `DbId`, as an Int.
    Id(Element),
    /// Whether the element's type is, implements or belongs to `name`.
    IsType {
        of: Element,
        name: String,
    },
    /// Whether the element is missing from the row. Never null.
    Absent(Element),
    /// The vertex that an edge leaves (`Direction::Out`) or enters (`Direction::In`), as `"Type/key"`.
    EndName {
        of: Element,
        end: Direction,
    },
    /// How many such edges the scope's vertex has to vertices of type `target`.
    Degree {
        of: ScopeId,
        edge_type: String,
        direction: Direction,
        target: String,
    },
    /// The number of edges by which a recursion reached its vertex.
    Depth(ScopeId),
    /// A property of each vertex along a recursion's path, start first.
    Path {
        of: ScopeId,
        property: String,
    },
    /// Whether a `@fulltext` property holds all the words. False for a null on either side, never null.
    Matches {
        of: Element,
        property: String,
        words: ExprId,
    },
    /// The BM25 score of such a match, or 0 without one. `words` reads no scope.
    Score {
        of: Element,
        property: String,
        words: ExprId,
    },
    /// The number of rows in a fold, after `distinct` and before its limit.
    Count(ScopeId),
    /// `item` for each row of a fold, shaped by the fold's [`Shape`](super::Shape).
    List {
        fold: ScopeId,
        item: ExprId,
    },
    /// `input` over the rows of a fold, or over a group of the root block. Nulls are skipped.
    /// An aggregate of the root may only be an output or an order key, and not part of one.
    Aggregate {
        block: ScopeId,
        op: AggregateOp,
        input: ExprId,
    },
    Unary(UnaryOp, ExprId),
    Binary(BinaryOp, ExprId, ExprId),
    /// The first operand, combined with each further one from the left. A long sum is thus not deep.
    Chain(ExprId, Vec<(BinaryOp, ExprId)>),
    /// False if any is false, else null if any is null. With no operands, true.
    And(Vec<ExprId>),
    /// True if any is true, else null if any is null. With no operands, false.
    Or(Vec<ExprId>),
    MakeList(Vec<ExprId>),
    /// Follows keys into a JSON object or a Point. The result is plain, as after [`UnaryOp::Unwrap`].
    Member(ExprId, Vec<String>),
    /// The item of a list at a position from 0, or null.
    Item(ExprId, u32),
}

/// A vertex or an edge of the row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Element {
    Vertex(ScopeId),
    /// The edge by which the scope was reached.
    Edge(ScopeId),
    /// In a recursion's `step`: the vertex that the edge leaves.
    PreviousVertex(ScopeId),
    /// In the `step` of a recursion over paths: the edge before this one. Absent at the first step.
    PreviousEdge(ScopeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum UnaryOp {
    Not,
    /// Never null.
    IsNull,
    /// True for true, and false for false and null.
    IsTrue,
    /// Null for what is no number, and on overflow.
    Negate,
    /// Any value as a Boolean, by the brace filter's table of truth. Null stays null.
    Truth,
    /// JSON as the plain value that it holds, also inside a list. Only an object stays JSON.
    Unwrap,
    /// Text as a Timestamp, or null if it is no time; the same for each item of a list. Other values stay.
    ToTime,
    /// Any value as the text that it prints as. Null stays null.
    ToText,
}

/// Null on either side gives null, unless a variant says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BinaryOp {
    /// By value. Unlike kinds are unequal. Lists of one length give null if no pair differs and one is null.
    Equal,
    NotEqual,
    /// This and the next three give null for unlike kinds and for kinds without an order.
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    /// Equality in which null equals null. Never null.
    Same,
    /// `left == a || left == b || ...` over the list on the right: false for `[]`, and null for no list.
    In,
    /// Whether the list on the left has an item that is `Same` as the right. Null only if the left is no list.
    Has,
    /// Whether two lists share an item that is not null.
    Intersects,
    /// This and the next three test the text on the left, and give null for anything but text.
    HasSubstring,
    HasPrefix,
    HasSuffix,
    /// Unanchored. A malformed pattern matches nothing.
    Regex,
    /// This and the rest give null on overflow, a zero divisor or other operands. `Add` also joins text.
    Add,
    Subtract,
    Multiply,
    /// Two Ints give a Float.
    Divide,
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum AggregateOp {
    Count,
    CountDistinct,
    /// Of the input's type. Null over nothing, as are the next three. Overflow is an error.
    Sum,
    /// A Decimal for Decimals, else a Float.
    Avg,
    Min,
    Max,
}

impl Element {
    pub(crate) fn scope(self) -> ScopeId {
        let (Self::Vertex(scope)
        | Self::Edge(scope)
        | Self::PreviousVertex(scope)
        | Self::PreviousEdge(scope)) = self;
        scope
    }

    pub(crate) fn is_edge(self) -> bool {
        matches!(self, Self::Edge(_) | Self::PreviousEdge(_))
    }
}

impl Expr {
    /// The longest chain of operands allowed, so that evaluation may recurse.
    pub(crate) const MAX_DEPTH: usize = 200;

    /// The vertex or edge that it reads itself, and not through an operand.
    pub(crate) fn element(&self) -> Option<Element> {
        match self {
            Self::Property { of, .. }
            | Self::TypeName(of)
            | Self::Id(of)
            | Self::IsType { of, .. }
            | Self::Absent(of)
            | Self::EndName { of, .. }
            | Self::Matches { of, .. }
            | Self::Score { of, .. } => Some(*of),
            _ => None,
        }
    }

    /// The scope that it names itself.
    pub(crate) fn scope(&self) -> Option<ScopeId> {
        match self {
            Self::Degree { of: scope, .. }
            | Self::Depth(scope)
            | Self::Path { of: scope, .. }
            | Self::Count(scope)
            | Self::List { fold: scope, .. }
            | Self::Aggregate { block: scope, .. } => Some(*scope),
            _ => self.element().map(Element::scope),
        }
    }

    pub(crate) fn operands(&self) -> SmallVec<[ExprId; 2]> {
        match self {
            Self::Matches { words: operand, .. }
            | Self::Score { words: operand, .. }
            | Self::List { item: operand, .. }
            | Self::Aggregate { input: operand, .. }
            | Self::Unary(_, operand)
            | Self::Member(operand, _)
            | Self::Item(operand, _) => smallvec![*operand],
            Self::Binary(_, left, right) => smallvec![*left, *right],
            Self::Chain(first, rest) => {
                std::iter::once(*first).chain(rest.iter().map(|link| link.1)).collect()
            }
            Self::And(operands) | Self::Or(operands) | Self::MakeList(operands) => operands.as_slice().into(),
            _ => SmallVec::new(),
        }
    }
}
