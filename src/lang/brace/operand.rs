//! A lowered value, with what is known of it before the query runs.

use std::ops::Range;

use crate::plan::{Element, ExprId};
use crate::value::{ScalarType, ValueType};

#[derive(Clone)]
pub(super) struct Operand {
    /// Plain: JSON is already unwrapped.
    pub(super) expr: ExprId,
    pub(super) class: Class,
    pub(super) span: Range<usize>,
    pub(super) conditions: Conditions,
}

/// As much of a type as decides which conversions a value needs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Boolean,
    /// A time, or a list of them. Against a property, text that is no time is an error and not null.
    Time {
        is_property: bool,
    },
    /// A property that is a time in only some types: those for which the test is true.
    TimeIf(ExprId),
    /// A vertex or an edge, held as its id.
    Element(Element),
    Other,
}

/// What a value hands on to the nearest test around it.
#[derive(Clone, Default)]
pub(super) struct Conditions {
    /// The test is false unless each is true: the `@T` of `@T.prop`.
    pub(super) guards: Vec<ExprId>,
    /// Failing that, it is true if any of these is: an element that it mentions is absent.
    pub(super) missing: Vec<ExprId>,
}

impl Operand {
    pub(super) fn new(expr: ExprId, class: Class, span: &Range<usize>) -> Self {
        Self { expr, class, span: span.clone(), conditions: Conditions::default() }
    }
}

impl Class {
    pub(super) fn of(ty: &ValueType) -> Self {
        match ty.scalar() {
            ScalarType::Boolean if !ty.is_list() => Self::Boolean,
            scalar if scalar.is_time() => Self::Time { is_property: false },
            _ => Self::Other,
        }
    }
}

impl Conditions {
    pub(super) fn absorb(&mut self, other: &Self) {
        for (own, others) in [(&mut self.guards, &other.guards), (&mut self.missing, &other.missing)] {
            for condition in others {
                if !own.contains(condition) {
                    own.push(*condition);
                }
            }
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.guards.is_empty() && self.missing.is_empty()
    }
}
