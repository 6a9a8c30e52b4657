//! A Parquet file as the text of a CSV table, so that one importer checks and reports on both.

mod assemble;
mod limits;

use std::io::{self, Cursor, Read};

use parquet::basic::{ConvertedType, Type as Physical};
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, FileReader, SerializedFileReader};
use parquet::schema::types::Type;
use serde_json::Value;

use crate::io::export::parquet::origin::{ORIGIN_KEY, Origin};
use crate::io::results::write_doubling_quotes;
use crate::panics;
use assemble::Leaf;

const MAX_BATCH_ROWS: usize = 1024;
/// A batch has fewer rows if they are long, since a small file can repeat one huge value.
const BATCH_BYTES: usize = 1 << 20;

pub(super) struct CsvText {
    file: Box<dyn FileReader>,
    origin: Option<Origin>,
    next_group: usize,
    /// The leaf columns of the current row group, each with the position of the top-level column that it lies in.
    leaves: Vec<(usize, Leaf)>,
    /// The unread rows of that group.
    rows_left: usize,
    batch_rows: usize,
    text: Cursor<Vec<u8>>,
}

impl CsvText {
    pub(super) fn open(source: impl ChunkReader + 'static) -> io::Result<Self> {
        guarded(|| {
            limits::check(&source)?;
            let file = Box::new(SerializedFileReader::new(source)?);
            let metadata = file.metadata().file_metadata();
            let fields = metadata.schema().get_fields();
            let stored =
                metadata.key_value_metadata().into_iter().flatten().find(|pair| pair.key == ORIGIN_KEY);
            let origin = stored.and_then(|pair| serde_json::from_str::<Origin>(pair.value.as_ref()?).ok());
            let origin = origin.filter(|origin| origin.columns.len() == fields.len());
            let names: Vec<Value> = match &origin {
                Some(origin) => ["~label"]
                    .into_iter()
                    .chain(origin.columns.iter().map(String::as_str))
                    .map(Value::from)
                    .collect(),
                None => fields.iter().map(|field| typed_column_name(field).into()).collect(),
            };
            let mut text = Vec::new();
            write_row(names.iter(), &mut text);
            Ok(Self {
                file,
                origin,
                next_group: 0,
                leaves: Vec::new(),
                rows_left: 0,
                batch_rows: 1,
                text: Cursor::new(text),
            })
        })
    }

    /// The text of some more rows, which is empty after the last.
    fn next_rows(&mut self) -> Result<Vec<u8>> {
        while self.rows_left == 0 && self.next_group < self.file.num_row_groups() {
            let group = self.file.get_row_group(self.next_group)?;
            let schema = group.metadata().schema_descr();
            let leaf = |position| {
                let (reader, field) = (group.get_column_reader(position)?, schema.get_column_root(position));
                Ok((schema.get_column_root_idx(position), Leaf::new(reader, schema.column(position), field)))
            };
            self.leaves = (0..schema.num_columns()).map(leaf).collect::<Result<_>>()?;
            // A damaged file without columns could claim any number of rows, and no read would fail.
            self.rows_left =
                if self.leaves.is_empty() { 0 } else { group.metadata().num_rows().try_into()? };
            self.next_group += 1;
        }
        let (rows, mut text) = (self.rows_left.min(self.batch_rows), Vec::new());
        self.rows_left -= rows;
        let mut columns =
            vec![vec![Value::Null; rows]; self.file.metadata().file_metadata().schema().get_fields().len()];
        if rows > 0 {
            for (column, leaf) in &mut self.leaves {
                leaf.read(&mut columns[*column])?;
            }
        }
        if let Some(Origin { database, label, columns: names }) = &self.origin {
            for (cells, name) in columns.iter_mut().zip(names) {
                if matches!(name.as_str(), "~ref" | "~from" | "~to") {
                    for id in cells {
                        *id = format!("{database}:{id}").into();
                    }
                }
            }
            columns.insert(0, vec![label.as_str().into(); rows]);
        }
        for row in 0..rows {
            write_row(columns.iter().map(|cells| &cells[row]), &mut text);
        }
        self.batch_rows =
            (rows * BATCH_BYTES / text.len().max(1)).clamp(1, MAX_BATCH_ROWS.min(2 * self.batch_rows));
        Ok(text)
    }
}

impl Read for CsvText {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.text.position() == self.text.get_ref().len() as u64 {
            self.text = Cursor::new(guarded(|| self.next_rows())?);
        }
        self.text.read(buffer)
    }
}

/// Turns a failure into an I/O error. The library panics on some damaged files, so that is caught too.
fn guarded<T>(read: impl FnOnce() -> Result<T>) -> io::Result<T> {
    let cause = match panics::catch(true, read).unwrap_or_else(|| Err(limits::damaged())) {
        Ok(value) => return Ok(value),
        Err(ParquetError::General(cause)) => cause,
        Err(error) => error.to_string(),
    };
    Err(io::Error::new(io::ErrorKind::InvalidData, format!("cannot be read as Parquet: {cause}")))
}

/// The column's name for the header, with a type such as `:long` that applies if the schema does not declare it.
fn typed_column_name(field: &Type) -> String {
    let (name, info) = (field.name(), field.get_basic_info());
    if !field.is_primitive() || name.contains([':', '~']) || name.is_empty() {
        return name.to_owned();
    }
    let is_plain = info.logical_type_ref().is_none() && info.converted_type() == ConvertedType::NONE;
    match is_plain.then(|| field.get_physical_type()) {
        Some(Physical::BOOLEAN) => format!("{name}:boolean"),
        Some(Physical::INT32 | Physical::INT64) => format!("{name}:long"),
        Some(Physical::FLOAT | Physical::DOUBLE) => format!("{name}:double"),
        _ if info.converted_type() == ConvertedType::UTF8 => format!("{name}:string"),
        _ if info.converted_type() == ConvertedType::DECIMAL => format!("{name}:decimal"),
        _ => name.to_owned(),
    }
}

fn write_row<'v>(cells: impl Iterator<Item = &'v Value>, text: &mut Vec<u8>) {
    let quoted = |cell: &str, text: &mut Vec<u8>| {
        text.push(b'"');
        write_doubling_quotes(cell, text);
        text.push(b'"');
    };
    for (position, cell) in cells.enumerate() {
        if position > 0 {
            text.push(b',');
        }
        match cell {
            Value::Null => {}
            Value::String(string) => quoted(string, text),
            Value::Bool(_) | Value::Number(_) => text.extend_from_slice(cell.to_string().as_bytes()),
            Value::Array(_) | Value::Object(_) => quoted(&cell.to_string(), text),
        }
    }
    text.push(b'\n');
}
