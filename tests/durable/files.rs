//! The file itself: the first format, backups, compaction, and damage.

use std::fs;
use std::path::{Path, PathBuf};

use graphfold::testing::TuneStore;
use graphfold::{Db, DbOptions, ErrorKind, Params, QueryBuilder as Q};
use tempfile::TempDir;

use super::{contents, elements, import_of, sample};

pub(super) const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/format-1.gf");

fn copy_of_fixture() -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("a.gf");
    fs::write(&path, fs::read(FIXTURE).unwrap()).unwrap();
    (folder, path)
}

fn create_sample(path: &Path) -> Db {
    let mut db =
        DbOptions::new().chunk_size(sample::CHUNK_SIZE).create(path, &sample::first_schema()).unwrap();
    sample::fill(&mut db);
    db
}

#[test]
#[ignore = "writes the fixture of a new format, and fails if the file exists"]
fn write_the_fixture() {
    drop(create_sample(Path::new(FIXTURE)));
    Db::compact(FIXTURE).unwrap();
    fs::remove_dir_all(format!("{FIXTURE}.fulltext")).unwrap();
}

#[test]
fn a_file_of_format_1_reads_whole_and_takes_writes() {
    let (folder, path) = copy_of_fixture();
    let (old, new) = (Db::open(path).unwrap(), create_sample(&folder.path().join("new.gf")));
    assert_eq!(
        (contents(&old), elements(&old), old.schema()),
        (contents(&new), elements(&new), new.schema())
    );
    assert_eq!(old.exec(Q::select().ids("loose").query()).unwrap().elements[0].values, sample::undeclared());
    assert_eq!(old.exec(Q::search().index("plain").value(1).query()).unwrap().result, 2);
    let hub = old.exec(Q::select().edge_count_from().ids("hub").query()).unwrap();
    assert_eq!(hub.elements[0].required("edge_count"), Ok(sample::HUB_EDGES + 2));
    let query = old.compile(
        r#"query @relaxed { Thing { n @output @order text @filter(op_name: "=", value: ["$t"]) } }"#,
    );
    let rows = old.run(&query.unwrap(), &Params::new().with("t", "same")).unwrap();
    assert_eq!(rows.deserialize().collect::<Result<Vec<(i64,)>, _>>().unwrap(), [(5,), (6,), (7,)]);

    old.import_with(import_of(&[("Thing.csv", "n\n99"), ("link.csv", "from,to\n1,99")])).unwrap();
    assert_eq!(contents(&old).len(), contents(&new).len() + 2);
}

#[test]
fn a_backup_and_a_compacted_file_hold_the_same_graph() {
    let (folder, path) = copy_of_fixture();
    let (mut db, copy) = (Db::open(&path).unwrap(), folder.path().join("copy.gf"));
    let (expected, size) = (elements(&db), || path.metadata().unwrap().len());
    db.exec_mut(Q::insert().nodes().aliases("big").values([[("k", "x".repeat(2 << 20)).into()]]).query())
        .unwrap();
    db.exec_mut(Q::remove().ids("big").query()).unwrap();
    db.backup(&copy).unwrap();
    assert_eq!(db.backup(&copy).unwrap_err().kind(), ErrorKind::Io);

    let before = size();
    assert_eq!(Db::compact(&path).unwrap_err().kind(), ErrorKind::Locked);
    drop(db);
    Db::compact(&path).unwrap();
    assert!(size() < before / 2, "{before} to {}", size());
    for db in [&path, &copy].map(|path| Db::open(path).unwrap()) {
        db.verify().unwrap();
        assert_eq!(elements(&db), expected);
    }
}

#[test]
fn a_damaged_file_neither_verifies_nor_is_written_to() {
    let ((folder, path), mut rng) = (copy_of_fixture(), fastrand::Rng::with_seed(1));
    let (sound, expected) = (fs::read(&path).unwrap(), elements(&Db::open(&path).unwrap()));
    let pages = sound.chunks(4096).enumerate().filter(|(_, page)| page.iter().any(|&byte| byte != 0));
    let (places, mut refused): (Vec<_>, _) = (pages.map(|(page, _)| page * 4096).collect(), 0);
    for at in places.iter().flat_map(|start| [start + 2, start + rng.usize(4..64)]) {
        let (mut bytes, path) = (sound.clone(), folder.path().join(format!("{at}.gf")));
        bytes[at] ^= 0x55;
        fs::write(&path, bytes).unwrap();
        let verified =
            Db::open(&path).and_then(|db| db.verify().map(|()| assert_eq!(elements(&db), expected)));
        let written = Db::open(&path).and_then(|db| db.import_with(import_of(&[("Owner.csv", "name\nEve")])));
        assert!(verified.is_err() || written.is_ok(), "byte {at}: {written:?}");
        refused += usize::from(verified.is_err());
        for error in verified.err().into_iter().chain(written.err()) {
            assert_eq!(error.kind(), ErrorKind::Damaged, "byte {at}: {error}");
        }
        fs::remove_file(path).unwrap();
    }
    assert!(refused >= places.len(), "{refused} in {} pages", places.len());
}

#[cfg(feature = "cli")]
#[test]
fn the_commands_do_their_work_or_end_with_their_status() {
    let (folder, path) = copy_of_fixture();
    let (folder, sound) = (folder.path(), fs::read(path).unwrap());
    let files: [(&str, &[u8]); 5] = [
        ("cut.gf", &sound[..sound.len() - 1]),
        ("empty.gf", b""),
        ("foreign.gf", b"SQLite format 3\0"),
        ("Thing.csv", b"n,text\n1,new\n100,newer"),
        ("next.graphql", b"type Thing { n: Int! @key }"),
    ];
    for (name, bytes) in files {
        fs::write(folder.join(name), bytes).unwrap();
    }
    for (line, status, expected) in [
        ("verify --db a.gf", 0, "a.gf is sound"),
        ("backup --db a.gf -o b.gf", 0, "wrote b.gf"),
        ("backup --db a.gf b.gf", 3, "exists"),
        ("backup --db a.gf", 2, "--output"),
        ("import --db b.gf Thing.csv", 1, "duplicate-key"),
        ("import --db b.gf Thing.csv --upsert", 0, "imported 1 node and 0 edges, and updated 1 node"),
        ("export --db b.gf --format csv -o csv", 0, "untyped nodes: 2"),
        ("export --db b.gf --format jsonl -o jsonl", 0, "exported 11 nodes and 73 edges"),
        ("schema migrate --db b.gf next.graphql", 1, "--drop-data"),
        ("schema migrate --db b.gf next.graphql --drop-data", 0, "dropped 71 edges"),
        ("compact --db b.gf", 0, "compacted b.gf"),
        ("verify --db b.gf", 0, "b.gf is sound"),
        ("info --db cut.gf", 3, "cut short"),
        ("compact --db cut.gf", 3, "damaged"),
        ("backup --db empty.gf c.gf", 3, "not a graphfold database"),
        ("compact --db foreign.gf", 3, "not a graphfold database"),
        ("verify --db missing.gf", 3, "missing.gf"),
    ] {
        let (found, said) = super::command(folder, line);
        assert!(found == status && said.contains(expected), "{line}: status {found}\n{said}");
    }
}
