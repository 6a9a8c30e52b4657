//! A database: opening it, writing to it, and looking after it.

pub(super) mod export;
pub(super) mod handle;
pub(super) mod import;
pub(super) mod transaction;
pub(super) mod upkeep;
