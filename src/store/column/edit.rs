//! Changes a column chunk in place, a slot at a time.
//!
//! Invariant: after each change readers can use the chunk as it is. It may be less tightly packed than
//! `ColumnBuilder` would make it, and its least and greatest integer are only bounds.

use std::ops::Range;

use super::builder::{ColumnBuilder, too_much_text};
use super::chunk::{ColumnChunk, Ints, Offsets, PhysicalType, Texts, Values};
use crate::error::Result;
use crate::value::{DbValue, ValueRef};

impl ColumnChunk {
    /// Gives a slot a value of this physical type, or null.
    pub(crate) fn set(
        &mut self,
        physical_type: PhysicalType,
        slot: usize,
        value: ValueRef<'_>,
    ) -> Result<()> {
        self.prepare(physical_type, value)?;
        if value.is_null() && !self.is_valid(slot) {
            return Ok(());
        }
        let len = self.len;
        if self.valid.is_none() && (slot > len || value.is_null()) {
            let word = |word: usize| u64::MAX >> (64 - (len - word * 64).min(64));
            self.valid = Some((0..len.div_ceil(64)).map(word).collect());
        }
        self.pad(slot);
        self.splice(slot..self.len.min(slot + 1), Some(value))?;
        if let Some(words) = &mut self.valid {
            words.resize(self.len.div_ceil(64), 0);
            let word = &mut words[slot / 64];
            *word = *word & !(1 << (slot % 64)) | u64::from(!value.is_null()) << (slot % 64);
        }
        Ok(())
    }

    /// Moves the later slots up. The column has no nulls.
    pub(crate) fn insert(
        &mut self,
        physical_type: PhysicalType,
        slot: usize,
        value: ValueRef<'_>,
    ) -> Result<()> {
        self.prepare(physical_type, value)?;
        self.splice(slot..slot, Some(value))
    }

    /// Moves the later slots down. The column has no nulls.
    pub(crate) fn remove(&mut self, slot: usize) -> Result<()> {
        self.splice(slot..slot + 1, None)
    }

    /// These slots as a tightly packed chunk.
    pub(crate) fn repacked(&self, slots: Range<usize>) -> Result<Self> {
        ColumnBuilder::chunk_of(self.physical_type(), slots.map(|slot| self.get(slot)))
    }

    /// A chunk that was never written has no physical type of its own yet.
    fn prepare(&mut self, physical_type: PhysicalType, first: ValueRef<'_>) -> Result<()> {
        if self.len == 0 {
            self.values = ColumnBuilder::chunk_of(physical_type, std::iter::empty())?.values;
            if let (Values::Ints(ints), ValueRef::Int(_, int)) = (&mut self.values, first) {
                (ints.min, ints.max) = (int, int);
            }
        }
        Ok(())
    }

    fn pad(&mut self, len: usize) {
        if len <= self.len {
            return;
        }
        match &mut self.values {
            Values::Ints(ints) => match &mut ints.offsets {
                Offsets::U8(offsets) => offsets.resize(len, 0),
                Offsets::U16(offsets) => offsets.resize(len, 0),
                Offsets::U32(offsets) => offsets.resize(len, 0),
                Offsets::U64(offsets) => offsets.resize(len, 0),
            },
            Values::Floats(floats) => floats.resize(len, 0.0),
            Values::Texts(texts) => {
                texts.expand();
                texts.starts.resize(len + 1, texts.bytes.len() as u32);
            }
            Values::Any(values) => values.resize(len, DbValue::Null),
        }
        self.len = len;
    }

    /// Puts one value or none in the place of one slot or none.
    fn splice(&mut self, slots: Range<usize>, value: Option<ValueRef<'_>>) -> Result<()> {
        let len = self.len + usize::from(value.is_some()) - slots.len();
        match &mut self.values {
            Values::Ints(ints) => {
                let int = value.map(|value| if let ValueRef::Int(_, int) = value { int } else { ints.min });
                ints.splice(self.len, slots, int);
            }
            Values::Floats(floats) => {
                let float = |value| if let ValueRef::Float(float) = value { float } else { 0.0 };
                splice(floats, slots, value.map(float));
            }
            Values::Texts(texts) => {
                let text = |value| if let ValueRef::Text(text) = value { text } else { "" };
                texts.splice(slots, value.map(text))?;
            }
            Values::Any(values) => splice(values, slots, value.map(ValueRef::to_value)),
        }
        self.len = len;
        Ok(())
    }
}

fn splice<T>(items: &mut Vec<T>, slots: Range<usize>, item: Option<T>) {
    match item {
        Some(item) if slots.is_empty() => items.insert(slots.start, item),
        Some(item) => items[slots.start] = item,
        None => drop(items.drain(slots)),
    }
}

impl Ints {
    fn splice(&mut self, len: usize, slots: Range<usize>, int: Option<i64>) {
        if let Some(int) = int {
            self.admit(len, int);
        }
        let distance = int.map(|int| int.abs_diff(self.min));
        match &mut self.offsets {
            Offsets::U8(offsets) => splice(offsets, slots, distance.map(|distance| distance as u8)),
            Offsets::U16(offsets) => splice(offsets, slots, distance.map(|distance| distance as u16)),
            Offsets::U32(offsets) => splice(offsets, slots, distance.map(|distance| distance as u32)),
            Offsets::U64(offsets) => splice(offsets, slots, distance),
        }
    }

    /// Widens the bounds, and the offsets if need be, so that they can hold this integer.
    fn admit(&mut self, len: usize, int: i64) {
        let (min, max) = (self.min.min(int), self.max.max(int));
        let widest = match self.offsets {
            Offsets::U8(_) => u8::MAX.into(),
            Offsets::U16(_) => u16::MAX.into(),
            Offsets::U32(_) => u32::MAX.into(),
            Offsets::U64(_) => u64::MAX,
        };
        if min < self.min || max.abs_diff(min) > widest {
            self.offsets = Offsets::narrowest(max.abs_diff(min), (0..len).map(|n| self.get(n).abs_diff(min)));
        }
        (self.min, self.max) = (min, max);
    }
}

impl Texts {
    fn splice(&mut self, slots: Range<usize>, text: Option<&str>) -> Result<()> {
        let added = text.unwrap_or_default();
        let expanded = match &self.codes {
            Some(codes) => codes.iter().map(|&code| self.entry(code.into()).len()).sum(),
            None => self.bytes.len(),
        };
        u32::try_from(expanded + added.len()).map_err(|_| too_much_text())?;
        self.expand();
        let (start, end) = (self.starts[slots.start], self.starts[slots.end]);
        self.bytes.replace_range(start as usize..end as usize, added);
        let growth = (added.len() as u32).wrapping_sub(end - start);
        for start in &mut self.starts[slots.end + 1..] {
            *start = start.wrapping_add(growth);
        }
        splice(&mut self.starts, slots.start + 1..slots.end + 1, text.map(|_| start + added.len() as u32));
        Ok(())
    }

    /// Gives each slot an entry of its own.
    fn expand(&mut self) {
        let Some(codes) = self.codes.take() else { return };
        let (mut bytes, mut starts) = (String::new(), vec![0]);
        for code in codes {
            bytes.push_str(self.entry(code.into()));
            starts.push(bytes.len() as u32);
        }
        (self.bytes, self.starts) = (bytes, starts);
    }
}
