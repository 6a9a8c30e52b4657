//! What the walkers share: the description of a walk, the conditions that steer it, and what it reaches.

use std::sync::Arc;

use crate::error::Result;
use crate::search::{Hop, TypeSet};
use crate::store::{ElementKind, Metadata};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Walk {
    pub(crate) hop: Hop,
    /// The types whose nodes are expanded. `None` for all.
    pub(crate) expands: Option<TypeSet>,
    /// Whether the path to each node is wanted.
    pub(crate) paths: bool,
    /// Whether the last edge of each path is wanted, with the node that it leaves.
    pub(crate) edges: bool,
    /// Whether nothing is wanted of the paths but their number.
    pub(crate) is_only_counted: bool,
}

/// How far a walk goes, and for one that lists paths, in which order and what may repeat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TraversalOptions {
    pub(crate) min_depth: u32,
    pub(crate) max_depth: u32,
    pub(crate) breadth_first: bool,
    pub(crate) unique_vertices: Unique,
    pub(crate) unique_edges: Unique,
}

/// Where something may be met only once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unique {
    None,
    Path,
    /// In all the paths from one start.
    Global,
}

impl Walk {
    pub(crate) fn may_expand(&self, metadata: &Metadata, node: u32) -> bool {
        self.expands.as_ref().is_none_or(|types| {
            let ty = metadata.find_type(ElementKind::Node, node);
            ty.is_some_and(|ty| types.contains(ty.0 as usize))
        })
    }
}

/// Steers a walk. It is asked about many nodes or edges at once, so that it can work on columns.
pub(crate) trait Visitor {
    /// Whether to ask [`Self::pruned`] at all.
    fn prunes(&self) -> bool;
    /// Whether to ask [`Self::followed`] at all.
    fn checks_steps(&self) -> bool;
    /// For each step, whether the walk stops after it.
    fn pruned(&mut self, steps: &Steps) -> Result<Vec<bool>>;
    /// For each step, whether it may be taken.
    fn followed(&mut self, steps: &Steps) -> Result<Vec<bool>>;
    /// Called now and then with the bytes that the walk holds. An error ends the walk.
    fn progress(&mut self, bytes: usize) -> Result<()>;
}

/// An edge and its ends, in the direction of the walk. The first step of a path may have only its end.
#[derive(Clone, Copy, Default)]
pub(crate) struct Step {
    pub(crate) from: u32,
    pub(crate) edge: u32,
    pub(crate) to: u32,
}

/// Edges that a walk might follow, as parallel columns. Those that a walk does not track stay empty.
#[derive(Default)]
pub(crate) struct Steps {
    pub(crate) from: Vec<u32>,
    pub(crate) edges: Vec<u32>,
    pub(crate) to: Vec<u32>,
    /// The edge by which `from` was reached, or 0.
    pub(crate) previous_edges: Vec<u32>,
    /// The paths that end with them.
    pub(crate) paths: Vec<Path>,
    /// The length of those paths.
    pub(crate) depth: u32,
}

impl Steps {
    #[inline]
    pub(crate) fn push(&mut self, Step { from, edge, to }: Step, previous_edge: u32) {
        self.from.push(from);
        self.edges.push(edge);
        self.to.push(to);
        self.previous_edges.push(previous_edge);
    }

    #[inline]
    pub(crate) fn get(&self, position: usize) -> Step {
        Step { from: self.from[position], edge: self.edges[position], to: self.to[position] }
    }

    /// Keeps the steps that are flagged, or without flags, all.
    pub(crate) fn retain(&mut self, flags: &[bool]) {
        fn keep<T>(column: &mut Vec<T>, flags: &[bool]) {
            let mut flags = flags.iter();
            column.retain(|_| flags.next() == Some(&true));
        }
        if flags.contains(&false) {
            for column in [&mut self.from, &mut self.edges, &mut self.to, &mut self.previous_edges] {
                keep(column, flags);
            }
            keep(&mut self.paths, flags);
        }
    }

    pub(crate) fn clear(&mut self, depth: u32) {
        [&mut self.from, &mut self.edges, &mut self.to, &mut self.previous_edges]
            .into_iter()
            .for_each(Vec::clear);
        self.paths.clear();
        self.depth = depth;
    }
}

/// The results of a walk, as parallel columns. Those that are not wanted stay empty.
#[derive(Default)]
pub(crate) struct Reached {
    pub(crate) nodes: Vec<u32>,
    pub(crate) depths: Vec<u32>,
    pub(crate) paths: Vec<Path>,
    pub(crate) edges: Vec<u32>,
    pub(crate) previous_nodes: Vec<u32>,
    /// The number of paths. A walk that is only counted fills this in place of the columns.
    pub(crate) count: u64,
}

impl Reached {
    /// As [`Self::push`] for each of the steps.
    pub(crate) fn append(&mut self, walk: &Walk, steps: &mut Steps) {
        if walk.is_only_counted {
            self.count += steps.to.len() as u64;
            return;
        }
        self.nodes.extend_from_slice(&steps.to);
        self.depths.resize(self.nodes.len(), steps.depth);
        if walk.paths {
            self.paths.append(&mut steps.paths);
        }
        if walk.edges {
            self.edges.extend_from_slice(&steps.edges);
            self.previous_nodes.extend_from_slice(&steps.from);
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, walk: &Walk, step: Step, depth: u32, path: &Path) {
        if walk.is_only_counted {
            self.count += 1;
            return;
        }
        self.nodes.push(step.to);
        self.depths.push(depth);
        if walk.paths {
            self.paths.push(path.clone());
        }
        if walk.edges {
            self.edges.push(step.edge);
            self.previous_nodes.push(step.from);
        }
    }
}

/// A path, held from its end, so that paths share their beginnings. The default is no path at all.
#[derive(Clone, Default)]
pub(crate) struct Path(Option<Arc<((u32, u32), Path)>>);

impl Path {
    /// What one more node costs.
    pub(crate) const LINK_BYTES: usize = 48;

    pub(crate) fn extended(&self, node: u32, edge: u32) -> Self {
        Self(Some(Arc::new(((node, edge), self.clone()))))
    }

    /// Each node and the edge to it, last first. The edge is 0 for the start, and where the walk tracks none.
    pub(crate) fn backwards(&self) -> impl Iterator<Item = (u32, u32)> {
        std::iter::successors(self.0.as_deref(), |link| link.1.0.as_deref()).map(|link| link.0)
    }
}

/// A loop, where the derived drop would recurse once for each node.
impl Drop for Path {
    fn drop(&mut self) {
        while let Some((_, mut before)) = self.0.take().and_then(Arc::into_inner) {
            self.0 = before.0.take();
        }
    }
}
