//! The chains that follow `QueryBuilder::select()` and `QueryBuilder::remove()`.

use super::{List, Ready, SearchStart, Target};
use crate::native::{
    DbUserValue, QueryIds, RemoveAliasesQuery, RemoveIndexQuery, RemoveQuery, RemoveValuesQuery,
    SelectAliasesQuery, SelectAllAliasesQuery, SelectEdgeCountQuery, SelectIndexesQuery, SelectKeyCountQuery,
    SelectKeysQuery, SelectNodeCountQuery, SelectValuesQuery,
};
use crate::value::DbValue;

/// What to select.
#[derive(Clone, Copy, Debug)]
#[must_use]
#[non_exhaustive]
pub struct Select;

impl Select {
    /// All the values of these elements.
    pub fn ids(self, ids: impl Into<QueryIds>) -> Ready<SelectValuesQuery> {
        self.values(List(Vec::new())).ids(ids)
    }

    /// All the values of the hits of the search that follows.
    pub fn search(self) -> SearchStart<SelectValuesQuery> {
        self.values(List(Vec::new())).search()
    }

    /// The values under these keys, in this order.
    pub fn values(self, keys: impl Into<List<DbValue>>) -> Target<SelectValuesQuery> {
        let query = SelectValuesQuery { keys: keys.into().0, ids: QueryIds::default() };
        Target::new(query, |query, ids| query.ids = ids)
    }

    /// The values that `T` is read from.
    pub fn elements<T: DbUserValue>(self) -> Target<SelectValuesQuery> {
        self.values(T::db_keys())
    }

    /// As [`Self::elements`], and a search that follows ends at its first hit.
    pub fn element<T: DbUserValue>(self) -> Target<SelectValuesQuery> {
        Target { limit: 1, ..self.elements::<T>() }
    }

    /// The keys of each element.
    pub fn keys(self) -> Target<SelectKeysQuery> {
        Target::new(SelectKeysQuery::default(), |query, ids| query.0 = ids)
    }

    /// How many keys each element has.
    pub fn key_count(self) -> Target<SelectKeyCountQuery> {
        Target::new(SelectKeyCountQuery::default(), |query, ids| query.0 = ids)
    }

    /// How many edges each node has, a loop counting twice.
    pub fn edge_count(self) -> Target<SelectEdgeCountQuery> {
        count_edges(true, true)
    }

    /// How many outgoing edges each node has.
    pub fn edge_count_from(self) -> Target<SelectEdgeCountQuery> {
        count_edges(true, false)
    }

    /// How many incoming edges each node has.
    pub fn edge_count_to(self) -> Target<SelectEdgeCountQuery> {
        count_edges(false, true)
    }

    /// The aliases of some nodes, or of all.
    pub fn aliases(self) -> SelectAliases {
        SelectAliases(Target::new(SelectAliasesQuery::default(), |query, ids| query.0 = ids))
    }

    /// The indexed keys.
    pub fn indexes(self) -> Ready<SelectIndexesQuery> {
        Ready(SelectIndexesQuery {})
    }

    /// How many nodes there are.
    pub fn node_count(self) -> Ready<SelectNodeCountQuery> {
        Ready(SelectNodeCountQuery {})
    }
}

fn count_edges(from: bool, to: bool) -> Target<SelectEdgeCountQuery> {
    Target::new(SelectEdgeCountQuery { ids: QueryIds::default(), from, to }, |query, ids| query.ids = ids)
}

/// Whose aliases to select.
#[derive(Clone, Debug)]
#[must_use]
pub struct SelectAliases(Target<SelectAliasesQuery>);

impl SelectAliases {
    /// Those of these nodes.
    pub fn ids(self, ids: impl Into<QueryIds>) -> Ready<SelectAliasesQuery> {
        self.0.ids(ids)
    }

    /// Those of the hits of the search that follows.
    pub fn search(self) -> SearchStart<SelectAliasesQuery> {
        self.0.search()
    }

    /// The query for all aliases.
    pub fn query(self) -> SelectAllAliasesQuery {
        SelectAllAliasesQuery {}
    }
}

/// What to remove.
#[derive(Clone, Copy, Debug)]
#[must_use]
#[non_exhaustive]
pub struct Remove;

impl Remove {
    /// These elements.
    pub fn ids(self, ids: impl Into<QueryIds>) -> Ready<RemoveQuery> {
        Ready(RemoveQuery(ids.into()))
    }

    /// The hits of the search that follows.
    pub fn search(self) -> SearchStart<RemoveQuery> {
        Target::new(RemoveQuery::default(), |query, ids| query.0 = ids).search()
    }

    /// These aliases. Their nodes stay.
    pub fn aliases(self, names: impl Into<List<String>>) -> Ready<RemoveAliasesQuery> {
        Ready(RemoveAliasesQuery(names.into().0))
    }

    /// The index of this key. The values stay.
    pub fn index(self, key: impl Into<DbValue>) -> Ready<RemoveIndexQuery> {
        Ready(RemoveIndexQuery(key.into()))
    }

    /// These keys, from the elements that follow.
    pub fn values(self, keys: impl Into<List<DbValue>>) -> Target<RemoveValuesQuery> {
        Target::new(RemoveValuesQuery(Select.values(keys).query), |query, ids| query.0.ids = ids)
    }
}
