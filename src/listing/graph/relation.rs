//! `Relation`: the edges of one edge field, and the semi-joins along them.

use fixedbitset::FixedBitSet;

use super::scanner::Scanner;
use crate::error::Result;
use crate::schema::Direction;
use crate::search::{Hop, Neighbours, NodeSet, TypeSet, touch};
use crate::store::{ElementKind, Metadata, TypeId, View};

pub(crate) struct Relation {
    forwards: Hop,
    backwards: Hop,
    /// As `forwards`, but to nodes of any type, so that the stored lists can be read as they are.
    stored: Hop,
    pub(crate) targets: TypeSet,
}

/// Restricts a relation to some edges, and to some targets. `None` restricts nothing.
#[derive(Clone, Copy, Default)]
pub(crate) struct EdgeFilter<'a> {
    pub(crate) targets: Option<&'a NodeSet>,
    pub(crate) edges: Option<&'a FixedBitSet>,
}

impl EdgeFilter<'_> {
    pub(crate) fn admits(self, target: u32, edge: u32) -> bool {
        self.targets.is_none_or(|targets| targets.contains(target as usize))
            && self.edges.is_none_or(|edges| edges.contains(edge as usize))
    }
}

impl Relation {
    pub(crate) fn new(
        metadata: &Metadata,
        edge_type: TypeId,
        direction: Direction,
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

    pub(crate) fn backwards<'v>(&'v self, view: &'v View<'_>) -> Neighbours<'v> {
        Neighbours::new(view.metadata(), view, &self.backwards)
    }

    /// The target of a field that is no list.
    pub(crate) fn target_of(&self, view: &View<'_>, owner: u32) -> Result<Option<u32>> {
        let mut first = None;
        self.forwards(view).for_each(owner, |target| first = first.or(Some(target)))?;
        Ok(first)
    }

    /// The targets of each owner. Some may be of types that the field does not yield, which the caller must pass over.
    pub(crate) fn stored_lists<'v>(&'v self, view: &'v View<'_>, owners: &[u32]) -> Result<Vec<&'v [u32]>> {
        let (neighbours, mut lists) =
            (Neighbours::new(view.metadata(), view, &self.stored), vec![&[][..]; owners.len()]);
        neighbours.lists(owners, |position, list| lists[position] = list)?;
        touch(lists.iter().copied());
        Ok(lists)
    }

    /// The nodes that have one of the edges.
    pub(crate) fn owners(&self, scanner: Scanner<'_>, among: EdgeFilter<'_>) -> Result<NodeSet> {
        let mut owners = scanner.empty(ElementKind::Node)?;
        if among.edges.is_some() {
            self.each_edge(scanner, among, |owner, _, _| owners.insert(owner as usize))?;
        } else {
            self.each_target(scanner, among, |back, target| {
                back.for_each(target, |owner| owners.insert(owner as usize))
            })?;
        }
        Ok(owners)
    }

    /// The nodes that the edges lead to.
    pub(crate) fn targets(&self, scanner: Scanner<'_>, among: EdgeFilter<'_>) -> Result<NodeSet> {
        let mut targets = scanner.empty(ElementKind::Node)?;
        if among.edges.is_some() {
            self.each_edge(scanner, among, |_, target, _| targets.insert(target as usize))?;
        } else {
            self.each_target(scanner, among, |back, target| {
                back.degree(target).map(|degree| targets.set(target as usize, degree > 0))
            })?;
        }
        Ok(targets)
    }

    pub(crate) fn edges(&self, scanner: Scanner<'_>, among: EdgeFilter<'_>) -> Result<FixedBitSet> {
        let mut edges = scanner.empty(ElementKind::Edge)?;
        self.each_edge(scanner, among, |_, _, edge| edges.insert(edge as usize))?;
        Ok(edges)
    }

    /// Visits each edge as its owner, its target and its id.
    fn each_edge(
        &self,
        scanner: Scanner<'_>,
        among: EdgeFilter<'_>,
        mut visit: impl FnMut(u32, u32, u32),
    ) -> Result<()> {
        self.each_target(scanner, among, |back, target| {
            back.for_each_edge(target, |owner, edge| {
                if among.admits(target, edge) {
                    visit(owner, target, edge);
                }
            })
        })
    }

    fn each_target(
        &self,
        scanner: Scanner<'_>,
        among: EdgeFilter<'_>,
        mut visit: impl FnMut(&Neighbours<'_>, u32) -> Result<()>,
    ) -> Result<()> {
        let all;
        let targets = if let Some(targets) = among.targets {
            targets
        } else {
            all = scanner.nodes(&self.targets)?;
            &all
        };
        scanner.each(targets, |view, targets| {
            let back = self.backwards(view);
            targets.iter().try_for_each(|&target| visit(&back, target))
        })
    }
}
