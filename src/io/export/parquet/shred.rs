//! Shreds one column as Parquet stores it: flat values, with definition and repetition levels for nulls and lists.
//!
//! Everything is optional, and a list has the standard three levels. So each list adds two definition levels.

use std::fs::File;
use std::sync::Arc;

use parquet::basic::{LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::column::writer::{ColumnWriter, ColumnWriterImpl};
use parquet::data_type::{ByteArray, DataType, FixedLenByteArray};
use parquet::errors::{ParquetError, Result};
use parquet::file::writer::SerializedRowGroupWriter;
use parquet::schema::types::Type;

use crate::emit::sql::{Digits, Ty};
use crate::value::{DbValue, ValueRef};

/// The most digits of a Decimal that an INT64 holds.
const SMALL_DIGITS: usize = 18;

pub(super) struct Shredder {
    ty: Ty,
    digits: Digits,
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    /// The values that are not null lie in one of these three. A Point is two floats.
    ints: Vec<i64>,
    floats: Vec<f64>,
    blobs: Vec<ByteArray>,
    bytes: usize,
}

impl Shredder {
    pub(super) fn new(ty: &Ty, digits: Digits) -> Self {
        let (definitions, repetitions, ints, floats, blobs) = Default::default();
        Self { ty: ty.clone(), digits, definitions, repetitions, ints, floats, blobs, bytes: 0 }
    }

    pub(super) fn field(&self, name: &str) -> Result<Type> {
        self.field_of(&self.ty, name)
    }

    fn field_of(&self, ty: &Ty, name: &str) -> Result<Type> {
        let group = |name, repetition, fields: Vec<Type>| {
            Type::group_type_builder(name)
                .with_repetition(repetition)
                .with_fields(fields.into_iter().map(Arc::new).collect())
        };
        let leaf =
            |physical, logical| Type::primitive_type_builder(name, physical).with_logical_type(logical);
        let (precision, scale) = (self.digits.precision() as i32, self.digits.fraction as i32);
        let decimal = |physical| {
            leaf(physical, Some(LogicalType::decimal(scale, precision)))
                .with_precision(precision)
                .with_scale(scale)
        };
        match ty {
            Ty::List(item) => {
                let repeated =
                    group("list", Repetition::REPEATED, vec![self.field_of(item, "element")?]).build()?;
                return group(name, Repetition::OPTIONAL, vec![repeated])
                    .with_logical_type(Some(LogicalType::List))
                    .build();
            }
            Ty::Point => {
                let axis = |name| {
                    Type::primitive_type_builder(name, Physical::DOUBLE)
                        .with_repetition(Repetition::REQUIRED)
                        .build()
                };
                return group(name, Repetition::OPTIONAL, vec![axis("x")?, axis("y")?]).build();
            }
            Ty::Int => leaf(Physical::INT64, None),
            Ty::Float => leaf(Physical::DOUBLE, None),
            Ty::Boolean => leaf(Physical::BOOLEAN, None),
            Ty::Date => leaf(Physical::INT32, Some(LogicalType::Date)),
            Ty::DateTime | Ty::Timestamp => {
                leaf(Physical::INT64, Some(LogicalType::timestamp(*ty == Ty::Timestamp, TimeUnit::MICROS)))
            }
            Ty::Decimal if self.digits.precision() <= SMALL_DIGITS => decimal(Physical::INT64),
            Ty::Decimal if self.digits.precision() <= Digits::MOST => {
                decimal(Physical::FIXED_LEN_BYTE_ARRAY).with_length(16)
            }
            Ty::Json => leaf(Physical::BYTE_ARRAY, Some(LogicalType::Json)),
            _ => leaf(Physical::BYTE_ARRAY, Some(LogicalType::String)),
        }
        .with_repetition(Repetition::OPTIONAL)
        .build()
    }

    /// An estimate of the memory that it holds.
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn push(&mut self, value: ValueRef<'_>) {
        self.push_at(value, 0, 0);
    }

    /// `depth` counts the lists around the value, and `repetition` is that of the innermost one that it continues.
    fn push_at(&mut self, value: ValueRef<'_>, depth: i16, repetition: i16) {
        match value {
            ValueRef::Other(DbValue::List(items)) if !items.is_empty() => {
                for (position, item) in items.iter().enumerate() {
                    self.push_at(item.into(), depth + 1, if position == 0 { repetition } else { depth + 1 });
                }
                return;
            }
            ValueRef::Null | ValueRef::Other(DbValue::List(_)) => {}
            ValueRef::Int(_, int) => self.ints.push(int),
            ValueRef::Float(float) => self.floats.push(float),
            ValueRef::Text(text) => self.push_blob(text.into()),
            ValueRef::Other(DbValue::Point(point)) => self.floats.extend([point.x(), point.y()]),
            ValueRef::Other(DbValue::Decimal(decimal)) if self.digits.precision() <= Digits::MOST => {
                let (text, scale) = (decimal.to_string(), self.digits.fraction);
                let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
                // The digits were counted beforehand, so it fits.
                let units: i128 = format!("{whole}{fraction:0<scale$}").parse().unwrap_or_default();
                if self.digits.precision() <= SMALL_DIGITS {
                    self.ints.push(units as i64);
                } else {
                    self.push_blob(units.to_be_bytes().into());
                }
            }
            ValueRef::Other(other) => self.push_blob(other.to_string().into()),
        }
        self.definitions.push(2 * depth + i16::from(!value.is_null()));
        self.repetitions.push(repetition);
        self.bytes += 12;
    }

    fn push_blob(&mut self, blob: Vec<u8>) {
        self.bytes += size_of::<ByteArray>() + blob.len();
        self.blobs.push(blob.into());
    }

    /// Writes what it holds as the next columns of the group, and starts afresh.
    pub(super) fn flush(&mut self, group: &mut SerializedRowGroupWriter<'_, File>) -> Result<()> {
        let full = std::mem::replace(self, Self::new(&self.ty, self.digits));
        let leaves = if *full.ty.scalar() == Ty::Point { 2 } else { 1 };
        for leaf in 0..leaves {
            let mut column =
                group.next_column()?.ok_or_else(|| ParquetError::General("a column is missing".into()))?;
            let (ints, blobs) = (full.ints.iter().copied(), full.blobs.iter().cloned());
            match column.untyped() {
                ColumnWriter::BoolColumnWriter(out) => full.write(out, ints.map(|flag| flag != 0)),
                ColumnWriter::Int32ColumnWriter(out) => full.write(out, ints.map(|days| days as i32)),
                ColumnWriter::Int64ColumnWriter(out) => full.write(out, ints),
                ColumnWriter::DoubleColumnWriter(out) => {
                    full.write(out, full.floats.iter().copied().skip(leaf).step_by(leaves))
                }
                ColumnWriter::ByteArrayColumnWriter(out) => full.write(out, blobs),
                ColumnWriter::FixedLenByteArrayColumnWriter(out) => {
                    full.write(out, blobs.map(FixedLenByteArray::from))
                }
                _ => Err(ParquetError::General("a column has a type that is never written".into())),
            }?;
            column.close()?;
        }
        Ok(())
    }

    fn write<T: DataType>(
        &self,
        out: &mut ColumnWriterImpl<'_, T>,
        values: impl Iterator<Item = T::T>,
    ) -> Result<()> {
        let repetitions = self.ty.item().map(|_| &self.repetitions[..]);
        out.write_batch(&values.collect::<Vec<_>>(), Some(&self.definitions), repetitions).map(drop)
    }
}
