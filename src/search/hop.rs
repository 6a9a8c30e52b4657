//! One step along an edge type: which edges count, and the neighbours that they lead to.

use fixedbitset::FixedBitSet;

use super::for_each_run;
use crate::error::Result;
use crate::schema::Direction;
use crate::store::{AdjacencyChunk, Catalog, Chunks, ElementKind, Side, TypeId, View};

/// A set of `TypeId`s.
pub(crate) type TypeSet = FixedBitSet;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Hop {
    pub(crate) edge_type: TypeId,
    pub(crate) direction: Direction,
    /// The types that count as neighbours. `None` when every edge leads to one of them.
    pub(crate) targets: Option<TypeSet>,
}

impl Hop {
    /// A hop from nodes of the types `sources` to those of `targets`, in the state that `catalog` describes.
    pub(crate) fn new(
        catalog: &Catalog,
        (edge_type, direction): (TypeId, Direction),
        sources: &TypeSet,
        targets: &TypeSet,
    ) -> Self {
        let strays = Self::type_pairs(catalog, edge_type, direction)
            .any(|(from, to, _)| sources.contains(from.0 as usize) && !targets.contains(to.0 as usize));
        Self { edge_type, direction, targets: strays.then(|| targets.clone()) }
    }

    /// How many edges lead from each type to each type, when followed in `direction`.
    pub(crate) fn type_pairs(
        catalog: &Catalog,
        edge_type: TypeId,
        direction: Direction,
    ) -> impl Iterator<Item = (TypeId, TypeId, u64)> {
        catalog.edge_counts(edge_type).iter().flat_map(move |&(from, to, count)| {
            let forwards = (direction != Direction::In).then_some((from, to, count));
            forwards.into_iter().chain((direction != Direction::Out).then_some((to, from, count)))
        })
    }
}

/// A hop, bound to the chunks that it reads.
pub(crate) struct Neighbours<'a> {
    first: Lists<'a>,
    /// The incoming side of a hop in both directions. Its loops are skipped, as the first side has them.
    second: Option<Lists<'a>>,
    targets: Option<&'a TypeSet>,
    chunk_types: &'a [TypeId],
    chunk_bits: u32,
}

#[derive(Clone, Copy)]
struct Lists<'a> {
    nodes: Chunks<'a, AdjacencyChunk>,
    edges: Chunks<'a, Vec<u32>>,
}

impl<'a> Neighbours<'a> {
    pub(crate) fn new(catalog: &'a Catalog, view: &'a View<'_>, hop: &'a Hop) -> Self {
        let lists = |side| Lists {
            nodes: view.adjacency(hop.edge_type, side),
            edges: view.edge_ids(hop.edge_type, side),
        };
        Self {
            first: lists(if hop.direction == Direction::In { Side::In } else { Side::Out }),
            second: (hop.direction == Direction::Both).then(|| lists(Side::In)),
            targets: hop.targets.as_ref(),
            chunk_types: catalog.chunk_types(ElementKind::Node),
            chunk_bits: catalog.chunk_bits(),
        }
    }

    /// Whether a node's neighbours are exactly one stored list, which [`Self::lists`] then gives.
    pub(crate) fn is_plain(&self) -> bool {
        self.second.is_none() && self.targets.is_none()
    }

    #[inline]
    fn slot(&self, node: u32) -> usize {
        (node & ((1 << self.chunk_bits) - 1)) as usize
    }

    #[inline]
    pub(crate) fn is_target(&self, node: u32) -> bool {
        self.targets.is_none_or(|targets| {
            self.chunk_types
                .get((node >> self.chunk_bits) as usize)
                .is_some_and(|ty| targets.contains(ty.0 as usize))
        })
    }

    /// The stored list of a plain hop.
    #[inline]
    pub(crate) fn list(&self, node: u32) -> Result<&'a [u32]> {
        Ok(self.first.nodes.get(node >> self.chunk_bits)?.neighbours(self.slot(node)))
    }

    /// Visits the stored list of each node of a plain hop, with the node's position.
    #[inline]
    pub(crate) fn lists(&self, nodes: &[u32], mut visit: impl FnMut(usize, &'a [u32])) -> Result<()> {
        let slot_mask = (1 << self.chunk_bits) - 1;
        for_each_run(
            self.first.nodes,
            self.chunk_bits,
            nodes,
            #[inline(always)]
            |chunk, start, run| {
                for (offset, node) in run.iter().enumerate() {
                    visit(start + offset, chunk.neighbours((node & slot_mask) as usize));
                }
            },
        )
    }

    /// The length of the stored list of each node of a plain hop.
    pub(crate) fn degrees(&self, nodes: &[u32]) -> Result<Vec<u64>> {
        let mut degrees = vec![0; nodes.len()];
        for_each_run(
            self.first.nodes,
            self.chunk_bits,
            nodes,
            #[inline(always)]
            |chunk, start, run| {
                let places = degrees[start..start + run.len()].iter_mut();
                let (first, last) = (self.slot(run[0]), self.slot(run[run.len() - 1]));
                let is_gapless =
                    || run.iter().zip(run[0]..).fold(true, |all, (&node, next)| all & (node == next));
                match chunk.offsets.get(first..last + 2) {
                    Some(offsets) if run.len() > 1 && offsets.len() == run.len() + 1 && is_gapless() => {
                        let lengths = offsets[1..].iter().zip(offsets).map(|(end, start)| end - start);
                        places.zip(lengths).for_each(|(place, length)| *place = length.into());
                    }
                    _ => places
                        .zip(run)
                        .for_each(|(place, &node)| *place = chunk.range(self.slot(node)).len() as u64),
                }
            },
        )?;
        Ok(degrees)
    }

    /// The length of the node's stored lists: its degree for a plain hop, and an upper bound otherwise.
    #[inline]
    pub(crate) fn stored_degree(&self, node: u32) -> Result<usize> {
        let length = |lists: &Lists<'_>| -> Result<usize> {
            Ok(lists.nodes.get(node >> self.chunk_bits)?.range(self.slot(node)).len())
        };
        Ok(length(&self.first)? + self.second.as_ref().map_or(Ok(0), length)?)
    }

    pub(crate) fn degree(&self, node: u32) -> Result<usize> {
        if self.is_plain() {
            return self.stored_degree(node);
        }
        let mut degree = 0;
        self.for_each(node, |_| degree += 1)?;
        Ok(degree)
    }

    /// Visits a neighbour for each edge, oldest first, outgoing before incoming.
    #[inline]
    pub(crate) fn for_each(&self, node: u32, mut visit: impl FnMut(u32)) -> Result<()> {
        self.list(node)?.iter().filter(|&&other| self.is_target(other)).for_each(|&other| visit(other));
        if let Some(second) = &self.second {
            let list = second.nodes.get(node >> self.chunk_bits)?.neighbours(self.slot(node));
            list.iter()
                .filter(|&&other| other != node && self.is_target(other))
                .for_each(|&other| visit(other));
        }
        Ok(())
    }

    /// As [`Self::for_each`], with each edge's id after the neighbour.
    #[inline]
    pub(crate) fn for_each_edge(&self, node: u32, mut visit: impl FnMut(u32, u32)) -> Result<()> {
        let chunk = node >> self.chunk_bits;
        for (lists, loops) in [(Some(self.first), true), (self.second, false)] {
            let Some(lists) = lists else { continue };
            let adjacency = lists.nodes.get(chunk)?;
            let range = adjacency.range(self.slot(node));
            if range.is_empty() {
                continue;
            }
            let edges = lists.edges.get(chunk)?.get(range.clone());
            let edges = edges.ok_or_else(|| crate::Error::damaged("a list of edges lacks its edge ids"))?;
            for (&other, &edge) in adjacency.targets[range].iter().zip(edges) {
                if (loops || other != node) && self.is_target(other) {
                    visit(other, edge);
                }
            }
        }
        Ok(())
    }
}
