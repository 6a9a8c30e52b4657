//! The steps of [`QueryBuilder`]'s chains. Each offers what may come next, so you need not name them.

mod arguments;
mod conditions;
mod insert;
mod search;
mod select;

pub use arguments::{List, ValueSet, ValueSets};
pub use conditions::{Where, WhereKey, WhereLogic};
pub use insert::{Insert, InsertEdges, InsertEdgesFrom, InsertEdgesTo, InsertNodes};
pub use search::{Search, SearchIndex, SearchStart};
pub use select::{Remove, Select, SelectAliases};

use super::{QueryIds, SearchQuery};

/// Where every native query starts. Each chain ends with `.query()`.
#[derive(Clone, Copy, Debug)]
pub struct QueryBuilder;

impl QueryBuilder {
    /// Makes or updates nodes, edges, values, aliases or an index.
    pub fn insert() -> Insert {
        Insert
    }

    /// Removes elements, values, aliases or an index.
    pub fn remove() -> Remove {
        Remove
    }

    /// Reads what elements hold.
    pub fn select() -> Select {
        Select
    }

    /// Finds elements.
    pub fn search() -> SearchStart<SearchQuery> {
        Target::new(SearchQuery::default(), |query, ids| {
            if let QueryIds::Search(search) = ids {
                *query = search;
            }
        })
        .search()
    }
}

/// A query that lacks only its elements.
#[derive(Clone, Debug)]
#[must_use]
pub struct Target<Q> {
    query: Q,
    aim: fn(&mut Q, QueryIds),
    /// Of a search, unless it sets its own.
    limit: u64,
}

impl<Q> Target<Q> {
    fn new(query: Q, aim: fn(&mut Q, QueryIds)) -> Self {
        Self { query, aim, limit: 0 }
    }

    /// These elements: one id or alias, a list of them, a result, or a search.
    pub fn ids(mut self, ids: impl Into<QueryIds>) -> Ready<Q> {
        (self.aim)(&mut self.query, ids.into());
        Ready(self.query)
    }

    /// The hits of the search that follows.
    pub fn search(self) -> SearchStart<Q> {
        SearchStart(Search {
            search: SearchQuery { limit: self.limit, ..SearchQuery::default() },
            target: self,
        })
    }
}

/// A query that is complete.
#[derive(Clone, Debug)]
#[must_use]
pub struct Ready<Q>(Q);

impl<Q> Ready<Q> {
    /// The query.
    pub fn query(self) -> Q {
        self.0
    }
}
