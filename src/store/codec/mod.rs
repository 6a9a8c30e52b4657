//! Chunks to bytes and back.
//!
//! Invariant: decoding checks all that a reader relies on. Any bytes give an error or a well-formed chunk.

mod chunk;
mod column;
#[cfg(any(test, fuzzing))]
mod fuzzing;
mod packed;
#[cfg(test)]
mod tests;
mod value;

pub(super) use chunk::{decode, encode};
