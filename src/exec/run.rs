//! `Run`: everything that the operators of one execution share.

use std::sync::{Arc, OnceLock, RwLock};
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::batch::{Batch, Members, Slot};
use super::profile::{Measured, Profile};
use super::tables::{Buckets, Built, JoinTable};
use super::unplanned::unplanned;
use super::warnings::Warnings;

use crate::error::Result;
use crate::limits::{CancelToken, Limits};
use crate::optimize::{BoundPlan, Constants, Pipeline, Switches, TableId, TestId};
use crate::plan::{ExprId, Plan, ScopeId, VariableId, Window};
use crate::search::text::Scorer;
use crate::search::{NodeSet, PropertyFilter};
use crate::store::{FlatColumn, Metadata, Offsets, Snapshot, TypeId};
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

    pub(crate) fn threads(&self) -> usize {
        static CORES: OnceLock<usize> = OnceLock::new();
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let cores = *CORES.get_or_init(cores);
        // A few more than there are cores do no harm, and let tests share work on any machine.
        self.threads.unwrap_or(cores).clamp(1, cores * 4)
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

/// How an expression gets the values of a fold. A fold runs operators, which evaluate expressions in turn, so the
/// evaluator knows them only by this.
pub(crate) trait FoldRunner: Sync {
    /// The size of each row's fold, or 0 where its parent is absent.
    fn counts(&self, run: &Run, fold: ScopeId, rows: &Batch) -> Result<Vec<u64>>;
    /// The members that the fold's lists show.
    fn members(&self, run: &Run, fold: ScopeId, rows: &Batch) -> Result<Members>;
    /// The value of an aggregate of the fold for each row.
    fn aggregates(&self, run: &Run, fold: ScopeId, aggregate: ExprId, rows: &Batch) -> Result<Vec<DbValue>>;
}

pub(crate) struct Run {
    pub(crate) snapshot: Snapshot,
    pub(crate) bound: Arc<BoundPlan>,
    pub(crate) pipeline: Arc<Pipeline>,
    pub(crate) constants: Constants,
    pub(crate) tests: Vec<PropertyFilter>,
    /// Those of the pipeline's tables that are built so far.
    pub(crate) tables: Vec<Built>,
    pub(crate) scorers: Vec<(ExprId, Scorer)>,
    /// The flat copy of a column that each expression reads. The run holds them, as its vectors borrow their texts.
    pub(crate) flat_columns: OnceLock<Box<[OnceLock<Arc<FlatColumn>>]>>,
    pub(crate) folds: &'static dyn FoldRunner,
    /// By the expression and the vertex of the fold's parent, for the folds that are remembered.
    pub(crate) fold_aggregates: RwLock<HashMap<(ExprId, u32), DbValue>>,
    pub(crate) limits: Limits,
    pub(crate) warnings: Warnings,
    pub(crate) batch_size: usize,
    pub(crate) threads: usize,
    pub(super) profile: Option<Profile>,
}

impl Run {
    pub(crate) fn metadata(&self) -> &Metadata {
        self.snapshot.metadata()
    }

    pub(crate) fn plan(&self) -> &Plan {
        &self.bound.plan
    }

    pub(super) fn variable_slot(&self, variable: VariableId) -> Slot {
        Slot::Variable { variable, holder: self.bound.variables }
    }

    /// The rows to skip, and the most to keep after them.
    pub(crate) fn window(&self, Window { offset, limit }: Window) -> (u64, u64) {
        let amount = |expr: Option<ExprId>| self.amount(expr?);
        (amount(offset).unwrap_or(0), amount(limit).unwrap_or(u64::MAX))
    }

    /// How many leading rows a page reaches. Without a page, all.
    pub(crate) fn rows_reached(&self, window: Option<Window>) -> usize {
        let (offset, limit) = self.window(window.unwrap_or_default());
        usize::try_from(offset.saturating_add(limit)).unwrap_or(usize::MAX)
    }

    /// The value of an offset, a limit or a depth.
    pub(crate) fn amount(&self, expr: ExprId) -> Option<u64> {
        match self.constants.get(&self.bound, expr) {
            Some(&DbValue::I64(number)) => Some(number.max(0) as u64),
            _ => None,
        }
    }

    /// Appends the elements of one type that pass a test. False if no sorted index can tell.
    pub(crate) fn look_up(&self, test: TestId, ty: TypeId, ids: &mut Vec<u32>) -> Result<bool> {
        let declared = self.bound.tests[test.0].column.ty.as_ref().ok_or_else(|| unplanned("an index"))?;
        self.tests[test.0].look_up(&self.snapshot, ty, declared.scalar(), ids)
    }

    pub(crate) fn set(&self, table: TableId) -> Result<&NodeSet> {
        match self.tables.get(table.0) {
            Some(Built::Set(set)) => Ok(set),
            _ => Err(unplanned("a set")),
        }
    }

    pub(crate) fn count_table(&self, table: TableId) -> Result<&Offsets> {
        match self.tables.get(table.0) {
            Some(Built::CountTable(counts)) => Ok(counts),
            _ => Err(unplanned("a count table")),
        }
    }

    pub(crate) fn buckets(&self, table: TableId) -> Result<&Buckets> {
        match self.tables.get(table.0) {
            Some(Built::Buckets(buckets)) => Ok(buckets),
            _ => Err(unplanned("a list of vertices")),
        }
    }

    pub(crate) fn join_table(&self, table: TableId) -> Result<&JoinTable> {
        match self.tables.get(table.0) {
            Some(Built::Join(join)) => Ok(join),
            _ => Err(unplanned("a join table")),
        }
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
