//! The one integration-test binary.

mod ahead;
#[cfg(feature = "cli")]
mod cli;
mod database;
mod docs;
mod lang;
mod library;
mod native;
mod reference;
