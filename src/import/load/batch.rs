//! `Batch`: the records of one block as typed columns, ready to be merged in file order.

use std::ops::Range;

use crate::import::findings::{BlockErrors, Fault};
use crate::store::{ColumnBuilder, NewElements};
use crate::value::DbValue;

/// The nodes or the edges of one block.
#[derive(Default)]
pub(super) struct Batch {
    pub(super) type_batches: Vec<TypeBatch>,
    pub(super) errors: BlockErrors,
    pub(super) warnings: Vec<Fault>,
    /// Whether the pass over the nodes met edges.
    pub(super) skipped_edges: bool,
}

/// A block's elements of one type.
pub(super) struct TypeBatch {
    pub(super) elements: NewElements,
    /// The nodes' `~id` and `~ref`.
    pub(super) names: ColumnBuilder,
    pub(super) second_names: Vec<SecondName>,
    /// For each row, where a node's name and its key are written, or an edge's source and its target. The checks
    /// across records point their errors there.
    pub(super) spans: Vec<[Range<usize>; 2]>,
    /// One for each row if the rows update stored nodes, and empty if they are new elements.
    pub(super) updates: Vec<NodeUpdate>,
    /// Where the values of each of the file's columns go. It is looked up at the column's first value.
    pub(super) targets: Vec<Option<ColumnTarget>>,
}

/// The later of `~id` and `~ref`, in a record that has both.
pub(super) struct SecondName {
    pub(super) row: usize,
    pub(super) bytes: Range<usize>,
    pub(super) name: String,
}

#[derive(Clone, Copy)]
pub(super) enum ColumnTarget {
    Property(usize),
    Undeclared,
}

/// Which stored node a row updates, and what it changes beside the row's values.
pub(super) struct NodeUpdate {
    pub(super) node: u32,
    /// Where the record lies in its block.
    pub(super) bytes: Range<usize>,
    /// The keys that the record sets to null.
    pub(super) cleared: Vec<DbValue>,
}
