//! The numbers that stand for names, and the address of each stored value.
//!
//! Invariant: these numbers are in the file, so none ever changes its meaning.

use super::graph::adjacency::Side;

/// An object type or an edge type. Nodes and edges are numbered apart, densely, and 0 is the untyped one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TypeId(pub(crate) u32);

impl TypeId {
    pub(crate) const UNTYPED: Self = Self(0);
}

/// A declared property, by name alone: a chunk holds one type, so all the types that have the name share it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ColumnId(pub(crate) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ElementKind {
    Node = 0,
    Edge = 1,
}

impl ElementKind {
    pub(crate) const BOTH: [Self; 2] = [Self::Node, Self::Edge];
}

/// A type of nodes or of edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ElementType {
    pub(crate) kind: ElementKind,
    pub(crate) id: TypeId,
}

/// A node or an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Element {
    pub(crate) kind: ElementKind,
    pub(crate) id: u32,
}

impl Element {
    pub(crate) fn node(id: u32) -> Self {
        Self { kind: ElementKind::Node, id }
    }

    pub(crate) fn edge(id: u32) -> Self {
        Self { kind: ElementKind::Edge, id }
    }

    pub(crate) fn is_node(self) -> bool {
        self.kind == ElementKind::Node
    }
}

/// As users name it, with an edge's id negative.
impl std::fmt::Display for Element {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", if self.is_node() { "node " } else { "edge -" }, self.id)
    }
}

/// A numbered sequence of chunks that hold the same thing, such as one column or one index. It is the first part
/// of their keys in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum ChunkSeries {
    /// The format version, the definitions and the metadata.
    Meta,
    Aliases,
    Column(ElementKind, ColumnId),
    /// The stamps of a column's chunks, [`STAMPS_PER_CHUNK`] at a time.
    Stamps(ElementKind, ColumnId),
    /// Undeclared key-values.
    Pairs(ElementKind),
    Removed(ElementKind),
    Targets(TypeId, Side),
    EdgeIds(TypeId, Side),
    Ends,
    /// The nodes of one index's tree.
    Index(u32),
}

pub(super) const STAMPS_PER_CHUNK: u32 = 256;

impl ChunkSeries {
    /// The family in one byte, above a number of 32 bits.
    #[inline]
    pub(super) fn code(self) -> u64 {
        let (family, number) = match self {
            Self::Meta => (0, 0),
            Self::Aliases => (1, 0),
            Self::Column(kind, column) => (2 + kind as u8, column.0),
            Self::Stamps(kind, column) => (4 + kind as u8, column.0),
            Self::Pairs(kind) => (6 + kind as u8, 0),
            Self::Removed(kind) => (8 + kind as u8, 0),
            Self::Targets(ty, side) => (10 + u8::from(side == Side::In), ty.0),
            Self::EdgeIds(ty, side) => (12 + u8::from(side == Side::In), ty.0),
            Self::Ends => (14, 0),
            Self::Index(number) => (15, number),
        };
        u64::from(family) << 32 | u64::from(number)
    }

    pub(super) fn from_code(code: u64) -> Option<Self> {
        let (family, number) = (code >> 32, code as u32);
        let (kind, side) =
            if family % 2 == 0 { (ElementKind::Node, Side::Out) } else { (ElementKind::Edge, Side::In) };
        Some(match family {
            1 => Self::Aliases,
            2 | 3 => Self::Column(kind, ColumnId(number)),
            4 | 5 => Self::Stamps(kind, ColumnId(number)),
            6 | 7 => Self::Pairs(kind),
            8 | 9 => Self::Removed(kind),
            10 | 11 => Self::Targets(TypeId(number), side),
            12 | 13 => Self::EdgeIds(TypeId(number), side),
            14 => Self::Ends,
            15 => Self::Index(number),
            _ => return None,
        })
    }

    pub(super) fn at(self, chunk: u32) -> Address {
        Address { series: self, chunk, segment: 0 }
    }

    /// Whether its chunks are numbered as the chunks of this kind's ids are.
    pub(super) fn is_chunked_by(self, kind: ElementKind) -> bool {
        match self {
            Self::Column(own, _) | Self::Pairs(own) | Self::Removed(own) => own == kind,
            Self::Aliases | Self::Targets(..) | Self::EdgeIds(..) => kind == ElementKind::Node,
            Self::Ends => kind == ElementKind::Edge,
            Self::Meta | Self::Stamps(..) | Self::Index(_) => false,
        }
    }

    /// Whether a chunk is put together from several stored values.
    pub(super) fn is_segmented(self) -> bool {
        matches!(self, Self::Targets(..) | Self::EdgeIds(..))
    }
}

/// Where one value lies in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Address {
    pub(super) series: ChunkSeries,
    pub(super) chunk: u32,
    /// 0, except in adjacency.
    pub(super) segment: u32,
}

impl Address {
    pub(super) const FORMAT: Self = Self { series: ChunkSeries::Meta, chunk: 0, segment: 0 };
    pub(super) const DEFINITIONS: Self = Self { chunk: 1, ..Self::FORMAT };
    pub(super) const METADATA: Self = Self { chunk: 2, ..Self::FORMAT };

    pub(super) fn segment(self, segment: u32) -> Self {
        Self { segment, ..self }
    }

    /// The low 24 bits are left for the number of a piece.
    pub(super) fn key(self) -> u128 {
        u128::from(self.series.code()) << 88 | u128::from(self.chunk) << 56 | u128::from(self.segment) << 24
    }
}

impl std::fmt::Display for Address {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let what = match self.series {
            ChunkSeries::Meta => return f.write_str("the metadata"),
            ChunkSeries::Aliases => "the aliases",
            ChunkSeries::Column(..) => "a property",
            ChunkSeries::Stamps(..) => "the stamps of a text property",
            ChunkSeries::Pairs(_) => "the undeclared key-values",
            ChunkSeries::Removed(_) => "the list of removed elements",
            ChunkSeries::Targets(..) | ChunkSeries::EdgeIds(..) | ChunkSeries::Ends => "the edges",
            ChunkSeries::Index(_) => "an index",
        };
        write!(f, "chunk {} of {what} (series {:#x})", self.chunk, self.series.code())
    }
}
