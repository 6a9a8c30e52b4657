//! Top-k: finds the leading few of many items without sorting the rest.
//!
//! A caller gathers items, and whenever [`is_worth_trimming`] says so, keeps only the leading ones. The last of
//! those is its threshold: nothing that comes after it needs to be gathered.

use std::cmp::Ordering;

/// So many are gathered at least before the surplus is dropped.
const SLACK: usize = 16;

/// Trimming costs as much as there are items, so it waits until it can drop half of them.
pub(crate) fn is_worth_trimming(gathered: usize, wanted: usize) -> bool {
    gathered.saturating_sub(SLACK) / 2 > wanted
}

/// Moves the leading `wanted` items to the front, and returns them. They are in no order, except that where some
/// were left out, the last is the threshold.
pub(crate) fn leading<T>(items: &mut [T], wanted: usize, compare: impl Fn(&T, &T) -> Ordering) -> &mut [T] {
    if wanted >= items.len() {
        return items;
    }
    if let Some(last) = wanted.checked_sub(1) {
        items.select_nth_unstable_by(last, compare);
    }
    &mut items[..wanted]
}
