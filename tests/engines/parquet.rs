//! Export to Parquet, and import from it.

use std::fs::{self, File};
use std::path::Path;
use std::sync::Arc;

use graphfold::{Db, Export, Import, Params, Schema};
use parquet::data_type::{ByteArrayType, Int32Type, Int64Type, Int96, Int96Type};
use parquet::file::writer::SerializedFileWriter;

use super::{awkward, code, printed};

fn rows(db: &Db, query: &str) -> Vec<String> {
    printed(db.run(&db.compile(query).unwrap(), &Params::new()), true).unwrap()
}

#[test]
fn an_export_imports_as_the_same_graph_with_its_aliases() {
    let (db, folder) = (awkward(), tempfile::tempdir().unwrap());
    let report = db.export(&Export::parquet(folder.path())).unwrap();
    assert_eq!((report.nodes(), report.edges(), report.warnings().len()), (10, 11, 1));
    assert!(report.warnings()[0].message().contains("`wealth` of `t__Guest` needs 55 digits"));
    let copy = Db::in_memory(&db.schema()).unwrap();
    assert!(copy.import([folder.path()]).unwrap().warnings().is_empty());
    assert_eq!(copy.info().unwrap(), db.info().unwrap());

    let every_property =
        include_str!("awkward.txt").lines().find_map(|line| line.strip_prefix("all | {} | ")).unwrap();
    for query in [
        every_property,
        "{ _Guest { name @output wealth @output } }",
        "{ Item { name @output to: out_join { name @output _x_edge { from @output } } } }",
        "{ Order { name @output user { __typename @output _x_edge { share @output } } } }",
    ] {
        assert_eq!(rows(&copy, query), rows(&db, query));
    }
    copy.import_with(Import::new().text("more.jsonl", r#"{"~label": "user", "~from": "b", "~to": "h"}"#))
        .unwrap();
    let alias_again = Import::new().text("more.jsonl", r#"{"~label": "_Guest", "~ref": "new", "~id": "h"}"#);
    assert_eq!(code(&copy.import_with(alias_again).unwrap_err()), "duplicate-id");
}

#[test]
fn an_export_keeps_files_unless_asked_and_warns_of_what_it_leaves_out() {
    let (db, folder) =
        (Db::in_memory(&Schema::parse("type A { n: Int }").unwrap()).unwrap(), tempfile::tempdir().unwrap());
    db.import_with(Import::new().text("A.jsonl", "{\"n\": 1, \"other\": 2}\n{\"~label\": null}")).unwrap();
    let file = folder.path().join("A.parquet");
    fs::write(&file, "mine").unwrap();
    assert_eq!(code(&db.export(&Export::parquet(folder.path())).unwrap_err()), "export-exists");
    assert_eq!(fs::read(&file).unwrap(), b"mine");
    assert!(db.import([&file]).unwrap_err().to_string().contains("cannot be read as Parquet"));
    let report = db.export(&Export::parquet(folder.path()).replace(true)).unwrap();
    let warnings: Vec<_> = report.warnings().iter().map(graphfold::Diagnostic::message).collect();
    let left_out = ["untyped nodes", "undeclared key-values of nodes"];
    assert_eq!(warnings, left_out.map(|what| format!("the tables leave out the {what}: 1 in all")));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

/// Two rows, with the types that Spark, pandas and older writers use.
fn write_foreign_table(path: &Path, nanos: i64) -> parquet::errors::Result<()> {
    let schema = parquet::schema::parser::parse_message_type(
        "message m { required binary name (UTF8); required int96 seen; required int64 built (TIMESTAMP(NANOS,false));
         optional int32 toll (DECIMAL(5,2)); optional group gates (LIST) { repeated int32 array; } }",
    )?;
    let mut file = SerializedFileWriter::new(File::create(path)?, schema.into(), Arc::default())?;
    let mut group = file.next_row_group()?;
    macro_rules! column {
        ($type:ty, $values:expr, $definitions:expr, $repetitions:expr) => {
            let mut column = group.next_column()?.unwrap();
            column.typed::<$type>().write_batch($values, $definitions, $repetitions)?;
            column.close()?;
        };
    }
    column!(ByteArrayType, &["Alder".into(), "".into()], None, None);
    // Nanoseconds of the day, and the Julian day of 1970-01-02.
    column!(Int96Type, &[Int96::from(vec![7000, 0, 2_440_589]); 2], None, None);
    column!(Int64Type, &[nanos, -1000], None, None);
    column!(Int32Type, &[-1250], Some(&[1, 0]), None);
    column!(Int32Type, &[4, 5], Some(&[2, 2, 1]), Some(&[0, 1, 0]));
    group.close()?;
    file.close().map(drop)
}

#[test]
fn another_writers_table_is_read_exactly_or_refused() {
    let sdl =
        "type Town { name: String! @key  seen: Timestamp  built: DateTime  toll: Decimal  gates: [Int] }";
    let (db, folder) = (Db::in_memory(&Schema::parse(sdl).unwrap()).unwrap(), tempfile::tempdir().unwrap());
    fs::create_dir(folder.path().join("Town.parquet")).unwrap();
    let file = folder.path().join("Town.parquet/part-00000.snappy.parquet");
    write_foreign_table(&file, 1001).unwrap();
    assert!(db.import([&file]).unwrap_err().to_string().contains("00:00:00.000001001"));
    write_foreign_table(&file, 1000).unwrap();
    db.import([folder.path()]).unwrap();
    assert_eq!(
        rows(&db, "{ Town { name @output seen @output built @output toll @output gates @output } }"),
        [
            r#"{"name":"Alder","seen":"1970-01-02T00:00:00.000007Z","built":"1970-01-01T00:00:00.000001","toll":"-12.5","gates":[4,5]}"#,
            r#"{"name":"","seen":"1970-01-02T00:00:00.000007Z","built":"1969-12-31T23:59:59.999999","toll":null,"gates":[]}"#,
        ]
    );
}
