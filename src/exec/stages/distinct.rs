//! Keeps the first of the rows that agree in some keys.

use crate::error::Result;
use crate::exec::aggregate::group_table::GroupTable;
use crate::exec::batch::{Batch, positions};
use crate::exec::expr::evaluate::Evaluator;
use crate::exec::run::Run;
use crate::optimize::GroupKeys;

#[derive(Default)]
pub(super) struct Distinct {
    /// The keys met so far. Where rows have owners, only those of the latest, as no earlier one comes again.
    seen: GroupTable,
    owner: u32,
    /// The bytes that are charged for it, which whoever drops it gives back.
    pub(super) charged: usize,
}

impl Distinct {
    pub(super) fn firsts(&mut self, run: &Run, keys: &GroupKeys, rows: &Batch) -> Result<Batch> {
        let firsts = if rows.owners.is_empty() {
            let firsts = self.seen.place(run, keys, rows)?.firsts;
            run.limits.charge_growth(&mut self.charged, self.seen.bytes()).map(|()| firsts)?
        } else {
            self.firsts_of_owners(run, keys, rows)?
        };
        let mut rows = rows.take(&firsts, None);
        rows.weights.clear();
        Ok(rows)
    }

    fn firsts_of_owners(&mut self, run: &Run, keys: &GroupKeys, rows: &Batch) -> Result<Vec<u32>> {
        let keys =
            Evaluator { run, view: &run.snapshot.view() }.encoded_keys(keys.exprs.iter().copied(), rows)?;
        let firsts = positions(rows.owners.iter().zip(keys.iter()).map(|(&owner, key)| {
            if std::mem::replace(&mut self.owner, owner) != owner {
                self.seen.keys.clear();
            }
            self.seen.keys.insert(key).1
        }));
        run.limits.check_room(self.seen.bytes()).map(|()| firsts)
    }
}
