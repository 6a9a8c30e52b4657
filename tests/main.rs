//! The one integration-test binary.

mod database;
mod lang;
