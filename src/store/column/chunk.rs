//! One property for one chunk of elements, as it lies in memory: a typed array with a validity mask.

use crate::value::{DbValue, IntKind, ScalarType, ValueRef, ValueType};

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

/// Applies one generic expression to whichever vector an [`Offsets`] has.
macro_rules! with_offsets {
    ($offsets:expr, $items:ident => $result:expr) => {
        match $offsets {
            $crate::store::Offsets::U8($items) => $result,
            $crate::store::Offsets::U16($items) => $result,
            $crate::store::Offsets::U32($items) => $result,
            #[allow(clippy::useless_conversion, reason = "the narrower ones need it")]
            $crate::store::Offsets::U64($items) => $result,
        }
    };
}
pub(crate) use with_offsets;

/// Entries end to end in one string. With `codes`, each distinct text is one entry.
#[derive(Clone, Debug, Default)]
pub(crate) struct Texts {
    pub(crate) bytes: String,
    /// One more than there are entries, ascending from 0, each on a character boundary.
    pub(crate) starts: Vec<u32>,
    /// Each slot's entry. `None` when slot and entry are the same.
    pub(crate) codes: Option<Vec<u16>>,
}

/// Which variant of [`Values`] a column has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum PhysicalType {
    Ints(IntKind),
    Floats,
    Texts,
    Any,
}

impl PhysicalType {
    pub(crate) fn of(ty: &ValueType) -> Self {
        match ty.scalar() {
            _ if ty.is_list() => Self::Any,
            ScalarType::Float => Self::Floats,
            scalar if scalar.is_text() => Self::Texts,
            scalar => IntKind::of(scalar).map_or(Self::Any, Self::Ints),
        }
    }
}

impl ColumnChunk {
    pub(crate) const EMPTY: Self = Self { len: 0, valid: None, values: Values::Any(Vec::new()) };

    pub(crate) fn physical_type(&self) -> PhysicalType {
        match &self.values {
            Values::Ints(ints) => PhysicalType::Ints(ints.kind),
            Values::Floats(_) => PhysicalType::Floats,
            Values::Texts(_) => PhysicalType::Texts,
            Values::Any(_) => PhysicalType::Any,
        }
    }

    /// About how many bytes it holds on the heap.
    pub(crate) fn footprint(&self) -> usize {
        self.valid.as_deref().map_or(0, size_of_val)
            + match &self.values {
                Values::Ints(ints) => ints.offsets.bytes(),
                Values::Floats(_) => self.len * 8,
                Values::Texts(texts) => {
                    texts.bytes.len() + texts.starts.len() * 4 + texts.codes.as_deref().map_or(0, size_of_val)
                }
                Values::Any(values) => values.iter().map(DbValue::footprint).sum(),
            }
    }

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

impl Offsets {
    pub(crate) fn bytes(&self) -> usize {
        with_offsets!(self, offsets => size_of_val(offsets.as_slice()))
    }

    /// `span` is the greatest of the distances.
    pub(crate) fn narrowest(span: u64, distances: impl Iterator<Item = u64>) -> Self {
        match span {
            0..=0xFF => Self::U8(distances.map(|distance| distance as u8).collect()),
            0x100..=0xFFFF => Self::U16(distances.map(|distance| distance as u16).collect()),
            0x1_0000..=0xFFFF_FFFF => Self::U32(distances.map(|distance| distance as u32).collect()),
            _ => Self::U64(distances.collect()),
        }
    }
}

impl Ints {
    #[inline]
    pub(crate) fn get(&self, slot: usize) -> i64 {
        self.min.wrapping_add_unsigned(with_offsets!(&self.offsets, offsets => offsets[slot].into()))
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

    #[inline(always)]
    #[expect(clippy::inline_always, reason = "called for each row of a gather")]
    pub(crate) fn get(&self, slot: usize) -> &str {
        self.entry(self.entry_of(slot))
    }

    #[inline]
    pub(crate) fn entry_of(&self, slot: usize) -> usize {
        self.codes.as_ref().map_or(slot, |codes| codes[slot].into())
    }
}
