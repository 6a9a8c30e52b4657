//! Answers a property test from an index, where one can.

use std::ops::Bound;

use crate::error::Result;
use crate::search::{ColumnPredicate, NullPolicy, PropertyFilter};
use crate::store::{Snapshot, TypeId};
use crate::value::{DbValue, IntKind, ScalarType, ValueRef};

type Range<'a> = (Bound<ValueRef<'a>>, Bound<ValueRef<'a>>);

/// The most values of a set whose entries are counted. The rest are taken to be alike.
const COUNTED_VALUES: usize = 16;

impl PropertyFilter {
    /// Appends the elements of one type that pass. False, with nothing appended, if no sorted index can tell.
    /// The full-text index answers chunk by chunk, in a scan, so that its matches stream.
    pub(crate) fn look_up(
        &self,
        snapshot: &Snapshot,
        ty: TypeId,
        scalar: &ScalarType,
        ids: &mut Vec<u32>,
    ) -> Result<bool> {
        let view = snapshot.view();
        let Some(index) = view.index(self.kind, ty, self.column) else { return Ok(false) };
        self.for_each_range(scalar, usize::MAX, |(low, high)| index.find(low, high, ids))
    }

    /// About how many elements of one type pass, if a sorted index can tell.
    pub(crate) fn count_in_index(
        &self,
        snapshot: &Snapshot,
        ty: TypeId,
        scalar: &ScalarType,
    ) -> Result<Option<f64>> {
        let view = snapshot.view();
        let Some(index) = view.index(self.kind, ty, self.column) else { return Ok(None) };
        let mut count = 0;
        let served = self.for_each_range(scalar, COUNTED_VALUES, |(low, high)| {
            count += index.count(low, high)?;
            Ok(())
        })?;
        Ok(served.then(|| count as f64 * (self.probes() as f64 / COUNTED_VALUES as f64).max(1.0)))
    }

    /// How many searches of an index the test takes.
    pub(crate) fn probes(&self) -> usize {
        match &self.predicate {
            ColumnPredicate::In(set) | ColumnPredicate::MemberOf(set) => set.values().len(),
            _ => 1,
        }
    }

    /// Visits disjoint ranges that hold exactly the passing values, or returns false if there are none such.
    fn for_each_range(
        &self,
        scalar: &ScalarType,
        most: usize,
        mut visit: impl FnMut(Range<'_>) -> Result<()>,
    ) -> Result<bool> {
        if self.null_policy != NullPolicy::ONLY_TRUE || self.passes(ValueRef::Null) || !scalar.is_ordered() {
            return Ok(false);
        }
        let example = example_of(scalar);
        let comparable = |bound| match bound {
            Bound::Included(value) | Bound::Excluded(value) => example.compare(value).is_some(),
            Bound::Unbounded => true,
        };
        let mut visit =
            |(low, high)| if comparable(low) && comparable(high) { visit((low, high)) } else { Ok(()) };
        let successor;
        match &self.predicate {
            ColumnPredicate::Always(_) => {}
            ColumnPredicate::Equals(value) | ColumnPredicate::Same(value) => visit(exactly(value))?,
            ColumnPredicate::Between(low, high) => {
                visit((low.as_ref().map(Into::into), high.as_ref().map(Into::into)))?;
            }
            ColumnPredicate::In(set) | ColumnPredicate::MemberOf(set) => {
                for value in set.values().iter().take(most) {
                    visit(exactly(value))?;
                }
            }
            ColumnPredicate::Prefix(prefix) => {
                successor = after_all_with(prefix);
                let high = successor
                    .as_deref()
                    .map_or(Bound::Unbounded, |text| Bound::Excluded(ValueRef::Text(text)));
                visit((Bound::Included(ValueRef::Text(prefix)), high))?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}

fn exactly(value: &DbValue) -> Range<'_> {
    (Bound::Included(value.into()), Bound::Included(value.into()))
}

/// A value that compares with whatever the values of an ordered type compare with.
fn example_of(scalar: &ScalarType) -> ValueRef<'static> {
    match IntKind::of(scalar) {
        Some(kind) => ValueRef::Int(kind, 0),
        None if scalar.is_number() => ValueRef::Int(IntKind::Int, 0),
        None => ValueRef::Text(""),
    }
}

/// The least text above every text with this prefix, if there is one.
fn after_all_with(prefix: &str) -> Option<String> {
    let mut text = prefix.trim_end_matches(char::MAX).to_owned();
    let last = text.pop()?;
    text.extend((last..=char::MAX).nth(1));
    Some(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_ends_at_the_next_code_point() {
        assert_eq!(after_all_with("ab").as_deref(), Some("ac"));
        assert_eq!(after_all_with("a\u{D7FF}").as_deref(), Some("a\u{E000}"));
        assert_eq!(after_all_with("a\u{10FFFF}").as_deref(), Some("b"));
        assert_eq!(after_all_with(""), None);
    }
}
