//! The chain of a search's conditions.

use std::mem::take;

use super::{List, Search};
use crate::native::{
    Comparison, CountComparison, QueryCondition, QueryConditionData, QueryConditionLogic,
    QueryConditionModifier, QueryId,
};
use crate::value::DbValue;

/// Where a condition comes next.
#[derive(Clone, Debug)]
#[must_use]
pub struct Where<Q> {
    /// Its conditions are those of the innermost open bracket.
    search: Search<Q>,
    next: Prefix,
    /// For each open bracket, the conditions before it and how it joins them.
    outer: Vec<(Vec<QueryCondition>, Prefix)>,
}

type Prefix = (QueryConditionLogic, QueryConditionModifier);

impl<Q> Where<Q> {
    pub(super) fn new(search: Search<Q>) -> Self {
        Self { search, next: Prefix::default(), outer: Vec::new() }
    }

    /// The elements that do not meet the next condition pass.
    #[expect(clippy::should_implement_trait, reason = "it is a word of the chain")]
    pub fn not(self) -> Self {
        self.modified(QueryConditionModifier::Not)
    }

    /// The walk goes on only from the elements that meet the next condition, edges and the origin included.
    pub fn beyond(self) -> Self {
        self.modified(QueryConditionModifier::Beyond)
    }

    /// The walk stops at the elements that meet the next condition.
    pub fn not_beyond(self) -> Self {
        self.modified(QueryConditionModifier::NotBeyond)
    }

    /// Opens a bracket.
    pub fn where_(mut self) -> Self {
        self.outer.push((take(&mut self.search.search.conditions), take(&mut self.next)));
        self
    }

    /// It is a node.
    pub fn node(self) -> WhereLogic<Q> {
        self.push(QueryConditionData::Node)
    }

    /// It is an edge.
    pub fn edge(self) -> WhereLogic<Q> {
        self.push(QueryConditionData::Edge)
    }

    /// Its type is this one, implements it or is a member of it.
    pub fn of_type(self, name: impl Into<String>) -> WhereLogic<Q> {
        self.push(QueryConditionData::OfType(name.into()))
    }

    /// It is listed.
    pub fn ids(self, ids: impl Into<List<QueryId>>) -> WhereLogic<Q> {
        self.push(QueryConditionData::Ids(ids.into().0))
    }

    /// It has all these keys.
    pub fn keys(self, keys: impl Into<List<DbValue>>) -> WhereLogic<Q> {
        self.push(QueryConditionData::Keys(keys.into().0))
    }

    /// It has this key, with a value as follows.
    pub fn key(self, key: impl Into<DbValue>) -> WhereKey<Q> {
        WhereKey(self, key.into())
    }

    /// It is so far from the origin, whose edges are at 1 and whose neighbours at 2.
    pub fn distance(self, steps: impl Into<CountComparison>) -> WhereLogic<Q> {
        self.push(QueryConditionData::Distance(steps.into()))
    }

    /// It is a node with so many edges, a loop counting twice.
    pub fn edge_count(self, count: impl Into<CountComparison>) -> WhereLogic<Q> {
        self.push(QueryConditionData::EdgeCount(count.into()))
    }

    /// It is a node with so many outgoing edges.
    pub fn edge_count_from(self, count: impl Into<CountComparison>) -> WhereLogic<Q> {
        self.push(QueryConditionData::EdgeCountFrom(count.into()))
    }

    /// It is a node with so many incoming edges.
    pub fn edge_count_to(self, count: impl Into<CountComparison>) -> WhereLogic<Q> {
        self.push(QueryConditionData::EdgeCountTo(count.into()))
    }

    fn modified(self, modifier: QueryConditionModifier) -> Self {
        Self { next: (self.next.0, modifier), ..self }
    }

    fn push(mut self, data: QueryConditionData) -> WhereLogic<Q> {
        let (logic, modifier) = take(&mut self.next);
        self.search.search.conditions.push(QueryCondition { logic, modifier, data });
        WhereLogic(self)
    }
}

/// A condition on a key that lacks its comparison.
#[derive(Clone, Debug)]
#[must_use]
pub struct WhereKey<Q>(Where<Q>, DbValue);

impl<Q> WhereKey<Q> {
    /// A [`Comparison`], or a bare value that the stored one must equal.
    pub fn value(self, comparison: impl Into<Comparison>) -> WhereLogic<Q> {
        self.0.push(QueryConditionData::KeyValue { key: self.1, value: comparison.into() })
    }
}

/// After a condition. There is no precedence: `a or b and c` is `(a or b) and c`.
#[derive(Clone, Debug)]
#[must_use]
pub struct WhereLogic<Q>(Where<Q>);

impl<Q> WhereLogic<Q> {
    /// The next condition must hold as well.
    pub fn and(self) -> Where<Q> {
        self.0
    }

    /// The next condition may hold instead.
    pub fn or(self) -> Where<Q> {
        Where { next: (QueryConditionLogic::Or, QueryConditionModifier::None), ..self.0 }
    }

    /// Closes the innermost bracket, if one is open.
    pub fn end_where(mut self) -> Self {
        let Some((before, prefix)) = self.0.outer.pop() else { return self };
        let inner = std::mem::replace(&mut self.0.search.search.conditions, before);
        Where { next: prefix, ..self.0 }.push(QueryConditionData::Where(inner))
    }

    /// The query, with every bracket closed.
    pub fn query(mut self) -> Q {
        while !self.0.outer.is_empty() {
            self = self.end_where();
        }
        self.0.search.query()
    }
}
