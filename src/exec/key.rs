//! Values as bytes that compare as the values do, for sorting, grouping and joining.
//!
//! Invariant: for values of one type, the bytes are equal exactly when the values are, null sorts last in
//! both directions, and no key is the beginning of another.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::expr::documents::write_key;

use crate::value::{DbValue, Decimal, ValueRef};

const END: u8 = 0;
const NULL: u8 = 0xFF;

#[inline]
pub(crate) fn encode(value: ValueRef<'_>, descending: bool, bytes: &mut Vec<u8>) {
    let start = bytes.len() + 1;
    match value {
        ValueRef::Null => bytes.push(NULL),
        ValueRef::Int(kind, int) => encode_word(1 + kind as u8, (int ^ i64::MIN) as u64, bytes),
        ValueRef::Float(float) => {
            // Adding zero makes -0.0 the same as 0.0.
            let bits = (float + 0.0).to_bits();
            encode_word(8, if float < 0.0 { !bits } else { bits | 1 << 63 }, bytes);
        }
        ValueRef::Text(text) => encode_text(9, text, bytes),
        ValueRef::Other(other) => encode_other(other, bytes),
    }
    if descending {
        bytes[start..].iter_mut().for_each(|byte| *byte = !*byte);
    }
}

/// In the order of documents, where null is the least value.
pub(crate) fn encode_document(value: ValueRef<'_>, descending: bool, bytes: &mut Vec<u8>) {
    let start = bytes.len();
    write_key(value, bytes);
    if descending {
        bytes[start..].iter_mut().for_each(|byte| *byte = !*byte);
    }
}

#[inline]
fn encode_word(tag: u8, word: u64, bytes: &mut Vec<u8>) {
    let mut tagged = [tag; 9];
    tagged[1..].copy_from_slice(&word.to_be_bytes());
    bytes.extend_from_slice(&tagged);
}

/// UTF-8 has no byte 0xFF, so adding one frees 0 to end the text.
#[inline]
fn encode_text(tag: u8, text: &str, bytes: &mut Vec<u8>) {
    bytes.push(tag);
    bytes.extend(text.bytes().map(|byte| byte + 1));
    bytes.push(END);
}

fn encode_other(value: &DbValue, bytes: &mut Vec<u8>) {
    match (value, value.items()) {
        (_, Some(items)) => {
            bytes.push(10);
            items.iter().for_each(|item| encode(item.into(), false, bytes));
            bytes.push(END);
        }
        (DbValue::Decimal(decimal), _) => encode_decimal(decimal, bytes),
        (DbValue::Point(point), _) => {
            bytes.push(12);
            for coordinate in [point.x(), point.y()] {
                encode(ValueRef::Float(coordinate), false, bytes);
            }
        }
        (DbValue::Bytes(own), _) => {
            bytes.push(14);
            for &byte in own {
                bytes.push(byte);
                bytes.extend((byte == END).then_some(NULL));
            }
            bytes.extend([END, END]);
        }
        (DbValue::Object(object), _) if let Some(origin) = object.origin() => {
            encode_word(15, origin.id as u64, bytes);
        }
        (DbValue::Object(object), _) => {
            bytes.push(16);
            for (key, value) in object.iter() {
                encode_text(9, key, bytes);
                encode(value.into(), false, bytes);
            }
            bytes.push(END);
        }
        _ => encode_text(13, &value.to_string(), bytes),
    }
}

/// The sign, the number of digits before the point, and the digits, as the shortest plain form has them.
fn encode_decimal(decimal: &Decimal, bytes: &mut Vec<u8>) {
    let text = decimal.to_string();
    let magnitude = text.trim_start_matches('-');
    let is_negative = magnitude.len() < text.len();
    bytes.extend([11, u8::from(!is_negative)]);
    let start = bytes.len();
    bytes.extend((magnitude.find('.').unwrap_or(magnitude.len()) as u16).to_be_bytes());
    bytes.extend(magnitude.bytes().chain([END]));
    if is_negative {
        bytes[start..].iter_mut().for_each(|byte| *byte = !*byte);
    }
}

/// Keys, end to end.
#[derive(Default)]
pub(crate) struct Keys {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Keys {
    /// Adds the key that `write` appends to the bytes.
    #[inline]
    pub(crate) fn push_with(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        write(&mut self.bytes);
        self.ends.push(self.bytes.len());
    }

    #[inline]
    pub(crate) fn push(&mut self, key: &[u8]) {
        self.bytes.extend_from_slice(key);
        self.ends.push(self.bytes.len());
    }

    #[inline]
    pub(crate) fn get(&self, position: usize) -> &[u8] {
        &self.bytes[position.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[position]]
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.len()).map(|position| self.get(position))
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes.capacity() + self.ends.capacity() * size_of::<usize>()
    }
}

/// Distinct keys, numbered from 0 in the order that they came.
#[derive(Default)]
pub(crate) struct KeyTable {
    keys: Keys,
    /// Each key's number and half of its hash, so that growing reads no key.
    numbers: HashTable<(u32, u32)>,
    hasher: foldhash::fast::RandomState,
}

impl KeyTable {
    #[inline]
    fn hash(&self, key: &[u8]) -> u32 {
        (self.hasher.hash_one(key) >> 32) as u32
    }

    #[inline]
    fn find(&self, hash: u32, key: &[u8]) -> Option<u32> {
        let is_it = |&(number, own): &(u32, u32)| own == hash && self.keys.get(number as usize) == key;
        self.numbers.find(widen(hash), is_it).map(|&(number, _)| number)
    }

    pub(crate) fn get(&self, key: &[u8]) -> Option<u32> {
        self.find(self.hash(key), key)
    }

    /// The key's number, and whether it is new.
    #[inline]
    pub(crate) fn insert(&mut self, key: &[u8]) -> (u32, bool) {
        let hash = self.hash(key);
        if let Some(number) = self.find(hash, key) {
            return (number, false);
        }
        let number = self.keys.len() as u32;
        self.keys.push(key);
        self.numbers.insert_unique(widen(hash), (number, hash), |&(_, hash)| widen(hash));
        (number, true)
    }

    pub(crate) fn keys(&self) -> &Keys {
        &self.keys
    }

    pub(crate) fn clear(&mut self) {
        // Clearing costs the capacity, which one large use must not make every small one pay.
        if self.numbers.capacity() > self.numbers.len() * 16 + 256 {
            self.numbers = HashTable::new();
        }
        self.numbers.clear();
        self.keys.bytes.clear();
        self.keys.ends.clear();
    }

    pub(crate) fn bytes(&self) -> usize {
        self.keys.bytes() + self.numbers.allocation_size()
    }
}

/// The table picks a bucket by the low bits of a hash, and a tag by the high ones.
#[inline]
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(value: &DbValue, descending: bool) -> Vec<u8> {
        let mut bytes = Vec::new();
        encode(value.into(), descending, &mut bytes);
        bytes
    }

    #[test]
    fn keys_sort_as_their_values_with_null_last() {
        let decimals = ["-100", "-9.5", "-9.05", "-9", "-0.1", "0", "0.05", "0.5", "9", "9.05", "10", "1e30"];
        let ascending: [Vec<DbValue>; 4] = [
            [i64::MIN, -1, 0, 255, 256, i64::MAX].map(DbValue::from).into(),
            [-1e300, -0.5, 0.0, 1e-300, 2.0].map(DbValue::from).into(),
            ["", "\0", "a", "a\0", "ab", "Ż", "\u{10FFFF}"].map(DbValue::from).into(),
            decimals.map(|text| DbValue::Decimal(text.parse().unwrap())).into(),
        ];
        for pair in ascending.iter().flat_map(|values| values.windows(2)) {
            assert!(key(&pair[0], false) < key(&pair[1], false), "{pair:?}");
            assert!(key(&pair[0], true) > key(&pair[1], true), "{pair:?}");
            assert!(
                key(&pair[0], true) < key(&DbValue::Null, true)
                    && key(&pair[1], false) < key(&DbValue::Null, false)
            );
        }
        assert_eq!(key(&(-0.0).into(), false), key(&0.0.into(), false));
    }
}
