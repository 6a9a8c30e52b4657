//! The one integration-test binary.

mod ahead;
#[cfg(feature = "cli")]
mod cli;
mod database;
mod docs;
mod durable;
#[cfg(all(feature = "cli", feature = "parquet", feature = "postgres"))]
mod engines;
mod lang;
mod library;
mod native;
mod reference;
#[cfg(feature = "server")]
mod server;
