//! Holds the engine to a naive evaluator and to Trustfall, on seeded random graphs and queries.
//!
//! `GRAPHFOLD_SEEDS=from..to` chooses the seeds, for a longer run or to repeat one failure.

mod against_naive;
mod against_trustfall;
pub(crate) mod answer;
pub(crate) mod case;
mod coverage;
mod engine;
mod generate;
mod graph;
mod naive;
mod peer;
pub(crate) mod print;
pub(crate) mod query;
pub(crate) mod schema;
mod shrink;
mod trial;
mod value;
