#![doc = include_str!("../../docs/native.md")]
// Invariant: queries are plain data. `builder` only makes them, `run` only reads them, and neither knows of plans.

pub mod builder;
mod condition;
mod error;
mod ids;
mod json;
mod query;
mod result;
mod run;
mod search;
mod values;

pub use builder::QueryBuilder;
pub use condition::{
    Comparison, CountComparison, QueryCondition, QueryConditionData, QueryConditionLogic,
    QueryConditionModifier,
};
pub use error::QueryError;
pub use ids::{DbId, QueryId, QueryIds};
pub use query::{
    InsertAliasesQuery, InsertEdgesQuery, InsertIndexQuery, InsertNodesQuery, InsertValuesQuery, QueryType,
    RemoveAliasesQuery, RemoveIndexQuery, RemoveQuery, RemoveValuesQuery, SelectAliasesQuery,
    SelectAllAliasesQuery, SelectEdgeCountQuery, SelectIndexesQuery, SelectKeyCountQuery, SelectKeysQuery,
    SelectNodeCountQuery, SelectValuesQuery,
};
pub use result::{DbElement, DbUserValue, FromQueryResult, QueryResult};
pub use run::{Query, QueryMut};
pub(crate) use run::{ReadContext, WriteContext};
pub use search::{DbKeyOrder, SearchQuery, SearchQueryAlgorithm};
pub use values::{DbKeyValue, QueryValues};

pub use crate::value::{DbError, DbF64, DbValue};
