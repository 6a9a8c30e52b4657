//! The one integration-test binary.

mod ahead;
mod catalog;
#[cfg(feature = "cli")]
mod cli;
mod database;
mod docs;
mod durable;
#[cfg(all(feature = "cli", feature = "parquet", feature = "postgres"))]
mod engines;
mod hostile;
mod infer;
mod lang;
mod library;
#[cfg(all(feature = "cli", unix))]
mod limits;
mod native;
mod paths;
mod reference;
mod released;
#[cfg(feature = "server")]
mod server;
mod values;
