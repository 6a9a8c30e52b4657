//! What finds sets of elements: tests on columns, index look-ups, neighbours, walks and full text.
//!
//! Invariant: everything here works on ids and chunks. It knows nothing of plans or syntax.

mod breadth_first;
mod elements;
mod hop;
pub(crate) mod listing;
mod lookup;
mod marks;
mod names;
mod paths;
mod property_test;
mod runs;
mod scan;
mod simd;
pub(crate) mod text;
mod value_set;
mod walk;
mod walker;

pub(crate) use elements::{ElementWalk, Verdict, degree};
pub(crate) use hop::{Hop, Neighbours, TypeSet, Way};
pub(crate) use marks::{Marks, NodeSet, node_id_limit};
pub(crate) use names::{KeyReader, named_vertex};
pub(crate) use property_test::{Outcomes, PropertyTest, Question};
pub(crate) use runs::{for_each_run, gather_values, is_dense, touch};
pub(crate) use scan::SlotMask;
pub(crate) use value_set::{ValueSet, total_order};
pub(crate) use walk::{Course, Guide, Reached, Step, Steps, Trail, Unique, Walk};
pub(crate) use walker::Walker;
