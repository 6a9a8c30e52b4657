//! An export followed by an import gives the same graph.

use std::fs;
use std::path::Path;

use graphfold::testing::TuneStore;
use graphfold::{Db, DbOptions, Export, ExportReport};

use super::{contents, database, import_of, sample};

fn filled(fill: fn(&mut Db)) -> Db {
    let mut db = DbOptions::new().chunk_size(sample::CHUNK_SIZE).in_memory(&sample::first_schema()).unwrap();
    fill(&mut db);
    db
}

fn round_trip(db: &Db, export: fn(&Path) -> Export) -> (Db, ExportReport) {
    let folder = tempfile::tempdir().unwrap();
    let report = db.export(&export(folder.path())).unwrap();
    let copy = Db::in_memory(&db.schema()).unwrap();
    let imported = copy.import([folder.path()]).unwrap();
    assert_eq!((imported.nodes(), imported.edges()), (report.nodes(), report.edges()));
    (copy, report)
}

#[test]
fn json_lines_keeps_everything() {
    let db = filled(sample::fill);
    let (copy, report) = round_trip(&db, |folder| Export::json_lines(folder));
    assert_eq!((contents(&copy), copy.info().unwrap()), (contents(&db), db.info().unwrap()));
    assert!(report.warnings().is_empty());
}

#[test]
fn csv_keeps_the_typed_graph_and_warns_of_the_rest() {
    let (copy, report) = round_trip(&filled(sample::fill), |folder| Export::csv(folder));
    assert_eq!(contents(&copy), contents(&filled(sample::fill_typed)));
    let warnings = report.warnings().to_string();
    for expected in
        ["untyped nodes: 2", "untyped edges: 1", "key-values of nodes: 2", "`null` as no value: 1"]
    {
        assert!(warnings.contains(expected), "{warnings}");
    }
}

#[test]
fn files_are_exact_and_replace_none_unasked() {
    let nodes = r#"{"~id": "a", "text": "=1+1", "cows": 3}
        {"text": "", "~values": [{"key": {"String": "cows"}, "value": {"U64": 3}}]}"#;
    let (db, folder) =
        (database("type T { text: String }", &[("T.jsonl", nodes)]), tempfile::tempdir().unwrap());
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    db.export(&Export::csv(folder.path())).unwrap();
    assert_eq!(read("T.nodes.csv"), "~label,~id,~ref,text\nT,a,,=1+1\nT,,_:3,\"\"\n");
    let export = Export::json_lines(folder.path());
    db.export(&export).unwrap();
    let expected = [
        r#"{"~label":"T","~id":"a","text":"=1+1","cows":3}"#,
        r#"{"~label":"T","~ref":"_:3","text":"","~values":[{"key":{"String":"cows"},"value":{"U64":3}}]}"#,
    ];
    assert!(read("nodes.jsonl").lines().eq(expected), "{}", read("nodes.jsonl"));
    assert!(db.export(&export).unwrap_err().to_string().contains("export-exists"));
    db.export(&export.replace(true)).unwrap();
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);
}

#[test]
fn bad_tagged_values_are_refused() {
    let db = database("type T { n: Int }", &[]);
    for (members, complaint) in [
        (r#""~values": {"a": 1}"#, "write a list"),
        (r#""a": 1, "~values": [{"key": {"String": "a"}, "value": {"I64": 1}}]"#, "given twice"),
        (r#""~values": [{"key": {"String": "n"}, "value": {"I64": 1}}], "n": 1"#, "given twice"),
        (r#""~values": [{"key": {"String": "n"}, "value": {"String": "x"}}]"#, "expected an Int"),
        (r#""~values": [{"key": "Null", "value": {"I64": 1}}]"#, "a key is null"),
    ] {
        let error = db.import_with(import_of(&[("T.jsonl", &format!("{{{members}}}"))])).unwrap_err();
        assert!(error.to_string().contains(complaint), "{error}");
    }
}
