//! Puts the values of one leaf column back into their rows, as JSON.
//!
//! The library's own row reader cuts the times that Spark writes to milliseconds, and panics on some types.

use bigdecimal::BigDecimal;
use bigdecimal::num_bigint::BigInt;
use parquet::basic::{ConvertedType, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::{ColumnDescPtr, Type};
use serde_json::Value;

use crate::value::{Date, DateTime, check_json_nesting};

/// Enough for the 1,000 digits that a Decimal may have. Printing a much longer number would be slow.
const MAX_DECIMAL_BYTES: usize = 512;

/// What lies between a row's cell and a leaf's value.
enum Step {
    /// It may be null here.
    Optional,
    /// A list, which may be empty.
    Repeated,
    Member(String),
}

pub(super) struct Leaf {
    reader: ColumnReader,
    column: ColumnDescPtr,
    steps: Vec<Step>,
}

impl Leaf {
    /// `field` is the top-level field that the column lies in.
    pub(super) fn new(reader: ColumnReader, column: ColumnDescPtr, mut field: &Type) -> Self {
        let (mut steps, mut names) = (Vec::new(), column.path().parts().iter().skip(1));
        let mut is_in_list = false;
        loop {
            let info = field.get_basic_info();
            let repetition = if info.has_repetition() { info.repetition() } else { Repetition::REQUIRED };
            match repetition {
                Repetition::OPTIONAL => steps.push(Step::Optional),
                Repetition::REPEATED => steps.push(Step::Repeated),
                Repetition::REQUIRED => {}
            }
            let Some(name) = names.next().filter(|_| field.is_group()) else { break };
            // The two groups around a list's items, and the one around a map's entries, are no objects.
            let is_list = info.converted_type() == ConvertedType::LIST;
            let is_wrapper = is_list
                || info.converted_type() == ConvertedType::MAP
                || (is_in_list && field.get_fields().len() == 1);
            if !is_wrapper {
                steps.push(Step::Member(name.clone()));
            }
            let Some(child) = field.get_fields().iter().find(|child| child.name() == name) else { break };
            (field, is_in_list) = (child, is_list);
        }
        Self { reader, column, steps }
    }

    /// Adds the leaf's part of the next rows to their cells.
    pub(super) fn read(&mut self, cells: &mut [Value]) -> Result<()> {
        let (column, rows) = (&self.column, cells.len());
        let (values, definitions, repetitions) = match &mut self.reader {
            ColumnReader::BoolColumnReader(it) => batch(it, rows, |flag| Ok(flag.into())),
            ColumnReader::Int32ColumnReader(it) => batch(it, rows, |int| integer(int.into(), column)),
            ColumnReader::Int64ColumnReader(it) => batch(it, rows, |int| integer(int, column)),
            ColumnReader::Int96ColumnReader(it) => {
                batch(it, rows, |time| Ok(timestamp(time.to_micros().into(), 1, true)))
            }
            ColumnReader::FloatColumnReader(it) => {
                batch(it, rows, |it| Ok(float(it.to_string().parse().unwrap_or(it.into()))))
            }
            ColumnReader::DoubleColumnReader(it) => batch(it, rows, |it| Ok(float(it))),
            ColumnReader::ByteArrayColumnReader(it) => batch(it, rows, |bytes| blob(bytes.data(), column)),
            ColumnReader::FixedLenByteArrayColumnReader(it) => {
                batch(it, rows, |bytes| blob(bytes.data(), column))
            }
        }?;
        let malformed =
            || ParquetError::General(format!("the levels of {} do not fit its values", column.path()));
        let (entries, mut values) = (values.len().max(definitions.len()), values.into_iter());
        // The row, and then the position in each list.
        let mut positions = vec![0; column.max_rep_level() as usize + 1];
        for entry in 0..entries {
            let repetition = repetitions.get(entry).map_or(0, |&level| level as usize);
            *positions.get_mut(repetition).ok_or_else(malformed)? += usize::from(entry > 0);
            positions[repetition + 1..].fill(0);
            let cell = cells.get_mut(positions[0]).ok_or_else(malformed)?;
            if let Some(place) =
                descend(cell, &self.steps, definitions.get(entry).copied().unwrap_or(0), &positions[1..])
            {
                *place = values.next().ok_or_else(malformed)?;
            }
        }
        Ok(())
    }
}

/// Makes the lists and objects on the way to a value's place. `None` if the definition level, `defined`, puts a null
/// or an empty list on that way.
fn descend<'v>(
    mut place: &'v mut Value,
    steps: &[Step],
    mut defined: i16,
    positions: &[usize],
) -> Option<&'v mut Value> {
    let mut positions = positions.iter();
    for step in steps {
        match step {
            Step::Repeated if place.is_null() => *place = Value::Array(Vec::new()),
            Step::Member(_) if place.is_null() => *place = Value::Object(serde_json::Map::new()),
            _ => {}
        }
        defined -= i16::from(!matches!(step, Step::Member(_)));
        place = match step {
            _ if defined < 0 => return None,
            Step::Optional => place,
            Step::Member(name) => place.as_object_mut()?.entry(name).or_insert(Value::Null),
            Step::Repeated => {
                let (items, &position) = (place.as_array_mut()?, positions.next()?);
                items.resize(items.len().max(position + 1), Value::Null);
                &mut items[position]
            }
        };
    }
    Some(place)
}

/// The values, and the definition and repetition levels, of exactly this many rows.
fn batch<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    convert: impl Fn(T::T) -> Result<Value>,
) -> Result<(Vec<Value>, Vec<i16>, Vec<i16>)> {
    let (mut values, mut definitions, mut repetitions) = (Vec::new(), Vec::new(), Vec::new());
    if reader.read_records(rows, Some(&mut definitions), Some(&mut repetitions), &mut values)?.0 < rows {
        return Err(ParquetError::EOF("a column has too few rows".into()));
    }
    Ok((values.into_iter().map(convert).collect::<Result<_>>()?, definitions, repetitions))
}

/// What JSON cannot hold stays as text, for the importer to refuse.
fn float(float: f64) -> Value {
    if float.is_finite() { float.into() } else { float.to_string().into() }
}

fn integer(int: i64, column: &ColumnDescPtr) -> Result<Value> {
    Ok(match (column.logical_type_ref(), column.converted_type()) {
        (Some(LogicalType::Timestamp(time)), _) => match time.unit {
            TimeUnit::MILLIS => timestamp(i128::from(int) * 1000, 1, time.is_adjusted_to_u_t_c),
            TimeUnit::MICROS => timestamp(int.into(), 1, time.is_adjusted_to_u_t_c),
            TimeUnit::NANOS => timestamp(int.into(), 1000, time.is_adjusted_to_u_t_c),
        },
        (_, ConvertedType::TIMESTAMP_MILLIS) => timestamp(i128::from(int) * 1000, 1, true),
        (_, ConvertedType::TIMESTAMP_MICROS) => timestamp(int.into(), 1, true),
        (_, ConvertedType::DATE) => {
            Date::from_unix_days(int as i32).map_or(format!("day {int}"), |it| it.to_string()).into()
        }
        (_, ConvertedType::DECIMAL) => decimal(int.into(), column),
        (_, ConvertedType::UINT_32) => (int as u32).into(),
        (_, ConvertedType::UINT_64) => (int as u64).into(),
        (Some(LogicalType::Time(_)), _) | (_, ConvertedType::TIME_MILLIS | ConvertedType::TIME_MICROS) => {
            return Err(unreadable(column, "times of day"));
        }
        _ => int.into(),
    })
}

/// What is finer than a microsecond is written out too, for the importer to refuse.
fn timestamp(units: i128, per_micro: i128, is_instant: bool) -> Value {
    let time = i64::try_from(units.div_euclid(per_micro)).ok().and_then(DateTime::from_unix_micros);
    let Some(time) = time else { return format!("time {units}").into() };
    let finer = match (units.rem_euclid(per_micro), time.unix_micros() % 1_000_000) {
        (0, _) => String::new(),
        (nanos, 0) => format!(".{nanos:09}"),
        (nanos, _) => format!("{nanos:03}"),
    };
    format!("{time}{finer}{}", if is_instant { "Z" } else { "" }).into()
}

fn decimal(units: BigInt, column: &ColumnDescPtr) -> Value {
    BigDecimal::new(units, column.type_scale().into()).to_string().into()
}

fn blob(bytes: &[u8], column: &ColumnDescPtr) -> Result<Value> {
    if column.converted_type() == ConvertedType::DECIMAL {
        if bytes.len() > MAX_DECIMAL_BYTES {
            return Err(unreadable(column, "a decimal past the limit of 1,000 digits"));
        }
        return Ok(decimal(BigInt::from_signed_bytes_be(bytes), column));
    }
    if let (Some(LogicalType::Uuid), Ok(bytes)) = (column.logical_type_ref(), bytes.try_into()) {
        let hex = format!("{:032x}", u128::from_be_bytes(bytes));
        return Ok([&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-").into());
    }
    let text = str::from_utf8(bytes).ok().filter(|_| column.physical_type() == Physical::BYTE_ARRAY);
    let text = text.ok_or_else(|| unreadable(column, "bytes that are no text"))?;
    // JSON that fills a whole cell stays text, which the importer parses if the schema says that it is JSON.
    let is_nested_json = column.converted_type() == ConvertedType::JSON && column.path().parts().len() > 1;
    let json = (is_nested_json && check_json_nesting(text).is_ok()).then(|| serde_json::from_str(text).ok());
    Ok(json.flatten().unwrap_or_else(|| text.into()))
}

fn unreadable(column: &ColumnDescPtr, what: &str) -> ParquetError {
    ParquetError::General(format!("the column {} holds {what}", column.path()))
}
