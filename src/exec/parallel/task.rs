//! `Task`: a stretch of one sequence's work, which can pause at any step and be split there.

use std::ops::Range;

use crate::error::Result;
use crate::exec::batch::Batch;
use crate::exec::ops::cursor::Cursor;
use crate::exec::ops::source::{self, Morsel};
use crate::exec::run::Run;
use crate::optimize::{Sequence, Source};

/// The parts into which the rows waiting at one step are split.
const PARTS: usize = 8;

/// What a task makes of the rows that pass all the steps.
pub(crate) trait Product: Send {
    fn bytes(&self) -> usize;
}

impl Product for () {
    fn bytes(&self) -> usize {
        0
    }
}

impl Product for Batch {
    fn bytes(&self) -> usize {
        Batch::bytes(self)
    }
}

/// What a sink makes of a batch.
pub(crate) enum SinkResult<P> {
    Product(P),
    Consumed,
    /// It wants these rows again, fewer at a time.
    TooMany(Batch),
}

/// Rows flow from the source through the steps into the sink, which is told which thread calls it.
pub(crate) struct Flow<'a, P> {
    pub(crate) run: &'a Run,
    pub(crate) source: &'a Source,
    pub(crate) steps: &'a Sequence,
    pub(crate) sink: &'a (dyn Fn(usize, Batch) -> Result<SinkResult<P>> + Sync),
}

#[derive(Default)]
pub(crate) struct Task {
    /// Scanned once the cursor is done.
    ids: Range<u32>,
    cursor: Cursor,
}

impl From<Morsel> for Task {
    fn from(morsel: Morsel) -> Self {
        match morsel {
            Morsel::Ids(ids) => Self { ids, cursor: Cursor::default() },
            Morsel::Rows(rows) => Self { ids: 0..0, cursor: Cursor::new(rows) },
        }
    }
}

impl Task {
    pub(crate) fn is_done(&self) -> bool {
        self.ids.is_empty() && self.cursor.is_done()
    }

    /// Makes one call of the source, of one step or of the sink.
    pub(crate) fn advance<P>(&mut self, flow: &Flow<'_, P>, thread: usize) -> Result<Option<P>> {
        if self.cursor.is_done() {
            let scan = || source::scan(flow.run, flow.source, &mut self.ids);
            self.cursor = Cursor::new(flow.run.measure(flow.source.estimate.id, scan, |rows| rows.len)?);
            return Ok(None);
        }
        let Some(rows) = self.cursor.advance(flow.run, flow.steps)? else { return Ok(None) };
        match (flow.sink)(thread, rows)? {
            SinkResult::Product(product) => return Ok(Some(product)),
            SinkResult::Consumed => {}
            SinkResult::TooMany(rows) => self.cursor.hand_back(flow.steps, &rows, PARTS),
        }
        Ok(None)
    }

    /// Tasks that give the same products between them, in this order.
    pub(crate) fn split(self, run: &Run) -> Vec<Self> {
        let Self { mut ids, cursor } = self;
        let mut tasks: Vec<_> =
            cursor.split(run, PARTS).into_iter().map(|cursor| Self { ids: 0..0, cursor }).collect();
        let size = ids.len().div_ceil(PARTS).next_multiple_of(1 << run.metadata().chunk_bits());
        while !ids.is_empty() {
            tasks.push(Morsel::Ids(source::cut_front(&mut ids, size as u32)).into());
        }
        tasks
    }
}
