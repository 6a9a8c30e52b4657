//! The items of a list, ranges as pairs of values, and the tests that hold if one item passes.

use std::cmp::Ordering;

use crate::search::ColumnPredicate;
use crate::value::total_order;
use crate::value::{DbValue, ValueRef};

/// A range with both ends included. An end that is null is open.
#[derive(Clone, Copy)]
pub(crate) struct ItemSpan<'a>(pub(crate) ValueRef<'a>, pub(crate) ValueRef<'a>);

/// What is asked of each item.
pub(crate) enum ItemPredicate<'a> {
    /// Whether there is one.
    Present,
    /// A test of an item that is not a range.
    Value(ColumnPredicate),
    /// Whether a range compares with this one in a way that the function accepts.
    Compares(ItemSpan<'a>, fn(Ordering) -> bool),
    Overlaps(ItemSpan<'a>),
    /// Whether a range is one of these, which are sorted.
    Among(Vec<ItemSpan<'a>>),
}

/// Whether a value is null or the empty list.
pub(crate) fn is_missing(value: ValueRef<'_>) -> bool {
    match value {
        ValueRef::Other(DbValue::List(items)) => items.is_empty(),
        ValueRef::Other(DbValue::Json(json)) => json.value().is_null(),
        _ => value.is_null(),
    }
}

/// The items of a list. Any other value is its own one item, and null has none.
pub(crate) fn items_of(value: ValueRef<'_>) -> impl Iterator<Item = ValueRef<'_>> {
    let (own, items) = match value {
        ValueRef::Other(DbValue::List(items)) => (None, &items[..]),
        _ => (Some(value).filter(|value| !value.is_null()), &[][..]),
    };
    own.into_iter().chain(items.iter().map(ValueRef::from))
}

/// Pairs the lower and the upper ends by position. A pair whose ends are both open is left out.
pub(crate) fn spans_of<'a>(lower: ValueRef<'a>, upper: ValueRef<'a>) -> impl Iterator<Item = ItemSpan<'a>> {
    let (mut lower, mut upper) = (items_of(lower), items_of(upper));
    let pairs = std::iter::from_fn(move || match (lower.next(), upper.next()) {
        (None, None) => None,
        (low, high) => Some(ItemSpan(low.unwrap_or(ValueRef::Null), high.unwrap_or(ValueRef::Null))),
    });
    pairs.filter(|span| !(span.0.is_null() && span.1.is_null()))
}

impl<'a> ItemSpan<'a> {
    /// From a list of its two ends. Any other value is the lower end.
    pub(crate) fn of(ends: &'a DbValue) -> Self {
        let mut ends = items_of(ends.into());
        Self(ends.next().unwrap_or(ValueRef::Null), ends.next().unwrap_or(ValueRef::Null))
    }

    pub(crate) fn to_value(self) -> DbValue {
        DbValue::List(vec![self.0.to_value(), self.1.to_value()])
    }

    /// By the lower end, and then by the upper.
    pub(crate) fn compare(self, other: ItemSpan<'_>) -> Ordering {
        let lower = || other.0.is_null().cmp(&self.0.is_null()).then(total_order(self.0, other.0));
        let upper = || self.1.is_null().cmp(&other.1.is_null()).then(total_order(self.1, other.1));
        lower().then_with(upper)
    }

    fn overlaps(self, other: ItemSpan<'_>) -> bool {
        let ascends = |low: ValueRef<'_>, high: ValueRef<'_>| low.compare(high) != Some(Ordering::Greater);
        ascends(self.0, self.1)
            && ascends(other.0, other.1)
            && ascends(self.0, other.1)
            && ascends(other.0, self.1)
    }
}

impl ItemPredicate<'_> {
    /// Whether any item of the value passes. `upper` is given for a range, or for a list of ranges.
    pub(crate) fn holds(&self, value: ValueRef<'_>, upper: Option<ValueRef<'_>>) -> bool {
        let spans = || spans_of(value, upper.unwrap_or(ValueRef::Null));
        match self {
            Self::Present if upper.is_none() => !is_missing(value),
            Self::Present => spans().next().is_some(),
            Self::Value(predicate) => any_leaf(value, predicate),
            Self::Compares(other, accepts) => spans().any(|span| accepts(span.compare(*other))),
            Self::Overlaps(other) => spans().any(|span| span.overlaps(*other)),
            Self::Among(sorted) => spans().any(|span| sorted.binary_search_by(|it| it.compare(span)).is_ok()),
        }
    }
}

fn any_leaf(value: ValueRef<'_>, predicate: &ColumnPredicate) -> bool {
    match value {
        ValueRef::Other(DbValue::List(items)) => items.iter().any(|item| any_leaf(item.into(), predicate)),
        _ => predicate.answer(value) == Some(true),
    }
}

/// The items of an input that is a list.
pub(super) fn listed(list: &DbValue) -> &[DbValue] {
    if let DbValue::List(items) = list { items } else { &[] }
}
