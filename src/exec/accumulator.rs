//! One aggregate, for many groups at once.
//!
//! Invariant: the result does not depend on the order of the rows, or on how they were split and merged.

use std::cmp::Ordering;

use super::batch::Batch;
use super::count::add_weights;
use super::exact_sum::ExactSum;
use super::key::{KeyTable, encode};
use super::vector::Vector;
use crate::error::{Cause, Error, Result};
use crate::plan::AggregateOp;
use crate::value::{DbValue, Decimal, IntKind, ValueRef};

pub(super) struct Accumulator {
    op: AggregateOp,
    /// The values that are not null, for each group. A count that overflows stays at `u64::MAX`.
    counts: Vec<u64>,
    sums: Vec<Sum>,
    extremes: Vec<DbValue>,
    /// A group's number, and then a value.
    distinct: KeyTable,
}

#[derive(Clone, Default)]
enum Sum {
    #[default]
    Nothing,
    Int(i128),
    Float(ExactSum),
    Decimal(Decimal),
}

impl Accumulator {
    pub(super) fn new(op: AggregateOp) -> Self {
        Self { op, counts: Vec::new(), sums: Vec::new(), extremes: Vec::new(), distinct: KeyTable::default() }
    }

    /// Makes room for this many groups.
    pub(super) fn grow(&mut self, groups: usize) {
        self.counts.resize(groups, 0);
        match self.op {
            AggregateOp::Sum | AggregateOp::Avg => self.sums.resize_with(groups, Sum::default),
            AggregateOp::Min | AggregateOp::Max => self.extremes.resize_with(groups, DbValue::default),
            AggregateOp::Count | AggregateOp::CountDistinct => {}
        }
    }

    /// Adds each row, by its weight, to its group. Without `values`, the rows themselves are counted.
    pub(super) fn add(&mut self, groups: &[u32], values: Option<&Vector<'_>>, rows: &Batch) -> Result<()> {
        let Some(values) = values else {
            add_weights(&mut self.counts, groups, rows);
            return Ok(());
        };
        if let (AggregateOp::Sum | AggregateOp::Avg, Some((kind, ints)), []) =
            (self.op, values.as_ints(), &rows.weights[..])
        {
            return self.add_ints(groups, kind, ints);
        }
        if matches!(self.op, AggregateOp::Min | AggregateOp::Max) && self.compare_numbers(groups, values) {
            return Ok(());
        }
        let present = groups
            .iter()
            .enumerate()
            .map(|(row, &group)| (group as usize, values.get(row), rows.weight(row)));
        let mut present = present.filter(|(_, value, _)| !value.is_null());
        match self.op {
            AggregateOp::Count => present.for_each(|(group, _, weight)| self.count(group, weight)),
            AggregateOp::Min | AggregateOp::Max => {
                present.for_each(|(group, value, _)| self.compare(group, value));
            }
            AggregateOp::Sum | AggregateOp::Avg => present.try_for_each(|(group, value, weight)| {
                self.count(group, weight);
                self.sums[group].add(value, weight).ok_or_else(overflow)
            })?,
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

    fn add_ints(&mut self, groups: &[u32], kind: IntKind, ints: &[i64]) -> Result<()> {
        let (counts, sums) = (&mut self.counts[..], &mut self.sums[..]);
        for (&group, &int) in groups.iter().zip(ints) {
            counts[group as usize] = counts[group as usize].saturating_add(1);
            match &mut sums[group as usize] {
                // It could only wrap after more rows than the count can hold.
                Sum::Int(sum) => *sum = sum.wrapping_add(int.into()),
                first => first.add_slowly(ValueRef::Int(kind, int), 1).ok_or_else(overflow)?,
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
        if extreme.is_null() || value.compare((&*extreme).into()) == Some(better) {
            *extreme = value.to_value();
        }
    }

    /// Adds one group of `other`, as if its rows came `times` over. Not for a distinct count.
    pub(super) fn merge(&mut self, group: usize, (other, source): (&Self, usize), times: u64) -> Result<()> {
        self.count(group, other.counts[source].saturating_mul(times));
        if let Some(extreme) = other.extremes.get(source) {
            self.compare(group, extreme.into());
        }
        other.sums.get(source).map_or(Some(()), |sum| self.sums[group].merge(sum, times)).ok_or_else(overflow)
    }

    /// Adds all the groups of `other`. `groups` has the number that each has here.
    pub(super) fn absorb(&mut self, other: &Self, groups: &[u32]) -> Result<()> {
        if self.op != AggregateOp::CountDistinct {
            return groups
                .iter()
                .enumerate()
                .try_for_each(|(source, &group)| self.merge(group as usize, (other, source), 1));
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

    pub(super) fn finish(mut self, groups: usize) -> Result<Vec<DbValue>> {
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
            AggregateOp::Avg => {
                self.sums.into_iter().zip(counts).map(|(sum, count)| sum.mean(count?)).collect()
            }
        };
        values.ok_or_else(overflow)
    }

    pub(super) fn bytes(&self) -> usize {
        self.counts.capacity() * 8
            + self.sums.capacity() * size_of::<Sum>()
            + self.extremes.capacity() * size_of::<DbValue>()
            + self.distinct.bytes()
    }
}

#[cold]
fn overflow() -> Error {
    Cause::Overflow { what: "an aggregate".to_owned() }.into()
}

/// Each method gives `None` on overflow.
impl Sum {
    #[inline]
    fn add(&mut self, value: ValueRef<'_>, times: u64) -> Option<()> {
        match (&mut *self, value) {
            (Self::Int(sum), ValueRef::Int(_, int)) => {
                *sum = sum.checked_add(i128::from(int) * i128::from(times))?;
            }
            (Self::Float(sum), ValueRef::Float(float)) => sum.add_times(float, times),
            _ => return self.add_slowly(value, times),
        }
        Some(())
    }

    fn add_slowly(&mut self, value: ValueRef<'_>, times: u64) -> Option<()> {
        let one = match value {
            ValueRef::Int(_, int) => Self::Int(int.into()),
            ValueRef::Float(float) => {
                let mut sum = ExactSum::default();
                sum.add_times(float, 1);
                Self::Float(sum)
            }
            _ => Self::Decimal(value.to_decimal()?),
        };
        self.merge(&one, times)
    }

    fn merge(&mut self, other: &Self, times: u64) -> Option<()> {
        if let Self::Nothing = self {
            *self = match other {
                Self::Nothing => return Some(()),
                Self::Int(_) => Self::Int(0),
                Self::Float(_) => Self::Float(ExactSum::default()),
                Self::Decimal(_) => Self::Decimal(0.into()),
            };
        }
        match (self, other) {
            (_, Self::Nothing) => {}
            (Self::Int(sum), Self::Int(more)) => *sum = sum.checked_add(more.checked_mul(times.into())?)?,
            (Self::Float(sum), Self::Float(more)) => sum.merge(more, times),
            (Self::Decimal(sum), Self::Decimal(more)) => {
                *sum = sum.checked_add(&more.checked_mul(&Decimal::from_scaled(times.into(), 0))?)?;
            }
            _ => return None,
        }
        Some(())
    }

    fn total(self) -> Option<DbValue> {
        match self {
            Self::Nothing => Some(DbValue::Null),
            Self::Int(sum) => i64::try_from(sum).ok().map(DbValue::I64),
            Self::Float(sum) => Some(sum.total()).filter(|total| total.is_finite()).map(DbValue::from),
            Self::Decimal(sum) => Some(sum.into()),
        }
    }

    fn mean(self, count: i64) -> Option<DbValue> {
        match self {
            Self::Nothing => Some(DbValue::Null),
            Self::Int(sum) => Some((sum as f64 / count as f64).into()),
            Self::Float(sum) => {
                Some(sum.total() / count as f64).filter(|mean| mean.is_finite()).map(DbValue::from)
            }
            Self::Decimal(sum) => sum.checked_div(&count.into()).map(DbValue::Decimal),
        }
    }
}
