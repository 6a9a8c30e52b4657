//! Runs a pipeline on a snapshot: batches of ids flow through the steps, and values are fetched last.
//!
//! Invariant: the same query on the same data gives the same rows in the same order, on any number of
//! threads. Nothing here knows of syntax or of output formats.

mod accumulator;
mod aggregate;
mod batch;
mod chain;
mod choice;
mod constants;
mod count;
mod cursor;
mod dense_keys;
mod documents;
mod elements;
mod enter;
mod evaluate;
mod exact_sum;
mod execution;
mod expand;
mod filter;
mod flat;
mod fold;
mod functions;
mod gather;
mod group;
mod join_table;
mod key;
pub(crate) mod listing;
mod nest;
mod page;
mod prepare;
mod profile;
mod queue;
mod recurse;
mod run;
mod scalar;
mod schedule;
mod small_keys;
mod sort;
mod source;
mod sum;
mod tables;
mod task;
mod team;
mod vector;
mod warnings;

pub(crate) use execution::{Encoder, Execution, Piece};
pub(crate) use prepare::{PlanCache, prepare};
pub(crate) use profile::Measured;
pub(crate) use run::{Run, Settings};
pub(crate) use vector::{Nested, Vector};
