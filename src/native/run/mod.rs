//! Runs native queries on a snapshot or in a transaction.

mod compare;
mod conditions;
mod insert;
mod remove;
mod resolve;
mod search;
mod select;

use super::{
    InsertAliasesQuery, InsertEdgesQuery, InsertIndexQuery, InsertNodesQuery, InsertValuesQuery, QueryResult,
    QueryType, RemoveAliasesQuery, RemoveIndexQuery, RemoveQuery, RemoveValuesQuery, SearchQuery,
    SelectAliasesQuery, SelectAllAliasesQuery, SelectEdgeCountQuery, SelectIndexesQuery, SelectKeyCountQuery,
    SelectKeysQuery, SelectNodeCountQuery, SelectValuesQuery,
};
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::limits::Limits;
use crate::store::{Snapshot, Transaction};

/// A select or a search, or a reference to one.
pub trait Query {
    #[doc(hidden)]
    fn read(&self, source: Reading<'_>) -> Result<QueryResult>;
}

/// An insert or a remove, or a reference to one.
pub trait QueryMut {
    #[doc(hidden)]
    fn write(&self, target: Writing<'_, '_>) -> Result<QueryResult>;
}

// No other crate can name these two, so none can implement the traits.
#[derive(Clone, Copy)]
#[expect(missing_debug_implementations, reason = "no caller holds one")]
pub struct Reading<'a>(pub(crate) &'a Snapshot, pub(crate) &'a Limits);
#[expect(missing_debug_implementations, reason = "no caller holds one")]
pub struct Writing<'a, 'store>(pub(crate) &'a mut Transaction<'store>, pub(crate) &'a Limits);

impl<T: Query> Query for &T {
    fn read(&self, source: Reading<'_>) -> Result<QueryResult> {
        T::read(self, source)
    }
}

impl<T: QueryMut> QueryMut for &T {
    fn write(&self, target: Writing<'_, '_>) -> Result<QueryResult> {
        T::write(self, target)
    }
}

macro_rules! queries {
    (reads { $($read:ident($reader:ty),)* } writes { $($write:ident($writer:ty),)* }) => {
        impl QueryType {
            /// Whether it is an insert or a remove.
            pub fn is_mutable(&self) -> bool {
                matches!(self, $(Self::$write(_))|*)
            }
        }

        /// An insert or a remove is refused.
        impl Query for QueryType {
            fn read(&self, source: Reading<'_>) -> Result<QueryResult> {
                match self {
                    $(Self::$read(query) => query.read(source),)*
                    _ => Err(Diagnostic::error(codes::READ_ONLY, "an insert or a remove cannot run where only reads can").into()),
                }
            }
        }

        /// A select or a search runs too.
        impl QueryMut for QueryType {
            fn write(&self, target: Writing<'_, '_>) -> Result<QueryResult> {
                match self {
                    $(Self::$write(query) => query.write(target),)*
                    _ => self.read(Reading(&target.0.snapshot(), target.1)),
                }
            }
        }

        queries!($($read($reader),)* $($write($writer),)*);
    };
    ($($variant:ident($query:ty),)*) => {$(
        impl From<$query> for QueryType {
            fn from(query: $query) -> Self {
                Self::$variant(query)
            }
        }
    )*};
}

queries! {
    reads {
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
    writes {
        InsertAlias(InsertAliasesQuery),
        InsertEdges(InsertEdgesQuery),
        InsertIndex(InsertIndexQuery),
        InsertNodes(InsertNodesQuery),
        InsertValues(InsertValuesQuery),
        Remove(RemoveQuery),
        RemoveAliases(RemoveAliasesQuery),
        RemoveIndex(RemoveIndexQuery),
        RemoveValues(RemoveValuesQuery),
    }
}
