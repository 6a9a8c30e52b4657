//! Prices: which of them pass the rules of a query, and what each node sells at.

mod filter;
pub(super) mod pricer;
