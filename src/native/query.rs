//! The inserts, removes and selects as plain data, and the envelope that holds any query.

use serde::{Deserialize, Serialize};

use super::{QueryIds, QueryValues, SearchQuery};
use crate::value::DbValue;

/// Any native query. Its JSON is what the command line takes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant is the query that it holds")]
#[expect(clippy::large_enum_variant, reason = "few are held at a time, and callers match on them")]
pub enum QueryType {
    InsertAlias(InsertAliasesQuery),
    InsertEdges(InsertEdgesQuery),
    InsertIndex(InsertIndexQuery),
    InsertNodes(InsertNodesQuery),
    InsertValues(InsertValuesQuery),
    Remove(RemoveQuery),
    RemoveAliases(RemoveAliasesQuery),
    RemoveIndex(RemoveIndexQuery),
    RemoveValues(RemoveValuesQuery),
    Search(SearchQuery),
    SelectAliases(SelectAliasesQuery),
    SelectAllAliases(SelectAllAliasesQuery),
    SelectEdgeCount(SelectEdgeCountQuery),
    SelectIndexes(SelectIndexesQuery),
    SelectKeys(SelectKeysQuery),
    SelectKeyCount(SelectKeyCountQuery),
    SelectNodeCount(SelectNodeCountQuery),
    SelectValues(SelectValuesQuery),
}

/// Names nodes. A node's earlier alias goes, and a name in use moves. The result counts the aliases.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct InsertAliasesQuery {
    /// The nodes.
    pub ids: QueryIds,
    /// One for each node, and not empty.
    pub aliases: Vec<String>,
}

/// Makes or updates nodes, and returns them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct InsertNodesQuery {
    /// How many to make with a single set of values, unless there are more aliases.
    pub count: u64,
    /// Their values.
    pub values: QueryValues,
    /// The aliases of the first ones. If a node already has one of these, it is updated and no new one is made.
    pub aliases: Vec<String>,
    /// If there are any, these nodes are updated and none is made.
    pub ids: QueryIds,
    /// An object type of the schema. Without it, new nodes are untyped.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub of_type: Option<String>,
}

/// Makes or updates edges, and returns them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct InsertEdgesQuery {
    /// The nodes where they start. A search's edges are dropped.
    pub from: QueryIds,
    /// The nodes where they end, paired with `from` by position if the two are equally many.
    pub to: QueryIds,
    /// If there are any, these edges are updated and none is made.
    pub ids: QueryIds,
    /// Their values.
    pub values: QueryValues,
    /// Joins every node of `from` to every node of `to`, even if they are equally many.
    pub each: bool,
    /// An edge type of the schema. Without it, new edges are untyped.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub of_type: Option<String>,
}

/// Merges values into elements. The result counts the pairs, and lists only new nodes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct InsertValuesQuery {
    /// The elements. Id 0 or an unknown alias makes an untyped node.
    pub ids: QueryIds,
    /// Their values.
    pub values: QueryValues,
}

/// Indexes a key on all nodes and edges, present and future. The result counts those that have it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct InsertIndexQuery(pub DbValue);

/// Removes elements, and with a node its alias and its edges. Unknown ids are skipped.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RemoveQuery(pub QueryIds);

/// Removes aliases, and leaves their nodes. Unknown ones are skipped.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RemoveAliasesQuery(pub Vec<String>);

/// Drops the index of a key, if there is one, and leaves the values.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RemoveIndexQuery(pub DbValue);

/// Removes these keys from these elements. Absent keys are skipped.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RemoveValuesQuery(pub SelectValuesQuery);

/// Returns elements with their values.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SelectValuesQuery {
    /// The keys in the order wanted, or none for all. A listed element must have each, and a hit need not.
    #[serde(default)]
    pub keys: Vec<DbValue>,
    /// The elements.
    pub ids: QueryIds,
}

/// Returns elements with their keys, each with the value `I64(0)`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SelectKeysQuery(pub QueryIds);

/// Returns elements with a `"key_count"`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SelectKeyCountQuery(pub QueryIds);

/// Returns elements with an `"edge_count"`, which is 0 for an edge.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SelectEdgeCountQuery {
    /// The elements.
    pub ids: QueryIds,
    /// Counts outgoing edges.
    pub from: bool,
    /// Counts incoming edges.
    pub to: bool,
}

/// Returns nodes with their `"alias"`. A listed element must have one, and a hit without one is skipped.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SelectAliasesQuery(pub QueryIds);

/// Returns every node that has an `"alias"`, sorted by it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SelectAllAliasesQuery {}

/// Returns one element of id 0, with each indexed key and its number of entries.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SelectIndexesQuery {}

/// Returns one element of id 0, with the `"node_count"`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SelectNodeCountQuery {}
