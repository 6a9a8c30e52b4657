//! A column that grows row by row with no allocation for each value, and is then packed into a chunk.

use foldhash::{HashMap, HashMapExt};

use super::chunk::{ColumnChunk, Ints, Offsets, PhysicalType, Texts, Values};
use crate::error::{Cause, Error, Result};
use crate::value::{DbValue, IntKind, ValueRef};

/// Rows past `len` are null.
#[derive(Clone, Debug)]
pub(crate) struct ColumnBuilder {
    valid: Vec<bool>,
    cells: Cells,
}

#[derive(Clone, Debug)]
enum Cells {
    Ints(IntKind, Vec<i64>),
    Floats(Vec<f64>),
    Texts { bytes: String, ends: Vec<usize> },
    Any(Vec<DbValue>),
}

impl ColumnBuilder {
    pub(crate) fn new(physical_type: PhysicalType) -> Self {
        let cells = match physical_type {
            PhysicalType::Ints(kind) => Cells::Ints(kind, Vec::new()),
            PhysicalType::Floats => Cells::Floats(Vec::new()),
            PhysicalType::Texts => Cells::Texts { bytes: String::new(), ends: Vec::new() },
            PhysicalType::Any => Cells::Any(Vec::new()),
        };
        Self { valid: Vec::new(), cells }
    }

    /// One more than the last row that has a value.
    pub(crate) fn len(&self) -> usize {
        self.valid.len()
    }

    pub(crate) fn physical_type(&self) -> PhysicalType {
        match self.cells {
            Cells::Ints(kind, _) => PhysicalType::Ints(kind),
            Cells::Floats(_) => PhysicalType::Floats,
            Cells::Texts { .. } => PhysicalType::Texts,
            Cells::Any(_) => PhysicalType::Any,
        }
    }

    /// Gives a value to a row at or past `len`. The value is null or has the column's physical type.
    #[inline]
    pub(crate) fn put(&mut self, row: usize, value: ValueRef<'_>) {
        if value.is_null() {
            return;
        }
        self.pad(row);
        self.valid.push(true);
        match (&mut self.cells, value) {
            (Cells::Ints(_, ints), ValueRef::Int(_, int)) => ints.push(int),
            (Cells::Floats(floats), ValueRef::Float(float)) => floats.push(float),
            (Cells::Texts { bytes, ends }, ValueRef::Text(text)) => {
                bytes.push_str(text);
                ends.push(bytes.len());
            }
            (Cells::Any(values), value) => values.push(value.to_value()),
            _ => unreachable!("a value is converted to its property's type before it is stored"),
        }
    }

    #[inline]
    fn pad(&mut self, len: usize) {
        debug_assert!(len >= self.len());
        if len == self.len() {
            return;
        }
        self.valid.resize(len, false);
        match &mut self.cells {
            Cells::Ints(_, ints) => ints.resize(len, 0),
            Cells::Floats(floats) => floats.resize(len, 0.0),
            Cells::Texts { bytes, ends } => ends.resize(len, bytes.len()),
            Cells::Any(values) => values.resize(len, DbValue::Null),
        }
    }

    #[inline]
    pub(crate) fn get(&self, row: usize) -> ValueRef<'_> {
        if self.valid.get(row) != Some(&true) {
            return ValueRef::Null;
        }
        match &self.cells {
            Cells::Ints(kind, ints) => ValueRef::Int(*kind, ints[row]),
            Cells::Floats(floats) => ValueRef::Float(floats[row]),
            Cells::Texts { bytes, ends } => ValueRef::Text(text_at(bytes, ends, row)),
            Cells::Any(values) => (&values[row]).into(),
        }
    }

    /// Adds the rows of a column of the same physical type, so that its first becomes `first_row`.
    pub(crate) fn append(&mut self, first_row: usize, other: Self) {
        if other.valid.is_empty() {
            return;
        }
        self.pad(first_row);
        self.valid.extend(other.valid);
        match (&mut self.cells, other.cells) {
            (Cells::Ints(_, ints), Cells::Ints(_, more)) => ints.extend(more),
            (Cells::Floats(floats), Cells::Floats(more)) => floats.extend(more),
            (Cells::Texts { bytes, ends }, Cells::Texts { bytes: more, ends: more_ends }) => {
                ends.extend(more_ends.iter().map(|end| bytes.len() + end));
                bytes.push_str(&more);
            }
            (Cells::Any(values), Cells::Any(more)) => values.extend(more),
            _ => unreachable!("both columns hold the same property"),
        }
    }

    /// The chunk that holds these values, slot by slot.
    pub(crate) fn chunk_of<'a>(
        physical_type: PhysicalType,
        values: impl Iterator<Item = ValueRef<'a>>,
    ) -> Result<ColumnChunk> {
        let mut builder = Self::new(physical_type);
        values.enumerate().for_each(|(slot, value)| builder.put(slot, value));
        let Self { valid, cells } = builder;
        let values = match cells {
            Cells::Ints(kind, ints) => Values::Ints(pack_ints(kind, &ints, &valid)),
            Cells::Floats(floats) => Values::Floats(floats),
            Cells::Texts { bytes, .. } if u32::try_from(bytes.len()).is_err() => return Err(too_much_text()),
            Cells::Texts { bytes, ends } => Values::Texts(dictionary(&bytes, &ends).unwrap_or_else(|| {
                let starts = [0].into_iter().chain(ends.iter().map(|&end| end as u32)).collect();
                Texts { bytes, starts, codes: None }
            })),
            Cells::Any(values) => Values::Any(values),
        };
        let word = |flags: &[bool]| flags.iter().rev().fold(0, |word, &flag| word << 1 | u64::from(flag));
        let mask = valid.contains(&false).then(|| valid.chunks(64).map(word).collect());
        Ok(ColumnChunk { len: valid.len(), valid: mask, values })
    }
}

pub(crate) fn too_much_text() -> Error {
    Cause::Overflow { what: "the 4 GiB of text that one property can have in one chunk".to_owned() }.into()
}

#[inline]
fn text_at<'a>(bytes: &'a str, ends: &[usize], row: usize) -> &'a str {
    &bytes[row.checked_sub(1).map_or(0, |before| ends[before])..ends[row]]
}

fn pack_ints(kind: IntKind, ints: &[i64], valid: &[bool]) -> Ints {
    let present = || ints.iter().zip(valid).filter(|(_, valid)| **valid).map(|(int, _)| *int);
    let (min, max) = (present().min().unwrap_or(0), present().max().unwrap_or(0));
    let distances = ints.iter().zip(valid).map(|(int, &valid)| if valid { int.abs_diff(min) } else { 0 });
    Ints { kind, min, max, offsets: Offsets::narrowest(max.abs_diff(min), distances) }
}

/// The texts with each distinct one kept once, if that at least halves their number.
fn dictionary(bytes: &str, ends: &[usize]) -> Option<Texts> {
    let most = ends.len() / 2;
    let mut known = HashMap::with_capacity(most);
    let (mut entries, mut starts, mut codes) = (String::new(), vec![0], Vec::with_capacity(ends.len()));
    for row in 0..ends.len() {
        let text = text_at(bytes, ends, row);
        codes.push(*known.entry(text).or_insert_with(|| {
            entries.push_str(text);
            starts.push(entries.len() as u32);
            (starts.len() - 2) as u16
        }));
        if known.len() > most {
            return None;
        }
    }
    Some(Texts { bytes: entries, starts, codes: Some(codes) })
}
