//! Encoded keys in bulk: a list of them, and a table that numbers the distinct ones.

use std::hash::BuildHasher;

use hashbrown::HashTable;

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
