//! Every kind of chunk under one type, so that the cache and a transaction treat them all alike.

use super::column::chunk::ColumnChunk;
use super::graph::adjacency::AdjacencyChunk;
use crate::value::DbValue;

/// A decoded chunk. Its series decides the variant.
#[derive(Clone, Debug)]
#[repr(u8)] // A plain tag, which is one comparison to check.
pub(crate) enum Chunk {
    Column(ColumnChunk),
    /// Only in memory: the file holds its segments.
    Adjacency(AdjacencyChunk),
    Segment(Segment),
    Ids(Vec<u32>),
    Ends(Ends),
    /// Bits of removed elements, or stamps.
    Words(Vec<u64>),
    Pairs(Pairs),
    IndexNode(IndexNode),
}

/// A stored part of an adjacency chunk, of bounded size.
#[derive(Clone, Debug)]
pub(crate) struct Segment {
    /// In the first segment, how many follow it. 0 in the others.
    pub(super) followers: u32,
    pub(super) edges: AdjacencyChunk,
}

/// The two ends of each edge of a chunk.
#[derive(Clone, Debug)]
pub(crate) struct Ends {
    pub(super) from: Vec<u32>,
    pub(super) to: Vec<u32>,
}

/// Each slot's undeclared key-values, in the order of their insertion. Later slots have none.
pub(crate) type Pairs = Vec<Vec<(DbValue, DbValue)>>;

/// A node of an index's tree: a leaf of sorted entries, or a branch with the first entry below each child.
#[derive(Clone, Debug)]
pub(crate) struct IndexNode {
    /// 0 for a leaf, and one more than its children's for a branch.
    pub(super) level: u8,
    pub(super) keys: ColumnChunk,
    pub(super) ids: Vec<u32>,
    pub(super) children: Vec<u32>,
    /// The entries below each child.
    pub(super) counts: Vec<u32>,
}

impl Chunk {
    /// About how many bytes it takes, for the cache's budget.
    pub(super) fn footprint(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Column(column) => column.footprint(),
                Self::Adjacency(edges) | Self::Segment(Segment { edges, .. }) => {
                    (edges.offsets.len() + edges.targets.len()) * 4
                }
                Self::Ids(ids) => ids.len() * 4,
                Self::Ends(ends) => ends.from.len() * 8,
                Self::Words(words) => words.len() * 8,
                Self::Pairs(slots) => {
                    let pairs =
                        slots.iter().flatten().map(|(key, value)| key.footprint() + value.footprint());
                    size_of_val(slots.as_slice()) + pairs.sum::<usize>()
                }
                Self::IndexNode(node) => node.keys.footprint() + node.ids.len() * 4 + node.children.len() * 8,
            }
    }
}

/// What one variant of [`Chunk`] holds.
pub(crate) trait Content: Clone + 'static {
    /// What a chunk that was never written holds.
    fn empty() -> &'static Self;
    fn inside(chunk: &Chunk) -> Option<&Self>;
    fn inside_mut(chunk: &mut Chunk) -> Option<&mut Self>;
    fn into_chunk(self) -> Chunk;

    fn or_empty(chunk: Option<&Chunk>) -> &Self {
        chunk.and_then(Self::inside).unwrap_or(Self::empty())
    }
}

macro_rules! contents {
    ($($variant:ident($content:ty) = $empty:expr;)*) => {$(
        impl Content for $content {
            fn empty() -> &'static Self {
                static EMPTY: $content = $empty;
                &EMPTY
            }

            #[inline]
            fn inside(chunk: &Chunk) -> Option<&Self> {
                if let Chunk::$variant(content) = chunk { Some(content) } else { None }
            }

            fn inside_mut(chunk: &mut Chunk) -> Option<&mut Self> {
                if let Chunk::$variant(content) = chunk { Some(content) } else { None }
            }

            fn into_chunk(self) -> Chunk {
                Chunk::$variant(self)
            }
        }
    )*};
}

contents! {
    Column(ColumnChunk) = ColumnChunk::EMPTY;
    Adjacency(AdjacencyChunk) = AdjacencyChunk::EMPTY;
    Segment(Segment) = Segment { followers: 0, edges: AdjacencyChunk::EMPTY };
    Ids(Vec<u32>) = Vec::new();
    Ends(Ends) = Ends { from: Vec::new(), to: Vec::new() };
    Words(Vec<u64>) = Vec::new();
    Pairs(Pairs) = Vec::new();
    IndexNode(IndexNode) = IndexNode {
        level: 0,
        keys: ColumnChunk::EMPTY,
        ids: Vec::new(),
        children: Vec::new(),
        counts: Vec::new(),
    };
}
