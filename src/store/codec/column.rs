//! A column chunk's bytes: its physical type, its validity mask, and its values in the form that suits them.

use crate::store::bytes::{Decoded, Decoder, Encoder, Malformed, ensure};
use crate::store::column::chunk::{ColumnChunk, Ints, Offsets, PhysicalType, Texts, Values};
use crate::value::{Date, DateTime, DbValue, IntKind, ScalarType, ValueType};

/// A physical type's tag is its position.
const PHYSICAL_TYPES: [PhysicalType; 8] = [
    PhysicalType::Any,
    PhysicalType::Floats,
    PhysicalType::Texts,
    PhysicalType::Ints(IntKind::Int),
    PhysicalType::Ints(IntKind::Bool),
    PhysicalType::Ints(IntKind::Date),
    PhysicalType::Ints(IntKind::DateTime),
    PhysicalType::Ints(IntKind::Timestamp),
];

/// Floats that are all whole numbers once multiplied by one of these are stored as those integers.
const SCALES: [f64; 10] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];
const UNSCALED: u8 = 0xFF;

impl Encoder {
    pub(in crate::store) fn physical_type(&mut self, physical_type: PhysicalType) {
        self.count(PHYSICAL_TYPES.iter().take_while(|&&other| other != physical_type).count());
    }

    pub(super) fn column(&mut self, column: &ColumnChunk) {
        self.physical_type(column.physical_type());
        self.count(column.len);
        self.list(column.valid.as_deref().unwrap_or_default().iter().copied(), Self::word);
        match &column.values {
            Values::Ints(ints) => self.ints(ints.min, ints.max, (0..column.len).map(|slot| ints.get(slot))),
            Values::Floats(floats) => self.floats(floats),
            Values::Texts(texts) => {
                self.offsets(&texts.starts);
                self.text(&texts.bytes);
                self.byte(texts.codes.is_some().into());
                if let Some(codes) = &texts.codes {
                    self.packed(&codes.iter().map(|&code| code.into()).collect::<Vec<_>>());
                }
            }
            Values::Any(values) => values.iter().for_each(|value| self.value(value)),
        }
    }

    fn ints(&mut self, min: i64, max: i64, ints: impl Iterator<Item = i64> + Clone) {
        self.int(min);
        self.int(max);
        self.packed_wide(max.abs_diff(min), &ints.map(|int| int.abs_diff(min)));
    }

    fn floats(&mut self, floats: &[f64]) {
        let scaled = |float: f64, scale: f64| (float * scale).round() as i64;
        let is_exact = |&scale: &f64| {
            floats.iter().all(|&float| (scaled(float, scale) as f64 / scale).to_bits() == float.to_bits())
        };
        if let Some(exponent) = SCALES.iter().position(is_exact) {
            let ints: Vec<i64> = floats.iter().map(|&float| scaled(float, SCALES[exponent])).collect();
            let ints = ints.iter().copied();
            self.byte(exponent as u8);
            self.ints(ints.clone().min().unwrap_or(0), ints.clone().max().unwrap_or(0), ints);
        } else {
            self.byte(UNSCALED);
            for &float in floats {
                self.float(float);
            }
        }
    }
}

impl Decoder<'_> {
    pub(in crate::store) fn physical_type(&mut self) -> Decoded<PhysicalType> {
        PHYSICAL_TYPES.get(self.uint::<usize>()?).copied().ok_or(Malformed("has an unknown physical type"))
    }

    /// A column of this physical type, of at most `most` slots.
    pub(super) fn column(&mut self, physical_type: PhysicalType, most: usize) -> Decoded<ColumnChunk> {
        ensure(self.physical_type()? == physical_type, "holds values of the wrong type")?;
        let len = self.slots(most)?;
        let valid = Some(self.list(Self::word)?).filter(|words| !words.is_empty());
        ensure(valid.as_ref().is_none_or(|words| fits_slots(words, len)), "has a mask of the wrong length")?;
        let values = match physical_type {
            PhysicalType::Ints(kind) => Values::Ints(self.ints(kind, len)?),
            PhysicalType::Floats => Values::Floats(self.floats(len)?),
            PhysicalType::Texts => Values::Texts(self.texts(len)?),
            PhysicalType::Any => Values::Any(self.repeat(len, Self::value)?),
        };
        Ok(ColumnChunk { len, valid, values })
    }

    /// A column of a declared property.
    pub(super) fn property(&mut self, ty: &ValueType, most: usize) -> Decoded<ColumnChunk> {
        let column = self.column(PhysicalType::of(ty), most)?;
        if let Values::Any(values) = &column.values {
            let fits = |value: &DbValue| match (value, ty.scalar()) {
                (DbValue::Null, _) => true,
                (DbValue::List(_), _) => ty.is_list(),
                (DbValue::Decimal(_), ScalarType::Decimal)
                | (DbValue::Point(_), ScalarType::Point)
                | (DbValue::Json(_), ScalarType::Json) => !ty.is_list(),
                _ => false,
            };
            ensure(values.iter().all(fits), "holds values of the wrong type")?;
        }
        Ok(column)
    }

    fn ints(&mut self, kind: IntKind, len: usize) -> Decoded<Ints> {
        let (min, max) = (self.int()?, self.int()?);
        let exists = |int: i64| match kind {
            IntKind::Int => true,
            IntKind::Bool => matches!(int, 0 | 1),
            IntKind::Date => int.try_into().ok().and_then(Date::from_unix_days).is_some(),
            IntKind::DateTime | IntKind::Timestamp => DateTime::from_unix_micros(int).is_some(),
        };
        ensure(min <= max && exists(min) && exists(max), "has an impossible value")?;
        let span = max.abs_diff(min);
        let offsets = if span > u32::MAX.into() {
            Offsets::U64(self.packed_wide(span, len)?)
        } else {
            Offsets::narrowest(
                span,
                self.packed_below(len, span + 1)?.iter().map(|&distance| distance.into()),
            )
        };
        Ok(Ints { kind, min, max, offsets })
    }

    fn floats(&mut self, len: usize) -> Decoded<Vec<f64>> {
        let exponent = self.byte()?;
        if exponent == UNSCALED {
            let floats = self.repeat(len, Self::float)?;
            ensure(floats.iter().all(|float| float.is_finite()), "has an impossible value")?;
            return Ok(floats);
        }
        let scale = SCALES.get(usize::from(exponent)).ok_or(Malformed("has an unknown scale"))?;
        let (min, max) = (self.int()?, self.int()?);
        let distances = self.packed_wide(max.abs_diff(min), len)?;
        Ok(distances.into_iter().map(|distance| min.wrapping_add_unsigned(distance) as f64 / scale).collect())
    }

    fn texts(&mut self, len: usize) -> Decoded<Texts> {
        let (starts, bytes) = (self.offsets(len)?, self.text()?);
        let entries = starts.len() - 1;
        ensure(starts[entries] as usize == bytes.len(), "has text of the wrong length")?;
        let is_whole = bytes.is_ascii() || starts.iter().all(|&start| bytes.is_char_boundary(start as usize));
        ensure(is_whole, "has text that is cut inside a character")?;
        let codes = if self.byte()? == 0 {
            ensure(entries == len, "has too few texts")?;
            None
        } else {
            Some(self.packed_below(len, entries as u64)?.iter().map(|&code| code as u16).collect())
        };
        Ok(Texts { bytes: bytes.to_owned(), starts, codes })
    }
}

/// Whether a mask has just the words for `len` slots, and no bit past them.
pub(super) fn fits_slots(words: &[u64], len: usize) -> bool {
    words.len() == len.div_ceil(64) && words.get(len / 64).is_none_or(|last| last >> (len % 64) == 0)
}
