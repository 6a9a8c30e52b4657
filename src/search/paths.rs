//! Lists the paths from a node, depth first or breadth first, a few at a time, or only counts them.
//!
//! Invariant: the state is an explicit queue, so depth costs no call stack and the listing can pause.

use std::collections::VecDeque;

use super::{Course, Guide, Marks, Neighbours, Reached, Step, Steps, Trail, Unique, Walk};
use crate::error::Result;
use crate::schema::Direction;
use crate::store::{Catalog, ElementKind, Snapshot};

/// The longest path whose edges are looked at one by one, to count its extensions without listing them.
const SHORT_PATH: usize = 16;

pub(crate) struct Paths {
    course: Course,
    /// Ascending.
    avoided: Vec<u32>,
    /// Depth first, the next one is last, and is yet to be taken. Breadth first, it is first, and was taken.
    waiting: VecDeque<Arrival>,
    /// `None` where there is no rule. Depth first, under a rule for the path, they hold the current path.
    /// Otherwise they hold all that was ever taken.
    nodes: Option<Marks>,
    edges: Option<Marks>,
    /// The steps of the current path. It is kept only for counting.
    route: Vec<Step>,
    /// The steps from the latest node. It is kept for its capacity.
    steps: Steps,
    /// The most links that trails can hold.
    links: usize,
}

struct Arrival {
    step: Step,
    depth: u32,
    is_pruned: bool,
    trail: Trail,
}

/// What one call works with.
struct Context<'a, G> {
    catalog: &'a Catalog,
    walk: &'a Walk,
    neighbours: Neighbours<'a>,
    guide: &'a mut G,
    reached: &'a mut Reached,
}

impl Paths {
    /// `start` leads to the first node. It has an edge if the walk carries on from an earlier path. No path takes
    /// an edge that is `avoided`.
    pub(super) fn new(
        (catalog, walk): (&Catalog, &Walk),
        mut course: Course,
        (start, mut avoided): (Step, Vec<u32>),
        guide: &mut impl Guide,
    ) -> Result<Self> {
        let rules = [course.unique_vertices, course.unique_edges];
        // A count has no order, unless the order decides what is used up.
        course.breadth_first &= !walk.is_only_counted || rules.contains(&Unique::Global);
        avoided.sort_unstable();
        let mut paths = Self {
            course,
            avoided,
            waiting: VecDeque::new(),
            nodes: (rules[0] != Unique::None).then(|| Marks::new(catalog)),
            edges: (rules[1] != Unique::None).then(|| Marks::of_edges(catalog)),
            route: Vec::new(),
            steps: Steps::default(),
            links: 1,
        };
        let trail =
            if paths.keeps_trails(walk) { Trail::default().extended(start.to, 0) } else { Trail::default() };
        paths.steps.push(start, 0);
        paths.steps.trails.extend(walk.trails.then(|| trail.clone()));
        let is_pruned = guide.prunes() && guide.pruned(&paths.steps)?[0];
        paths.waiting.push_back(Arrival { step: start, depth: 0, is_pruned, trail });
        Ok(paths)
    }

    pub(super) fn is_done(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Breadth first, only its trail tells what a path has used.
    fn keeps_trails(&self, walk: &Walk) -> bool {
        let Course { breadth_first, unique_vertices, unique_edges, .. } = self.course;
        walk.trails || breadth_first && (unique_vertices == Unique::Path || unique_edges == Unique::Path)
    }

    /// Looks at about `most` more steps, appends the ends of the paths found, and returns how many it looked at.
    pub(super) fn advance(
        &mut self,
        (snapshot, walk): (&Snapshot, &Walk),
        most: usize,
        guide: &mut impl Guide,
        reached: &mut Reached,
    ) -> Result<usize> {
        let (catalog, view) = (snapshot.catalog(), snapshot.view());
        let neighbours = Neighbours::new(catalog, &view, &walk.hop);
        let (mut context, mut work) = (Context { catalog, walk, neighbours, guide, reached }, 0);
        while work < most
            && let Some(at) =
                if self.course.breadth_first { self.waiting.pop_front() } else { self.waiting.pop_back() }
        {
            work += 1;
            if !self.course.breadth_first || at.depth == 0 {
                if !self.take(at.step, at.depth) {
                    continue;
                }
                self.report(&mut context, at.step, at.depth, &at.trail);
            }
            if at.depth < self.course.max_depth && !at.is_pruned && walk.may_expand(catalog, at.step.to) {
                work += self.expand(&mut context, &at)?;
            }
        }
        let marked: usize = self.nodes.iter().chain(&self.edges).map(|marks| marks.members().len()).sum();
        let links = if self.keeps_trails(walk) { self.links + self.waiting.len() } else { 0 };
        context.guide.progress(
            self.waiting.capacity() * size_of::<Arrival>() + marked * 4 + links * Trail::LINK_BYTES,
        )?;
        Ok(work)
    }

    /// Marks a step as taken, unless a global rule forbids it by now.
    #[inline]
    fn take(&mut self, step: Step, depth: u32) -> bool {
        let Course { unique_vertices, unique_edges, breadth_first, .. } = self.course;
        let is_used = |marks: &Option<Marks>, rule, id| {
            rule == Unique::Global && marks.as_ref().is_some_and(|marks| marks.contains(id))
        };
        // The edge before the start is not this walk's own.
        let edge = if depth == 0 { 0 } else { step.edge };
        if is_used(&self.nodes, unique_vertices, step.to) || is_used(&self.edges, unique_edges, edge) {
            return false;
        }
        for (marks, rule, id) in
            [(&mut self.nodes, unique_vertices, step.to), (&mut self.edges, unique_edges, edge)]
        {
            let Some(marks) = marks else { continue };
            if rule == Unique::Path && !breadth_first {
                marks.truncate(depth as usize);
            }
            marks.insert(id);
        }
        self.links = if breadth_first { self.links + 1 } else { self.links.max(depth as usize) };
        true
    }

    #[inline]
    fn report<G>(&self, context: &mut Context<'_, G>, step: Step, depth: u32, trail: &Trail) {
        if depth >= self.course.min_depth {
            context.reached.push(context.walk, step, depth, trail);
        }
    }

    /// Goes on from a node, and returns how many steps it looked at.
    fn expand<G: Guide>(&mut self, context: &mut Context<'_, G>, at: &Arrival) -> Result<usize> {
        let (depth, is_last) = (at.depth + 1, at.depth + 1 == self.course.max_depth);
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
            if asks(context.guide.checks_steps()) { context.guide.followed(&steps)? } else { Vec::new() };
        let pruned =
            if asks(context.guide.prunes() && !is_last) { context.guide.pruned(&steps)? } else { Vec::new() };
        let Course { unique_vertices, unique_edges, min_depth, .. } = self.course;
        // A last step is marked only where that uses something up.
        if is_last && unique_vertices != Unique::Global && unique_edges != Unique::Global {
            steps.retain(&followed);
            if depth >= min_depth {
                context.reached.append(context.walk, &mut steps);
            }
            self.steps = steps;
            return Ok(work);
        }
        let (first, no_trail) = (self.waiting.len(), Trail::default());
        // Nothing comes between the steps of the last level, so even depth first they need not wait.
        let is_taken_now = is_last || self.course.breadth_first;
        for position in (0..steps.to.len()).filter(|&position| followed.get(position) != Some(&false)) {
            let (step, trail) = (steps.get(position), steps.trails.get(position).unwrap_or(&no_trail));
            if is_taken_now {
                if !self.take(step, depth) {
                    continue;
                }
                self.report(context, step, depth, trail);
            }
            if !is_last {
                let is_pruned = pruned.get(position) == Some(&true);
                self.waiting.push_back(Arrival { step, depth, is_pruned, trail: trail.clone() });
            }
        }
        if !self.course.breadth_first {
            self.waiting.make_contiguous()[first..].reverse();
        }
        self.steps = steps;
        Ok(work)
    }

    /// The steps from a node that the rules allow. Returns how many it looked at.
    fn find_steps<G: Guide>(
        &self,
        context: &Context<'_, G>,
        at: &Arrival,
        steps: &mut Steps,
    ) -> Result<usize> {
        let Course { unique_vertices, unique_edges, breadth_first, max_depth, .. } = self.course;
        let is_used = |marks: &Option<Marks>, rule, id, part: fn((u32, u32)) -> u32| {
            marks.as_ref().is_some_and(|marks| marks.contains(id))
                && (rule == Unique::Global
                    || !breadth_first
                    || at.trail.backwards().any(|link| part(link) == id))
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
            || context.guide.checks_steps()
        {
            context.neighbours.for_each_edge(at.step.to, consider)?;
        } else {
            context.neighbours.for_each(at.step.to, |to| consider(to, 0))?;
        }
        if context.walk.trails || self.keeps_trails(context.walk) && at.depth + 1 < max_depth {
            steps
                .trails
                .extend(steps.to.iter().zip(&steps.edges).map(|(&to, &edge)| at.trail.extended(to, edge)));
        }
        Ok(work)
    }

    /// The paths that end one step after this one, from the node's degree, if that is all there is to count.
    fn count_last_steps<G: Guide>(
        &mut self,
        context: &Context<'_, G>,
        at: &Arrival,
        is_last: bool,
    ) -> Result<Option<usize>> {
        let Course { unique_vertices, unique_edges, min_depth, max_depth, .. } = self.course;
        let is_simple =
            unique_vertices == Unique::None && unique_edges != Unique::Global && self.avoided.is_empty();
        if !is_simple
            || context.guide.checks_steps()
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
            let ty = context.catalog.type_of(ElementKind::Edge, step.edge);
            context.walk.hop.ways().any(|way| way == (ty, Direction::Both))
                && context.neighbours.is_target(step.from)
        };
        let leaves_node = |step: &&Step| step.from == node || step.to == node && can_return(step);
        let used =
            if unique_edges == Unique::Path { self.route[1..].iter().filter(leaves_node).count() } else { 0 };
        Ok(Some(context.neighbours.degree(node)?.saturating_sub(used)))
    }
}
