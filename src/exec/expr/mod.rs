//! Evaluates expressions for a batch of rows at a time.
//!
//! Invariant: every loop over a typed vector gives what the evaluator of single values gives.

pub(super) mod choice;
pub(super) mod constants;

pub(super) mod elements;
pub(super) mod evaluate;
pub(super) mod filter;
pub(super) mod flat;
pub(super) mod functions;
pub(super) mod gather;
pub(super) mod keys;
pub(super) mod scalar;
pub(super) mod vector;
