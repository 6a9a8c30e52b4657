//! `Execution`: one run from start to end. It finds rows, shapes them, and has them encoded on its threads.

use smallvec::SmallVec;

use super::batch::Batch;
use super::expr::evaluate::Evaluator;
use super::expr::vector::Nested;
use super::ops::source::{Morsel, MorselSource};
use super::parallel::schedule::{Batches, Flow, Product, Receiver, Scheduler, SinkResult};
use super::run::Run;
use super::stages::driver::Driver;
use crate::error::{ErrorKind, Result};
use crate::optimize::Pipeline;
use crate::plan::ExprId;
use crate::value::DbValue;

/// Turns the output columns of some rows into what the caller wants, while their text is still borrowed.
pub(crate) trait Encoder: Sync {
    fn encode(&self, columns: &[Nested<'_>], output: &mut OutputBatch);
}

/// Some rows of a result, as text or as values.
#[derive(Default)]
pub(crate) struct OutputBatch {
    pub(crate) rows: usize,
    pub(crate) text: Vec<u8>,
    pub(crate) values: Vec<Vec<DbValue>>,
}

impl Product for OutputBatch {
    fn bytes(&self) -> usize {
        // The size is estimated from the first row, as this is called often.
        let row_bytes = |row: &Vec<DbValue>| row.iter().map(DbValue::footprint).sum::<usize>();
        self.text.capacity() + self.values.first().map_or(0, row_bytes) * self.rows
    }
}

pub(crate) struct Execution {
    run: Run,
    /// `None` until the first rows are asked for.
    input: Option<MorselInput>,
    scheduler: Scheduler<OutputBatch>,
}

/// Where the rows to encode come from.
enum MorselInput {
    Source(MorselSource),
    Phases(Driver<Batches>),
}

impl Execution {
    pub(crate) fn new(run: Run) -> Self {
        Self { scheduler: Scheduler::new(run.threads), run, input: None }
    }

    pub(crate) fn run(&self) -> &Run {
        &self.run
    }

    /// The next rows, or `None` at the end. An error is the end too.
    pub(crate) fn next(&mut self, encoder: &dyn Encoder) -> Result<Option<OutputBatch>> {
        self.next_or_pass(encoder, None)
    }

    /// Gives all the rows that are left to `receive`. Other threads go on finding rows while it runs.
    pub(crate) fn for_each(
        &mut self,
        encoder: &dyn Encoder,
        receive: &mut Receiver<'_, OutputBatch>,
    ) -> Result<()> {
        while let Some(output) = self.next_or_pass(encoder, Some(receive))? {
            receive(output)?;
        }
        Ok(())
    }

    fn next_or_pass(
        &mut self,
        encoder: &dyn Encoder,
        receiver: Option<&mut Receiver<'_, OutputBatch>>,
    ) -> Result<Option<OutputBatch>> {
        self.advance(encoder, receiver).inspect_err(|_| {
            (self.input, self.scheduler) =
                (Some(MorselInput::Source(MorselSource::default())), Scheduler::new(1));
        })
    }

    fn advance(
        &mut self,
        encoder: &dyn Encoder,
        receiver: Option<&mut Receiver<'_, OutputBatch>>,
    ) -> Result<Option<OutputBatch>> {
        let input = if let Some(input) = &mut self.input {
            input
        } else {
            self.run.build_tables()?;
            self.input.insert(start(&self.run)?)
        };
        let (run, pipeline) = (&self.run, &self.run.pipeline);
        let written = |result: &SinkResult<OutputBatch>| {
            if let SinkResult::Product(output) = result { output.rows } else { 0 }
        };
        let sink = |_, rows: Batch| run.measure(pipeline.output, || encode(run, encoder, rows), written);
        let steps = pipeline.chain.last_steps();
        let mut next_morsel = || match input {
            MorselInput::Source(morsels) => Ok(morsels.next(run)),
            MorselInput::Phases(driver) => Ok(driver.next(run, &pipeline.chain)?.map(Morsel::Rows)),
        };
        self.scheduler.next(
            &Flow { run, source: &pipeline.source, steps, sink: &sink },
            &mut next_morsel,
            receiver,
        )
    }
}

/// Rows with long texts or lists are taken fewer at a time, down to one.
fn encode(run: &Run, encoder: &dyn Encoder, rows: Batch) -> Result<SinkResult<OutputBatch>> {
    let outputs: SmallVec<[ExprId; 8]> = run.plan().outputs.iter().map(|output| output.value).collect();
    let view = run.snapshot.view();
    let columns = match (Evaluator { run, view: &view }).all_nested(&outputs, &rows) {
        Err(error) if error.kind() == ErrorKind::OutOfMemory && rows.len > 1 => {
            return Ok(SinkResult::TooMany(rows));
        }
        columns => columns?,
    };
    let bytes = columns.iter().map(|column| column.printed_bytes(rows.len)).fold(0, usize::saturating_add);
    if bytes > run.limits.buffer_bytes() / 4 && rows.len > 1 {
        return Ok(SinkResult::TooMany(rows));
    }
    run.limits.check_room(bytes)?;
    let mut output = OutputBatch { rows: rows.len, ..OutputBatch::default() };
    encoder.encode(&columns, &mut output);
    Ok(SinkResult::Product(output))
}

/// Does whatever must see all the rows before the first can leave.
fn start(run: &Run) -> Result<MorselInput> {
    let Pipeline { source, chain, .. } = &*run.pipeline;
    run.warn_of_constant_variables()?;
    if chain.phases.is_empty() {
        return MorselSource::new(run, source).map(MorselInput::Source);
    }
    Driver::start(run, chain, chain.phases.len(), Batches::new(run, source, run.threads)?)
        .map(MorselInput::Phases)
}
