//! `Walker`: a walk from one node that is under way, over nodes or over paths.

use super::breadth_first::BreadthFirst;
use super::paths::Paths;
use crate::error::Result;
use crate::search::{Reached, Step, TraversalOptions, Visitor, Walk};
use crate::store::{Metadata, Snapshot};

pub(crate) enum Walker {
    Nodes(BreadthFirst),
    Paths(Box<Paths>),
}

impl Walker {
    /// Gives each node within reach once, nearest first.
    pub(crate) fn of_nodes(metadata: &Metadata, walk: &Walk, options: TraversalOptions, start: u32) -> Self {
        Self::Nodes(BreadthFirst::new(metadata, walk, options, start))
    }

    /// Gives the end of each path that the options allow.
    pub(crate) fn of_paths(
        metadata: &Metadata,
        walk: &Walk,
        options: TraversalOptions,
        start: Step,
        avoided: Vec<u32>,
        visitor: &mut impl Visitor,
    ) -> Result<Self> {
        Ok(Self::Paths(Box::new(Paths::new(metadata, walk, options, start, avoided, visitor)?)))
    }

    pub(crate) fn is_done(&self) -> bool {
        match self {
            Self::Nodes(walker) => walker.is_done(),
            Self::Paths(walker) => walker.is_done(),
        }
    }

    /// Goes on for about `most` nodes, appends what it reaches, and returns how many it met.
    pub(crate) fn advance(
        &mut self,
        snapshot: &Snapshot,
        walk: &Walk,
        most: usize,
        visitor: &mut impl Visitor,
        reached: &mut Reached,
    ) -> Result<usize> {
        match self {
            Self::Nodes(walker) => walker.advance(snapshot, walk, most, visitor, reached),
            Self::Paths(walker) => walker.advance(snapshot, walk, most, visitor, reached),
        }
    }
}
