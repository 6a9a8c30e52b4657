//! The chain of a search, alone or inside the query `Q`.

use super::{List, Ready, Target, Where};
use crate::native::{Comparison, DbKeyOrder, QueryId, SearchQuery, SearchQueryAlgorithm};
use crate::value::DbValue;

/// How to search.
#[derive(Clone, Debug)]
#[must_use]
pub struct SearchStart<Q>(pub(super) Search<Q>);

impl<Q> SearchStart<Q> {
    /// Walks level by level, which is the default.
    pub fn breadth_first(self) -> Self {
        self.by(SearchQueryAlgorithm::BreadthFirst)
    }

    /// Follows each edge to its end before the next.
    pub fn depth_first(self) -> Self {
        self.by(SearchQueryAlgorithm::DepthFirst)
    }

    /// Walks along outgoing edges from this element.
    pub fn from(mut self, origin: impl Into<QueryId>) -> Search<Q> {
        self.0.search.origin = origin.into();
        self.0
    }

    /// Walks backwards along incoming edges from this element.
    pub fn to(self, destination: impl Into<QueryId>) -> Search<Q> {
        self.0.to(destination)
    }

    /// Scans all nodes and edges.
    pub fn elements(self) -> Search<Q> {
        self.by(SearchQueryAlgorithm::Elements).0
    }

    /// Looks a value up in the index of this key.
    pub fn index(self, key: impl Into<DbValue>) -> SearchIndex<Q> {
        SearchIndex(self.by(SearchQueryAlgorithm::Index).0, key.into())
    }

    /// Finds what the conditions that follow ask for, through the index of a key that they compare.
    pub fn indexed(self) -> Search<Q> {
        self.by(SearchQueryAlgorithm::Index).0
    }

    fn by(mut self, algorithm: SearchQueryAlgorithm) -> Self {
        self.0.search.algorithm = algorithm;
        self
    }
}

/// A look-up that lacks its value.
#[derive(Clone, Debug)]
#[must_use]
pub struct SearchIndex<Q>(Search<Q>, DbValue);

impl<Q> SearchIndex<Q> {
    /// The value that the hits have.
    pub fn value(self, value: impl Into<DbValue>) -> Ready<Q> {
        Ready(self.0.where_().key(self.1).value(Comparison::Equal(value.into())).query())
    }
}

/// A search that may be narrowed.
#[derive(Clone, Debug)]
#[must_use]
pub struct Search<Q> {
    pub(super) target: Target<Q>,
    pub(super) search: SearchQuery,
}

impl<Q> Search<Q> {
    /// After `from`: finds the cheapest path to this node.
    pub fn to(mut self, destination: impl Into<QueryId>) -> Self {
        self.search.destination = destination.into();
        self
    }

    /// Sorts the hits, key by key.
    pub fn order_by(mut self, keys: impl Into<List<DbKeyOrder>>) -> Self {
        self.search.order_by = keys.into().0;
        self
    }

    /// Skips this many hits.
    pub fn offset(mut self, hits: u64) -> Self {
        self.search.offset = hits;
        self
    }

    /// Returns at most this many hits. 0 stands for all.
    pub fn limit(mut self, hits: u64) -> Self {
        self.search.limit = hits;
        self
    }

    /// Starts the conditions.
    pub fn where_(self) -> Where<Q> {
        Where::new(self)
    }

    /// The query.
    pub fn query(self) -> Q {
        self.target.ids(self.search).query()
    }
}
