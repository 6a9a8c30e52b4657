//! Bulk import: data files to one transaction, as `docs/import.md` describes it.
//!
//! `readers` turns files into records, and needs no schema. `load` checks those against the schema and stores them.
//! `infer` proposes a schema for them, and tries it with `load`. Invariant: imports point that way and never back.

mod block;
mod conventions;
mod findings;
mod infer;
mod load;
mod readers;
#[cfg(test)]
mod tests;

pub use conventions::{DateOrder, DecimalMark};
pub(crate) use infer::infer;
pub(crate) use load::{Outcome, Progress, Settings, run};
pub(crate) use readers::csv::rows::is_delimiter;
pub(crate) use readers::input::Named;
