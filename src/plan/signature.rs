//! What a query takes and what it gives: its parameters and its outputs.

use super::ExprId;
use crate::value::{ReadAs, ScalarType, ValueType};

/// A value that each run of a query must supply.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub(crate) name: String,
    pub(crate) ty: ValueType,
    /// What its uses ask beyond the type. They are checked before the query runs.
    pub(crate) constraints: Vec<ParameterConstraint>,
    /// For one of type JSON, how its value is read: as the type that it meets.
    pub(crate) read_as: Option<ReadAs>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ParameterConstraint {
    /// An Int of zero or more.
    Count,
    /// Text that is a valid regular expression.
    Regex,
    /// Text, for a parameter of type JSON.
    Text,
    /// A list of exactly two items.
    Pair,
    /// Text, and the text in a list, must read as a time.
    Time,
    /// An Int of one or more.
    Positive,
    /// A Boolean.
    Flag,
    /// One of [`TraversalOptions::RULES`](super::TraversalOptions::RULES).
    Rule,
}

/// A column of a query's result.
#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    pub(crate) name: String,
    pub(crate) ty: ValueType,
    pub(crate) value: ExprId,
}

impl Parameter {
    pub(crate) fn takes_anything(&self) -> bool {
        *self.ty.scalar() == ScalarType::Json && !self.ty.is_list()
    }

    /// Its name, without the `$`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type that its uses give it.
    pub fn value_type(&self) -> &ValueType {
        &self.ty
    }
}

impl Output {
    /// The column's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type of the column's values.
    pub fn value_type(&self) -> &ValueType {
        &self.ty
    }
}
