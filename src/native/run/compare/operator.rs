//! What a comparison asks, apart from its operand and from the rule by which values compare.

use std::cmp::Ordering;

use crate::native::Comparison;
use crate::value::DbValue;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operator {
    Equal,
    NotEqual,
    /// The value is on this side of the operand, or also equal to it.
    Order {
        side: Ordering,
        or_equal: bool,
    },
    Has(Place),
}

/// Where in a text or a list its parts are sought.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Anywhere,
    Start,
    End,
}

impl Operator {
    pub(super) fn of(comparison: &Comparison) -> (Self, &DbValue) {
        let order = |side, or_equal| Self::Order { side, or_equal };
        match comparison {
            Comparison::Equal(operand) => (Self::Equal, operand),
            Comparison::NotEqual(operand) => (Self::NotEqual, operand),
            Comparison::GreaterThan(operand) => (order(Ordering::Greater, false), operand),
            Comparison::GreaterThanOrEqual(operand) => (order(Ordering::Greater, true), operand),
            Comparison::LessThan(operand) => (order(Ordering::Less, false), operand),
            Comparison::LessThanOrEqual(operand) => (order(Ordering::Less, true), operand),
            Comparison::Contains(operand) => (Self::Has(Place::Anywhere), operand),
            Comparison::StartsWith(operand) => (Self::Has(Place::Start), operand),
            Comparison::EndsWith(operand) => (Self::Has(Place::End), operand),
        }
    }

    /// Where a value that stands so to the operand lies, relative to the range of the values that may pass.
    pub(super) fn locate(self, to_operand: Ordering) -> Ordering {
        match self {
            Self::Equal => to_operand,
            Self::Order { side, or_equal } if to_operand != side && !(or_equal && to_operand.is_eq()) => {
                side.reverse()
            }
            _ => Ordering::Equal,
        }
    }

    /// Completes "it cannot ... the operand".
    pub(super) fn verb(self) -> &'static str {
        match self {
            Self::Equal | Self::NotEqual => "be compared with",
            Self::Order { .. } => "be ordered against",
            Self::Has(Place::Anywhere) => "contain",
            Self::Has(Place::Start) => "start with",
            Self::Has(Place::End) => "end with",
        }
    }
}

impl Place {
    /// Anywhere, the parts may come in any order. At an end they follow each other.
    pub(super) fn in_text(self, text: &str, parts: &[String]) -> bool {
        match self {
            Self::Anywhere => parts.iter().all(|part| text.contains(part)),
            Self::Start => parts.iter().try_fold(text, |rest, part| rest.strip_prefix(part)).is_some(),
            Self::End => parts.iter().try_rfold(text, |rest, part| rest.strip_suffix(part)).is_some(),
        }
    }

    /// As [`Self::in_text`].
    pub(super) fn in_list(
        self,
        items: &[DbValue],
        parts: &[DbValue],
        is_same: impl Fn(&DbValue, &DbValue) -> bool,
    ) -> bool {
        let start = match (self, items.len().checked_sub(parts.len())) {
            (Self::Anywhere, _) => {
                return parts.iter().all(|part| items.iter().any(|item| is_same(item, part)));
            }
            (_, None) => return false,
            (Self::Start, _) => 0,
            (Self::End, Some(surplus)) => surplus,
        };
        items[start..].iter().zip(parts).all(|(item, part)| is_same(item, part))
    }
}
