//! The one integration-test binary.

mod ahead;
mod database;
mod docs;
mod lang;
mod reference;
