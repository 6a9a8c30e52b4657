//! A traversal statement as written.
//!
//! Invariant: operators of one precedence form a flat list, so only brackets and prefixes make the tree deep.

use std::ops::Range;

use crate::lang::reader::{Amount, Name};
use crate::plan::BinaryOp;
use crate::schema::Direction;
use crate::value::DbValue;

pub(super) struct Query<'t> {
    /// What WITH announces.
    pub(super) collections: Vec<Name<'t>>,
    /// The LETs before FOR.
    pub(super) constants: Vec<Assignment<'t>>,
    pub(super) walk: For<'t>,
    pub(super) clauses: Vec<Clause<'t>>,
    pub(super) result: Option<Return<'t>>,
}

pub(super) struct For<'t> {
    pub(super) keyword: Range<usize>,
    /// The vertex, and perhaps the edge and the path.
    pub(super) variables: Vec<Name<'t>>,
    pub(super) depths: [Amount<'t>; 2],
    pub(super) start: Node<'t>,
    pub(super) edges: Edges<'t>,
    pub(super) prune: Option<Node<'t>>,
    pub(super) options: Vec<Member<'t>>,
}

pub(super) enum Edges<'t> {
    Graph(Direction, Reference<'t>),
    Listed(Vec<(Direction, Reference<'t>)>),
}

/// The name of a graph or of an edge type.
pub(super) enum Reference<'t> {
    Written(String, Range<usize>),
    /// The key under which a parameter supplies it.
    Given(Name<'t>),
}

pub(super) enum Clause<'t> {
    Filter(Node<'t>),
    Let(Assignment<'t>),
    Collect(Collect<'t>),
    /// Each key, and whether it descends.
    Sort(Vec<(Node<'t>, bool)>),
    Limit {
        offset: Option<Amount<'t>>,
        count: Amount<'t>,
    },
}

pub(super) struct Assignment<'t> {
    pub(super) name: Name<'t>,
    pub(super) value: Node<'t>,
}

#[derive(Default)]
pub(super) struct Collect<'t> {
    pub(super) keys: Vec<Assignment<'t>>,
    pub(super) count: Option<Name<'t>>,
    pub(super) aggregates: Vec<Assignment<'t>>,
    pub(super) into: Option<(Name<'t>, Option<Node<'t>>)>,
}

pub(super) struct Return<'t> {
    pub(super) is_distinct: bool,
    pub(super) value: Node<'t>,
}

pub(super) struct Node<'t> {
    pub(super) kind: Kind<'t>,
    pub(super) span: Range<usize>,
}

pub(super) type Member<'t> = (String, Node<'t>);

pub(super) enum Kind<'t> {
    Literal(DbValue),
    Parameter(&'t str),
    Variable(Name<'t>),
    Array(Vec<Node<'t>>),
    Object(Vec<Member<'t>>),
    Call(Name<'t>, Vec<Node<'t>>),
    Access(Box<Node<'t>>, Vec<Key<'t>>),
    Not(Box<Node<'t>>),
    Sign {
        is_minus: bool,
        operand: Box<Node<'t>>,
    },
    Arithmetic(Box<Node<'t>>, Vec<(BinaryOp, Node<'t>)>),
    Comparisons(Box<Node<'t>>, Vec<(Comparison, Node<'t>)>),
    Logic {
        is_or: bool,
        operands: Vec<Node<'t>>,
    },
    /// Each test with its value, and the value if none is true.
    Conditional(Vec<(Node<'t>, Node<'t>)>, Box<Node<'t>>),
}

/// `.name`, `[i]`, or for `None`, `[*]`.
pub(super) type Key<'t> = Option<Node<'t>>;

#[derive(Clone, Copy)]
pub(super) struct Comparison {
    pub(super) quantifier: Option<Quantifier>,
    /// One of the six comparisons, or `Among`.
    pub(super) op: BinaryOp,
    pub(super) is_negated: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quantifier {
    All,
    Any,
    None,
}

impl Node<'_> {
    /// The text, if it is a string literal.
    pub(super) fn as_text(&self) -> Option<&str> {
        if let Kind::Literal(DbValue::String(text)) = &self.kind { Some(text) } else { None }
    }
}
