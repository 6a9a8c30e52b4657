//! Walks in which nodes and edges are both elements: each is judged, may be a hit, and may end its branch.
//!
//! Invariant: a node's edges come newest first within a type, the types in schema order and the untyped last.
//! Each batch of steps takes a view of its own, so that a long walk stays within the cache's budget.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;

use foldhash::HashMap;

use crate::error::Result;
use crate::search::VisitedSet;
use crate::store::{EdgeLists, Element, ElementKind, Metadata, Side, Snapshot, TypeId, View};

const STEPS_PER_VIEW: usize = 1024;

/// What the conditions of a search say of an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Verdict {
    /// It is a hit.
    pub(crate) passes: bool,
    /// The walk goes no further from it.
    pub(crate) stops: bool,
}

/// One walk. `judge` is called for each element with its distance, which counts nodes and edges.
pub(crate) struct ElementWalk<'a, J> {
    snapshot: &'a Snapshot,
    judge: J,
    /// The walk ends with this many hits.
    most: usize,
    hits: Vec<Element>,
}

impl<'a, J: Fn(&View<'_>, Element, u64) -> Result<Verdict>> ElementWalk<'a, J> {
    pub(crate) fn new(snapshot: &'a Snapshot, most: usize, judge: J) -> Self {
        Self { snapshot, judge, most, hits: Vec::new() }
    }

    /// Walks breadth first, level by level.
    pub(crate) fn breadth_first(mut self, origin: Element, side: Side) -> Result<Vec<Element>> {
        let (snapshot, types) = (self.snapshot, edge_types_in_order(self.snapshot.metadata()));
        let Some((first, mut distance)) = self.first_node(origin, side)? else { return Ok(self.hits) };
        let (mut seen, mut level) = (VisitedSet::new(snapshot.metadata()), 0..1);
        seen.insert(first);
        while !level.is_empty() {
            let mut open = Vec::new();
            for nodes in seen.members()[level.clone()].chunks(STEPS_PER_VIEW) {
                let view = snapshot.view();
                for &node in nodes {
                    if self.examine(&view, Element::node(node), distance)? {
                        open.push(node);
                    }
                    if self.is_done() {
                        return Ok(self.hits);
                    }
                }
            }
            for nodes in open.chunks(STEPS_PER_VIEW) {
                let view = snapshot.view();
                let lists = lists_of(&view, &types, side);
                for (&node, list) in nodes.iter().flat_map(|node| lists.iter().map(move |list| (node, list)))
                {
                    for (edge, neighbour) in list.of(node)?.rev() {
                        let edge = Element::edge(edge);
                        if edge != origin && self.examine(&view, edge, distance + 1)? {
                            seen.insert(neighbour);
                        }
                        if self.is_done() {
                            return Ok(self.hits);
                        }
                    }
                }
            }
            (level, distance) = (level.end..seen.members().len(), distance + 2);
        }
        Ok(self.hits)
    }

    /// Walks depth first: it follows each edge as far as it leads before it takes the next.
    pub(crate) fn depth_first(mut self, origin: Element, side: Side) -> Result<Vec<Element>> {
        let (snapshot, types) = (self.snapshot, edge_types_in_order(self.snapshot.metadata()));
        let Some((first, distance)) = self.first_node(origin, side)? else { return Ok(self.hits) };
        let mut seen = VisitedSet::new(snapshot.metadata());
        // The edges still to follow, with where each leads and that node's distance. No edge leads to the first.
        let mut waiting = vec![(0, first, distance)];
        loop {
            let view = snapshot.view();
            let lists = lists_of(&view, &types, side);
            for _ in 0..STEPS_PER_VIEW {
                let Some((edge, node, distance)) = waiting.pop().filter(|_| !self.is_done()) else {
                    return Ok(self.hits);
                };
                let edge = Element::edge(edge);
                let arrives = edge.id == 0 || (edge != origin && self.examine(&view, edge, distance - 1)?);
                if arrives && seen.insert(node) && self.examine(&view, Element::node(node), distance)? {
                    for list in lists.iter().rev() {
                        waiting.extend(list.of(node)?.map(|(edge, next)| (edge, next, distance + 2)));
                    }
                }
            }
        }
    }

    /// All elements by ascending id, a node before the edge of its number. Distance is the position.
    pub(crate) fn scan(mut self) -> Result<Vec<Element>> {
        let (snapshot, mut position) = (self.snapshot, 0);
        let metadata = snapshot.metadata();
        let end = metadata.id_limit(ElementKind::Node).max(metadata.id_limit(ElementKind::Edge));
        for start in (0..end).step_by(STEPS_PER_VIEW) {
            let view = snapshot.view();
            let ids = (start..end).take(STEPS_PER_VIEW).map(|id| id as u32);
            for element in ids.flat_map(|id| [Element::node(id), Element::edge(id)]) {
                if self.is_done() {
                    return Ok(self.hits);
                }
                if view.contains(element)? {
                    self.examine(&view, element, position)?;
                    position += 1;
                }
            }
        }
        Ok(self.hits)
    }

    /// The hits on the cheapest path along outgoing edges, and of those the one with the fewest elements. After
    /// the origin a hit costs 1 and any other element 2, and one that stops is barred.
    pub(crate) fn cheapest_path(self, origin: u32, destination: u32) -> Result<Vec<Element>> {
        let types = edge_types_in_order(self.snapshot.metadata());
        let mut best = HashMap::<u32, BestArrival>::default();
        let mut queue = BinaryHeap::from([Reverse((PathRank { cost: 0, distance: 0 }, origin))]);
        while let Some(Reverse((rank @ PathRank { cost, distance }, node))) = queue.pop() {
            if node == destination {
                return self.trace_back(&best, destination);
            }
            if best.get(&node).is_some_and(|known| known.rank < rank) {
                continue;
            }
            let view = self.snapshot.view();
            for &ty in &types {
                for (edge, next) in view.edge_lists(ty, Side::Out).of(node)?.rev() {
                    let cheapest = PathRank { cost: cost + 2, distance: distance + 2 };
                    if next == origin || best.get(&next).is_some_and(|known| known.rank <= cheapest) {
                        continue;
                    }
                    let on_edge = (self.judge)(&view, Element::edge(edge), distance + 1)?;
                    let on_node = (self.judge)(&view, Element::node(next), distance + 2)?;
                    if on_edge.stops || on_node.stops {
                        continue;
                    }
                    let (is_node_hit, is_edge_hit) = (on_node.passes, on_edge.passes);
                    let misses = u64::from(!is_node_hit) + u64::from(!is_edge_hit);
                    let rank = PathRank { cost: cheapest.cost + misses, ..cheapest };
                    let arrival = BestArrival { rank, from: node, edge, is_node_hit, is_edge_hit };
                    match best.entry(next) {
                        Entry::Occupied(known) if known.get().rank <= rank => continue,
                        place => place.insert_entry(arrival),
                    };
                    queue.push(Reverse((rank, next)));
                }
            }
        }
        Ok(Vec::new())
    }

    fn trace_back(mut self, best: &HashMap<u32, BestArrival>, mut node: u32) -> Result<Vec<Element>> {
        while let Some(arrival) = best.get(&node) {
            if arrival.is_node_hit {
                self.hits.push(Element::node(node));
            }
            if arrival.is_edge_hit {
                self.hits.push(Element::edge(arrival.edge));
            }
            node = arrival.from;
        }
        if (self.judge)(&self.snapshot.view(), Element::node(node), 0)?.passes {
            self.hits.push(Element::node(node));
        }
        self.hits.reverse();
        Ok(self.hits)
    }

    /// The origin if it is a node, or else the far end of that edge, with its distance.
    fn first_node(&mut self, origin: Element, side: Side) -> Result<Option<(u32, u64)>> {
        if origin.is_node() {
            return Ok(Some((origin.id, 0)));
        }
        let view = self.snapshot.view();
        let (from, to) = view.ends(origin.id)?;
        Ok(self.examine(&view, origin, 0)?.then_some((if side == Side::Out { to } else { from }, 1)))
    }

    /// Whether the walk goes on from this element.
    #[inline]
    fn examine(&mut self, view: &View<'_>, element: Element, distance: u64) -> Result<bool> {
        let Verdict { passes, stops } = (self.judge)(view, element, distance)?;
        if passes {
            self.hits.push(element);
        }
        Ok(!stops && !self.is_done())
    }

    fn is_done(&self) -> bool {
        self.hits.len() >= self.most
    }
}

/// The cheapest known way to a node.
struct BestArrival {
    rank: PathRank,
    from: u32,
    edge: u32,
    is_node_hit: bool,
    is_edge_hit: bool,
}

/// Of two paths the cheaper is better, and of two that cost the same the shorter.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PathRank {
    cost: u64,
    distance: u64,
}

/// How many edges a node has on these sides, of all types.
pub(crate) fn degree(view: &View<'_>, node: u32, sides: &[Side]) -> Result<u64> {
    let metadata = view.metadata();
    let types = metadata.type_ids(ElementKind::Edge).filter(|&ty| metadata.count(ElementKind::Edge, ty) > 0);
    let lists = types.flat_map(|ty| sides.iter().map(move |&side| view.edge_lists(ty, side)));
    lists.map(|list| Ok(list.degree(node)? as u64)).sum()
}

/// The edge types that have edges, in the order in which a walk follows them.
fn edge_types_in_order(metadata: &Metadata) -> Vec<TypeId> {
    let declared =
        metadata.schema().edge_types().filter_map(|ty| metadata.type_id(ElementKind::Edge, &ty.name));
    declared.chain([TypeId::UNTYPED]).filter(|&ty| metadata.count(ElementKind::Edge, ty) > 0).collect()
}

fn lists_of<'v>(view: &'v View<'_>, types: &[TypeId], side: Side) -> Vec<EdgeLists<'v>> {
    types.iter().map(|&ty| view.edge_lists(ty, side)).collect()
}
