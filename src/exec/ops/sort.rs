//! Orders the rows of the root block, keeping only the leading ones where a limit allows.
//!
//! Invariant: ties are broken by the rows' ids, or in a stable sort by their arrival, so the order does not depend
//! on which thread met which row.

use std::cmp::Ordering;

use rayon::slice::ParallelSliceMut;

use crate::error::Result;
use crate::exec::batch::{Batch, positions};
use crate::exec::expr::documents::order;
use crate::exec::expr::evaluate::Evaluator;
use crate::exec::key::Keys;
use crate::exec::run::Run;
use crate::plan::OrderKey;
use crate::value::{DbValue, ValueRef};

/// Fewer rows than this are sorted on one thread.
const PARALLEL_ROWS: usize = 20_000;

/// The rows that one thread has met.
pub(crate) struct Sorter<'a> {
    run: &'a Run,
    order: &'a [OrderKey],
    /// How many leading rows are wanted.
    wanted: usize,
    rows: Batch,
    keys: Keys,
    /// The first key of the last row that can still lead.
    threshold: Option<DbValue>,
    charged: usize,
    /// Whether ties keep the order in which they came.
    is_stable: bool,
}

/// A row's position, behind the first bytes of its key, which settle most comparisons.
#[derive(Clone, Copy)]
struct Entry([u64; 2], u32);

impl<'a> Sorter<'a> {
    pub(crate) fn new(run: &'a Run, order: &'a [OrderKey], wanted: usize) -> Self {
        Self {
            run,
            order,
            wanted,
            rows: Batch::default(),
            keys: Keys::default(),
            threshold: None,
            charged: 0,
            is_stable: false,
        }
    }

    /// For rows that all come to this one sorter, in an order that matters.
    pub(crate) fn stable(self) -> Self {
        Self { is_stable: true, ..self }
    }

    pub(crate) fn charged(&self) -> usize {
        self.charged
    }

    pub(crate) fn add(&mut self, mut rows: Batch) -> Result<()> {
        let view = self.run.snapshot.view();
        let evaluator = Evaluator { run: self.run, view: &view };
        if let (Some(threshold), Some(first)) = (&self.threshold, self.order.first()) {
            rows = rows.take(&contenders(evaluator, *first, threshold.into(), &rows)?, None);
        }
        if rows.len == 0 {
            return Ok(());
        }
        self.keys.extend(evaluator, self.order.iter().map(|key| (key.value, key.descending)), &rows)?;
        self.rows.append(rows);
        if self.rows.len / 2 > self.wanted {
            self.drop_trailing(evaluator)?;
        }
        let bytes = self.rows.bytes() * 2 + self.keys.bytes() + self.rows.len * size_of::<Entry>();
        self.run.limits.charge_growth(&mut self.charged, bytes)
    }

    fn drop_trailing(&mut self, evaluator: Evaluator<'_>) -> Result<()> {
        let mut entries = self.entries();
        let last = entries
            .select_nth_unstable_by(self.wanted.saturating_sub(1), |left, right| self.compare(left, right))
            .1
            .1;
        if let Some(first) = self.order.first() {
            let value = self.run.plan().sorted_document(first.value).unwrap_or(first.value);
            self.threshold = Some(evaluator.vector(value, &self.rows.take(&[last], None))?.get(0).to_value());
        }
        let mut leading: Vec<u32> = entries[..self.wanted].iter().map(|entry| entry.1).collect();
        if self.is_stable {
            leading.sort_unstable();
        }
        let all_keys = std::mem::take(&mut self.keys);
        for &row in &leading {
            self.keys.push(all_keys.get(row as usize));
        }
        self.rows = self.rows.take(&leading, None);
        Ok(())
    }

    fn entries(&self) -> Vec<Entry> {
        let entry = |(row, key): (usize, &[u8])| {
            let mut prefix = [0; 16];
            prefix.iter_mut().zip(key).for_each(|(place, byte)| *place = *byte);
            let prefix = u128::from_be_bytes(prefix);
            Entry([(prefix >> 64) as u64, prefix as u64], row as u32)
        };
        self.keys.iter().enumerate().map(entry).collect()
    }

    #[inline]
    fn compare(&self, left: &Entry, right: &Entry) -> Ordering {
        let (first, second) = (left.1 as usize, right.1 as usize);
        (left.0.cmp(&right.0)).then_with(|| self.keys.get(first).cmp(self.keys.get(second))).then_with(|| {
            if self.is_stable { first.cmp(&second) } else { self.rows.compare_rows(first, second) }
        })
    }

    /// Takes in the rows of another thread.
    pub(crate) fn absorb(&mut self, other: Self) {
        other.keys.iter().for_each(|key| self.keys.push(key));
        self.rows.append(other.rows);
    }

    pub(crate) fn finish(self) -> Batch {
        let mut entries = self.entries();
        if entries.len() >= PARALLEL_ROWS && self.run.threads > 1 {
            entries.par_sort_unstable_by(|left, right| self.compare(left, right));
        } else {
            entries.sort_unstable_by(|left, right| self.compare(left, right));
        }
        self.rows.take(&entries.iter().take(self.wanted).map(|entry| entry.1).collect::<Vec<_>>(), None)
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
