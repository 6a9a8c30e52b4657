//! Lists the paths from a node, depth first or breadth first, a few at a time, or only counts them.
//!
//! Invariant: the state is an explicit queue, so depth costs no call stack and the listing can pause.

use std::collections::VecDeque;

use crate::error::Result;
use crate::schema::Direction;
use crate::search::{
    Neighbours, Path, Reached, Step, Steps, TraversalOptions, Unique, VisitedSet, Visitor, Walk,
};
use crate::store::{ElementKind, Metadata, Snapshot};

/// The longest path whose edges are looked at one by one, to count its extensions without listing them.
const SHORT_PATH: usize = 16;

pub(crate) struct Paths {
    options: TraversalOptions,
    /// Ascending.
    avoided: Vec<u32>,
    /// The arrivals to expand. Depth first this is a stack, and its steps are not yet recorded as taken. Breadth
    /// first it is a queue, and they are.
    waiting: VecDeque<Arrival>,
    /// The visited nodes and edges, or `None` where they need not be unique. Depth first, with uniqueness along a
    /// path, they hold the current path. Otherwise they hold all that was ever taken.
    nodes: Option<VisitedSet>,
    edges: Option<VisitedSet>,
    /// The steps of the current path. It is kept only for counting.
    route: Vec<Step>,
    /// The steps from the latest node. It is kept for its capacity.
    steps: Steps,
    /// The most links that paths can hold.
    links: usize,
}

struct Arrival {
    step: Step,
    depth: u32,
    is_pruned: bool,
    path: Path,
}

/// What one call works with.
struct WalkContext<'a, G> {
    metadata: &'a Metadata,
    walk: &'a Walk,
    neighbours: Neighbours<'a>,
    visitor: &'a mut G,
    reached: &'a mut Reached,
}

impl Paths {
    /// `start` leads to the first node. It has an edge if the walk carries on from an earlier path. No path takes
    /// an edge that is `avoided`.
    pub(crate) fn new(
        metadata: &Metadata,
        walk: &Walk,
        mut options: TraversalOptions,
        start: Step,
        mut avoided: Vec<u32>,
        visitor: &mut impl Visitor,
    ) -> Result<Self> {
        let rules = [options.unique_vertices, options.unique_edges];
        // A count does not depend on the order, so it goes depth first, unless global uniqueness makes the order
        // matter.
        options.breadth_first &= !walk.is_only_counted || rules.contains(&Unique::Global);
        avoided.sort_unstable();
        let mut paths = Self {
            options,
            avoided,
            waiting: VecDeque::new(),
            nodes: (rules[0] != Unique::None).then(|| VisitedSet::new(metadata)),
            edges: (rules[1] != Unique::None).then(|| VisitedSet::of_edges(metadata)),
            route: Vec::new(),
            steps: Steps::default(),
            links: 1,
        };
        let path =
            if paths.keeps_paths(walk) { Path::default().extended(start.to, 0) } else { Path::default() };
        paths.steps.push(start, 0);
        if walk.paths {
            paths.steps.paths.push(path.clone());
        }
        let is_pruned = visitor.prunes() && visitor.pruned(&paths.steps)?[0];
        paths.waiting.push_back(Arrival { step: start, depth: 0, is_pruned, path });
        Ok(paths)
    }

    pub(crate) fn is_done(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Whether each arrival carries its path. Breadth first, nothing else tells which elements a path has used.
    fn keeps_paths(&self, walk: &Walk) -> bool {
        let TraversalOptions { breadth_first, unique_vertices, unique_edges, .. } = self.options;
        walk.paths || breadth_first && (unique_vertices == Unique::Path || unique_edges == Unique::Path)
    }

    /// Looks at about `most` more steps, appends the ends of the paths found, and returns how many it looked at.
    pub(crate) fn advance(
        &mut self,
        snapshot: &Snapshot,
        walk: &Walk,
        most: usize,
        visitor: &mut impl Visitor,
        reached: &mut Reached,
    ) -> Result<usize> {
        let (metadata, view) = (snapshot.metadata(), snapshot.view());
        let neighbours = Neighbours::new(metadata, &view, &walk.hop);
        let (mut context, mut work) = (WalkContext { metadata, walk, neighbours, visitor, reached }, 0);
        while work < most
            && let Some(at) =
                if self.options.breadth_first { self.waiting.pop_front() } else { self.waiting.pop_back() }
        {
            work += 1;
            if !self.options.breadth_first || at.depth == 0 {
                if !self.take(at.step, at.depth) {
                    continue;
                }
                self.report(&mut context, at.step, at.depth, &at.path);
            }
            if at.depth < self.options.max_depth && !at.is_pruned && walk.may_expand(metadata, at.step.to) {
                work += self.expand(&mut context, &at)?;
            }
        }
        let visited_count: usize =
            self.nodes.iter().chain(&self.edges).map(|visited| visited.members().len()).sum();
        let links = if self.keeps_paths(walk) { self.links + self.waiting.len() } else { 0 };
        context.visitor.progress(
            self.waiting.capacity() * size_of::<Arrival>() + visited_count * 4 + links * Path::LINK_BYTES,
        )?;
        Ok(work)
    }

    /// Records a step as taken. Returns false if global uniqueness forbids it by now.
    #[inline]
    fn take(&mut self, step: Step, depth: u32) -> bool {
        let TraversalOptions { unique_vertices, unique_edges, breadth_first, .. } = self.options;
        let is_used = |visited: &Option<VisitedSet>, rule, id| {
            rule == Unique::Global && visited.as_ref().is_some_and(|visited| visited.contains(id))
        };
        // The edge before the start is not this walk's own.
        let edge = if depth == 0 { 0 } else { step.edge };
        if is_used(&self.nodes, unique_vertices, step.to) || is_used(&self.edges, unique_edges, edge) {
            return false;
        }
        for (visited, rule, id) in
            [(&mut self.nodes, unique_vertices, step.to), (&mut self.edges, unique_edges, edge)]
        {
            let Some(visited) = visited else { continue };
            if rule == Unique::Path && !breadth_first {
                visited.truncate(depth as usize);
            }
            visited.insert(id);
        }
        self.links = if breadth_first { self.links + 1 } else { self.links.max(depth as usize) };
        true
    }

    #[inline]
    fn report<G>(&self, context: &mut WalkContext<'_, G>, step: Step, depth: u32, path: &Path) {
        if depth >= self.options.min_depth {
            context.reached.push(context.walk, step, depth, path);
        }
    }

    /// Goes on from a node, and returns how many steps it looked at.
    fn expand<G: Visitor>(&mut self, context: &mut WalkContext<'_, G>, at: &Arrival) -> Result<usize> {
        let (depth, is_last) = (at.depth + 1, at.depth + 1 == self.options.max_depth);
        if context.walk.is_only_counted
            && let Some(count) = self.count_last_steps(context, at, is_last)?
        {
            context.reached.count += count as u64;
            return Ok(0);
        }
        let mut steps = std::mem::take(&mut self.steps);
        let work = self.find_steps(context, at, &mut steps)?;
        let asks = |wanted: bool| wanted && !steps.to.is_empty();
        let followed =
            if asks(context.visitor.checks_steps()) { context.visitor.followed(&steps)? } else { Vec::new() };
        let pruned = if asks(context.visitor.prunes() && !is_last) {
            context.visitor.pruned(&steps)?
        } else {
            Vec::new()
        };
        let TraversalOptions { unique_vertices, unique_edges, min_depth, .. } = self.options;
        // A last step is recorded as visited only under global uniqueness, where that keeps other paths from taking
        // it.
        if is_last && unique_vertices != Unique::Global && unique_edges != Unique::Global {
            steps.retain(&followed);
            if depth >= min_depth {
                context.reached.append(context.walk, &mut steps);
            }
            self.steps = steps;
            return Ok(work);
        }
        let (first, no_path) = (self.waiting.len(), Path::default());
        // Nothing comes between the steps of the last level, so even depth first they need not wait.
        let is_taken_now = is_last || self.options.breadth_first;
        for position in (0..steps.to.len()).filter(|&position| followed.get(position) != Some(&false)) {
            let (step, path) = (steps.get(position), steps.paths.get(position).unwrap_or(&no_path));
            if is_taken_now {
                if !self.take(step, depth) {
                    continue;
                }
                self.report(context, step, depth, path);
            }
            if !is_last {
                let is_pruned = pruned.get(position) == Some(&true);
                self.waiting.push_back(Arrival { step, depth, is_pruned, path: path.clone() });
            }
        }
        if !self.options.breadth_first {
            self.waiting.make_contiguous()[first..].reverse();
        }
        self.steps = steps;
        Ok(work)
    }

    /// The steps from a node that the rules allow. Returns how many it looked at.
    fn find_steps<G: Visitor>(
        &self,
        context: &WalkContext<'_, G>,
        at: &Arrival,
        steps: &mut Steps,
    ) -> Result<usize> {
        let TraversalOptions { unique_vertices, unique_edges, breadth_first, max_depth, .. } = self.options;
        let is_used = |visited: &Option<VisitedSet>, rule, id, part: fn((u32, u32)) -> u32| {
            visited.as_ref().is_some_and(|visited| visited.contains(id))
                && (rule == Unique::Global
                    || !breadth_first
                    || at.path.backwards().any(|link| part(link) == id))
        };
        let mut work = 0;
        steps.clear(at.depth + 1);
        let mut consider = |to, edge| {
            work += 1;
            if !is_used(&self.edges, unique_edges, edge, |link| link.1)
                && !is_used(&self.nodes, unique_vertices, to, |link| link.0)
                && self.avoided.binary_search(&edge).is_err()
            {
                steps.push(Step { from: at.step.to, edge, to }, at.step.edge);
            }
        };
        if self.edges.is_some()
            || !self.avoided.is_empty()
            || context.walk.edges
            || context.visitor.checks_steps()
        {
            context.neighbours.for_each_edge(at.step.to, consider)?;
        } else {
            context.neighbours.for_each(at.step.to, |to| consider(to, 0))?;
        }
        if context.walk.paths || self.keeps_paths(context.walk) && at.depth + 1 < max_depth {
            steps
                .paths
                .extend(steps.to.iter().zip(&steps.edges).map(|(&to, &edge)| at.path.extended(to, edge)));
        }
        Ok(work)
    }

    /// The paths that end one step after this one, from the node's degree, if that is all there is to count.
    fn count_last_steps<G: Visitor>(
        &mut self,
        context: &WalkContext<'_, G>,
        at: &Arrival,
        is_last: bool,
    ) -> Result<Option<usize>> {
        let TraversalOptions { unique_vertices, unique_edges, min_depth, max_depth, .. } = self.options;
        let is_simple =
            unique_vertices == Unique::None && unique_edges != Unique::Global && self.avoided.is_empty();
        if !is_simple
            || context.visitor.checks_steps()
            || max_depth as usize > SHORT_PATH
            || min_depth > max_depth
        {
            return Ok(None);
        }
        self.route.truncate(at.depth as usize);
        self.route.push(at.step);
        if !is_last {
            return Ok(None);
        }
        let node = at.step.to;
        let can_return = |step: &Step| {
            let ty = context.metadata.type_of(ElementKind::Edge, step.edge);
            context.walk.hop.ways().any(|way| way == (ty, Direction::Both))
                && context.neighbours.is_target(step.from)
        };
        let leaves_node = |step: &&Step| step.from == node || step.to == node && can_return(step);
        let used =
            if unique_edges == Unique::Path { self.route[1..].iter().filter(leaves_node).count() } else { 0 };
        Ok(Some(context.neighbours.degree(node)?.saturating_sub(used)))
    }
}
