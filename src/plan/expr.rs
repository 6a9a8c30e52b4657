//! The one expression type. Its logic is SQL's, with three values; a notation spells out any other rule.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::{ExprId, Function, ParameterId, ScopeId, Variable, VariableId};
use crate::schema::Direction;
use crate::value::{DbValue, Operation};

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
    /// The number of rows in a fold, before any sort and page that end its block.
    Count(ScopeId),
    /// `item` for each row of a fold, after all the stages of its block.
    List {
        fold: ScopeId,
        item: ExprId,
    },
    /// `input` over the rows that [`Expr::Count`] counts. Nulls are skipped. Without a fold, it is over the rows of
    /// a group, and may only be the value of a variable that the group's stage defines.
    Aggregate {
        fold: Option<ScopeId>,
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
    Variable(VariableId),
    /// A vertex as `"Type/key"`. Null if its type has no key, as is the next.
    Name(Element),
    /// A vertex's key, as text.
    Key(Element),
    /// An object with a vertex's `_id` and `_key`, or an edge's `_from` and `_to`, and its properties as documents.
    Document(Element),
    /// A list with `item` for each step of a recursion's path, and first for its start if `with_start`.
    /// `item` is a fact about the vertex or the edge of `of`, or a function of that alone.
    Along {
        of: ScopeId,
        with_start: bool,
        item: ExprId,
    },
    Call(Function, Vec<ExprId>),
    /// A value for each key.
    MakeObject(Arc<[String]>, Vec<ExprId>),
    /// Reads a document by keys and positions, which count from the end if negative. What is not there is null.
    /// At a `None`, the rest is read from each item of the list, and what is no list has no items.
    Access(ExprId, Vec<Option<ExprId>>),
    /// Whether the links, as in a `Chain`, make all the items true, or else any. False for what is no list.
    Quantify {
        all: bool,
        list: ExprId,
        links: Vec<(BinaryOp, ExprId)>,
    },
    /// The first operand for which [`Function::Truthy`] gives `truthy`, or else the last. No later one is evaluated.
    FirstThat {
        truthy: bool,
        operands: Vec<ExprId>,
    },
    /// The value after the first true test, or else the last operand. No other value is evaluated.
    Case(Vec<(ExprId, ExprId)>, ExprId),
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
    /// Text as the number that it spells, if any; the same for each item of a list. Other values stay.
    AsNumber,
    /// A number or a Boolean as its text, in the same way.
    AsText,
    /// A Float as the Decimal that it equals, in the same way.
    AsDecimal,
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
    /// This and the next four give null on overflow, a zero divisor or other operands. `Add` also joins text.
    Add,
    Subtract,
    Multiply,
    /// Two Ints give a Float.
    Divide,
    Remainder,
    /// -1, 0 or 1, as the left document comes before, with or after the right. Never null.
    Order,
    /// Whether the right is a list with an item that is level with the left in that order. Never null.
    Among,
    /// This and the rest read any document as a number. What overflows an Int becomes a Float, and a whole Float
    /// an Int. A zero divisor or an infinite result gives null and a warning.
    LooseAdd,
    LooseSubtract,
    LooseMultiply,
    LooseDivide,
    LooseRemainder,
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
    /// As `Sum`, but 0 over nothing, a Float where an Int would overflow, and null where a Float would.
    Total,
    /// The values as a list, nulls too, in the order of the rows.
    Collect,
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
            | Self::Name(of)
            | Self::Key(of)
            | Self::Document(of)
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
            | Self::Along { of: scope, .. }
            | Self::Count(scope)
            | Self::List { fold: scope, .. } => Some(*scope),
            Self::Aggregate { fold, .. } => *fold,
            _ => self.element().map(Element::scope),
        }
    }

    pub(crate) fn operands(&self) -> SmallVec<[ExprId; 2]> {
        match self {
            Self::Matches { words: operand, .. }
            | Self::Score { words: operand, .. }
            | Self::List { item: operand, .. }
            | Self::Along { item: operand, .. }
            | Self::Aggregate { input: operand, .. }
            | Self::Unary(_, operand)
            | Self::Member(operand, _)
            | Self::Item(operand, _) => smallvec![*operand],
            Self::Binary(_, left, right) => smallvec![*left, *right],
            Self::Chain(first, links) | Self::Quantify { list: first, links, .. } => {
                std::iter::once(*first).chain(links.iter().map(|link| link.1)).collect()
            }
            Self::And(operands)
            | Self::Or(operands)
            | Self::MakeList(operands)
            | Self::MakeObject(_, operands)
            | Self::Call(_, operands)
            | Self::FirstThat { operands, .. } => operands.as_slice().into(),
            Self::Access(base, keys) => std::iter::once(base).chain(keys.iter().flatten()).copied().collect(),
            Self::Case(cases, otherwise) => {
                cases.iter().flat_map(|&(test, value)| [test, value]).chain([*otherwise]).collect()
            }
            _ => SmallVec::new(),
        }
    }

    /// The most lists and objects that a plan puts around one another in its value, given that of other expressions.
    /// Variables could otherwise nest a value without end. What is stored or given has a limit of its own.
    pub(crate) fn nesting(&self, variables: &[Variable], of: impl Fn(ExprId) -> usize) -> usize {
        let deepest = || self.operands().into_iter().map(&of).max().unwrap_or(0);
        match self {
            Self::Variable(variable) => of(variables[variable.0 as usize].value),
            Self::MakeList(_) | Self::MakeObject(..) | Self::Aggregate { op: AggregateOp::Collect, .. } => {
                deepest() + 1
            }
            Self::Access(base, keys) => {
                let spreads = usize::from(keys.contains(&None));
                of(*base).saturating_sub(keys.iter().take_while(|key| key.is_some()).count()) + spreads
            }
            Self::Call(function, _) if function.picks_item() => deepest().saturating_sub(1),
            Self::Call(function, _) if !function.passes_values() => 0,
            Self::Binary(..) | Self::And(_) | Self::Or(_) | Self::Quantify { .. } => 0,
            Self::Chain(_, links) if !links.is_empty() => 0,
            _ => deepest(),
        }
    }

    /// The fold that it counts, lists or aggregates.
    pub(crate) fn fold(&self) -> Option<ScopeId> {
        match *self {
            Self::Count(fold) | Self::List { fold, .. } => Some(fold),
            Self::Aggregate { fold, .. } => fold,
            _ => None,
        }
    }

    /// Whether its value depends on the row, whatever its operands are.
    pub(crate) fn reads_rows(&self) -> bool {
        self.scope().is_some() || matches!(self, Self::Aggregate { .. })
    }

    /// Whether it can give a warning itself, and not through an operand.
    pub(crate) fn may_warn(&self) -> bool {
        match self {
            Self::Call(function, _) => function.may_warn(),
            Self::Binary(op, ..) => op.is_loose(),
            Self::Chain(_, links) | Self::Quantify { links, .. } => links.iter().any(|(op, _)| op.is_loose()),
            _ => false,
        }
    }
}

impl BinaryOp {
    /// What it calculates, by the rules of queries or by those of documents.
    pub(crate) fn operation(self) -> Option<Operation> {
        Some(match self {
            Self::Add | Self::LooseAdd => Operation::Add,
            Self::Subtract | Self::LooseSubtract => Operation::Subtract,
            Self::Multiply | Self::LooseMultiply => Operation::Multiply,
            Self::Divide | Self::LooseDivide => Operation::Divide,
            Self::Remainder | Self::LooseRemainder => Operation::Remainder,
            _ => return None,
        })
    }

    pub(crate) fn is_loose(self) -> bool {
        use BinaryOp::{LooseAdd, LooseDivide, LooseMultiply, LooseRemainder, LooseSubtract};
        matches!(self, LooseAdd | LooseSubtract | LooseMultiply | LooseDivide | LooseRemainder)
    }
}
