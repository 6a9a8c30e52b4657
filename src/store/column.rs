//! One property for one chunk of elements, as it lies in memory: a typed array with a validity mask.

use crate::value::{DbValue, IntKind, ValueRef};

#[derive(Clone, Debug, Default)]
pub(crate) struct ColumnChunk {
    /// The slots that `values` covers. Later ones are null.
    pub(crate) len: usize,
    /// A bit for each of those slots, set where it has a value. `None` when all have one.
    pub(crate) valid: Option<Vec<u64>>,
    pub(crate) values: Values,
}

/// The variant follows from the property's declared type. A null slot holds some harmless filler.
#[derive(Clone, Debug)]
pub(crate) enum Values {
    Ints(Ints),
    Floats(Vec<f64>),
    Texts(Texts),
    /// Decimals, points, JSON and lists.
    Any(Vec<DbValue>),
}

impl Default for Values {
    fn default() -> Self {
        Self::Any(Vec::new())
    }
}

/// Integers as distances from their least, in the narrowest type that holds them.
#[derive(Clone, Debug)]
pub(crate) struct Ints {
    pub(crate) kind: IntKind,
    pub(crate) min: i64,
    /// No value is above it, so a scan can skip the chunk.
    pub(crate) max: i64,
    pub(crate) offsets: Offsets,
}

#[derive(Clone, Debug)]
pub(crate) enum Offsets {
    U8(Vec<u8>),
    U16(Vec<u16>),
    U32(Vec<u32>),
    U64(Vec<u64>),
}

/// Entries end to end in one string. With `codes`, each distinct text is one entry.
#[derive(Clone, Debug, Default)]
pub(crate) struct Texts {
    pub(crate) bytes: String,
    /// One more than there are entries, ascending from 0, each on a character boundary.
    pub(crate) starts: Vec<u32>,
    /// Each slot's entry. `None` when slot and entry are the same.
    pub(crate) codes: Option<Vec<u16>>,
}

impl ColumnChunk {
    #[inline]
    pub(crate) fn is_valid(&self, slot: usize) -> bool {
        slot < self.len && self.valid.as_ref().is_none_or(|words| words[slot / 64] >> (slot % 64) & 1 == 1)
    }

    #[inline]
    pub(crate) fn get(&self, slot: usize) -> ValueRef<'_> {
        if !self.is_valid(slot) {
            return ValueRef::Null;
        }
        match &self.values {
            Values::Ints(ints) => ValueRef::Int(ints.kind, ints.get(slot)),
            Values::Floats(floats) => ValueRef::Float(floats[slot]),
            Values::Texts(texts) => ValueRef::Text(texts.get(slot)),
            Values::Any(values) => (&values[slot]).into(),
        }
    }
}

impl Ints {
    #[inline]
    pub(crate) fn get(&self, slot: usize) -> i64 {
        self.min.wrapping_add_unsigned(match &self.offsets {
            Offsets::U8(offsets) => offsets[slot].into(),
            Offsets::U16(offsets) => offsets[slot].into(),
            Offsets::U32(offsets) => offsets[slot].into(),
            Offsets::U64(offsets) => offsets[slot],
        })
    }
}

impl Texts {
    pub(crate) fn entry_count(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    #[inline]
    pub(crate) fn entry(&self, entry: usize) -> &str {
        &self.bytes[self.starts[entry] as usize..self.starts[entry + 1] as usize]
    }

    #[inline]
    pub(crate) fn get(&self, slot: usize) -> &str {
        self.entry(self.codes.as_ref().map_or(slot, |codes| codes[slot].into()))
    }
}
