//! Runs a nested chain for each row, and extends the row with each row that the chain gives: a lateral join.

use super::cursor::Cursor;
use super::pending::{Paused, Pending, Suspended};
use crate::error::Result;
use crate::exec::batch::Batch;
use crate::exec::run::Run;
use crate::exec::stages::driver::Driver;
use crate::optimize::{Apply, Chain, ScopeSet};

impl Suspended for Driver<Cursor> {
    fn resume(&mut self, run: &Run, chain: &Chain) -> Result<Option<Batch>> {
        self.next(run, chain)
    }
}

/// Works on at most `most` rows of `pending` at once, until it has made about a batch.
pub(crate) fn apply(
    run: &Run,
    apply: &Apply,
    pending: &mut Pending,
    most: usize,
    keep: &ScopeSet,
) -> Result<Batch> {
    let first = pending.at as u32;
    let paused = pending.paused.take().map(|paused| *paused);
    let (mut chain, rows) = if let Some(Paused::Nested { chain, rows }) = paused {
        (chain, rows)
    } else {
        let rows = most.min(pending.left());
        (start(run, &apply.chain, &pending.batch, &(first..).take(rows).collect::<Vec<_>>())?, rows)
    };
    let mut found = Batch::default();
    loop {
        if found.len >= run.batch_size {
            pending.paused = Some(Box::new(Paused::Nested { chain, rows }));
            break;
        }
        let Some(more) = chain.resume(run, &apply.chain)? else {
            pending.at += rows;
            break;
        };
        found.append(more);
    }
    let parents: Vec<u32> = found.owners.iter().map(|&owner| first + owner).collect();
    let mut output = pending.batch.take(&parents, Some(keep));
    output.adopt_columns(found.keep(&apply.scopes));
    Ok(output)
}

fn start(run: &Run, chain: &Chain, batch: &Batch, rows: &[u32]) -> Result<Box<dyn Suspended>> {
    let input = batch.take(rows, Some(&chain.rows.steps.inputs)).into_owners();
    Ok(Box::new(Driver::start(run, chain, chain.phases.len(), Cursor::new(input))?))
}
