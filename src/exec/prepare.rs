//! From a plan and its parameters to a `Run`, keeping what later runs on the same state can use again.

use std::sync::{Arc, OnceLock, RwLock};

use arc_swap::ArcSwapOption;

use super::expr::constants::constants;
use super::ops::fold::Folds;
use super::run::{Run, Settings};
use crate::error::Result;
use crate::optimize::{BoundPlan, Pipeline, Rewrite, RunValues, Switches, optimize, optimize_blind};
use crate::plan::Plan;
use crate::schema::Schema;
use crate::store::Snapshot;
use crate::value::DbValue;

/// The batch size for a very long chain of scopes. Each step holds a batch, with a column for each edge before it, so
/// large batches would take too much memory.
const DEEP_BATCH: usize = 16;
/// Measuring a test costs as much as preparing it, so only those after these are charged to the budget.
const FREE_TESTS: usize = 8;

/// Caches the work on one plan that does not depend on its parameters. It never holds rows.
#[derive(Debug, Default)]
pub(crate) struct PlanCache(ArcSwapOption<CachedPlan>);

#[derive(Debug)]
struct CachedPlan {
    state_id: u64,
    switches: Switches,
    bound: Arc<BoundPlan>,
    /// Present if one pipeline suits all parameters.
    pipeline: Option<Arc<Pipeline>>,
}

/// `parameters` are in the plan's order, and of its types. `check_fits` refuses a schema that the plan does
/// not fit, and is asked once for each state.
pub(crate) fn prepare(
    plan: &Arc<Plan>,
    cache: &PlanCache,
    check_fits: &dyn Fn(&Schema) -> Result<()>,
    snapshot: Snapshot,
    parameters: Vec<DbValue>,
    settings: &Settings,
) -> Result<Run> {
    let limits = settings.limits();
    let (bound, pipeline) = cache.get(plan, check_fits, &snapshot, settings.switches)?;
    let (constants, warnings) = constants(&bound, parameters, &limits)?;
    // Preparing a pattern or a long list takes a while.
    let tests = bound.tests.iter().enumerate().map(|(position, test)| {
        limits.check_time()?;
        if position >= FREE_TESTS {
            limits.charge(test.footprint(&bound, &constants))?;
        }
        Ok(test.prepare(&bound, &constants))
    });
    let tests = tests.collect::<Result<Vec<_>>>()?;
    let known = RunValues { constants: &constants, tests: &tests };
    let pipeline = match pipeline {
        Some(pipeline) => pipeline,
        None => Arc::new(optimize(&bound, &snapshot, settings.switches, known)?),
    };
    let batch_size = settings.batch_size.clamp(1, if bound.is_deep { DEEP_BATCH } else { usize::MAX });
    Ok(Run {
        snapshot,
        bound,
        pipeline,
        constants,
        tests,
        tables: Vec::new(),
        scorers: Vec::new(),
        fold_aggregates: RwLock::default(),
        flat_columns: OnceLock::new(),
        folds: &Folds,
        limits,
        warnings,
        batch_size,
        threads: settings.threads(),
        profile: None,
    })
}

impl PlanCache {
    fn get(
        &self,
        plan: &Arc<Plan>,
        check_fits: &dyn Fn(&Schema) -> Result<()>,
        snapshot: &Snapshot,
        switches: Switches,
    ) -> Result<(Arc<BoundPlan>, Option<Arc<Pipeline>>)> {
        let state_id = snapshot.state_id();
        if let Some(cached) = &*self.0.load()
            && (cached.state_id, cached.switches) == (state_id, switches)
        {
            return Ok((Arc::clone(&cached.bound), cached.pipeline.clone()));
        }
        check_fits(snapshot.metadata().schema())?;
        let bound = Arc::new(BoundPlan::new(
            Arc::clone(plan),
            snapshot.metadata(),
            switches.allows(Rewrite::TestColumns),
        )?);
        let pipeline = optimize_blind(&bound, snapshot, switches).map(Arc::new);
        self.0.store(Some(Arc::new(CachedPlan {
            state_id,
            switches,
            bound: Arc::clone(&bound),
            pipeline: pipeline.clone(),
        })));
        Ok((bound, pipeline))
    }
}
