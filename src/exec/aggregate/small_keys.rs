//! Caches the group numbers of the first few thousand small keys, each value packed into two words.
//!
//! Most groupings have few groups and short keys. Their rows are then placed with no key to encode.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use crate::exec::expr::vector::Vector;
use crate::value::ValueRef;

/// More than this would no longer fit the processor's cache.
const MOST_KEYS: usize = 1 << 13;

type Packed = [u64; 2];

/// No value packs to this.
const TOO_LARGE: Packed = [0, u64::MAX];

#[derive(Default)]
pub(crate) struct SmallKeys {
    /// Where a key starts in `keys`, and its group.
    table: HashTable<(u32, u32)>,
    keys: Vec<Packed>,
    hasher: foldhash::fast::RandomState,
    /// Set once the table is full and most rows miss it.
    has_given_up: bool,
}

impl SmallKeys {
    /// The group of each row. `find` gives it for the rows whose key is not remembered.
    pub(crate) fn groups(
        &mut self,
        columns: &[Vector<'_>],
        rows: usize,
        mut find: impl FnMut(usize) -> u32,
    ) -> Vec<u32> {
        let width = columns.len();
        if self.has_given_up || width == 0 {
            return (0..rows).map(find).collect();
        }
        let mut packed = vec![TOO_LARGE; rows * width];
        for (position, column) in columns.iter().enumerate() {
            let places = packed.chunks_exact_mut(width).map(|key| &mut key[position]);
            places.enumerate().for_each(|(row, place)| *place = pack(column.get(row)));
        }
        let (Self { table, keys, hasher, .. }, mut misses) = (&mut *self, 0);
        let hash = |key: &[Packed]| {
            key.iter().fold(0, |hash: u64, &[low, high]| hasher.hash_one((low ^ hash, high)))
        };
        let group_of = |(row, key): (usize, &[Packed])| {
            let is_it = |&(start, _): &(u32, u32)| {
                key.iter().zip(&keys[start as usize..]).all(|(own, other)| own == other)
            };
            if let Some(&(_, group)) = table.find(hash(key), is_it) {
                return group;
            }
            let group = find(row);
            if table.len() < MOST_KEYS && !key.contains(&TOO_LARGE) {
                let start = keys.len() as u32;
                keys.extend_from_slice(key);
                table.insert_unique(hash(key), (start, group), |&(start, _)| {
                    hash(&keys[start as usize..][..width])
                });
            } else {
                misses += 1;
            }
            group
        };
        let groups = packed.chunks_exact(width).enumerate().map(group_of).collect();
        self.has_given_up = misses > 64 && misses * 2 > rows;
        groups
    }
}

/// Different values of one column pack differently, or as `TOO_LARGE`.
#[inline]
fn pack(value: ValueRef<'_>) -> Packed {
    let tagged = |word: u64, tag: u8| [word, u64::from(tag) << 56];
    let bytes = match value {
        ValueRef::Null => return tagged(0, 16),
        ValueRef::Float(float) => return tagged(float.to_bits(), 17),
        ValueRef::Int(kind, int) => return tagged(int as u64, 18 + kind as u8),
        ValueRef::Text(text) if text.len() < 16 => text.as_bytes(),
        _ => return TOO_LARGE,
    };
    // The first and the last bytes of a short text overlap, so together with its length they identify it.
    let length = bytes.len() as u8;
    if let (Some(head), Some(tail)) = (bytes.first_chunk::<8>(), bytes.last_chunk()) {
        [u64::from_le_bytes(*head), u64::from_le_bytes(*tail) >> 8 | u64::from(length) << 56]
    } else if let (Some(head), Some(tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
        tagged(u64::from(u32::from_le_bytes(*head)) | u64::from(u32::from_le_bytes(*tail)) << 32, length)
    } else {
        tagged(bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)), length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_texts_that_differ_anywhere_pack_differently() {
        let mut seen = std::collections::HashSet::new();
        for length in 0..16 {
            for changed in 0..=length {
                let text: String =
                    (0..length).map(|position| if position == changed { 'a' } else { '\0' }).collect();
                assert!(seen.insert(pack(ValueRef::Text(&text))), "{text:?}");
            }
        }
        assert!(seen.insert(pack(ValueRef::Null)) && seen.insert(TOO_LARGE));
        assert_eq!(pack(ValueRef::Text("sixteen letters.")), TOO_LARGE);
    }
}
