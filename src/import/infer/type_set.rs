//! Sets of value types, as bits.

use std::ops::{BitAnd, BitOr};

use crate::value::{ScalarType, parse_scalar};

/// Best first. A type's position is its bit in a [`TypeSet`].
const SCALARS: [ScalarType; 11] = [
    ScalarType::Boolean,
    ScalarType::Int,
    ScalarType::Float,
    ScalarType::Decimal,
    ScalarType::Date,
    ScalarType::DateTime,
    ScalarType::Timestamp,
    ScalarType::Point,
    ScalarType::String,
    ScalarType::Id,
    ScalarType::Json,
];
const LEVEL_BITS: u32 = 16;

/// A set of types: the scalars, then the lists of them, and so on to three levels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct TypeSet(u64);

impl TypeSet {
    pub(super) const NONE: Self = Self(0);
    pub(super) const ANY: Self = Self(u64::MAX);
    pub(super) const BOOLEAN: Self = Self(1);
    pub(super) const INT: Self = Self(1 << 1);
    pub(super) const FLOAT: Self = Self(1 << 2);
    pub(super) const DECIMAL: Self = Self(1 << 3);
    pub(super) const NUMBERS: Self = Self(0b111 << 1);
    pub(super) const TIMES: Self = Self(0b111 << 4);
    pub(super) const POINT: Self = Self(1 << 7);
    pub(super) const TEXT: Self = Self(0b11 << 8);
    pub(super) const ID: Self = Self(1 << 9);
    pub(super) const JSON: Self = Self(1 << 10);
    pub(super) const SCALARS_ONLY: Self = Self((1 << LEVEL_BITS) - 1);

    pub(super) fn of(scalar: &ScalarType) -> Self {
        Self(SCALARS.iter().position(|known| known == scalar).map_or(0, |bit| 1 << bit))
    }

    /// Keeps the scalar types as which the text parses.
    pub(super) fn that_parse(self, text: &str) -> Self {
        let bits = (0..SCALARS.len()).filter(|bit| self.0 >> bit & 1 == 1);
        Self(bits.filter(|&bit| parse_scalar(text, &SCALARS[bit]).is_ok()).map(|bit| 1 << bit).sum())
    }

    /// The lists of these types. JSON is left out, since a list of objects is better held as one JSON value.
    pub(super) fn lists_of(self) -> Self {
        Self(self.without(Self::JSON).0 << LEVEL_BITS)
    }

    pub(super) fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub(super) fn when(self, holds: bool) -> Self {
        if holds { self } else { Self::NONE }
    }

    pub(super) fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// The types of the items of its lists.
    pub(super) fn items(self) -> Self {
        Self(self.0 >> LEVEL_BITS)
    }

    /// The best of its scalars.
    pub(super) fn first(self) -> Option<ScalarType> {
        SCALARS.get(self.0.trailing_zeros() as usize).cloned()
    }
}

impl BitOr for TypeSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for TypeSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}
