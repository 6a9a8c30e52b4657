//! Sorts rows, keeping only the leading ones where a limit allows.
//!
//! Invariant: ties are broken by the rows' ids, or in a stable sort by their arrival, so the order does not depend
//! on which thread met which row.

use std::cmp::Ordering;

use super::gather::Gather;
use crate::error::Result;
use crate::exec::batch::{Batch, positions};
use crate::exec::expr::evaluate::Evaluator;
use crate::exec::key::Keys;
use crate::exec::key_order::{ENTRY_BYTES, KeyOrder};
use crate::exec::reservation::Reservation;
use crate::exec::run::Run;
use crate::optimize::Sorting;
use crate::plan::OrderKey;
use crate::top_k;
use crate::value::document::order;
use crate::value::{DbValue, ValueRef};

pub(super) struct Sorter<'a> {
    run: &'a Run,
    sorting: &'a Sorting,
    /// How many leading rows are wanted.
    wanted: usize,
    rows: Batch,
    keys: Keys,
    /// The first key of the last row that can still lead.
    threshold: Option<DbValue>,
    memory: Reservation<'a>,
}

impl<'a> Sorter<'a> {
    pub(super) fn new(run: &'a Run, sorting: &'a Sorting) -> Self {
        Self {
            run,
            sorting,
            wanted: run.rows_reached(sorting.top),
            rows: Batch::default(),
            keys: Keys::default(),
            threshold: None,
            memory: Reservation::new(&run.limits),
        }
    }

    fn order(&self) -> KeyOrder<'_, impl Fn(usize, usize) -> Ordering + Sync> {
        let break_tie = |left: usize, right: usize| {
            if self.sorting.is_stable { left.cmp(&right) } else { self.rows.compare_rows(left, right) }
        };
        KeyOrder { keys: &self.keys, break_tie }
    }

    fn drop_trailing(&mut self, evaluator: Evaluator<'_>) -> Result<()> {
        let mut leading = self.order().leading(self.wanted);
        if let (Some(first), Some(&last)) = (self.sorting.keys.first(), leading.last()) {
            let value = self.run.plan().sorted_document(first.value).unwrap_or(first.value);
            self.threshold = Some(evaluator.vector(value, &self.rows.take(&[last], None))?.get(0).to_value());
        }
        if self.sorting.is_stable {
            leading.sort_unstable();
        }
        let all_keys = std::mem::take(&mut self.keys);
        for &row in &leading {
            self.keys.push(all_keys.get(row as usize));
        }
        self.rows = self.rows.take(&leading, None);
        Ok(())
    }

    fn reserve(&mut self) -> Result<()> {
        self.memory.grow_to(self.rows.bytes() * 2 + self.keys.bytes() + self.rows.len * ENTRY_BYTES)
    }
}

impl Gather for Sorter<'_> {
    fn add(&mut self, mut rows: Batch) -> Result<()> {
        let view = self.run.snapshot.view();
        let evaluator = Evaluator { run: self.run, view: &view };
        if let (Some(threshold), Some(first)) = (&self.threshold, self.sorting.keys.first()) {
            rows = rows.take(&contenders(evaluator, *first, threshold.into(), &rows)?, None);
        }
        if rows.len == 0 {
            return Ok(());
        }
        let tie_breakers = self.sorting.tie_breakers.iter().copied().map(OrderKey::ascending);
        let keys = evaluator.key_columns(self.sorting.keys.iter().copied().chain(tie_breakers), &rows)?;
        keys.append_to(&mut self.keys, rows.len);
        self.rows.append(rows);
        // One threshold cannot serve the rows of several owners.
        if self.rows.owners.is_empty() && top_k::is_worth_trimming(self.rows.len, self.wanted) {
            self.drop_trailing(evaluator)?;
        }
        self.reserve()
    }

    fn len(&self) -> usize {
        self.rows.len
    }

    fn absorb(&mut self, other: Self) -> Result<()> {
        for key in other.keys.iter() {
            self.keys.push(key);
        }
        self.rows.append(other.rows);
        drop(other.memory);
        self.reserve()
    }

    fn finish(self) -> Result<Batch> {
        Ok(self.rows.take(&self.order().sorted(&self.rows.owners, self.wanted, self.run.threads), None))
    }
}

/// The rows whose first key does not come after the threshold.
fn contenders(
    evaluator: Evaluator<'_>,
    key: OrderKey,
    threshold: ValueRef<'_>,
    rows: &Batch,
) -> Result<Vec<u32>> {
    let after = if key.descending { Ordering::Less } else { Ordering::Greater };
    if let Some(document) = evaluator.run.plan().sorted_document(key.value) {
        let values = evaluator.vector(document, rows)?;
        return Ok(positions((0..rows.len).map(|row| order(values.get(row), threshold) != after)));
    }
    let values = evaluator.vector(key.value, rows)?;
    if let (Some((_, ints)), ValueRef::Int(_, threshold)) = (values.as_ints(), threshold) {
        // Flipping the bits reverses the order.
        let flip = if key.descending { -1 } else { 0 };
        let contends = |&int: &i64| int ^ flip <= threshold ^ flip;
        return Ok(if ints.iter().any(contends) { positions(ints.iter().map(contends)) } else { Vec::new() });
    }
    let contends = |value: ValueRef<'_>| {
        threshold.is_null() || !value.is_null() && value.compare(threshold) != Some(after)
    };
    Ok(positions((0..rows.len).map(|row| contends(values.get(row)))))
}
