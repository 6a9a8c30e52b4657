//! A query once it is resolved against the schema: its vertex fields, its property fields and their directives.
//!
//! Invariant: whatever is `None` or `Unknown` because the query is wrong has been reported, and later stages
//! pass over it in silence.

use super::operators::{Operator, Test};
use crate::diagnostic::{Diagnostic, Locate, Located};
use crate::lang::brace;
use crate::plan::{AggregateOp, ScopeId};
use crate::schema::graphql::Place;
use crate::schema::{EdgeField, Property, VertexType};
use crate::value::ValueType;

#[derive(Default)]
pub(super) struct Tree<'q> {
    /// The root first, and each node before its children.
    pub(super) nodes: Vec<Node<'q>>,
    pub(super) leaves: Vec<Leaf<'q>>,
    /// The nodes and leaves in the order of the text.
    pub(super) written: Vec<WrittenField>,
    /// What was refused and left out may have held an output or a tag, so none may be reported as missing.
    pub(super) incomplete: bool,
    pub(super) unrunnable: Option<Diagnostic>,
}

#[derive(Clone, Copy)]
pub(super) enum WrittenField {
    Node(usize),
    Leaf(usize),
}

/// A vertex field.
pub(super) struct Node<'q> {
    pub(super) name: Text<'q>,
    pub(super) alias: Option<&'q str>,
    /// Its position in `Tree::written`.
    pub(super) position: usize,
    pub(super) parent: Option<usize>,
    /// `None` for a field that only tests the degree of its parent, and so is no scope of the plan.
    pub(super) scope: Option<ScopeId>,
    pub(super) edge: Option<&'q EdgeField>,
    /// The type that the field yields.
    pub(super) target: Option<&'q VertexType>,
    /// The type whose fields it selects, after any coercion.
    pub(super) ty: Option<&'q VertexType>,
    /// The coercions that narrow the type.
    pub(super) coercions: Vec<&'q VertexType>,
    /// Its own, and those of its coercions.
    pub(super) directives: Directives<'q>,
}

/// A property field that has directives, or the count that `@transform` takes.
pub(super) struct Leaf<'q> {
    pub(super) name: Text<'q>,
    pub(super) alias: Option<&'q str>,
    pub(super) position: usize,
    pub(super) node: usize,
    /// Inside `_x_edge`.
    pub(super) on_edge: bool,
    pub(super) reading: Reading<'q>,
    pub(super) directives: Directives<'q>,
}

pub(super) enum Reading<'q> {
    Property(&'q Property),
    TypeName,
    Id,
    Count,
    /// The count of `@fold @transform`, which takes its implicit name from the edge.
    TransformedCount,
    Depth,
    /// A property, and its type, along a recursion's path.
    Path(&'q str, ValueType),
    Score,
    Unknown,
}

#[derive(Clone, Copy)]
pub(super) struct Text<'q> {
    pub(super) text: &'q str,
    pub(super) place: Place<'q>,
}

/// Where a directive stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Site {
    Operation,
    Root,
    Edge,
    Coercion,
    Property,
    /// `_x_edge` or a named fragment, which take no directives.
    Group,
}

#[derive(Default)]
pub(super) struct Directives<'q> {
    pub(super) filters: Vec<Filter<'q>>,
    pub(super) conditions: Vec<Brace<'q>>,
    pub(super) outputs: Vec<Naming<'q>>,
    pub(super) tags: Vec<Naming<'q>>,
    pub(super) optional: Option<Place<'q>>,
    pub(super) fold: Option<Place<'q>>,
    pub(super) output_source: Option<Place<'q>>,
    pub(super) distinct: Option<Place<'q>>,
    pub(super) transform: Option<Place<'q>>,
    pub(super) recurse: Option<Box<Recurse<'q>>>,
    pub(super) limit: Option<Box<Limit<'q>>>,
    pub(super) order: Option<Order<'q>>,
    pub(super) aggregate: Option<(AggregateOp, Place<'q>)>,
    /// Whether a directive of the field was refused. No other may then be reported as missing.
    pub(super) is_partial: bool,
}

pub(super) struct Filter<'q> {
    pub(super) operator: Operator,
    /// The place of the operator's name.
    pub(super) place: Place<'q>,
    pub(super) site: Site,
    /// As many as the operator takes.
    pub(super) operands: Vec<Operand<'q>>,
}

/// `$name` or `%name`
#[derive(Clone, Copy)]
pub(super) struct Operand<'q> {
    /// With its sign.
    pub(super) written: &'q str,
    /// The place of the value that holds it.
    pub(super) within: Place<'q>,
}

/// An `@output` or a `@tag`.
pub(super) struct Naming<'q> {
    /// The place of the name, or of the directive if it has none.
    pub(super) place: Place<'q>,
    pub(super) name: Option<&'q str>,
}

pub(super) struct Brace<'q> {
    pub(super) source: Text<'q>,
    pub(super) filter: brace::Filter<'q>,
}

pub(super) struct Recurse<'q> {
    pub(super) place: Place<'q>,
    pub(super) min: u32,
    pub(super) depth: Option<u32>,
    pub(super) paths: bool,
    pub(super) step: Option<Brace<'q>>,
    pub(super) prune: Option<Brace<'q>>,
}

pub(super) struct Limit<'q> {
    pub(super) place: Place<'q>,
    pub(super) count: Option<Amount<'q>>,
    pub(super) offset: Option<Amount<'q>>,
}

#[derive(Clone, Copy)]
pub(super) enum Amount<'q> {
    Literal(i64),
    Parameter(Operand<'q>),
}

#[derive(Clone, Copy)]
pub(super) struct Order<'q> {
    pub(super) place: Place<'q>,
    pub(super) descending: bool,
    pub(super) rank: Option<i64>,
}

impl Tree<'_> {
    /// The node itself, then its parent, and so on to the root.
    pub(super) fn lineage(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&node| self.nodes[node].parent)
    }

    pub(super) fn is_within(&self, node: usize, ancestor: usize) -> bool {
        self.lineage(node).any(|node| node == ancestor)
    }

    /// The nearest fold, which may be the node itself.
    pub(super) fn fold_of(&self, node: usize) -> Option<usize> {
        self.lineage(node).find(|&node| self.nodes[node].directives.fold.is_some())
    }

    /// The nearest fold, or else the root.
    pub(super) fn block_of(&self, node: usize) -> usize {
        self.fold_of(node).unwrap_or(0)
    }
}

impl Node<'_> {
    /// Beside `@recurse`, `@optional` does nothing.
    pub(super) fn is_optional(&self) -> bool {
        self.directives.optional.is_some() && self.directives.recurse.is_none()
    }
}

impl Leaf<'_> {
    pub(super) fn is_count(&self) -> bool {
        matches!(self.reading, Reading::Count | Reading::TransformedCount)
    }
}

impl Filter<'_> {
    pub(super) fn tests_degree(&self) -> bool {
        self.operator.test == Test::EdgeDegree
    }
}

impl<'q> Operand<'q> {
    pub(super) fn name(self) -> &'q str {
        &self.written[1..]
    }

    pub(super) fn is_tag(self) -> bool {
        self.written.starts_with('%')
    }
}

impl Locate for Operand<'_> {
    fn locate(&self) -> Located {
        self.within.find_string(self.written)
    }
}
