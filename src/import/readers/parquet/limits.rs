//! Checks the depths and sizes that a file claims, before the library recurses and allocates by them.
//!
//! Neither a stack overflow nor a failed allocation can be caught, and the library acts on the footer and on page
//! headers before it shows them. So this module decodes their Thrift itself.

use std::io::{self, Read};

use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaDataReader};
use parquet::file::reader::ChunkReader;

use crate::value::MAX_NESTING;

/// Each level of a list takes two nested groups, and the table itself one.
const MAX_GROUPS: usize = 2 * MAX_NESTING + 2;
const MAX_PAGE_BYTES: i64 = 256 << 20;
/// Bounds a page of a column of lists. All its items may lie in one row, which is read whole.
const MAX_PAGE_ITEMS: i64 = 1 << 24;

pub(super) fn check(file: &impl ChunkReader) -> Result<()> {
    check_nesting(file)?;
    let metadata = ParquetMetaDataReader::new().parse_and_finish(file)?;
    let mut chunks = metadata.row_groups().iter().flat_map(|group| group.columns().iter());
    chunks.try_for_each(|chunk| check_pages(file, chunk))
}

fn check_nesting(file: &impl ChunkReader) -> Result<()> {
    let end = file.len().checked_sub(8).ok_or_else(damaged)?;
    let [a, b, c, d, b'P', b'A', b'R', b'1'] = file.get_bytes(end, 8)?[..] else {
        // The library says what is wrong with it.
        return Ok(());
    };
    let start = end.checked_sub(u32::from_le_bytes([a, b, c, d]).into()).ok_or_else(damaged)?;
    // The schema lists its tree from the top. For each open group, the children that are still to come.
    let (mut open, mut children) = (Vec::<i64>::new(), 0);
    Thrift::new(file.get_read(start)?).read(&mut |fields, value| {
        match (fields, value) {
            // Field 2 of the footer is the list of schema elements, and field 5 of one is its `num_children`.
            ([2, 5], Some(count)) => children = count,
            ([2], None) => {
                if let Some(left) = open.last_mut() {
                    *left -= 1;
                }
                open.push(std::mem::take(&mut children));
                while open.pop_if(|left| *left <= 0).is_some() {}
            }
            _ => {}
        }
        ensure(open.len() <= MAX_GROUPS, || format!("a column nests past the limit of {MAX_NESTING} levels"))
    })
}

fn check_pages(file: &impl ChunkReader, chunk: &ColumnChunkMetaData) -> Result<()> {
    let (mut position, length) = chunk.byte_range();
    let end = position.checked_add(length).filter(|&end| end <= file.len()).ok_or_else(damaged)?;
    let has_lists = chunk.column_descr().max_rep_level() > 0;
    while position < end {
        let (mut header, mut bytes, mut stored) = (Thrift::new(file.get_read(position)?), 0, 0);
        header.read(&mut |fields, value| {
            match (fields, value) {
                // A page header's fields 2 and 3 are its sizes, uncompressed and compressed. Field 1 of a dictionary
                // page's header (7) or a data page's (5 or 8) is its number of values.
                ([2], Some(size)) => bytes = size,
                ([3], Some(size)) => stored = u32::try_from(size)?,
                ([7, 1], Some(entries)) if entries > bytes => return Err(damaged()),
                ([5 | 8, 1], Some(items)) if has_lists => ensure(items <= MAX_PAGE_ITEMS, || {
                    format!("a page of {} passes the limit of {MAX_PAGE_ITEMS} items", chunk.column_path())
                })?,
                _ => {}
            }
            ensure(bytes <= MAX_PAGE_BYTES, || {
                format!("a page of {} passes the limit of {} MiB", chunk.column_path(), MAX_PAGE_BYTES >> 20)
            })
        })?;
        position += header.bytes_read() + u64::from(stored);
    }
    Ok(())
}

fn ensure(holds: bool, fault: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(ParquetError::General(fault())) }
}

pub(super) fn damaged() -> ParquetError {
    ParquetError::General("it is damaged".into())
}

/// Is called with the path of field numbers, and with each integer there or with `None` at the end of each struct.
type Visit<'a> = dyn FnMut(&[i64], Option<i64>) -> Result<()> + 'a;

/// A reader of Thrift's compact protocol.
struct Thrift<R> {
    input: io::Take<R>,
    fields: Vec<i64>,
}

impl<R: Read> Thrift<R> {
    const STRUCT: u8 = 12;

    fn new(input: R) -> Self {
        Self { input: input.take(u64::MAX), fields: Vec::new() }
    }

    fn bytes_read(&self) -> u64 {
        u64::MAX - self.input.limit()
    }

    /// Reads one struct.
    fn read(&mut self, visit: &mut Visit) -> Result<()> {
        self.value(Self::STRUCT, 0, visit)
    }

    fn value(&mut self, kind: u8, depth: usize, visit: &mut Visit) -> Result<()> {
        // 1 to 3 are Booleans and bytes, 4 to 6 integers, 7 a double, 8 a string, and 9 and 10 a list and a set.
        match kind {
            _ if depth > MAX_NESTING => Err(damaged()),
            1..=3 => self.skip(1),
            4..=6 => self.signed().and_then(|value| visit(&self.fields, Some(value))),
            7 => self.skip(8),
            8 => self.unsigned().and_then(|length| self.skip(length)),
            9 | 10 => {
                let head = self.byte()?;
                let length = if head >> 4 == 15 { self.unsigned()? } else { (head >> 4).into() };
                (0..length).try_for_each(|_| self.value(head & 15, depth + 1, visit))
            }
            Self::STRUCT => self.members(depth + 1, visit),
            _ => Err(damaged()),
        }
    }

    fn members(&mut self, depth: usize, visit: &mut Visit) -> Result<()> {
        let mut number = 0_i64;
        while let head @ 1.. = self.byte()? {
            number = if head >> 4 == 0 { self.signed()? } else { number.wrapping_add((head >> 4).into()) };
            // The head of a Boolean field holds its value.
            if head & 15 > 2 {
                self.fields.push(number);
                self.value(head & 15, depth, visit)?;
                self.fields.pop();
            }
        }
        visit(&self.fields, None)
    }

    fn byte(&mut self) -> Result<u8> {
        let mut byte = [0];
        self.input.read_exact(&mut byte).map_err(|_| damaged())?;
        Ok(byte[0])
    }

    fn skip(&mut self, bytes: u64) -> Result<()> {
        let skipped = io::copy(&mut self.input.by_ref().take(bytes), &mut io::sink())?;
        if skipped == bytes { Ok(()) } else { Err(damaged()) }
    }

    fn unsigned(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 127) << shift;
            if byte < 128 {
                return Ok(value);
            }
        }
        Err(damaged())
    }

    fn signed(&mut self) -> Result<i64> {
        self.unsigned().map(|zigzag| (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }
}
