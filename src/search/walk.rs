//! What the walkers share: the description of a walk, the conditions that steer it, and what it reaches.

use std::sync::Arc;

use super::{Hop, TypeSet};
use crate::error::Result;
use crate::store::{Catalog, ElementKind};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Walk {
    pub(crate) hop: Hop,
    /// The types whose nodes are expanded. `None` for all.
    pub(crate) expands: Option<TypeSet>,
    pub(crate) min_depth: u32,
    pub(crate) max_depth: u32,
    /// Whether the path to each node is wanted.
    pub(crate) trails: bool,
}

impl Walk {
    pub(super) fn may_expand(&self, catalog: &Catalog, node: u32) -> bool {
        self.expands.as_ref().is_none_or(|types| {
            let ty = catalog.chunk_types(ElementKind::Node).get((node >> catalog.chunk_bits()) as usize);
            ty.is_some_and(|ty| types.contains(ty.0 as usize))
        })
    }
}

/// Steers a walk. It is asked about many nodes or edges at once, so that it can work on columns.
pub(crate) trait Guide {
    /// Whether to ask [`Self::pruned`] at all.
    fn prunes(&self) -> bool;
    /// Whether to ask [`Self::followed`] at all.
    fn checks_steps(&self) -> bool;
    /// For each node, whether the walk stops there.
    fn pruned(&mut self, nodes: &[u32]) -> Result<Vec<bool>>;
    /// For each step, whether it may be taken.
    fn followed(&mut self, steps: &Steps) -> Result<Vec<bool>>;
    /// Called now and then with the bytes that the walk holds. An error ends the walk.
    fn progress(&mut self, bytes: usize) -> Result<()>;
}

/// Edges that a walk might follow, as parallel columns.
#[derive(Default)]
pub(crate) struct Steps {
    pub(crate) from: Vec<u32>,
    pub(crate) edges: Vec<u32>,
    pub(crate) to: Vec<u32>,
    /// The edge by which `from` was reached, or 0.
    pub(crate) previous_edges: Vec<u32>,
}

impl Steps {
    pub(super) fn push(&mut self, (previous_edge, from): (u32, u32), edge: u32, to: u32) {
        self.from.push(from);
        self.edges.push(edge);
        self.to.push(to);
        self.previous_edges.push(previous_edge);
    }
}

/// The results of a walk, as parallel columns. `trails` stays empty unless they are wanted.
#[derive(Default)]
pub(crate) struct Reached {
    pub(crate) nodes: Vec<u32>,
    pub(crate) depths: Vec<u32>,
    pub(crate) trails: Vec<Trail>,
}

/// A path, held from its end, so that paths share their beginnings. The default is no path at all.
#[derive(Clone, Default)]
pub(crate) struct Trail(Option<Arc<(u32, Trail)>>);

impl Trail {
    /// What one more node costs.
    pub(crate) const LINK_BYTES: usize = 48;

    pub(crate) fn extended(&self, node: u32) -> Self {
        Self(Some(Arc::new((node, self.clone()))))
    }

    /// The nodes, last first.
    pub(crate) fn backwards(&self) -> impl Iterator<Item = u32> {
        std::iter::successors(self.0.as_deref(), |link| link.1.0.as_deref()).map(|link| link.0)
    }
}

/// A loop, where the derived drop would recurse once for each node.
impl Drop for Trail {
    fn drop(&mut self) {
        while let Some((_, mut before)) = self.0.take().and_then(Arc::into_inner) {
            self.0 = before.0.take();
        }
    }
}
