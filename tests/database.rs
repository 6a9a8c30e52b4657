//! Creating, opening and importing through the public API, with real files.

use std::fs;
use std::io::Write;
use std::sync::{Arc, Mutex};

use graphfold::{Db, DbOptions, ErrorKind, Import, Schema};
use tempfile::TempDir;

const SCHEMA: &str = "type Town { id: Int! @key  name: String  founded: Date  out_road: [Town] }";

fn schema() -> Schema {
    Schema::parse(SCHEMA).unwrap()
}

fn counts(db: &Db) -> (u64, u64) {
    let info = db.info().unwrap();
    (info.nodes[0].count, info.edges[0].count)
}

#[test]
fn a_database_keeps_its_schema_and_its_imports() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("towns.gf");
    Db::create(&path, &schema()).unwrap().import_with(Import::new().text("Town.csv", "id\n1\n2")).unwrap();
    let (reader, writer) = (Db::open(&path).unwrap(), Db::open(&path).unwrap());
    assert_eq!(counts(&reader), (2, 0));
    writer.import_with(Import::new().text("road.csv", "from,to\n1,2")).unwrap();
    assert_eq!(counts(&reader), (2, 1));
    assert_eq!(reader.schema(), Schema::parse(&format!("# Towns\n{}", SCHEMA.replace("  ", "\n"))).unwrap());
    assert_ne!(reader.schema(), Schema::parse(&SCHEMA.replace("Date", "String")).unwrap());
}

#[test]
fn no_file_is_overwritten_or_left_behind() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("towns.gf");
    let refused = DbOptions::new().create_from(&path, &schema(), Import::new().text("Town.csv", "id\nx"));
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::Refused);
    assert_eq!(Db::open(&path).unwrap_err().kind(), ErrorKind::Io);
    assert!(!path.exists());

    fs::write(&path, "precious").unwrap();
    assert_eq!(Db::create(&path, &schema()).unwrap_err().kind(), ErrorKind::Io);
    assert!(Db::open(&path).unwrap_err().to_string().ends_with("is not a graphfold database"));
    assert_eq!(fs::read(&path).unwrap(), b"precious");
    assert_eq!(Db::open(folder.path()).unwrap_err().kind(), ErrorKind::Io);
}

#[test]
fn a_folder_gives_its_data_files_once_and_reports_progress() {
    let folder = TempDir::new().unwrap();
    let files = [
        ("Town/1.csv", "id\n1"),
        ("more/towns.jsonl", r#"{"~label": "Town", "~id": "b", "id": 2}"#),
        ("road.csv", "from,to\n1,2"),
        ("README.md", "not data"),
        (".hidden.csv", "not data"),
        ("old.xlsx", "not read"),
    ];
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let (db, steps) = (Db::in_memory(&schema()).unwrap(), Arc::new(Mutex::new(Vec::new())));
    let seen = Arc::clone(&steps);
    let import = Import::new().path(folder.path().join("road.csv")).path(folder.path());
    let report = db.import_with(import.on_progress(move |step| seen.lock().unwrap().push(step))).unwrap();
    assert_eq!((report.nodes(), report.edges()), (2, 1));
    assert_eq!(
        report.warnings().iter().map(graphfold::Diagnostic::code).collect::<Vec<_>>(),
        ["skipped-file"]
    );

    let (steps, total) = (steps.lock().unwrap(), files[..3].iter().map(|(_, text)| text.len() as u64).sum());
    assert!(steps.len() > 3 && steps.is_sorted_by_key(|step| step.bytes_done()));
    let last = steps[steps.len() - 1];
    assert_eq!((last.bytes_done(), last.bytes_total(), last.is_storing()), (total, total, true));
    assert_eq!(db.import([folder.path().join("missing.csv")]).unwrap_err().kind(), ErrorKind::Io);
}

#[cfg(target_os = "linux")]
#[test]
fn a_pipe_is_read_once() {
    use std::os::fd::AsRawFd;
    let json =
        "{\"~label\": \"road\", \"~from\": 1, \"~to\": 1}\n{\"~label\": \"Town\", \"~id\": 1, \"id\": 1}";
    let pipes = ["~from,~to,~label\n1,1,road", json].map(|text| {
        let (reader, mut writer) = std::io::pipe().unwrap();
        writer.write_all(text.as_bytes()).unwrap();
        reader
    });
    let db = Db::in_memory(&schema()).unwrap();
    db.import(pipes.iter().map(|pipe| format!("/dev/fd/{}", pipe.as_raw_fd()))).unwrap();
    assert_eq!(counts(&db), (1, 2));
}

#[test]
fn an_endless_line_is_refused_at_the_limit() {
    let mut member = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    member.write_all(&vec![b'x'; 1 << 20]).unwrap();
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("Town.jsonl.gz");
    fs::write(&path, member.finish().unwrap().repeat(4000)).unwrap();
    let error = Db::in_memory(&schema()).unwrap().import([path]).unwrap_err();
    assert_eq!(error.diagnostics().unwrap()[0].message(), "a record is larger than the limit of 64 MiB");
}

#[test]
fn a_refusal_shows_the_place_the_value_and_what_was_expected() {
    let towns = "id,name,founded\n1,Alder,31.02.1820\n1,Birch,\n";
    let import = Import::new().text("road.csv", "from,to\n1,9\n").text("Town.csv", towns);
    insta::assert_snapshot!(Db::in_memory(&schema()).unwrap().import_with(import).unwrap_err());
}
