//! A catalog query as it is written: calls, whose arguments are values and further calls.

use std::ops::Range;

use crate::plan::ParameterId;
use crate::value::Loose;

pub(super) type Span = Range<usize>;

pub(super) struct Call<'t> {
    pub(super) name: &'t str,
    /// Where the name is written.
    pub(super) span: Span,
    pub(super) values: Vec<Value>,
    pub(super) calls: Vec<Call<'t>>,
}

pub(super) struct Value {
    pub(super) kind: ValueKind,
    pub(super) span: Span,
}

pub(super) enum ValueKind {
    Literal(Loose),
    Parameter(ParameterId),
}

impl Call<'_> {
    /// The first argument that is a call of this name.
    pub(super) fn child(&self, name: &str) -> Option<&Self> {
        self.any_child(&[name])
    }

    pub(super) fn any_child(&self, names: &[&str]) -> Option<&Self> {
        self.calls.iter().find(|call| names.contains(&call.name))
    }

    pub(super) fn children(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.calls.iter().filter(move |call| call.name == name)
    }

    /// Whether it is a logical container that holds no test, and so is dropped wherever it stands.
    pub(super) fn is_empty_container(&self) -> bool {
        matches!(self.name, "and" | "or" | "not" | "userFilter")
            && self.calls.iter().all(Self::is_empty_container)
    }

    /// The filters with nothing but `and` between them and this container.
    pub(super) fn top_level(&self) -> Vec<&Self> {
        let kept = self.calls.iter().filter(|call| !call.is_empty_container());
        kept.flat_map(|call| if call.name == "and" { call.top_level() } else { vec![call] }).collect()
    }
}
