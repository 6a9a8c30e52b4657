//! The operators of `@filter`, under each of the two rules for null.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::collections::HashMap;

use regex::Regex;

use crate::reference::query::Op;
use crate::reference::value::Value;

/// Applies operators, and keeps the patterns that it has compiled.
#[derive(Default)]
pub(super) struct Patterns(RefCell<HashMap<String, Option<Regex>>>);

impl Patterns {
    /// A null on either side gives null, which is `None`. A null inside a list only matches nothing.
    pub(super) fn three_valued(&self, op: Op, left: &Value, right: &Value) -> Option<bool> {
        (!left.is_null() && !right.is_null()).then(|| self.two_valued(op, left, right))
    }

    /// Trustfall's rule: null equals null, and any other test on it is false.
    pub(super) fn two_valued(&self, op: Op, left: &Value, right: &Value) -> bool {
        let texts = |test: &dyn Fn(&str, &str) -> bool| match (left, right) {
            (Value::Text(left), Value::Text(right)) => test(left, right),
            _ => false,
        };
        match op {
            Op::Equal => left == right,
            Op::Less => left.order(right).is_some_and(Ordering::is_lt),
            Op::LessOrEqual => left.order(right).is_some_and(Ordering::is_le),
            Op::Greater => left.order(right).is_some_and(Ordering::is_gt),
            Op::GreaterOrEqual => left.order(right).is_some_and(Ordering::is_ge),
            Op::OneOf => right.items().contains(left),
            Op::Contains => left.items().contains(right),
            Op::Intersects => left.items().iter().any(|item| !item.is_null() && right.items().contains(item)),
            Op::Prefix => texts(&|text, prefix| text.starts_with(prefix)),
            Op::Suffix => texts(&|text, suffix| text.ends_with(suffix)),
            Op::Substring => texts(&|text, part| text.contains(part)),
            Op::Regex => texts(&|text, pattern| self.is_match(text, pattern)),
            Op::Matches => texts(&holds_words),
            Op::Between | Op::IsNull => unreachable!("{op:?} does not have one operand"),
        }
    }

    /// A malformed pattern matches nothing.
    pub(super) fn is_match(&self, text: &str, pattern: &str) -> bool {
        let mut known = self.0.borrow_mut();
        let regex = known.entry(pattern.into()).or_insert_with(|| Regex::new(pattern).ok());
        regex.as_ref().is_some_and(|regex| regex.is_match(text))
    }
}

/// Whether the search has words, and the text has each of them. A word that `*` follows is a prefix.
fn holds_words(text: &str, search: &str) -> bool {
    let is_gap = |letter: char| !letter.is_alphanumeric();
    let words: Vec<String> = text.split(is_gap).map(str::to_lowercase).collect();
    let wanted: Vec<(String, bool)> = search
        .split_inclusive(is_gap)
        .map(|piece| (piece.trim_end_matches(is_gap).to_lowercase(), piece.ends_with('*')))
        .filter(|(word, _)| !word.is_empty())
        .collect();
    let occurs = |(wanted, is_prefix): &(String, bool)| {
        words.iter().any(|word| word == wanted || (*is_prefix && word.starts_with(wanted)))
    };
    !wanted.is_empty() && wanted.iter().all(occurs)
}
