//! `Walker`: a walk from one node that is under way, in either order.

use super::breadth_first::BreadthFirst;
use super::depth_first::DepthFirst;
use super::{Guide, Reached, Walk};
use crate::error::Result;
use crate::store::{Catalog, Snapshot};

pub(crate) enum Walker {
    Nodes(BreadthFirst),
    Paths(DepthFirst),
}

impl Walker {
    /// Gives each node within reach once, nearest first.
    pub(crate) fn of_nodes(catalog: &Catalog, walk: &Walk, start: u32) -> Self {
        Self::Nodes(BreadthFirst::new(catalog, walk, start))
    }

    /// Gives the end of each walk, or with `unique_edges`, of each path that repeats no edge.
    pub(crate) fn of_paths(start: u32, unique_edges: bool, guide: &mut impl Guide) -> Result<Self> {
        DepthFirst::new(start, unique_edges, guide).map(Self::Paths)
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
        over: (&Snapshot, &Walk),
        most: usize,
        guide: &mut impl Guide,
        reached: &mut Reached,
    ) -> Result<usize> {
        match self {
            Self::Nodes(walker) => walker.advance(over, most, guide, reached),
            Self::Paths(walker) => walker.advance(over, most, guide, reached),
        }
    }
}
