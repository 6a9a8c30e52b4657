//! The conditions of a search.

use serde::{Deserialize, Serialize};

use super::QueryId;
use crate::value::DbValue;

/// One condition of a search. A list of them is folded from left to right, with no precedence.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct QueryCondition {
    /// How it joins the conditions before it.
    #[serde(default)]
    pub logic: QueryConditionLogic,
    /// What is made of its own result.
    #[serde(default)]
    pub modifier: QueryConditionModifier,
    /// What it tests.
    pub data: QueryConditionData,
}

/// How a condition joins those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum QueryConditionLogic {
    /// An element passes if both sides say so, and the walk stops there if either does.
    #[default]
    And,
    /// An element passes if either side says so, and the walk stops there if both do.
    Or,
}

/// What is made of a condition's own result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum QueryConditionModifier {
    /// Nothing.
    #[default]
    None,
    /// Every element passes, and the walk goes on only from those that match.
    Beyond,
    /// The elements that do not match pass.
    Not,
    /// Every element passes, and the walk stops at those that match.
    NotBeyond,
}

/// What a condition tests.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum QueryConditionData {
    /// The steps from the origin, where its edges are 1 and its neighbours 2. An upper bound also stops the walk.
    Distance(CountComparison),
    /// It is an edge.
    Edge,
    /// It is a node with so many edges, a loop counting twice.
    EdgeCount(CountComparison),
    /// It is a node with so many outgoing edges.
    EdgeCountFrom(CountComparison),
    /// It is a node with so many incoming edges.
    EdgeCountTo(CountComparison),
    /// It is listed. An unknown id or alias matches nothing.
    Ids(Vec<QueryId>),
    /// It has the key, and its value meets the comparison.
    KeyValue {
        /// The key.
        key: DbValue,
        /// What the stored value must be.
        value: Comparison,
    },
    /// It has all these keys.
    Keys(Vec<DbValue>),
    /// It is a node.
    Node,
    /// Conditions in brackets.
    Where(Vec<QueryCondition>),
    /// Its type is this one, implements it or is a member of it.
    OfType(String),
}

/// A test of a count. A bare number converts to `Equal`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum CountComparison {
    /// `count == n`
    Equal(u64),
    /// `count > n`
    GreaterThan(u64),
    /// `count >= n`
    GreaterThanOrEqual(u64),
    /// `count < n`
    LessThan(u64),
    /// `count <= n`
    LessThanOrEqual(u64),
    /// `count != n`
    NotEqual(u64),
}

/// A test of a stored value. A bare value converts to `Equal`.
///
/// A declared property compares by value, as in queries. An undeclared key compares in `DbValue`'s own order.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Comparison {
    /// `stored == operand`
    Equal(DbValue),
    /// `stored > operand`
    GreaterThan(DbValue),
    /// `stored >= operand`
    GreaterThanOrEqual(DbValue),
    /// `stored < operand`
    LessThan(DbValue),
    /// `stored <= operand`
    LessThanOrEqual(DbValue),
    /// `stored != operand`
    NotEqual(DbValue),
    /// A string has this substring, or a vector this item. With a vector: all of them, in any order.
    Contains(DbValue),
    /// A string or a vector starts with this. With a vector: with all of them, in order.
    StartsWith(DbValue),
    /// A string or a vector ends with this. With a vector: with all of them, in order.
    EndsWith(DbValue),
}

impl From<u64> for CountComparison {
    fn from(count: u64) -> Self {
        Self::Equal(count)
    }
}

impl<T: Into<DbValue>> From<T> for Comparison {
    fn from(value: T) -> Self {
        Self::Equal(value.into())
    }
}
