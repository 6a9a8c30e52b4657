//! `Trace`: the timed steps of a listing, for its telemetry and for `explain --analyze`.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use serde_json::Value;

use super::json::object;
use crate::error::Result;
use crate::exec::{Measured, Run};
use crate::optimize::{Line, describe};

/// A line of a pipeline, and what it did if it has run.
pub(crate) type OperatorLine = (Line, Option<Measured>);

/// The steps so far. A trace that is off records nothing.
pub(super) struct Trace {
    began: Option<Instant>,
    planning: Cell<Duration>,
    steps: RefCell<Vec<TraceStep>>,
    /// The operators of the step that is under way.
    attached: RefCell<Vec<OperatorLine>>,
}

pub(super) struct TraceStep {
    pub(super) operation: &'static str,
    /// It may be empty.
    pub(super) argument: String,
    start: Duration,
    pub(super) spent: Duration,
    pub(super) rows: usize,
    /// The operators of the filter that it ran.
    pub(super) operators: Vec<OperatorLine>,
}

impl Trace {
    pub(super) fn new(is_on: bool) -> Self {
        Self {
            began: is_on.then(Instant::now),
            planning: Cell::default(),
            steps: RefCell::default(),
            attached: RefCell::default(),
        }
    }

    pub(super) fn is_on(&self) -> bool {
        self.began.is_some()
    }

    fn elapsed(&self) -> Duration {
        self.began.map_or(Duration::ZERO, |began| began.elapsed())
    }

    pub(super) fn end_planning(&self) {
        self.planning.set(self.elapsed());
    }

    /// Does one step, inside which there is no other. `rows` tells from the result how much it found.
    pub(super) fn step<T>(
        &self,
        operation: &'static str,
        argument: impl FnOnce() -> String,
        work: impl FnOnce() -> Result<T>,
        rows: impl FnOnce(&T) -> usize,
    ) -> Result<T> {
        let (start, result) = (self.elapsed(), work()?);
        if self.is_on() {
            let (spent, operators) = (self.elapsed().saturating_sub(start), self.attached.take());
            self.steps.borrow_mut().push(TraceStep {
                operation,
                argument: argument(),
                start,
                spent,
                rows: rows(&result),
                operators,
            });
        }
        Ok(result)
    }

    pub(super) fn attach(&self, operators: impl FnOnce() -> Vec<OperatorLine>) {
        if self.is_on() {
            self.attached.replace(operators());
        }
    }

    pub(super) fn into_steps(self) -> Vec<TraceStep> {
        self.steps.into_inner()
    }

    pub(super) fn to_json(&self) -> Value {
        let (planning, all) = (self.planning.get(), self.elapsed());
        let steps = self.steps.borrow();
        let steps = steps
            .iter()
            .map(|step| timed(step.operation, &step.argument, step.start, step.spent, Vec::new()));
        let phases = vec![
            timed("PLANNING", "", Duration::ZERO, planning, Vec::new()),
            timed("EXECUTION", "", planning, all.saturating_sub(planning), steps.collect()),
        ];
        timed("OVERALL", "", Duration::ZERO, all, phases)
    }
}

fn timed(operation: &str, argument: &str, start: Duration, spent: Duration, steps: Vec<Value>) -> Value {
    object([
        ("operation", operation.into()),
        ("start", (start.as_nanos() as u64).into()),
        ("spentTime", (spent.as_nanos() as u64).into()),
        ("arguments", Some(argument).into_iter().filter(|it| !it.is_empty()).collect()),
        ("steps", steps.into()),
    ])
}

/// The lines of the pipeline of an ordinary run, with what each operator did if it was profiled.
pub(crate) fn lines_of(run: &Run) -> Vec<OperatorLine> {
    let with_figures = |line: Line| {
        let measured = line.operator.and_then(|operator| run.measured(operator));
        (line, measured)
    };
    describe(&run.bound, run.metadata(), &run.pipeline).into_iter().map(with_figures).collect()
}
