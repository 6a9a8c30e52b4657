//! `Run`: everything that the operators of one execution share.

use std::sync::{Arc, OnceLock, RwLock};
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::expr::flat::FlatColumns;
use super::ops::tables::Built;
use super::profile::{Measured, Profile};
use super::warnings::Warnings;
use crate::diagnostic::{Diagnostic, codes};
use crate::error::{Error, Result};
use crate::limits::{CancelToken, Limits};
use crate::optimize::{Bound, Constants, Pipeline, Switches, TestId};
use crate::plan::{ExprId, Plan, ScopeId, Shape};
use crate::search::PropertyFilter;
use crate::search::text::Scorer;
use crate::store::{Metadata, Snapshot, TypeId};
use crate::value::DbValue;

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// `None` is one for each core.
    pub(crate) threads: Option<usize>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) cancel: Option<CancelToken>,
    pub(crate) max_memory: Option<usize>,
    pub(crate) batch_size: usize,
    pub(crate) switches: Switches,
}

impl Settings {
    /// The clock starts now.
    pub(crate) fn limits(&self) -> Limits {
        Limits::new(self.timeout, self.max_memory, self.cancel.clone())
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            threads: None,
            timeout: None,
            cancel: None,
            max_memory: None,
            batch_size: 2048,
            switches: Switches::default(),
        }
    }
}

impl Settings {
    pub(crate) fn threads(&self) -> usize {
        static CORES: OnceLock<usize> = OnceLock::new();
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let cores = *CORES.get_or_init(cores);
        // A few more than there are cores do no harm, and let tests share work on any machine.
        self.threads.unwrap_or(cores).clamp(1, cores * 4)
    }
}

pub(crate) struct Run {
    pub(crate) snapshot: Snapshot,
    pub(crate) bound: Arc<Bound>,
    pub(crate) pipeline: Arc<Pipeline>,
    pub(crate) constants: Constants,
    pub(crate) tests: Vec<PropertyFilter>,
    /// Those of the pipeline's tables that are built so far.
    pub(crate) tables: Vec<Built>,
    pub(crate) scorers: Vec<(ExprId, Scorer)>,
    pub(crate) flat_columns: FlatColumns,
    /// By the expression and the vertex of the fold's parent, for the folds that are remembered.
    pub(crate) fold_aggregates: RwLock<HashMap<(ExprId, u32), DbValue>>,
    pub(crate) limits: Limits,
    pub(crate) warnings: Warnings,
    pub(crate) batch_size: usize,
    pub(crate) threads: usize,
    pub(crate) switches: Switches,
    pub(super) profile: Option<Profile>,
}

impl Run {
    pub(crate) fn metadata(&self) -> &Metadata {
        self.snapshot.metadata()
    }

    pub(crate) fn plan(&self) -> &Plan {
        &self.bound.plan
    }

    pub(crate) fn shape(&self, block: ScopeId) -> &Shape {
        self.plan().shape(block)
    }

    /// The rows of a block to skip, and the most to keep after them.
    pub(crate) fn window(&self, block: ScopeId) -> (u64, u64) {
        self.amounts(self.shape(block).offset, self.shape(block).limit)
    }

    /// The values of an offset and a limit. Without them nothing is skipped, and all is kept.
    pub(crate) fn amounts(&self, offset: Option<ExprId>, limit: Option<ExprId>) -> (u64, u64) {
        let number = |expr: Option<ExprId>| match self.constants.get(&self.bound, expr?) {
            Some(&DbValue::I64(number)) => Some(number.max(0) as u64),
            _ => None,
        };
        (number(offset).unwrap_or(0), number(limit).unwrap_or(u64::MAX))
    }

    /// Appends the elements of one type that pass a test. False if no sorted index can tell.
    pub(crate) fn look_up(&self, test: TestId, ty: TypeId, ids: &mut Vec<u32>) -> Result<bool> {
        let declared = self.bound.tests[test.0].column.ty.as_ref().ok_or_else(|| unplanned("an index"))?;
        self.tests[test.0].look_up(&self.snapshot, ty, declared.scalar(), ids)
    }

    /// Makes the run record what each operator does.
    pub(crate) fn start_profile(&mut self) {
        self.profile = Some(Profile::new(self.pipeline.operator_count));
    }

    pub(crate) fn measured(&self, operator: usize) -> Option<Measured> {
        self.profile.as_ref().map(|profile| profile.get(operator))
    }

    /// Does some work of an operator. `rows` tells from the result how many rows that gave.
    #[inline]
    pub(crate) fn measure<T>(
        &self,
        operator: usize,
        work: impl FnOnce() -> Result<T>,
        rows: impl FnOnce(&T) -> usize,
    ) -> Result<T> {
        let timed = self.profile.as_ref().map(|profile| (profile, Instant::now()));
        let result = work()?;
        if let Some((profile, since)) = timed {
            profile.record(operator, rows(&result), since);
        }
        Ok(result)
    }
}

/// A pipeline asked for something that it never made ready: a fault of ours, reported without a panic.
#[cold]
pub(crate) fn unplanned(what: &str) -> Error {
    Diagnostic::error(
        codes::INTERNAL_ERROR,
        format!("the query reads {what} that its pipeline does not provide"),
    )
    .with_help("this is a bug in graphfold: please report it, with the query and the schema")
    .into()
}
