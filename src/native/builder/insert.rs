//! The chains that follow `QueryBuilder::insert()`.

use super::{List, Ready, Target, ValueSet, ValueSets};
use crate::native::{
    DbUserValue, InsertAliasesQuery, InsertEdgesQuery, InsertIndexQuery, InsertNodesQuery, InsertValuesQuery,
    QueryIds, QueryValues,
};
use crate::value::DbValue;

/// What to insert.
#[derive(Clone, Copy, Debug)]
#[must_use]
#[non_exhaustive]
pub struct Insert;

impl Insert {
    /// Gives these names to the nodes that follow.
    pub fn aliases(self, names: impl Into<List<String>>) -> Target<InsertAliasesQuery> {
        let query = InsertAliasesQuery { aliases: names.into().0, ids: QueryIds::default() };
        Target::new(query, |query, ids| query.ids = ids)
    }

    /// Makes or updates nodes.
    pub fn nodes(self) -> InsertNodes {
        InsertNodes(InsertNodesQuery::default())
    }

    /// Makes or updates edges.
    pub fn edges(self) -> InsertEdges {
        InsertEdges(InsertEdgesQuery::default())
    }

    /// Merges a set of values into each of the elements that follow.
    pub fn values<Form>(self, sets: impl ValueSets<Form>) -> Target<InsertValuesQuery> {
        merge(QueryValues::Multi(sets.into_sets()))
    }

    /// Merges the same values into all the elements that follow.
    pub fn values_uniform<Form>(self, set: impl ValueSet<Form>) -> Target<InsertValuesQuery> {
        merge(QueryValues::Single(set.into_set()))
    }

    /// Updates the element that the value's `db_id` names, or without one makes an untyped node.
    pub fn element<T: DbUserValue>(self, value: &T) -> Ready<InsertValuesQuery> {
        self.elements(std::slice::from_ref(value))
    }

    /// As [`Self::element`], for each.
    pub fn elements<T: DbUserValue>(self, values: &[T]) -> Ready<InsertValuesQuery> {
        self.values(values)
            .ids(values.iter().map(|value| value.db_id().unwrap_or_default()).collect::<QueryIds>())
    }

    /// Indexes a key on all nodes and edges.
    pub fn index(self, key: impl Into<DbValue>) -> Ready<InsertIndexQuery> {
        Ready(InsertIndexQuery(key.into()))
    }
}

fn merge(values: QueryValues) -> Target<InsertValuesQuery> {
    Target::new(InsertValuesQuery { values, ids: QueryIds::default() }, |query, ids| query.ids = ids)
}

/// Which nodes to insert.
#[derive(Clone, Debug)]
#[must_use]
pub struct InsertNodes(InsertNodesQuery);

impl InsertNodes {
    /// Makes nodes of this object type, which compiled queries see too.
    pub fn of_type(self, name: impl Into<String>) -> Self {
        Self(InsertNodesQuery { of_type: Some(name.into()), ..self.0 })
    }

    /// Updates these nodes instead, unless there are none.
    pub fn ids(self, ids: impl Into<QueryIds>) -> Self {
        Self(InsertNodesQuery { ids: ids.into(), ..self.0 })
    }

    /// Makes this many.
    pub fn count(self, count: u64) -> Self {
        Self(InsertNodesQuery { count, ..self.0 })
    }

    /// Makes a node for each name, or updates the one that has it.
    pub fn aliases(self, names: impl Into<List<String>>) -> Self {
        Self(InsertNodesQuery { aliases: names.into().0, ..self.0 })
    }

    /// Makes a node for each set of values.
    pub fn values<Form>(self, sets: impl ValueSets<Form>) -> Ready<InsertNodesQuery> {
        Ready(InsertNodesQuery { values: QueryValues::Multi(sets.into_sets()), ..self.0 })
    }

    /// Gives each node the same values.
    pub fn values_uniform<Form>(self, set: impl ValueSet<Form>) -> Ready<InsertNodesQuery> {
        Ready(InsertNodesQuery { values: QueryValues::Single(set.into_set()), ..self.0 })
    }

    /// The query.
    pub fn query(self) -> InsertNodesQuery {
        self.0
    }
}

/// Which edges to insert.
#[derive(Clone, Debug)]
#[must_use]
pub struct InsertEdges(InsertEdgesQuery);

impl InsertEdges {
    /// Makes edges of this edge type, which compiled queries see too.
    pub fn of_type(self, name: impl Into<String>) -> Self {
        Self(InsertEdgesQuery { of_type: Some(name.into()), ..self.0 })
    }

    /// Updates these edges instead, unless there are none.
    pub fn ids(self, ids: impl Into<QueryIds>) -> Self {
        Self(InsertEdgesQuery { ids: ids.into(), ..self.0 })
    }

    /// The nodes where they start.
    pub fn from(self, nodes: impl Into<QueryIds>) -> InsertEdgesFrom {
        InsertEdgesFrom(InsertEdgesQuery { from: nodes.into(), ..self.0 })
    }
}

/// Edges that lack their ends.
#[derive(Clone, Debug)]
#[must_use]
pub struct InsertEdgesFrom(InsertEdgesQuery);

impl InsertEdgesFrom {
    /// The nodes where they end. Equally many are paired by position, and otherwise each joins each.
    pub fn to(self, nodes: impl Into<QueryIds>) -> InsertEdgesTo {
        InsertEdgesTo(InsertEdgesQuery { to: nodes.into(), ..self.0 })
    }
}

/// Edges that may still get values.
#[derive(Clone, Debug)]
#[must_use]
pub struct InsertEdgesTo(InsertEdgesQuery);

impl InsertEdgesTo {
    /// Joins every start to every end, even if they are equally many.
    pub fn each(self) -> Self {
        Self(InsertEdgesQuery { each: true, ..self.0 })
    }

    /// A set of values for each edge.
    pub fn values<Form>(self, sets: impl ValueSets<Form>) -> Ready<InsertEdgesQuery> {
        Ready(InsertEdgesQuery { values: QueryValues::Multi(sets.into_sets()), ..self.0 })
    }

    /// Gives each edge the same values.
    pub fn values_uniform<Form>(self, set: impl ValueSet<Form>) -> Ready<InsertEdgesQuery> {
        Ready(InsertEdgesQuery { values: QueryValues::Single(set.into_set()), ..self.0 })
    }

    /// The query.
    pub fn query(self) -> InsertEdgesQuery {
        self.0
    }
}
