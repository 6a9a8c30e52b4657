//! Runs a pipeline on a snapshot: batches of ids flow through the steps, and values are fetched last.
//!
//! Invariant: the same query on the same data gives the same rows in the same order, on any number of
//! threads. Nothing here knows of syntax or of output formats.

mod aggregate;
mod batch;
mod build_tables;
mod execution;
mod expr;
mod key;
mod key_order;
mod ops;
mod parallel;
mod prepare;
mod profile;
mod reservation;
mod run;
mod stages;
mod tables;
mod unplanned;
mod warnings;

pub(crate) use execution::{Encoder, Execution, OutputBatch};
pub(crate) use expr::vector::{Nested, Vector};
pub(crate) use prepare::{PlanCache, prepare};
pub(crate) use profile::Measured;
pub(crate) use run::{Run, Settings};
