//! `Execution`: one run from start to end. It finds rows, shapes them, and has them encoded on its threads.

use smallvec::SmallVec;

use super::aggregate::group::Groups;
use super::batch::Batch;
use super::chain::Chain;
use super::expr::evaluate::Evaluator;
use super::expr::vector::Nested;
use super::ops::page::Page;
use super::ops::sort::Sorter;
use super::ops::source::{Morsel, MorselSource};
use super::parallel::schedule::{Batches, Flow, Product, Receiver, Scheduler, SinkResult, consume};
use super::run::Run;
use crate::error::{ErrorKind, Result};
use crate::optimize::Grouping;
use crate::plan::{ExprId, OrderKey, ScopeId};
use crate::value::DbValue;

/// Turns the output columns of some rows into what the caller wants, while their text is still borrowed.
pub(crate) trait Encoder: Sync {
    fn encode(&self, columns: &[Nested<'_>], piece: &mut OutputBatch);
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
        // The first row stands for all, as this is asked often.
        let row_bytes = |row: &Vec<DbValue>| row.iter().map(DbValue::footprint).sum::<usize>();
        self.text.capacity() + self.values.first().map_or(0, row_bytes) * self.rows
    }
}

pub(crate) struct Execution {
    run: Run,
    /// `None` until the first piece is asked for.
    input: Option<Input>,
    scheduler: Scheduler<OutputBatch>,
}

/// Where the rows to encode come from.
enum Input {
    Ready(MorselSource),
    Paged(Box<Batches>, Page),
    Staged(Chain),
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
        while let Some(piece) = self.next_or_pass(encoder, Some(receive))? {
            receive(piece)?;
        }
        Ok(())
    }

    fn next_or_pass(
        &mut self,
        encoder: &dyn Encoder,
        receiver: Option<&mut Receiver<'_, OutputBatch>>,
    ) -> Result<Option<OutputBatch>> {
        self.advance(encoder, receiver).inspect_err(|_| {
            (self.input, self.scheduler) = (Some(Input::Ready(MorselSource::default())), Scheduler::new(1));
        })
    }

    fn advance(
        &mut self,
        encoder: &dyn Encoder,
        receiver: Option<&mut Receiver<'_, OutputBatch>>,
    ) -> Result<Option<OutputBatch>> {
        let input = if let Some(input) = &mut self.input {
            input
        } else if let Some(listing) = &self.run.plan().listing {
            self.input = Some(Input::Ready(MorselSource::default()));
            return crate::listing::respond(&self.run, listing, encoder).map(Some);
        } else {
            self.run.build_tables()?;
            self.input.insert(start(&self.run)?)
        };
        let (run, pipeline) = (&self.run, &self.run.pipeline);
        let written = |sunk: &SinkResult<OutputBatch>| {
            if let SinkResult::Product(piece) = sunk { piece.rows } else { 0 }
        };
        let sink =
            |_, rows: Batch| run.measure(pipeline.stages.output, || encode(run, encoder, rows), written);
        let steps = pipeline.after_shaping.as_ref().unwrap_or(&pipeline.rows.steps);
        let mut feed = || match input {
            Input::Ready(feed) => Ok(feed.next(run)),
            Input::Staged(chain) => Ok(chain.next(run)?.map(Morsel::Rows)),
            Input::Paged(_, page) if page.is_full() => Ok(None),
            Input::Paged(batches, page) => Ok(batches
                .next(run, &pipeline.source, &pipeline.rows.steps)?
                .map(|rows| Morsel::Rows(page.cut(rows)))),
        };
        self.scheduler.next(&Flow { run, source: &pipeline.source, steps, sink: &sink }, &mut feed, receiver)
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
    let mut piece = OutputBatch { rows: rows.len, ..OutputBatch::default() };
    encoder.encode(&columns, &mut piece);
    Ok(SinkResult::Product(piece))
}

/// Does whatever must see all the rows before the first can leave.
fn start(run: &Run) -> Result<Input> {
    let pipeline = &run.pipeline;
    run.warn_of_constant_variables()?;
    if !pipeline.phases.is_empty() {
        return Chain::start(run).map(Input::Staged);
    }
    if pipeline.after_shaping.is_none() {
        return MorselSource::new(run, &pipeline.source).map(Input::Ready);
    }
    let (order, (offset, limit)) = (&run.shape(ScopeId::ROOT).order, run.window(ScopeId::ROOT));
    let (mut page, end) =
        (Page::new((offset, limit)), usize::try_from(offset.saturating_add(limit)).unwrap_or(usize::MAX));
    let wanted = if pipeline.keeps_top_rows { end } else { usize::MAX };
    let rows = match &pipeline.grouping {
        _ if page.is_full() => Batch::default(),
        None if order.is_empty() => {
            return Ok(Input::Paged(Box::new(Batches::new(run, &pipeline.source, run.threads)?), page));
        }
        None => sort_all(run, order, wanted)?,
        Some(grouping) if order.is_empty() && grouping.measures.is_empty() && limit < u64::MAX => {
            first_groups(run, grouping, end)?
        }
        Some(grouping) => {
            // The keys break ties, as the order in which threads met the groups means nothing.
            let keys = grouping.keys.iter().map(|&value| OrderKey { value, descending: false });
            let order: Vec<OrderKey> = order.iter().copied().chain(keys).collect();
            sort_rows(run, &order, wanted, &group_all(run, grouping)?)?
        }
    };
    Ok(Input::Ready(MorselSource::of_rows(page.cut(rows))))
}

fn group_all(run: &Run, grouping: &Grouping) -> Result<Batch> {
    let (pipeline, operator) = (&run.pipeline, run.pipeline.stages.group);
    let add = |groups: &mut Groups<'_>, rows| run.measure(operator, || groups.add(rows), |()| 0);
    let mut parts =
        consume((run, &pipeline.source, &pipeline.rows.steps), || Groups::new(run, grouping), add)?;
    let merge = || {
        parts.sort_by_key(Groups::len);
        let mut all = parts.pop().unwrap_or_else(|| Groups::new(run, grouping));
        parts.into_iter().try_for_each(|part| all.absorb(&part))?;
        all.finish()
    };
    run.measure(operator, merge, |rows| rows.len)
}

/// The distinct rows in the order that they come, until there are enough.
fn first_groups(run: &Run, grouping: &Grouping, wanted: usize) -> Result<Batch> {
    let (pipeline, mut groups) = (&run.pipeline, Groups::new(run, grouping));
    let mut batches = Batches::new(run, &pipeline.source, run.threads)?;
    while groups.len() < wanted
        && let Some(rows) = batches.next(run, &pipeline.source, &pipeline.rows.steps)?
    {
        run.measure(pipeline.stages.group, || groups.add(rows), |()| 0)?;
    }
    run.measure(pipeline.stages.group, || groups.finish(), |rows| rows.len)
}

fn sort_all(run: &Run, order: &[OrderKey], wanted: usize) -> Result<Batch> {
    let (pipeline, operator) = (&run.pipeline, run.pipeline.stages.order);
    let add = |sorter: &mut Sorter<'_>, rows| run.measure(operator, || sorter.add(rows), |()| 0);
    let parts =
        consume((run, &pipeline.source, &pipeline.rows.steps), || Sorter::new(run, order, wanted), add)?;
    let merge = || {
        let mut parts = parts.into_iter();
        let Some(mut all) = parts.next() else { return Ok(Batch::default()) };
        parts.for_each(|part| all.absorb(part));
        Ok(all.finish())
    };
    run.measure(operator, merge, |rows| rows.len)
}

fn sort_rows(run: &Run, order: &[OrderKey], wanted: usize, rows: &Batch) -> Result<Batch> {
    let sort = || {
        let mut sorter = Sorter::new(run, order, wanted);
        for start in (0..rows.len).step_by(run.batch_size) {
            run.limits.check_time()?;
            sorter.add(rows.slice(start..rows.len.min(start + run.batch_size)))?;
        }
        Ok(sorter.finish())
    };
    run.measure(run.pipeline.stages.order, sort, |rows| rows.len)
}
