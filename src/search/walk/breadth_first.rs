//! Reaches each node once, at its least depth: a frontier over a reusable bitmap.
//!
//! Invariant: it can pause after any level, so a limit or a bound on a count stops it.

use std::ops::Range;

use crate::error::Result;
use crate::search::{
    Neighbours, Path, Reached, Step, Steps, TraversalOptions, VisitedSet, Visitor, Walk, touch,
};
use crate::store::{Metadata, Snapshot};

/// The frontier nodes expanded between two reports to the visitor.
const STRIDE: usize = 512;
/// A larger level is sorted, so that its lists and properties are read in the order that they are stored.
const SORTED_LEVEL: usize = 4096;

pub(crate) struct BreadthFirst {
    options: TraversalOptions,
    visited: VisitedSet,
    /// Parallel to the members of `visited`, if they are wanted.
    paths: Vec<Path>,
    /// The members at `depth`. Empty once the walk is done.
    level: Range<usize>,
    depth: u32,
    /// Whether the nodes of `level` have been reported, and are to be expanded next.
    is_reported: bool,
}

impl BreadthFirst {
    pub(crate) fn new(metadata: &Metadata, walk: &Walk, options: TraversalOptions, start: u32) -> Self {
        let mut visited = VisitedSet::new(metadata);
        visited.insert(start);
        let paths = walk.paths.then(|| Path::default().extended(start, 0)).into_iter().collect();
        Self { options, visited, paths, level: 0..1, depth: 0, is_reported: false }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.level.is_empty()
    }

    /// Appends whole levels until it has met `most` nodes, and returns how many it met.
    pub(crate) fn advance(
        &mut self,
        snapshot: &Snapshot,
        walk: &Walk,
        most: usize,
        visitor: &mut impl Visitor,
        reached: &mut Reached,
    ) -> Result<usize> {
        let mut met = 0;
        while met < most && !self.is_done() {
            if std::mem::replace(&mut self.is_reported, true) {
                self.descend(snapshot, walk, visitor)?;
            }
            met += self.level.len();
            if self.depth >= self.options.min_depth {
                reached.nodes.extend_from_slice(&self.visited.members()[self.level.clone()]);
                reached.depths.resize(reached.nodes.len(), self.depth);
                reached.paths.extend_from_slice(self.paths.get(self.level.clone()).unwrap_or_default());
            }
            if self.depth == self.options.max_depth {
                self.level = 0..0;
            }
        }
        Ok(met)
    }

    fn descend(&mut self, snapshot: &Snapshot, walk: &Walk, visitor: &mut impl Visitor) -> Result<()> {
        let end = self.level.end;
        for first in self.level.clone().step_by(STRIDE) {
            self.expand(snapshot, walk, first..end.min(first + STRIDE), visitor)?;
            visitor.progress(self.visited.members().len() * 12 + self.paths.len() * Path::LINK_BYTES)?;
        }
        (self.level, self.depth) = (end..self.visited.members().len(), self.depth + 1);
        if self.level.len() > SORTED_LEVEL && !walk.paths {
            self.visited.sort_from(end);
        }
        Ok(())
    }

    /// Visits the new neighbours of these members of `visited`.
    fn expand(
        &mut self,
        snapshot: &Snapshot,
        walk: &Walk,
        members: Range<usize>,
        visitor: &mut impl Visitor,
    ) -> Result<()> {
        let (metadata, view) = (snapshot.metadata(), snapshot.view());
        let neighbours = Neighbours::new(metadata, &view, &walk.hop);
        let frontier = &self.visited.members()[members.clone()];
        let steered = visitor.prunes() || visitor.checks_steps() || walk.paths || walk.expands.is_some();
        if neighbours.is_plain() && !steered {
            let mut lists = Vec::with_capacity(frontier.len());
            neighbours.lists(frontier, |_, list| lists.push(list))?;
            touch(lists.iter().copied());
            // One long loop mispredicts less than many short ones.
            self.visited.insert_all(&lists.concat());
            return Ok(());
        }
        let arrivals = || Steps { to: frontier.to_vec(), ..Steps::default() };
        let pruned =
            if visitor.prunes() { visitor.pruned(&arrivals())? } else { vec![false; frontier.len()] };
        let (mut steps, mut parents) = (Steps::default(), Vec::new());
        for ((member, &node), pruned) in members.zip(frontier).zip(pruned) {
            if pruned || !walk.may_expand(metadata, node) {
                continue;
            }
            let mut consider = |to, edge| {
                if !self.visited.contains(to) {
                    steps.push(Step { from: node, edge, to }, 0);
                    parents.push(member);
                }
            };
            if visitor.checks_steps() {
                neighbours.for_each_edge(node, consider)?;
            } else {
                neighbours.for_each(node, |to| consider(to, 0))?;
            }
        }
        let followed =
            if visitor.checks_steps() { visitor.followed(&steps)? } else { vec![true; parents.len()] };
        for ((to, parent), followed) in steps.to.into_iter().zip(parents).zip(followed) {
            if followed && self.visited.insert(to) && walk.paths {
                self.paths.push(self.paths[parent].extended(to, 0));
            }
        }
        Ok(())
    }
}
