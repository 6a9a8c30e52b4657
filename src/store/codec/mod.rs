//! Chunks to bytes and back.
//!
//! Invariant: decoding checks all that a reader relies on. Any bytes give an error or a well-formed chunk.

mod bytes;
mod chunk;
mod column;
#[cfg(any(test, fuzzing))]
mod fuzzing;
mod packed;
#[cfg(test)]
mod tests;
mod value;

pub(super) use bytes::{Decoded, Decoder, Encoder, Malformed, ensure};
pub(super) use chunk::{decode, encode};

use super::address::Address;
use crate::error::Error;

impl Malformed {
    pub(super) fn at(self, address: Address) -> Error {
        Error::damaged(format!("{address} {}", self.0))
    }
}
