//! Writes a Parquet file for each object type and edge type.
//!
//! Invariant: no file gets its name before all are complete, and no Decimal is rounded.

pub(crate) mod origin;
mod shred;

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use super::folder::StagedFolder;
use super::tables::{Column, ExportTable, Role};
use crate::diagnostic::{Diagnostic, codes};
use crate::emit::sql::layout::TableLayout;
use crate::emit::sql::{Digits, Ty};
use crate::error::{Error, Result};
use crate::store::Snapshot;
use crate::value::ValueRef;
use origin::{ORIGIN_KEY, Origin};
use shred::Shredder;

/// A row group is held in memory, and is the least that one of Spark's tasks reads.
const GROUP_BYTES: usize = 32 << 20;

/// Returns its warnings.
pub(crate) fn export(snapshot: &Snapshot, folder: &Path, replace: bool) -> Result<Vec<Diagnostic>> {
    let layout = TableLayout::new(snapshot.metadata().schema());
    let tables = ExportTable::all(snapshot, &layout);
    let names: Vec<_> = tables.iter().map(|table| format!("{}.parquet", table.name)).collect();
    let staging = StagedFolder::prepare(folder, &names, replace)?;
    let mut warnings = Vec::new();
    for (table, name) in tables.iter().zip(&names) {
        let digits = digits(table)?;
        let too_wide =
            table.columns.iter().zip(&digits).filter(|(_, digits)| digits.precision() > Digits::MOST);
        warnings.extend(too_wide.map(|(column, digits)| {
            let (name, table, needed) = (column.name, table.name, digits.precision());
            let message =
                format!("`{name}` of `{table}` needs {needed} digits, and Spark's Decimals have 38");
            Diagnostic::warning(codes::NOT_EXPORTED, message).with_help(
                "it is written as exact text, which an import reads; Spark refuses a query that reads it",
            )
        }));
        write_table(table, &digits, staging.create(name)?, &folder.join(name))?;
    }
    staging.publish()?;
    Ok(warnings)
}

/// The precision and the scale that the Decimals of each column need.
fn digits(table: &ExportTable<'_>) -> Result<Vec<Digits>> {
    let mut all = vec![Digits::default(); table.columns.len()];
    for (column, digits) in table.columns.iter().zip(&mut all).filter(|it| *it.0.ty.scalar() == Ty::Decimal) {
        table.elements.for_each_chunk(|chunk| {
            for &id in &chunk.ids {
                if let ValueRef::Other(value) = table.cell(chunk, id, column)? {
                    digits.include(value);
                }
            }
            Ok(())
        })?;
    }
    Ok(all)
}

fn write_table(table: &ExportTable<'_>, digits: &[Digits], file: File, path: &Path) -> Result<()> {
    let failed =
        |error: ParquetError| Error::io(format!("write {}", path.display()), io::Error::other(error));
    let mut shredders: Vec<_> =
        table.columns.iter().zip(digits).map(|(it, &digits)| Shredder::new(&it.ty, digits)).collect();
    let fields = table.columns.iter().zip(&shredders).map(|(column, it)| it.field(column.name).map(Arc::new));
    let fields = fields.collect::<Result<_, _>>().map_err(failed)?;
    let schema = Type::group_type_builder("schema").with_fields(fields).build().map_err(failed)?;
    let origin = KeyValue::new(ORIGIN_KEY.to_owned(), serde_json::to_string(&origin(table)).ok());
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_key_value_metadata(Some(vec![origin]));
    let mut writer =
        SerializedFileWriter::new(file, schema.into(), properties.build().into()).map_err(failed)?;
    let mut flush = |shredders: &mut [Shredder], least: usize| {
        if shredders.iter().map(Shredder::bytes).sum::<usize>() < least {
            return Ok(());
        }
        let mut group = writer.next_row_group()?;
        for shredder in shredders {
            shredder.flush(&mut group)?;
        }
        group.close().map(drop)
    };
    table.elements.for_each_chunk(|chunk| {
        for (column, shredder) in table.columns.iter().zip(&mut shredders) {
            for &id in &chunk.ids {
                shredder.push(table.cell(chunk, id, column)?);
            }
        }
        flush(&mut shredders, GROUP_BYTES).map_err(failed)
    })?;
    flush(&mut shredders, 1).map_err(failed)?;
    writer.into_inner().and_then(|file| Ok(file.sync_all()?)).map_err(failed)
}

fn origin(table: &ExportTable<'_>) -> Origin {
    let name = |column: &Column<'_>| match column.role {
        Role::Id => "~ref".to_owned(),
        Role::Alias => "~id".to_owned(),
        Role::End(side) => ["~from", "~to"][side].to_owned(),
        Role::Property(_, property) => property.name.clone(),
    };
    Origin {
        database: format!("{:08x}", table.elements.snapshot.metadata().database_id() as u32),
        label: table.elements.type_name().to_owned(),
        columns: table.columns.iter().map(name).collect(),
    }
}
