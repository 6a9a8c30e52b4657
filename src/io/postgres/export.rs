//! Creates a table for each type, fills them with `COPY`, and then indexes them.
//!
//! Invariant: it is one transaction, so a failure leaves the server's tables as they were.

use std::io::Write;

use postgres::Transaction;

use super::address::Address;
use super::client::{connect, engine_error};
use super::text::{TextValue, has_nul};
use crate::diagnostic::{Diagnostic, codes};
use crate::emit::sql::layout::{ENDS, TableLayout};
use crate::emit::sql::{POSTGRES, Ty};
use crate::error::{Error, Result};
use crate::io::export::folder::already_exists;
use crate::io::export::tables::{Column, ExportTable, Role};
use crate::store::Snapshot;
use crate::value::{IntKind, ValueRef};

/// A longer text might not fit an entry of a B-tree, whose limit is 2,704 bytes.
const MAX_SORTED_TEXT: usize = 2600;

pub(crate) fn export(snapshot: &Snapshot, url: &str, replace: bool) -> Result<()> {
    let schema = snapshot.metadata().schema();
    if !schema.mapping().tables.is_empty() {
        let message =
            "the schema maps its types onto your own tables, so its queries would not read an export";
        let help = "export a database whose schema has no `@sqlTable`";
        return Err(Diagnostic::error(codes::INVALID_MAPPING, message).with_help(help).into());
    }
    let layout = TableLayout::new(schema);
    let tables = ExportTable::all(snapshot, &layout);
    let mut client = connect(&Address::parse(url)?)?;
    let mut transaction = client.transaction().map_err(engine_error)?;
    drop_or_refuse_existing(&mut transaction, &tables, replace)?;
    let mut indexes = Vec::new();
    for table in &tables {
        let name = POSTGRES.quoted(table.name);
        let columns: Vec<_> = table.columns.iter().map(definition).collect();
        transaction
            .batch_execute(&format!("CREATE TABLE {name} ({})", columns.join(", ")))
            .map_err(engine_error)?;
        let longest = copy(&mut transaction, table)?;
        let own =
            table.columns.iter().zip(longest).filter_map(|(column, longest)| index(table, column, longest));
        indexes.extend(own.chain([format!("ANALYZE {name}")]));
    }
    // Indexes come last, because the name that the server picks for one could be that of a table yet to be created.
    transaction.batch_execute(&indexes.join(";\n")).map_err(engine_error)?;
    transaction.commit().map_err(engine_error)
}

/// Only the first schema of the search path counts, which is where the tables are created.
fn drop_or_refuse_existing(
    transaction: &mut Transaction<'_>,
    tables: &[ExportTable<'_>],
    replace: bool,
) -> Result<()> {
    const TAKEN: &str = "SELECT relname::TEXT, oid::regclass::TEXT FROM pg_class WHERE relname::TEXT = ANY ($1) \
        AND relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema()) ORDER BY 1";
    let names: Vec<_> = tables.iter().map(|table| table.name).collect();
    let rows = transaction.query(TAKEN, &[&names]).map_err(engine_error)?;
    let column =
        |position: usize| rows.iter().map(|row| row.try_get(position)).collect::<Result<Vec<String>, _>>();
    match (rows.is_empty(), replace) {
        (true, _) => Ok(()),
        (false, false) => Err(already_exists("the database has tables", &column(0).map_err(engine_error)?)),
        (false, true) => {
            let quoted = column(1).map_err(engine_error)?;
            transaction.batch_execute(&format!("DROP TABLE {}", quoted.join(", "))).map_err(engine_error)
        }
    }
}

fn definition(column: &Column<'_>) -> String {
    let collation = if *column.ty.item().unwrap_or(&column.ty) == Ty::Text { " COLLATE \"C\"" } else { "" };
    let required = if column.is_required() { " NOT NULL" } else { "" };
    format!("{} {}{collation}{required}", POSTGRES.quoted(column.name), POSTGRES.type_name(&column.ty))
}

fn index(table: &ExportTable<'_>, column: &Column<'_>, longest: usize) -> Option<String> {
    let (name, own) = (POSTGRES.quoted(table.name), POSTGRES.quoted(column.name));
    Some(match column.role {
        Role::Id => format!("ALTER TABLE {name} ADD PRIMARY KEY ({own})"),
        Role::End(side) => format!("CREATE INDEX ON {name} ({own}, {})", ENDS[1 - side]),
        Role::Property(_, property) if property.indexed && !property.ty.is_list() => match longest {
            MAX_SORTED_TEXT.. => format!("CREATE INDEX ON {name} USING hash ({own})"),
            _ => format!("CREATE {}INDEX ON {name} ({own})", if property.key { "UNIQUE " } else { "" }),
        },
        _ => return None,
    })
}

/// Returns the length of the longest text of each column.
fn copy(transaction: &mut Transaction<'_>, table: &ExportTable<'_>) -> Result<Vec<usize>> {
    let command = format!("COPY {} FROM STDIN (FREEZE)", POSTGRES.quoted(table.name));
    let mut writer = transaction.copy_in(&command).map_err(engine_error)?;
    let (mut text, mut longest) = (Vec::new(), vec![0; table.columns.len()]);
    table.elements.for_each_chunk(|chunk| {
        text.clear();
        for &id in &chunk.ids {
            for (column, longest) in table.columns.iter().zip(&mut longest) {
                let start = text.len();
                write_cell(table.cell(chunk, id, column)?, &column.ty, &mut text)
                    .ok_or_else(|| nul_in(table, column))?;
                *longest = (text.len() - start).max(*longest);
                text.push(b'\t');
            }
            text.pop();
            text.push(b'\n');
        }
        writer.write_all(&text).map_err(|error| Error::io("send rows to PostgreSQL", error))
    })?;
    writer.finish().map_err(engine_error)?;
    Ok(longest)
}

/// `None` for text with a NUL.
fn write_cell(value: ValueRef<'_>, ty: &Ty, out: &mut Vec<u8>) -> Option<()> {
    match value {
        ValueRef::Null => out.extend_from_slice(br"\N"),
        ValueRef::Int(IntKind::Int, int) => out.extend_from_slice(itoa::Buffer::new().format(int).as_bytes()),
        ValueRef::Text(text) if !text.contains('\0') => write_escaped(text, out),
        _ => {
            let value = Some(value.to_value()).filter(|value| !has_nul(value))?;
            write_escaped(&TextValue::of(&value, ty).0?, out);
        }
    }
    Some(())
}

fn write_escaped(text: &str, out: &mut Vec<u8>) {
    for byte in text.bytes() {
        match byte {
            b'\\' => out.extend_from_slice(br"\\"),
            b'\t' => out.extend_from_slice(br"\t"),
            b'\n' => out.extend_from_slice(br"\n"),
            b'\r' => out.extend_from_slice(br"\r"),
            _ => out.push(byte),
        }
    }
}

fn nul_in(table: &ExportTable<'_>, column: &Column<'_>) -> Error {
    let message = format!(
        "a value of `{}` in `{}` has the character U+0000, which PostgreSQL's text cannot hold",
        column.name, table.name
    );
    Diagnostic::error(codes::NOT_EXPORTED, message)
        .with_help("remove the character, or export to Parquet")
        .into()
}
