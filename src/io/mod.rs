//! Exports, the writers of results, and the clients of other engines.

#[cfg(any(feature = "parquet", feature = "postgres"))]
pub(crate) mod engine;
pub(crate) mod export;
#[cfg(feature = "postgres")]
pub(crate) mod postgres;
pub(crate) mod results;
#[cfg(feature = "parquet")]
pub(crate) mod spark;
pub(crate) mod spelling;
