//! The search query.

use serde::{Deserialize, Serialize};

use super::{QueryCondition, QueryId};
use crate::value::DbValue;

/// Finds nodes and edges. The hits come with their ids and ends: nest it in a select for their values.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Written")]
pub struct SearchQuery {
    /// How to search. With both an origin and a destination, either walk finds the cheapest path.
    pub algorithm: SearchQueryAlgorithm,
    /// Where to start along outgoing edges. Id 0 for nowhere.
    pub origin: QueryId,
    /// Where a path ends, or without an origin where to start along incoming edges. Id 0 for nowhere.
    pub destination: QueryId,
    /// The most hits to return. 0 for all.
    pub limit: u64,
    /// How many hits to skip.
    pub offset: u64,
    /// A stable sort of the hits, before the offset and the limit.
    pub order_by: Vec<DbKeyOrder>,
    /// Which elements are hits, and where the walk stops.
    pub conditions: Vec<QueryCondition>,
}

/// How a search finds its elements.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum SearchQueryAlgorithm {
    /// Level by level.
    #[default]
    BreadthFirst,
    /// Each edge to its end, and then back.
    DepthFirst,
    /// The elements that `Elements` finds, nodes first, through the index of a key that the conditions compare. That is
    /// one that was inserted, or a `@key` or an `@index` of the schema.
    Index,
    /// All nodes and edges, by ascending absolute id.
    Elements,
}

/// A key to sort by: by value if a hit has it as a declared property, and else in `DbValue`'s own order. Elements
/// that lack it go last either way.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum DbKeyOrder {
    /// Least first.
    Asc(DbValue),
    /// Greatest first.
    Desc(DbValue),
}

/// A search as it may be written: with fields left out, and with the `reverse` that agdb's clients send.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Written {
    algorithm: SearchQueryAlgorithm,
    origin: QueryId,
    destination: QueryId,
    limit: u64,
    offset: u64,
    order_by: Vec<DbKeyOrder>,
    conditions: Vec<QueryCondition>,
    #[serde(rename = "reverse")]
    is_reversed: bool,
}

impl TryFrom<Written> for SearchQuery {
    type Error = &'static str;

    fn try_from(written: Written) -> Result<Self, Self::Error> {
        let Written { algorithm, origin, destination, limit, offset, order_by, conditions, is_reversed } =
            written;
        if is_reversed {
            return Err("`reverse` must be false: a path is searched from its origin");
        }
        Ok(Self { algorithm, origin, destination, limit, offset, order_by, conditions })
    }
}
