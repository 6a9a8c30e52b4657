//! Runs native queries on a snapshot or in a transaction.

mod compare;
mod conditions;
mod insert;
mod lookup;
mod remove;
mod resolve;
mod search;
mod select;
mod sort;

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
    fn read(&self, context: ReadContext<'_>) -> Result<QueryResult>;
}

/// An insert or a remove, or a reference to one.
pub trait QueryMut {
    #[doc(hidden)]
    fn write(&self, context: WriteContext<'_, '_>) -> Result<QueryResult>;
}

// No other crate can name these two, so none can implement the traits.
#[derive(Clone, Copy)]
#[expect(missing_debug_implementations, reason = "no caller holds one")]
pub struct ReadContext<'a> {
    pub(crate) snapshot: &'a Snapshot,
    pub(crate) limits: &'a Limits,
    /// Whether what is found will be changed or removed. A search must then leave no doubt about its meaning.
    is_for_write: bool,
}

#[expect(missing_debug_implementations, reason = "no caller holds one")]
pub struct WriteContext<'a, 'store> {
    pub(crate) transaction: &'a mut Transaction<'store>,
    pub(crate) limits: &'a Limits,
}

impl<'a> ReadContext<'a> {
    pub(crate) fn new(snapshot: &'a Snapshot, limits: &'a Limits) -> Self {
        Self { snapshot, limits, is_for_write: false }
    }

    fn for_write(snapshot: &'a Snapshot, limits: &'a Limits) -> Self {
        Self { snapshot, limits, is_for_write: true }
    }
}

impl<'a, 'store> WriteContext<'a, 'store> {
    pub(crate) fn new(transaction: &'a mut Transaction<'store>, limits: &'a Limits) -> Self {
        Self { transaction, limits }
    }
}

impl<T: Query> Query for &T {
    fn read(&self, context: ReadContext<'_>) -> Result<QueryResult> {
        T::read(self, context)
    }
}

impl<T: QueryMut> QueryMut for &T {
    fn write(&self, context: WriteContext<'_, '_>) -> Result<QueryResult> {
        T::write(self, context)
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
            fn read(&self, context: ReadContext<'_>) -> Result<QueryResult> {
                match self {
                    $(Self::$read(query) => query.read(context),)*
                    _ => Err(Diagnostic::error(codes::READ_ONLY, "an insert or a remove cannot run where only reads can").into()),
                }
            }
        }

        /// A select or a search runs too.
        impl QueryMut for QueryType {
            fn write(&self, context: WriteContext<'_, '_>) -> Result<QueryResult> {
                match self {
                    $(Self::$write(query) => query.write(context),)*
                    _ => self.read(ReadContext::new(&context.transaction.snapshot(), context.limits)),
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
