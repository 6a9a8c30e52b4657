//! A test of one property against constants, prepared once for a run.
//!
//! Invariant: [`PropertyFilter::passes`] defines the answer. Scans and index look-ups only reach it faster.

use std::cmp::Ordering;
use std::ops::Bound;

use memchr::memmem::Finder;
use regex::Regex;

use crate::error::Result;
use crate::search::text::Matcher;
use crate::search::{ValueSet, gather_values};
use crate::store::{ColumnId, ElementKind, Snapshot};
use crate::value::{DbValue, ValueRef};

#[derive(Debug)]
pub(crate) struct PropertyFilter {
    pub(crate) kind: ElementKind,
    pub(crate) column: ColumnId,
    pub(crate) predicate: ColumnPredicate,
    pub(crate) null_policy: NullPolicy,
}

/// What is asked of a value. The answer is true, false or null, and null for a null unless stated.
#[derive(Debug)]
pub(crate) enum ColumnPredicate {
    /// Never null.
    IsNull,
    /// The same answer for every value.
    Always(Option<bool>),
    /// Equality with a value that is not null.
    Equals(DbValue),
    /// Never null.
    Same(DbValue),
    /// The bounds are not null.
    Between(Bound<DbValue>, Bound<DbValue>),
    /// SQL's `IN`: also null for a miss when the set has a null.
    In(ValueSet),
    /// Never null: null is a member like any other.
    MemberOf(ValueSet),
    Substring(Box<Finder<'static>>),
    Prefix(String),
    Suffix(String),
    /// A malformed pattern matches nothing.
    Regex(Option<Regex>),
    /// Never null.
    Words(Matcher),
}

/// Whether an element passes, for each of the three answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NullPolicy {
    pub(crate) on_true: bool,
    pub(crate) on_false: bool,
    pub(crate) on_null: bool,
}

impl NullPolicy {
    pub(crate) const ONLY_TRUE: Self = Self { on_true: true, on_false: false, on_null: false };

    #[inline]
    pub(crate) fn of(self, answer: Option<bool>) -> bool {
        answer.map_or(self.on_null, |answer| answer & self.on_true | !answer & self.on_false)
    }
}

impl PropertyFilter {
    #[inline]
    pub(crate) fn passes(&self, value: ValueRef<'_>) -> bool {
        self.null_policy.of(self.predicate.answer(value))
    }

    /// Whether each element passes.
    pub(crate) fn check(&self, snapshot: &Snapshot, ids: &[u32]) -> Result<Vec<bool>> {
        if let ColumnPredicate::Words(matcher) = &self.predicate {
            let answers = matcher.check(snapshot, self.kind, self.column, ids)?;
            return Ok(answers.into_iter().map(|answer| self.null_policy.of(Some(answer))).collect());
        }
        let view = snapshot.view();
        // Fetching first lets the cache misses of scattered ids overlap.
        let values =
            gather_values(view.column(self.kind, self.column), snapshot.metadata().chunk_bits(), ids)?;
        Ok(values.into_iter().map(|value| self.passes(value)).collect())
    }
}

impl ColumnPredicate {
    #[inline]
    pub(crate) fn answer(&self, value: ValueRef<'_>) -> Option<bool> {
        match (self, value) {
            (Self::IsNull, _) => Some(value.is_null()),
            (Self::Always(answer), _) => *answer,
            (Self::Same(other), _) => Some(value.same(other.into())),
            (Self::MemberOf(set), _) => Some(set.contains(value)),
            (Self::Words(matcher), _) => Some(matcher.matches(value)),
            (_, ValueRef::Null) => None,
            (Self::Equals(other), _) => Some(value.same(other.into())),
            (Self::Between(low, high), _) => {
                Some(within(value, low, Ordering::Greater)? & within(value, high, Ordering::Less)?)
            }
            (Self::In(set), _) => set.includes(value),
            (Self::Substring(finder), ValueRef::Text(text)) => Some(finder.find(text.as_bytes()).is_some()),
            (Self::Prefix(prefix), ValueRef::Text(text)) => Some(text.starts_with(prefix)),
            (Self::Suffix(suffix), ValueRef::Text(text)) => Some(text.ends_with(suffix)),
            (Self::Regex(regex), ValueRef::Text(text)) => {
                Some(regex.as_ref().is_some_and(|regex| regex.is_match(text)))
            }
            _ => None,
        }
    }
}

/// Whether the value lies on the `inside` of a bound.
#[inline]
fn within(value: ValueRef<'_>, bound: &Bound<DbValue>, inside: Ordering) -> Option<bool> {
    Some(match bound {
        Bound::Unbounded => true,
        Bound::Included(limit) => value.compare(limit.into())? != inside.reverse(),
        Bound::Excluded(limit) => value.compare(limit.into())? == inside,
    })
}
