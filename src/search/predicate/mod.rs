//! Predicates on one property, and the scans and index look-ups that answer them.
//!
//! Invariant: a scan and a look-up find exactly the elements whose value passes the predicate.

pub(super) mod lookup;
pub(super) mod property_filter;
pub(super) mod scan;
pub(super) mod simd;
pub(super) mod value_set;
