//! A pattern statement as written.

use std::ops::Range;

use crate::lang::brace::Filter;
use crate::lang::reader::{Amount, Name};
use crate::plan::AggregateOp;
use crate::schema::Direction;

pub(super) struct Query<'t> {
    /// Its first character.
    pub(super) opening: Range<usize>,
    pub(super) clauses: Vec<Clause<'t>>,
    pub(super) result: Option<Vec<Item<'t>>>,
    pub(super) limit: Option<Amount<'t>>,
}

pub(super) enum Clause<'t> {
    Match(Box<Match<'t>>),
    With(Vec<Item<'t>>),
}

/// A template, or a find as the template that meets the same elements: `n()` or `n().re().n()`.
pub(super) struct Match<'t> {
    pub(super) yields: Yields,
    pub(super) first: Part<'t>,
    pub(super) hops: Vec<Hop<'t>>,
    pub(super) limits: Vec<Amount<'t>>,
    pub(super) trend: Option<Trend<'t>>,
    pub(super) alias: Option<Name<'t>>,
}

/// What the alias of a match stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Yields {
    Nodes,
    Edges,
    Paths,
}

/// What stands in the brackets of a node or an edge.
#[derive(Default)]
pub(super) struct Part<'t> {
    pub(super) span: Range<usize>,
    pub(super) filter: Option<Filter<'t>>,
    pub(super) alias: Option<Name<'t>>,
}

pub(super) struct Hop<'t> {
    pub(super) direction: Direction,
    pub(super) edge: Part<'t>,
    /// The least and the most edges, where it repeats.
    pub(super) steps: Option<[Amount<'t>; 2]>,
    pub(super) node: Part<'t>,
}

/// `path_ascend` or `path_descend`.
pub(super) struct Trend<'t> {
    pub(super) rises: bool,
    pub(super) edge_type: Option<Name<'t>>,
    pub(super) property: Name<'t>,
}

pub(super) struct Item<'t> {
    pub(super) aggregate: Option<AggregateOp>,
    pub(super) value: Filter<'t>,
    /// Without the alias.
    pub(super) span: Range<usize>,
    pub(super) alias: Option<Name<'t>>,
}

impl<'t> Match<'t> {
    /// From left to right.
    pub(super) fn parts(&self) -> impl Iterator<Item = &Part<'t>> {
        std::iter::once(&self.first).chain(self.hops.iter().flat_map(|hop| [&hop.edge, &hop.node]))
    }
}

impl Hop<'_> {
    /// Whether it can be no edge at all.
    pub(super) fn may_be_empty(&self) -> bool {
        self.steps.as_ref().is_some_and(|[least, _]| !matches!(least, Amount::Written(1.., _)))
    }
}
