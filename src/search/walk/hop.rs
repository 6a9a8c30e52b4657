//! One step along some edge types: which edges count, and the neighbours that they lead to.

use fixedbitset::FixedBitSet;

use crate::error::{Error, Result};
use crate::schema::Direction;
use crate::search::for_each_run;
use crate::store::{AdjacencyChunk, Chunks, ElementKind, Metadata, Side, TypeId, View};

/// A set of `TypeId`s.
pub(crate) type TypeSet = FixedBitSet;

/// An edge type, and the direction in which it is followed.
pub(crate) type Way = (TypeId, Direction);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Hop {
    first: Way,
    /// Followed after the first, in this order. Only a path query has any.
    more: Vec<Way>,
    /// The types that count as neighbours. `None` when every edge leads to one of them.
    pub(crate) targets: Option<TypeSet>,
}

impl Hop {
    /// A hop from nodes of the types `sources` to those of `targets`, in the state that `metadata` describes.
    pub(crate) fn new(metadata: &Metadata, ways: &[Way], sources: &TypeSet, targets: &TypeSet) -> Self {
        let strays = Self::type_pairs(metadata, ways)
            .any(|(from, to, _)| sources.contains(from.0 as usize) && !targets.contains(to.0 as usize));
        let hop = Self::to_any(ways);
        if strays { Self { targets: Some(targets.clone()), ..hop } } else { hop }
    }

    /// A hop to nodes of any type.
    pub(crate) fn to_any(ways: &[Way]) -> Self {
        match ways {
            [first, more @ ..] => Self { first: *first, more: more.to_vec(), targets: None },
            [] => {
                Self { first: (TypeId(0), Direction::Out), more: Vec::new(), targets: Some(TypeSet::new()) }
            }
        }
    }

    pub(crate) fn ways(&self) -> impl Iterator<Item = Way> {
        std::iter::once(self.first).chain(self.more.iter().copied())
    }

    /// How many edges lead from each type to each type, by these ways.
    pub(crate) fn type_pairs(
        metadata: &Metadata,
        ways: &[Way],
    ) -> impl Iterator<Item = (TypeId, TypeId, u64)> {
        ways.iter().flat_map(|&(edge_type, direction)| {
            metadata.edge_counts(edge_type).iter().flat_map(move |&(from, to, count)| {
                let forwards = (direction != Direction::In).then_some((from, to, count));
                forwards.into_iter().chain((direction != Direction::Out).then_some((to, from, count)))
            })
        })
    }
}

/// A hop, bound to the chunks that it reads.
pub(crate) struct Neighbours<'a> {
    first: AdjacencyLists<'a>,
    /// The incoming side of a way in both directions, and the sides of any further ways.
    more: Vec<AdjacencyLists<'a>>,
    targets: Option<&'a TypeSet>,
    chunk_types: &'a [TypeId],
    chunk_bits: u32,
}

#[derive(Clone, Copy)]
struct AdjacencyLists<'a> {
    nodes: Chunks<'a, AdjacencyChunk>,
    edges: Chunks<'a, Vec<u32>>,
    /// Whether self-loops are taken from these lists. They are not from the second side of a way in both directions,
    /// since the first side has them.
    has_loops: bool,
}

impl<'a> Neighbours<'a> {
    pub(crate) fn new(metadata: &'a Metadata, view: &'a View<'_>, hop: &'a Hop) -> Self {
        let lists = |edge_type, side, has_loops| AdjacencyLists {
            nodes: view.adjacency(edge_type, side),
            edges: view.edge_ids(edge_type, side),
            has_loops,
        };
        let first =
            |(ty, direction)| lists(ty, if direction == Direction::In { Side::In } else { Side::Out }, true);
        let second = |(ty, direction)| (direction == Direction::Both).then(|| lists(ty, Side::In, false));
        let further = hop.more.iter().flat_map(|&way| std::iter::once(first(way)).chain(second(way)));
        Self {
            first: first(hop.first),
            more: second(hop.first).into_iter().chain(further).collect(),
            targets: hop.targets.as_ref(),
            chunk_types: metadata.chunk_types(ElementKind::Node),
            chunk_bits: metadata.chunk_bits(),
        }
    }

    /// Whether a node's neighbours are exactly one stored list, which [`Self::lists`] then gives.
    pub(crate) fn is_plain(&self) -> bool {
        self.more.is_empty() && self.targets.is_none()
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
        let length = |lists: &AdjacencyLists<'_>| -> Result<usize> {
            Ok(lists.nodes.get(node >> self.chunk_bits)?.range(self.slot(node)).len())
        };
        self.more.iter().try_fold(length(&self.first)?, |sum, lists| Ok(sum + length(lists)?))
    }

    pub(crate) fn degree(&self, node: u32) -> Result<usize> {
        if self.is_plain() {
            return self.stored_degree(node);
        }
        let mut degree = 0;
        self.for_each(node, |_| degree += 1)?;
        Ok(degree)
    }

    /// Visits a neighbour for each edge, way by way, oldest first, outgoing before incoming.
    #[inline]
    pub(crate) fn for_each(&self, node: u32, mut visit: impl FnMut(u32)) -> Result<()> {
        self.list(node)?.iter().filter(|&&other| self.is_target(other)).for_each(|&other| visit(other));
        for lists in &self.more {
            let list = lists.nodes.get(node >> self.chunk_bits)?.neighbours(self.slot(node));
            list.iter()
                .filter(|&&other| (lists.has_loops || other != node) && self.is_target(other))
                .for_each(|&other| visit(other));
        }
        Ok(())
    }

    /// As [`Self::for_each`], with each edge's id after the neighbour.
    #[inline]
    pub(crate) fn for_each_edge(&self, node: u32, mut visit: impl FnMut(u32, u32)) -> Result<()> {
        let chunk = node >> self.chunk_bits;
        for lists in std::iter::once(&self.first).chain(&self.more) {
            let adjacency = lists.nodes.get(chunk)?;
            let range = adjacency.range(self.slot(node));
            if range.is_empty() {
                continue;
            }
            let edges = lists.edges.get(chunk)?.get(range.clone());
            let edges = edges.ok_or_else(|| Error::damaged("a list of edges lacks its edge ids"))?;
            for (&other, &edge) in adjacency.targets[range].iter().zip(edges) {
                if (lists.has_loops || other != node) && self.is_target(other) {
                    visit(other, edge);
                }
            }
        }
        Ok(())
    }
}
