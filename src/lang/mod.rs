//! The notations: each turns text into a `Plan`, and needs only a `Schema`.
//!
//! Invariant: a notation spells its quirks out as expressions. Nothing here evaluates, or knows of the data.

mod brace;
mod builder;
pub(crate) mod complete;
mod contradiction;
pub(crate) mod directive;
mod places;

pub(crate) use places::Places;
