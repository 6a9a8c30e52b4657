//! A list of values prepared for many membership tests, by the equality of queries.

use std::cmp::Ordering;

use foldhash::HashSet;

use crate::value::{DbValue, IntKind, ValueRef};

#[derive(Debug)]
pub(crate) struct ValueSet {
    /// Without nulls. Ascending and without repeats, unless `lookup` is `Linear`.
    values: Vec<DbValue>,
    has_null: bool,
    lookup: Lookup,
}

#[derive(Debug)]
enum Lookup {
    Ints(IntKind, HashSet<i64>),
    Texts(HashSet<String>),
    Sorted,
    /// The values have no common order.
    Linear,
}

impl ValueSet {
    pub(crate) fn new<'a>(items: impl Iterator<Item = ValueRef<'a>>) -> Self {
        let mut has_null = false;
        let mut items: Vec<_> =
            items.inspect(|item| has_null |= item.is_null()).filter(|i| !i.is_null()).collect();
        let ordered = items.iter().all(|item| item.compare(items[0]).is_some());
        if ordered {
            items.sort_by(|left, right| left.compare(*right).unwrap_or(Ordering::Equal));
            items.dedup_by(|left, right| left.same(*right));
        }
        let lookup = match items.first() {
            _ if !ordered => Some(Lookup::Linear),
            Some(&ValueRef::Int(kind, _)) => {
                let int = |item: &ValueRef<'_>| match *item {
                    ValueRef::Int(own, int) if own == kind => Some(int),
                    _ => None,
                };
                items.iter().map(int).collect::<Option<_>>().map(|ints| Lookup::Ints(kind, ints))
            }
            Some(ValueRef::Text(_)) => {
                Some(Lookup::Texts(items.iter().map(|i| i.to_value().to_string()).collect()))
            }
            _ => None,
        };
        let values = items.into_iter().map(ValueRef::to_value).collect();
        Self { values, has_null, lookup: lookup.unwrap_or(Lookup::Sorted) }
    }

    /// The values that are not null. No two are equal if they have an order.
    pub(crate) fn values(&self) -> &[DbValue] {
        &self.values
    }

    pub(crate) fn is_ordered(&self) -> bool {
        !matches!(self.lookup, Lookup::Linear)
    }

    pub(crate) fn has_null(&self) -> bool {
        self.has_null
    }

    /// Null is a member like any other.
    #[inline]
    pub(crate) fn contains(&self, value: ValueRef<'_>) -> bool {
        match (&self.lookup, value) {
            (_, ValueRef::Null) => self.has_null,
            (Lookup::Ints(kind, ints), ValueRef::Int(own, int)) if own == *kind => ints.contains(&int),
            (Lookup::Texts(texts), ValueRef::Text(text)) => texts.contains(text),
            (Lookup::Linear, _) => self.values.iter().any(|member| value.same(member.into())),
            _ => self
                .values
                .binary_search_by(|member| ValueRef::from(member).compare(value).unwrap_or(Ordering::Less))
                .is_ok(),
        }
    }
}
