//! The one integration-test binary.

mod ahead;
#[cfg(feature = "cli")]
mod cli;
mod database;
mod docs;
#[cfg(all(feature = "cli", feature = "parquet", feature = "postgres"))]
mod engines;
mod lang;
mod library;
mod native;
mod reference;
