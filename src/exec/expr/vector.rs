//! The values of one expression for a batch of rows. Text stays borrowed from its chunk.

use std::ops::Range;
use std::sync::Arc;

use crate::value::{DbValue, IntKind, ValueRef};

pub(crate) enum Vector<'a> {
    Constant(ValueRef<'a>),
    /// `nulls` is empty when there are none.
    Ints {
        kind: IntKind,
        values: Vec<i64>,
        nulls: Vec<bool>,
    },
    /// None is null.
    Floats(Vec<f64>),
    /// 0 is null, and 1 the first of the texts, which are distinct.
    Coded {
        codes: Vec<u32>,
        texts: &'a [String],
    },
    Borrowed(Vec<ValueRef<'a>>),
    Owned(Vec<DbValue>),
    Shared(Vec<Arc<DbValue>>),
}

/// A vector, or lists that have not been built as values.
pub(crate) enum Nested<'a> {
    Flat(Vector<'a>),
    /// Each row is null or a range of `items`. Rows may share a range.
    Lists {
        ranges: Vec<Option<Range<usize>>>,
        items: Box<Nested<'a>>,
    },
}

impl Vector<'_> {
    /// Integers that are null wherever the id beside them is absent.
    pub(crate) fn ints_of(kind: IntKind, ids: &[u32], values: impl Iterator<Item = i64>) -> Self {
        let nulls = if ids.contains(&0) { ids.iter().map(|&id| id == 0).collect() } else { Vec::new() };
        Self::Ints { kind, values: values.collect(), nulls }
    }

    pub(crate) fn flags(flags: impl Iterator<Item = Option<bool>>) -> Self {
        let (values, nulls) = flags.map(|flag| (i64::from(flag == Some(true)), flag.is_none())).unzip();
        Self::Ints { kind: IntKind::Bool, values, nulls }
    }

    #[inline(always)]
    #[expect(clippy::inline_always, reason = "called for each cell, where the variant never changes")]
    pub(crate) fn get(&self, row: usize) -> ValueRef<'_> {
        match self {
            Self::Constant(value) => *value,
            Self::Ints { nulls, .. } if nulls.get(row) == Some(&true) => ValueRef::Null,
            Self::Ints { kind, values, .. } => ValueRef::Int(*kind, values[row]),
            Self::Floats(values) => ValueRef::Float(values[row]),
            Self::Coded { codes, texts } => texts
                .get((codes[row] as usize).wrapping_sub(1))
                .map_or(ValueRef::Null, |text| ValueRef::Text(text)),
            Self::Borrowed(values) => values[row],
            Self::Owned(values) => (&values[row]).into(),
            Self::Shared(values) => (&*values[row]).into(),
        }
    }

    /// What a copy of each of its `rows` values takes.
    pub(crate) fn footprint(&self, rows: usize) -> usize {
        match self {
            Self::Constant(value) => value.footprint().saturating_mul(rows),
            _ => (0..rows).map(|row| self.get(row).footprint()).fold(0, usize::saturating_add),
        }
    }

    pub(crate) fn into_values(self, rows: usize) -> Vec<DbValue> {
        match self {
            Self::Owned(values) => values,
            _ => (0..rows).map(|row| self.get(row).to_value()).collect(),
        }
    }

    /// The integers and their kind, if there is no null among them.
    pub(crate) fn as_ints(&self) -> Option<(IntKind, &[i64])> {
        match self {
            Self::Ints { kind, values, nulls } if nulls.is_empty() => Some((*kind, values)),
            _ => None,
        }
    }
}

impl<'a> Nested<'a> {
    pub(crate) fn value(&self, row: usize) -> DbValue {
        match self {
            Self::Flat(vector) => vector.get(row).to_value(),
            Self::Lists { ranges, items } => ranges[row]
                .clone()
                .map_or(DbValue::Null, |range| DbValue::List(range.map(|item| items.value(item)).collect())),
        }
    }

    /// About how long the values of its `rows` rows are as text.
    pub(crate) fn printed_bytes(&self, rows: usize) -> usize {
        let length = |value: &ValueRef<'_>| match value {
            ValueRef::Text(text) => text.len(),
            ValueRef::Other(other) => other.footprint(),
            _ => 8,
        };
        match self {
            Self::Flat(Vector::Constant(value)) => length(value).saturating_mul(rows),
            Self::Flat(Vector::Ints { .. } | Vector::Floats(_)) => rows * 8,
            Self::Flat(coded @ Vector::Coded { codes, .. }) => {
                (0..codes.len()).map(|row| length(&coded.get(row))).sum()
            }
            Self::Flat(Vector::Borrowed(values)) => values.iter().map(length).sum(),
            Self::Flat(Vector::Owned(values)) => values.iter().map(DbValue::footprint).sum(),
            Self::Flat(shared @ Vector::Shared(values)) => shared.footprint(values.len()),
            Self::Lists { ranges, items } => {
                let stored = ranges.iter().flatten().map(|range| range.end).max().unwrap_or(0);
                let shown: usize = ranges.iter().flatten().map(ExactSizeIterator::len).sum();
                (items.printed_bytes(stored) / stored.max(1) + 1).saturating_mul(shown)
            }
        }
    }

    pub(crate) fn flatten(self) -> Vector<'a> {
        match self {
            Self::Flat(vector) => vector,
            Self::Lists { ref ranges, .. } => {
                Vector::Owned((0..ranges.len()).map(|row| self.value(row)).collect())
            }
        }
    }
}
