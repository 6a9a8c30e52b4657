//! `Walker`: a walk from one node that is under way, over nodes or over paths.

use super::breadth_first::BreadthFirst;
use super::paths::Paths;
use super::{Course, Guide, Reached, Step, Walk};
use crate::error::Result;
use crate::store::{Catalog, Snapshot};

pub(crate) enum Walker {
    Nodes(BreadthFirst),
    Paths(Box<Paths>),
}

impl Walker {
    /// Gives each node within reach once, nearest first.
    pub(crate) fn of_nodes(over: (&Catalog, &Walk), course: Course, start: u32) -> Self {
        Self::Nodes(BreadthFirst::new(over, course, start))
    }

    /// Gives the end of each path that the course allows.
    pub(crate) fn of_paths(
        over: (&Catalog, &Walk),
        course: Course,
        start: (Step, Vec<u32>),
        guide: &mut impl Guide,
    ) -> Result<Self> {
        Ok(Self::Paths(Box::new(Paths::new(over, course, start, guide)?)))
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
