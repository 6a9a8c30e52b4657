//! Reaches each node once, at its least depth: a frontier over a reusable bitmap.

use std::ops::Range;

use super::{Guide, Marks, Neighbours, Reached, Steps, Trail, Walk, touch};
use crate::error::Result;
use crate::store::Snapshot;

/// The frontier nodes expanded between two reports to the guide.
const STRIDE: usize = 512;
/// A larger level is sorted, so that its lists and properties are read in the order that they are stored.
const SORTED_LEVEL: usize = 4096;

/// Appends the nodes within reach of `start`, nearest first.
pub(crate) fn breadth_first(
    snapshot: &Snapshot,
    walk: &Walk,
    start: u32,
    guide: &mut impl Guide,
    reached: &mut Reached,
) -> Result<()> {
    let mut search = Search { snapshot, walk, visited: Marks::new(snapshot.catalog()), trails: Vec::new() };
    search.visited.insert(start);
    search.trails.extend(walk.trails.then(|| Trail::default().extended(start)));
    let (mut level, mut depth) = (0..1, 0);
    while !level.is_empty() {
        if depth >= walk.min_depth {
            reached.nodes.extend_from_slice(&search.visited.members()[level.clone()]);
            reached.depths.resize(reached.nodes.len(), depth);
            reached.trails.extend_from_slice(search.trails.get(level.clone()).unwrap_or_default());
        }
        if depth == walk.max_depth {
            break;
        }
        for first in level.clone().step_by(STRIDE) {
            search.expand(first..level.end.min(first + STRIDE), guide)?;
            guide.progress(search.visited.members().len() * 12 + search.trails.len() * Trail::LINK_BYTES)?;
        }
        (level, depth) = (level.end..search.visited.members().len(), depth + 1);
        if level.len() > SORTED_LEVEL && !walk.trails {
            search.visited.sort_from(level.start);
        }
    }
    Ok(())
}

struct Search<'a> {
    snapshot: &'a Snapshot,
    walk: &'a Walk,
    visited: Marks,
    /// Parallel to the members of `visited`, if they are wanted.
    trails: Vec<Trail>,
}

impl Search<'_> {
    /// Visits the new neighbours of these members of `visited`.
    fn expand(&mut self, members: Range<usize>, guide: &mut impl Guide) -> Result<()> {
        let (catalog, view) = (self.snapshot.catalog(), self.snapshot.view());
        let neighbours = Neighbours::new(catalog, &view, &self.walk.hop);
        let frontier = &self.visited.members()[members.clone()];
        let steered =
            guide.prunes() || guide.checks_steps() || self.walk.trails || self.walk.expands.is_some();
        if neighbours.is_plain() && !steered {
            let mut lists = Vec::with_capacity(frontier.len());
            neighbours.lists(frontier, |_, list| lists.push(list))?;
            touch(lists.iter().copied());
            // One long loop mispredicts less than many short ones.
            self.visited.insert_all(&lists.concat());
            return Ok(());
        }
        let pruned = if guide.prunes() { guide.pruned(frontier)? } else { vec![false; frontier.len()] };
        let (mut steps, mut parents) = (Steps::default(), Vec::new());
        for ((member, &node), pruned) in members.zip(frontier).zip(pruned) {
            if pruned || !self.walk.may_expand(catalog, node) {
                continue;
            }
            let mut consider = |to, edge| {
                if !self.visited.contains(to) {
                    steps.push((0, node), edge, to);
                    parents.push(member);
                }
            };
            if guide.checks_steps() {
                neighbours.for_each_edge(node, consider)?;
            } else {
                neighbours.for_each(node, |to| consider(to, 0))?;
            }
        }
        let followed = if guide.checks_steps() { guide.followed(&steps)? } else { vec![true; parents.len()] };
        for ((to, parent), followed) in steps.to.into_iter().zip(parents).zip(followed) {
            if followed && self.visited.insert(to) && self.walk.trails {
                self.trails.push(self.trails[parent].extended(to));
            }
        }
        Ok(())
    }
}
