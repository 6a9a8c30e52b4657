//! Lists every walk, or every path that repeats no edge, a few at a time.
//!
//! Invariant: the state is an explicit stack, so depth costs no call stack and the listing can pause.

use foldhash::HashSet;

use super::{Guide, Neighbours, Reached, Steps, Trail, Walk};
use crate::error::Result;
use crate::store::Snapshot;

pub(crate) struct DepthFirst {
    /// Nodes still to enter, the next one last.
    waiting: Vec<Arrival>,
    /// The edges of the current path, and the same as a set. `None` when edges may repeat.
    used: Option<(Vec<u32>, HashSet<u32>)>,
    /// The greatest depth so far, which bounds what the trails hold.
    deepest: usize,
}

struct Arrival {
    node: u32,
    edge: u32,
    depth: u32,
    pruned: bool,
    /// The path up to the node before.
    before: Trail,
}

impl DepthFirst {
    pub(super) fn new(start: u32, unique_edges: bool, guide: &mut impl Guide) -> Result<Self> {
        let pruned = guide.prunes() && guide.pruned(&[start])?[0];
        Ok(Self {
            waiting: vec![Arrival { node: start, edge: 0, depth: 0, pruned, before: Trail::default() }],
            used: unique_edges.then(Default::default),
            deepest: 0,
        })
    }

    pub(super) fn is_done(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Enters at most `most` more nodes, appends the ends of the paths found, and returns how many it entered.
    pub(super) fn advance(
        &mut self,
        (snapshot, walk): (&Snapshot, &Walk),
        most: usize,
        guide: &mut impl Guide,
        reached: &mut Reached,
    ) -> Result<usize> {
        let view = snapshot.view();
        let neighbours = Neighbours::new(snapshot.catalog(), &view, &walk.hop);
        let mut entered = 0;
        while entered < most
            && let Some(arrival) = self.waiting.pop()
        {
            entered += 1;
            self.enter(&arrival);
            let trail = if walk.trails { arrival.before.extended(arrival.node) } else { Trail::default() };
            if arrival.depth < walk.max_depth
                && !arrival.pruned
                && walk.may_expand(snapshot.catalog(), arrival.node)
            {
                self.queue_next(&neighbours, &arrival, &trail, guide)?;
            }
            if arrival.depth >= walk.min_depth {
                reached.nodes.push(arrival.node);
                reached.depths.push(arrival.depth);
                reached.trails.extend(walk.trails.then_some(trail));
            }
        }
        let for_each_level =
            usize::from(walk.trails) * Trail::LINK_BYTES + usize::from(self.used.is_some()) * 16;
        guide.progress(self.waiting.capacity() * size_of::<Arrival>() + self.deepest * for_each_level)?;
        Ok(entered)
    }

    /// Makes the current path the one that ends in `arrival`.
    fn enter(&mut self, arrival: &Arrival) {
        self.deepest = self.deepest.max(arrival.depth as usize);
        if let (Some((path, set)), Some(before)) = (&mut self.used, arrival.depth.checked_sub(1)) {
            for left in path.drain(before as usize..) {
                set.remove(&left);
            }
            path.push(arrival.edge);
            set.insert(arrival.edge);
        }
    }

    fn queue_next(
        &mut self,
        neighbours: &Neighbours<'_>,
        at: &Arrival,
        trail: &Trail,
        guide: &mut impl Guide,
    ) -> Result<()> {
        let first = self.waiting.len();
        let next =
            |node, edge| Arrival { node, edge, depth: at.depth + 1, pruned: false, before: trail.clone() };
        let is_free = |edge| self.used.as_ref().is_none_or(|(_, set)| !set.contains(&edge));
        if guide.checks_steps() {
            let mut steps = Steps::default();
            neighbours.for_each_edge(at.node, |to, edge| {
                if is_free(edge) {
                    steps.push((at.edge, at.node), edge, to);
                }
            })?;
            let taken = guide.followed(&steps)?.into_iter().enumerate().filter(|&(_, followed)| followed);
            self.waiting.extend(taken.map(|(step, _)| next(steps.to[step], steps.edges[step])));
        } else if self.used.is_some() {
            neighbours.for_each_edge(at.node, |to, edge| {
                self.waiting.extend(is_free(edge).then(|| next(to, edge)));
            })?;
        } else {
            neighbours.for_each(at.node, |to| self.waiting.push(next(to, 0)))?;
        }
        let queued = &mut self.waiting[first..];
        queued.reverse();
        if guide.prunes() {
            let pruned = guide.pruned(&queued.iter().map(|arrival| arrival.node).collect::<Vec<_>>())?;
            queued.iter_mut().zip(pruned).for_each(|(arrival, pruned)| arrival.pruned = pruned);
        }
        Ok(())
    }
}
