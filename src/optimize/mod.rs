//! Turns a plan into a pipeline, using a snapshot's statistics and a run's parameters.
//!
//! [`BoundPlan`] resolves the plan's names and sorts its filters. For each match, the planner then tries the likely
//! start scopes and grows a pipeline outwards from each, asking each of the [`Rewrite`]s whether it pays.
//!
//! Invariant: every pipeline of a plan gives the same rows, whichever rewrites are on.

mod bind;
mod branches;
mod chain;
mod counts;
mod describe;
mod entry;
mod estimate;
mod filters;
mod joins;
mod link;
mod liveness;
mod pipeline;
mod planner;
mod reduce;
mod resolve;
mod rewrites;
mod start;
mod test_spec;

pub(crate) use bind::{BoundPlan, Constants, ScopeSet};
pub(crate) use describe::{Line, describe};
pub(crate) use estimate::RunValues;
pub(crate) use filters::CountRange;
pub(crate) use pipeline::*;
pub(crate) use resolve::{Column, Resolved};
pub use rewrites::Switch;
pub(crate) use rewrites::{Rewrite, Switches};
pub(crate) use test_spec::TestId;

use crate::error::Result;
use crate::store::Snapshot;
use estimate::Estimates;

/// Below this estimated cost, in nanoseconds, looking at the parameters costs more than it could save.
const CHEAP: f64 = 20_000.0;

/// A pipeline that suits any parameters, if the query is so cheap that there is one.
pub(crate) fn optimize_blind(bound: &BoundPlan, snapshot: &Snapshot, switches: Switches) -> Option<Pipeline> {
    let (pipeline, cost) = optimize_without_parameters(bound, snapshot, switches);
    (cost < CHEAP && switches == Switches::default()).then_some(pipeline)
}

/// A pipeline that is right for any parameters, and its estimated cost.
pub(crate) fn optimize_without_parameters(
    bound: &BoundPlan,
    snapshot: &Snapshot,
    switches: Switches,
) -> (Pipeline, f64) {
    start::best_pipeline(&Estimates::blind(bound, snapshot), switches)
}

/// The best pipeline for these parameters. It may be wrong for others.
pub(crate) fn optimize(
    bound: &BoundPlan,
    snapshot: &Snapshot,
    switches: Switches,
    known: RunValues<'_>,
) -> Result<Pipeline> {
    Ok(start::best_pipeline(&Estimates::informed(bound, snapshot, known)?, switches).0)
}
