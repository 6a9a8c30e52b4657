//! `Relation`: the edges of one edge field, and the semi-joins along them.

use fixedbitset::FixedBitSet;

use super::Work;
use crate::error::Result;
use crate::schema::Direction;
use crate::search::{Hop, Neighbours, NodeSet, TypeSet, touch};
use crate::store::{ElementKind, Metadata, TypeId, View};

pub(crate) struct Relation {
    forwards: Hop,
    backwards: Hop,
    /// Forwards, to nodes of any type.
    stored: Hop,
    pub(super) targets: TypeSet,
}

/// Which edges count.
#[derive(Clone, Copy, Default)]
pub(crate) struct Among<'a> {
    pub(crate) targets: Option<&'a NodeSet>,
    pub(crate) edges: Option<&'a FixedBitSet>,
}

impl Among<'_> {
    pub(crate) fn admits(self, target: u32, edge: u32) -> bool {
        self.targets.is_none_or(|targets| targets.contains(target as usize))
            && self.edges.is_none_or(|edges| edges.contains(edge as usize))
    }
}

impl Relation {
    pub(crate) fn new(
        metadata: &Metadata,
        (edge_type, direction): (TypeId, Direction),
        owners: &TypeSet,
        targets: TypeSet,
    ) -> Self {
        Self {
            forwards: Hop::new(metadata, &[(edge_type, direction)], owners, &targets),
            backwards: Hop::new(metadata, &[(edge_type, direction.reversed())], &targets, owners),
            stored: Hop::to_any(&[(edge_type, direction)]),
            targets,
        }
    }

    /// From an owner to its targets.
    pub(crate) fn forwards<'v>(&'v self, view: &'v View<'_>) -> Neighbours<'v> {
        Neighbours::new(view.metadata(), view, &self.forwards)
    }

    pub(super) fn backwards<'v>(&'v self, view: &'v View<'_>) -> Neighbours<'v> {
        Neighbours::new(view.metadata(), view, &self.backwards)
    }

    /// The target of a field that is no list.
    pub(crate) fn target_of(&self, view: &View<'_>, owner: u32) -> Result<Option<u32>> {
        let mut first = None;
        self.forwards(view).for_each(owner, |target| first = first.or(Some(target)))?;
        Ok(first)
    }

    /// The targets of each owner. Some may be of types that the field does not yield, which the caller must pass over.
    pub(super) fn stored_lists<'v>(&'v self, view: &'v View<'_>, owners: &[u32]) -> Result<Vec<&'v [u32]>> {
        let (neighbours, mut lists) =
            (Neighbours::new(view.metadata(), view, &self.stored), vec![&[][..]; owners.len()]);
        neighbours.lists(owners, |position, list| lists[position] = list)?;
        touch(lists.iter().copied());
        Ok(lists)
    }

    /// The nodes that have one of the edges.
    pub(crate) fn owners(&self, work: Work<'_>, among: Among<'_>) -> Result<NodeSet> {
        let mut owners = work.empty(ElementKind::Node)?;
        if among.edges.is_some() {
            self.each_edge(work, among, |owner, _, _| owners.insert(owner as usize))?;
        } else {
            self.each_target(work, among, |back, target| {
                back.for_each(target, |owner| owners.insert(owner as usize))
            })?;
        }
        Ok(owners)
    }

    /// The nodes that the edges lead to.
    pub(crate) fn targets(&self, work: Work<'_>, among: Among<'_>) -> Result<NodeSet> {
        let mut targets = work.empty(ElementKind::Node)?;
        if among.edges.is_some() {
            self.each_edge(work, among, |_, target, _| targets.insert(target as usize))?;
        } else {
            self.each_target(work, among, |back, target| {
                back.degree(target).map(|degree| targets.set(target as usize, degree > 0))
            })?;
        }
        Ok(targets)
    }

    pub(crate) fn edges(&self, work: Work<'_>, among: Among<'_>) -> Result<FixedBitSet> {
        let mut edges = work.empty(ElementKind::Edge)?;
        self.each_edge(work, among, |_, _, edge| edges.insert(edge as usize))?;
        Ok(edges)
    }

    /// Visits each edge as its owner, its target and its id.
    fn each_edge(
        &self,
        work: Work<'_>,
        among: Among<'_>,
        mut visit: impl FnMut(u32, u32, u32),
    ) -> Result<()> {
        self.each_target(work, among, |back, target| {
            back.for_each_edge(target, |owner, edge| {
                if among.admits(target, edge) {
                    visit(owner, target, edge);
                }
            })
        })
    }

    fn each_target(
        &self,
        work: Work<'_>,
        among: Among<'_>,
        mut visit: impl FnMut(&Neighbours<'_>, u32) -> Result<()>,
    ) -> Result<()> {
        let all;
        let targets = if let Some(targets) = among.targets {
            targets
        } else {
            all = work.nodes(&self.targets)?;
            &all
        };
        work.each(targets, |view, targets| {
            let back = self.backwards(view);
            targets.iter().try_for_each(|&target| visit(&back, target))
        })
    }
}
