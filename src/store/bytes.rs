//! The primitives of every encoding: variable-length integers, words and text.

use super::address::Address;
use crate::error::Error;

/// Why some bytes do not decode. It completes "chunk 3 of an index ...".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Malformed(pub(super) &'static str);

impl Malformed {
    pub(super) fn at(self, address: Address) -> Error {
        Error::damaged(format!("{address} {}", self.0))
    }
}

pub(super) type Decoded<T> = Result<T, Malformed>;

pub(super) fn ensure(holds: bool, otherwise: &'static str) -> Decoded<()> {
    if holds { Ok(()) } else { Err(Malformed(otherwise)) }
}

#[derive(Default)]
pub(super) struct Encoder(pub(super) Vec<u8>);

impl Encoder {
    pub(super) fn byte(&mut self, byte: u8) {
        self.0.push(byte);
    }

    /// LEB128.
    pub(super) fn uint(&mut self, uint: impl Into<u64>) {
        let mut rest = uint.into();
        while rest >= 0x80 {
            self.byte(rest as u8 | 0x80);
            rest >>= 7;
        }
        self.byte(rest as u8);
    }

    pub(super) fn count(&mut self, count: usize) {
        self.uint(count as u64);
    }

    /// Zigzag, so that a small negative number is short too.
    pub(super) fn int(&mut self, int: i64) {
        self.uint((int << 1 ^ int >> 63) as u64);
    }

    pub(super) fn word(&mut self, word: u64) {
        self.0.extend(word.to_le_bytes());
    }

    pub(super) fn bytes(&mut self, bytes: &[u8]) {
        self.count(bytes.len());
        self.0.extend_from_slice(bytes);
    }

    pub(super) fn text(&mut self, text: &str) {
        self.bytes(text.as_bytes());
    }

    pub(super) fn list<I: IntoIterator<IntoIter: ExactSizeIterator>>(
        &mut self,
        items: I,
        mut put: impl FnMut(&mut Self, I::Item),
    ) {
        let items = items.into_iter();
        self.count(items.len());
        for item in items {
            put(self, item);
        }
    }
}

/// Holds the bytes not yet read. Each method undoes the [`Encoder`]'s of its name.
pub(super) struct Decoder<'a>(pub(super) &'a [u8]);

impl<'a> Decoder<'a> {
    #[inline]
    pub(super) fn take(&mut self, len: usize) -> Decoded<&'a [u8]> {
        self.0.split_off(..len).ok_or(Malformed("ends early"))
    }

    #[inline]
    pub(super) fn byte(&mut self) -> Decoded<u8> {
        Ok(self.take(1)?[0])
    }

    #[inline]
    pub(super) fn uint<T: TryFrom<u64>>(&mut self) -> Decoded<T> {
        let too_large = Malformed("has a number that is too large");
        let mut uint = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            uint |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return T::try_from(uint).map_err(|_| too_large);
            }
        }
        Err(too_large)
    }

    pub(super) fn int(&mut self) -> Decoded<i64> {
        let zigzag: u64 = self.uint()?;
        Ok((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    #[inline]
    pub(super) fn word(&mut self) -> Decoded<u64> {
        let (word, rest) = self.0.split_first_chunk().ok_or(Malformed("ends early"))?;
        self.0 = rest;
        Ok(u64::from_le_bytes(*word))
    }

    pub(super) fn bytes(&mut self) -> Decoded<&'a [u8]> {
        let len = self.uint()?;
        self.take(len)
    }

    pub(super) fn text(&mut self) -> Decoded<&'a str> {
        str::from_utf8(self.bytes()?).map_err(|_| Malformed("has text that is not UTF-8"))
    }

    pub(super) fn list<T>(&mut self, get: impl FnMut(&mut Self) -> Decoded<T>) -> Decoded<Vec<T>> {
        let len = self.uint()?;
        self.repeat(len, get)
    }

    /// Each item takes a byte at least, which bounds what a wrong `len` can allocate.
    pub(super) fn repeat<T>(
        &mut self,
        len: usize,
        mut get: impl FnMut(&mut Self) -> Decoded<T>,
    ) -> Decoded<Vec<T>> {
        ensure(len <= self.0.len(), "ends early")?;
        let mut items = Vec::with_capacity(len.min(1 << 16));
        for _ in 0..len {
            items.push(get(self)?);
        }
        Ok(items)
    }

    pub(super) fn finish(self) -> Decoded<()> {
        ensure(self.0.is_empty(), "has bytes left over")
    }
}
