//! Evaluates the expressions that choose among their operands, each operand only for the rows that reach it.
//!
//! Invariant: an operand that no row reaches raises no warning.

use super::evaluate::Evaluator;
use super::vector::Vector;
use crate::error::Result;
use crate::exec::batch::{Batch, pick, positions};
use crate::plan::ExprId;
use crate::value::DbValue;
use crate::value::document::is_truthy;

/// The values so far, and the rows that have none yet.
struct Choosing {
    values: Vec<DbValue>,
    open: Batch,
    /// The position among all the rows of each open one.
    places: Vec<u32>,
}

impl Choosing {
    fn new(batch: &Batch) -> Self {
        Self {
            values: vec![DbValue::Null; batch.len],
            open: batch.clone(),
            places: (0..batch.len as u32).collect(),
        }
    }

    /// Gives the open rows that are `chosen` their values. `value_of` takes a row's position among those, and among the open.
    fn settle(&mut self, chosen: &[bool], value_of: impl Fn(usize, usize) -> DbValue) {
        if !chosen.contains(&true) {
            return;
        }
        for (nth, row) in positions(chosen.iter().copied()).into_iter().enumerate() {
            self.values[self.places[row as usize] as usize] = value_of(nth, row as usize);
        }
        let rest = positions(chosen.iter().map(|chosen| !chosen));
        (self.open, self.places) = (self.open.take(&rest, None), pick(&self.places, &rest));
    }
}

impl<'a> Evaluator<'a> {
    pub(crate) fn first_that(self, truthy: bool, operands: &[ExprId], batch: &Batch) -> Result<Vector<'a>> {
        let mut rows = Choosing::new(batch);
        for (position, &operand) in operands.iter().enumerate() {
            if rows.places.is_empty() {
                break;
            }
            let (values, is_last) =
                (self.operand_of_choice(operand, &rows.open)?, position + 1 == operands.len());
            let chosen: Vec<_> =
                (0..rows.open.len).map(|row| is_last || is_truthy(values.get(row)) == truthy).collect();
            rows.settle(&chosen, |_, row| values.get(row).to_value());
        }
        Ok(Vector::Owned(rows.values))
    }

    pub(crate) fn case(
        self,
        cases: &[(ExprId, ExprId)],
        otherwise: ExprId,
        batch: &Batch,
    ) -> Result<Vector<'a>> {
        let mut rows = Choosing::new(batch);
        for (test, value) in cases.iter().map(|&(test, value)| (Some(test), value)).chain([(None, otherwise)])
        {
            if rows.places.is_empty() {
                break;
            }
            let chosen =
                test.map_or_else(|| Ok(vec![true; rows.open.len]), |test| self.select(test, &rows.open))?;
            let values =
                self.operand_of_choice(value, &rows.open.take(&positions(chosen.iter().copied()), None))?;
            rows.settle(&chosen, |nth, _| values.get(nth).to_value());
        }
        Ok(Vector::Owned(rows.values))
    }

    /// Its values are about to be copied for each row.
    fn operand_of_choice(self, operand: ExprId, rows: &Batch) -> Result<Vector<'a>> {
        self.run.limits.check_time()?;
        let values = self.vector(operand, rows)?;
        self.run.limits.check_room(values.footprint(rows.len))?;
        Ok(values)
    }
}
