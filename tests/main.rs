//! The one integration-test binary.

mod ahead;
mod database;
mod lang;
