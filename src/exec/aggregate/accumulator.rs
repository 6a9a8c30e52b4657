//! One aggregate, for many groups at once.
//!
//! Invariant: the result does not depend on the order of the rows, or on how they were split and merged. Only
//! `Collect` does, and is never merged.

use std::cmp::Ordering;

use super::sum::Sum;
use crate::error::{Cause, Error, Result};
use crate::exec::batch::Batch;
use crate::exec::expr::vector::Vector;
use crate::exec::key::KeyTable;
use crate::value::document::order;
use crate::value::key::encode;

use crate::exec::warnings::Fault;
use crate::plan::AggregateOp;
use crate::value::{DbValue, IntKind, ValueRef};

pub(crate) struct Accumulator {
    op: AggregateOp,
    /// The values that are not null, for each group. A count that overflows stays at `u64::MAX`.
    counts: Vec<u64>,
    sums: Vec<Sum>,
    extremes: Vec<DbValue>,
    /// A group's number, and then a value.
    distinct: KeyTable,
    lists: Vec<Vec<DbValue>>,
    list_bytes: usize,
}

impl Accumulator {
    pub(crate) fn new(op: AggregateOp) -> Self {
        Self {
            op,
            counts: Vec::new(),
            sums: Vec::new(),
            extremes: Vec::new(),
            distinct: KeyTable::default(),
            lists: Vec::new(),
            list_bytes: 0,
        }
    }

    /// Makes room for this many groups.
    pub(crate) fn grow(&mut self, groups: usize) {
        self.counts.resize(groups, 0);
        match self.op {
            AggregateOp::Sum | AggregateOp::Avg | AggregateOp::Total => {
                self.sums.resize_with(groups, Sum::default);
            }
            AggregateOp::Collect => self.lists.resize_with(groups, Vec::new),
            AggregateOp::Min | AggregateOp::Max => self.extremes.resize_with(groups, DbValue::default),
            AggregateOp::Count | AggregateOp::CountDistinct => {}
        }
    }

    /// Adds each row, by its weight, to its group. Without `values`, the rows themselves are counted.
    pub(crate) fn add(&mut self, groups: &[u32], values: Option<&Vector<'_>>, rows: &Batch) -> Result<()> {
        let Some(values) = values else {
            rows.add_weights(&mut self.counts, groups);
            return Ok(());
        };
        if let (AggregateOp::Sum | AggregateOp::Avg | AggregateOp::Total, Some((IntKind::Int, ints)), []) =
            (self.op, values.as_ints(), &rows.weights[..])
        {
            return self.add_ints(groups, ints);
        }
        if matches!(self.op, AggregateOp::Min | AggregateOp::Max) && self.compare_numbers(groups, values) {
            return Ok(());
        }
        let present = groups
            .iter()
            .enumerate()
            .map(|(row, &group)| (group as usize, values.get(row), rows.weight(row)));
        let keeps_nulls = self.op == AggregateOp::Collect;
        let mut present = present.filter(|(_, value, _)| keeps_nulls || !value.is_null());
        match self.op {
            AggregateOp::Collect => present.for_each(|(group, value, weight)| {
                self.list_bytes += value.footprint() * weight as usize;
                self.lists[group].extend(std::iter::repeat_n(value.to_value(), weight as usize));
            }),
            AggregateOp::Count => present.for_each(|(group, _, weight)| self.count(group, weight)),
            AggregateOp::Min | AggregateOp::Max => {
                for (group, value, _) in present {
                    self.compare(group, value);
                }
            }
            AggregateOp::Sum | AggregateOp::Avg | AggregateOp::Total => {
                present.try_for_each(|(group, value, weight)| {
                    self.count(group, weight);
                    self.sums[group].add(value, weight).ok_or_else(overflow)
                })?;
            }
            AggregateOp::CountDistinct => {
                let mut key = Vec::new();
                for (group, value, _) in present {
                    key.clear();
                    key.extend((group as u32).to_le_bytes());
                    encode(value, false, &mut key);
                    self.counts[group] += u64::from(self.distinct.insert(&key).1);
                }
            }
        }
        Ok(())
    }

    fn add_ints(&mut self, groups: &[u32], ints: &[i64]) -> Result<()> {
        let (counts, sums) = (&mut self.counts[..], &mut self.sums[..]);
        for (&group, &int) in groups.iter().zip(ints) {
            counts[group as usize] = counts[group as usize].saturating_add(1);
            match &mut sums[group as usize] {
                // It could only wrap after more rows than the count can hold.
                Sum::Int(sum) => *sum = sum.wrapping_add(int.into()),
                first => first.add_slowly(ValueRef::Int(IntKind::Int, int), 1).ok_or_else(overflow)?,
            }
        }
        Ok(())
    }

    /// False if the values are not plain numbers. Most rows are settled by one comparison of their own type.
    fn compare_numbers(&mut self, groups: &[u32], values: &Vector<'_>) -> bool {
        let worse = Some(if self.op == AggregateOp::Min { Ordering::Greater } else { Ordering::Less });
        let groups = groups.iter().map(|&group| group as usize);
        if let Vector::Floats(floats) = values {
            for (group, &float) in groups.zip(floats) {
                if !matches!(&self.extremes[group], DbValue::F64(own) if float.partial_cmp(&own.to_f64()) == worse)
                {
                    self.compare(group, ValueRef::Float(float));
                }
            }
        } else if let Some((IntKind::Int, ints)) = values.as_ints() {
            for (group, &int) in groups.zip(ints) {
                if !matches!(&self.extremes[group], DbValue::I64(own) if Some(int.cmp(own)) == worse) {
                    self.compare(group, ValueRef::Int(IntKind::Int, int));
                }
            }
        } else {
            return false;
        }
        true
    }

    #[inline]
    fn count(&mut self, group: usize, more: u64) {
        self.counts[group] = self.counts[group].saturating_add(more);
    }

    #[inline]
    fn compare(&mut self, group: usize, value: ValueRef<'_>) {
        let better = if self.op == AggregateOp::Min { Ordering::Less } else { Ordering::Greater };
        let extreme = &mut self.extremes[group];
        let own = ValueRef::from(&*extreme);
        // Values of unlike kinds take the order of documents.
        let is_better = || value.compare(own).unwrap_or_else(|| order(value, own)) == better;
        if own.is_null() || !value.is_null() && is_better() {
            *extreme = value.to_value();
        }
    }

    /// Adds one group of `other`, as if its rows came `times` over. Not for a distinct count.
    pub(crate) fn merge(&mut self, group: usize, other: &Self, source: usize, times: u64) -> Result<()> {
        self.count(group, other.counts[source].saturating_mul(times));
        if let Some(extreme) = other.extremes.get(source) {
            self.compare(group, extreme.into());
        }
        other.sums.get(source).map_or(Some(()), |sum| self.sums[group].merge(sum, times)).ok_or_else(overflow)
    }

    /// Adds all the groups of `other`. `groups` has the number that each has here.
    pub(crate) fn absorb(&mut self, other: &Self, groups: &[u32]) -> Result<()> {
        if self.op != AggregateOp::CountDistinct {
            return groups
                .iter()
                .enumerate()
                .try_for_each(|(source, &group)| self.merge(group as usize, other, source, 1));
        }
        let mut key = Vec::new();
        for (source, value) in other.distinct.keys().iter().filter_map(<[u8]>::split_first_chunk) {
            let group = groups[u32::from_le_bytes(*source) as usize];
            key.clear();
            key.extend(group.to_le_bytes().iter().chain(value));
            self.counts[group as usize] += u64::from(self.distinct.insert(&key).1);
        }
        Ok(())
    }

    /// Why some group's sum reads as null.
    pub(crate) fn fault(&self) -> Option<Fault> {
        let is_infinite = |sum: &Sum| matches!(sum, Sum::Float(sum) if !sum.total().is_finite());
        if self.sums.iter().all(Sum::is_number) {
            return self.sums.iter().any(is_infinite).then_some(Fault::NotFinite);
        }
        Some(Fault::NoNumber)
    }

    pub(crate) fn finish(mut self, groups: usize) -> Result<Vec<DbValue>> {
        self.grow(groups);
        let counts = self.counts.into_iter().map(|count| i64::try_from(count).ok());
        let values: Option<Vec<DbValue>> = match self.op {
            AggregateOp::Min | AggregateOp::Max => Some(self.extremes),
            AggregateOp::Count | AggregateOp::CountDistinct => {
                counts.map(|count| count.map(DbValue::I64)).collect()
            }
            AggregateOp::Sum => {
                self.sums.into_iter().zip(counts).map(|(sum, count)| count.and(sum.total())).collect()
            }
            AggregateOp::Total => {
                let total =
                    |(sum, count): (Sum, Option<i64>)| count.map(|_| sum.loose_total().unwrap_or_default());
                self.sums.into_iter().zip(counts).map(total).collect()
            }
            AggregateOp::Collect => Some(self.lists.into_iter().map(DbValue::List).collect()),
            AggregateOp::Avg => {
                self.sums.into_iter().zip(counts).map(|(sum, count)| sum.mean(count?)).collect()
            }
        };
        values.ok_or_else(overflow)
    }

    pub(crate) fn bytes(&self) -> usize {
        self.counts.capacity() * 8
            + self.sums.capacity() * size_of::<Sum>()
            + self.extremes.capacity() * size_of::<DbValue>()
            + self.distinct.bytes()
            + self.list_bytes
    }
}

#[cold]
fn overflow() -> Error {
    Cause::Overflow { what: "an aggregate".to_owned() }.into()
}
