//! What finds sets of elements: tests on columns, index look-ups, neighbours, walks and full text.
//!
//! Invariant: everything here works on ids and chunks. It knows nothing of plans or syntax.

mod names;
mod node_set;
mod predicate;
mod runs;
pub(crate) mod text;
mod walk;

pub(crate) use names::{KeyReader, named_vertex};
pub(crate) use node_set::{NodeSet, VisitedSet, node_id_limit};
pub(crate) use predicate::property_filter::{ColumnPredicate, NullPolicy, PropertyFilter};
pub(crate) use predicate::scan::SlotMask;
pub(crate) use predicate::value_set::ValueSet;
pub(crate) use runs::{for_each_run, gather_values, is_dense, touch};
pub(crate) use walk::elements::{ElementWalk, Verdict, degree};
pub(crate) use walk::hop::{Hop, Neighbours, TypeSet, Way};
pub(crate) use walk::options::{Path, Reached, Step, Steps, TraversalOptions, Unique, Visitor, Walk};
pub(crate) use walk::walker::Walker;
