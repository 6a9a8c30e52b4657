//! A list of values prepared for many membership tests, by the equality of queries.

use foldhash::HashSet;

use crate::value::{DbValue, IntKind, ValueRef, order_class, total_order};

#[derive(Debug)]
pub(crate) struct ValueSet {
    /// The values that have an order, without repeats: by [`order_class`], and then ascending.
    ordered: Vec<DbValue>,
    /// Lists, points and the like.
    unordered: Vec<DbValue>,
    has_null: bool,
    /// The same as `ordered`, where all of it is of one such kind.
    hashed: Option<Hashed>,
}

#[derive(Debug)]
enum Hashed {
    Ints(IntKind, HashSet<i64>),
    Texts(HashSet<String>),
}

impl ValueSet {
    pub(crate) fn new<'a>(items: impl Iterator<Item = ValueRef<'a>>) -> Self {
        let (mut ordered, unordered): (Vec<_>, Vec<_>) = items.partition(|&item| order_class(item).is_some());
        ordered.sort_by(|&left, &right| total_order(left, right));
        ordered.dedup_by(|left, right| left.same(*right));
        let hashed = match ordered[..] {
            [ValueRef::Int(kind, _), ..] => {
                let int = |item: &ValueRef<'_>| match *item {
                    ValueRef::Int(own, int) if own == kind => Some(int),
                    _ => None,
                };
                ordered.iter().map(int).collect::<Option<_>>().map(|ints| Hashed::Ints(kind, ints))
            }
            [.., ValueRef::Text(_)] => {
                Some(Hashed::Texts(ordered.iter().map(|text| text.to_value().to_string()).collect()))
            }
            _ => None,
        };
        Self {
            ordered: ordered.into_iter().map(ValueRef::to_value).collect(),
            has_null: unordered.iter().any(|item| item.is_null()),
            unordered: unordered.into_iter().filter(|item| !item.is_null()).map(ValueRef::to_value).collect(),
            hashed,
        }
    }

    /// The values that an index can hold. No two are equal.
    pub(crate) fn values(&self) -> &[DbValue] {
        &self.ordered
    }

    /// Null is a member like any other.
    #[inline]
    pub(crate) fn contains(&self, value: ValueRef<'_>) -> bool {
        match (&self.hashed, value) {
            (_, ValueRef::Null) => self.has_null,
            (Some(Hashed::Ints(kind, ints)), ValueRef::Int(own, int)) if own == *kind => ints.contains(&int),
            (Some(Hashed::Texts(texts)), ValueRef::Text(text)) => texts.contains(text),
            _ if order_class(value).is_none() => {
                self.unordered.iter().any(|member| value.same(member.into()))
            }
            _ => self.ordered.binary_search_by(|member| total_order(member.into(), value)).is_ok(),
        }
    }

    /// SQL's `IN`, for a value that is no list and a set that is not empty.
    #[inline]
    pub(crate) fn includes(&self, value: ValueRef<'_>) -> Option<bool> {
        Some(self.contains(value)).filter(|&found| !value.is_null() && (found || !self.has_null))
    }
}
