//! Another database comes to the path of an open handle, in each way that it can.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use graphfold::native::InsertNodesQuery;
use graphfold::testing::TuneStore;
use graphfold::{
    CompiledQuery, Db, DbOptions, ErrorKind, Params, QueryBuilder as Q, QueryError, Rows, Schema,
};
use tempfile::TempDir;

use super::import_of;

const SCHEMA: &str = "type Crate { label: String! @key @fulltext }";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    Moved,
    DeletedAndMade,
    LinkRepointed,
    FolderSwapped,
    CopiedOver,
}

const WAYS: [Way; 5] =
    [Way::Moved, Way::DeletedAndMade, Way::LinkRepointed, Way::FolderSwapped, Way::CopiedOver];

/// The handle's path is a link to `live/a.gf`, and the next database waits in `next/a.gf`.
struct Site(TempDir);

impl Site {
    fn new() -> Self {
        let site = Self(TempDir::new().unwrap());
        for folder in ["live", "next"] {
            fs::create_dir(site.at(folder)).unwrap();
        }
        create(&site.at("live/a.gf"), SCHEMA, "old");
        symlink("live/a.gf", site.path()).unwrap();
        site
    }

    fn at(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn path(&self) -> PathBuf {
        self.at("a.gf")
    }

    /// Returns the bytes that are now at the path.
    fn replace(&self, way: Way) -> Vec<u8> {
        let (live, next) = (self.at("live/a.gf"), self.at("next/a.gf"));
        let bytes = fs::read(&next).unwrap();
        match way {
            Way::Moved => fs::rename(next, live),
            Way::DeletedAndMade => fs::remove_file(&live).and_then(|()| fs::write(live, &bytes)),
            Way::LinkRepointed => fs::remove_file(self.path()).and_then(|()| symlink(next, self.path())),
            Way::FolderSwapped => fs::rename(self.at("live"), self.at("retired"))
                .and_then(|()| fs::rename(self.at("next"), self.at("live"))),
            Way::CopiedOver => fs::write(live, &bytes),
        }
        .unwrap();
        bytes
    }
}

/// Databases of one schema that are made so have the same pages in the same places.
fn create(path: &Path, schema: &str, word: &str) {
    let labels = format!("label\n{}", labels_with(word).join("\n"));
    let (schema, import) = (Schema::parse(schema).unwrap(), import_of(&[("Crate.csv", &labels)]));
    DbOptions::new().chunk_size(4).create_from(path, &schema, import).unwrap();
}

fn labels_with(word: &str) -> Vec<String> {
    (1..=9).map(|number| format!("{word} {number}")).collect()
}

fn insert(label: &str) -> InsertNodesQuery {
    Q::insert().nodes().of_type("Crate").values([[("label", label).into()]]).query()
}

fn all_labels(db: &Db) -> CompiledQuery {
    db.compile("query @relaxed { Crate { label @output } }").unwrap()
}

fn read(rows: graphfold::Result<Rows>) -> graphfold::Result<Vec<String>> {
    rows?.deserialize().map(|row| row.map(|(label,)| label)).collect()
}

fn verified_labels(path: &Path) -> Vec<String> {
    let db = Db::open(path).unwrap();
    db.verify().unwrap();
    read(db.run(&all_labels(&db), &Params::new())).unwrap()
}

#[test]
fn writes_and_reads_follow_the_path_and_take_nothing_along() {
    let schemas = [SCHEMA, "type Lid { size: Int }  type Crate { size: Int  label: String! @key @fulltext }"];
    for (way, schema, has_written) in WAYS
        .into_iter()
        .flat_map(|way| [(way, schemas[0], false), (way, schemas[0], true), (way, schemas[1], true)])
    {
        let site = Site::new();
        create(&site.at("next/a.gf"), schema, "new");
        let mut db = Db::open(site.path()).unwrap();
        let search =
            r#"query @relaxed { Crate { label @output @filter(op_name: "matches", value: ["$word"]) } }"#;
        let (all, search) = (all_labels(&db), db.compile(search).unwrap());
        let having = |db: &Db, word: &str| read(db.run(&search, &Params::new().with("word", word))).unwrap();
        assert_eq!(read(db.run(&all, &Params::new())).unwrap(), labels_with("old"));
        assert_eq!(having(&db, "old"), labels_with("old"));
        if has_written {
            db.exec_mut(insert("early")).unwrap();
        }
        site.replace(way);
        db.exec_mut(insert("late")).unwrap();

        let expected = [labels_with("new"), vec!["late".to_owned()]].concat();
        assert_eq!(read(db.run(&all, &Params::new())).unwrap(), expected, "{way:?}");
        assert_eq!((having(&db, "old"), having(&db, "new")), (vec![], labels_with("new")), "{way:?}");
        assert_eq!(db.schema(), Schema::parse(schema).unwrap());
        drop(db);
        assert_eq!(verified_labels(&site.path()), expected, "{way:?}");
    }
}

#[test]
fn a_handle_that_only_reads_follows_too_and_an_open_snapshot_never_mixes() {
    for way in WAYS {
        let site = Site::new();
        create(&site.at("next/a.gf"), SCHEMA, "new");
        let db = Db::open(site.path()).unwrap();
        let query = all_labels(&db);
        let before = db.transaction(|state| {
            site.replace(way);
            // Any read that is not within a moment of the last one looks at the path.
            std::thread::sleep(std::time::Duration::from_millis(1));
            assert_eq!(read(db.run(&query, &Params::new())).unwrap(), labels_with("new"), "{way:?}");
            read(state.run(&query, &Params::new()))
        });
        let expected = if way == Way::CopiedOver { Err(ErrorKind::Replaced) } else { Ok(labels_with("old")) };
        assert_eq!(before.map_err(|error| error.kind()), expected, "{way:?}");
    }
}

#[test]
fn a_transaction_that_outlives_its_file_fails_and_closing_leaves_the_new_file_alone() {
    for (way, is_in_transaction) in WAYS.into_iter().flat_map(|way| [(way, true), (way, false)]) {
        let site = Site::new();
        create(&site.at("next/a.gf"), SCHEMA, "new");
        let (mut db, mut bytes) = (Db::open(site.path()).unwrap(), Vec::new());
        let outcome = db.transaction_mut(|transaction| {
            transaction.exec_mut(insert("lost"))?;
            if is_in_transaction {
                bytes = site.replace(way);
            }
            Ok::<_, QueryError>(())
        });
        if is_in_transaction {
            assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Replaced, "{way:?}");
        } else {
            bytes = site.replace(way);
        }
        drop(db);
        assert!(fs::read(site.path()).unwrap() == bytes, "{way:?}");
    }
}

#[test]
fn a_copy_of_the_same_database_is_told_from_it_whether_it_is_behind_or_ahead() {
    for (own_writes, writes_to_copy) in [(1, 0), (1, 1), (1, 4), (4, 1), (0, 3)] {
        let (site, copy) = (Site::new(), "next/a.gf");
        fs::copy(site.path(), site.at(copy)).unwrap();
        let (mut db, mut other) = (Db::open(site.path()).unwrap(), Db::open(site.at(copy)).unwrap());
        let (query, mut expected) = (all_labels(&db), labels_with("old"));
        for number in 0..own_writes {
            db.exec_mut(insert(&format!("here {number}"))).unwrap();
        }
        for number in 0..writes_to_copy {
            expected.push(format!("away {number}"));
            other.exec_mut(insert(&format!("away {number}"))).unwrap();
        }
        assert_eq!(read(db.run(&query, &Params::new())).unwrap().len(), 9 + own_writes);
        // The copy is taken while its writer is open, as a copy of a served file is.
        site.replace(Way::CopiedOver);
        db.exec_mut(insert("late")).unwrap();
        expected.push("late".to_owned());
        assert_eq!(read(db.run(&query, &Params::new())).unwrap(), expected);
        drop(db);
        assert_eq!(verified_labels(&site.path()), expected);
    }
}

#[test]
fn without_a_whole_database_at_the_path_no_write_is_taken() {
    let site = Site::new();
    create(&site.at("next/a.gf"), SCHEMA, "new");
    let (mut db, whole) = (Db::open(site.path()).unwrap(), fs::read(site.at("next/a.gf")).unwrap());
    db.exec_mut(insert("early")).unwrap();
    for part in [&whole[..0], &whole[..whole.len() / 2]] {
        fs::write(site.path(), part).unwrap();
        assert_eq!(db.exec_mut(insert("lost")).unwrap_err().kind(), ErrorKind::Damaged);
        assert!(fs::read(site.path()).unwrap() == part);
    }
    site.replace(Way::CopiedOver);
    db.exec_mut(insert("late")).unwrap();

    fs::remove_file(site.at("live/a.gf")).unwrap();
    assert_eq!(db.exec_mut(insert("lost")).unwrap_err().kind(), ErrorKind::Replaced);
    assert_eq!(read(db.run(&all_labels(&db), &Params::new())).unwrap().len(), 10);
    assert!(!site.path().exists());
}

#[test]
fn two_paths_of_one_file_share_the_turn_to_write() {
    let site = Site::new();
    let [mut by_link, mut direct] = [site.path(), site.at("live/a.gf")].map(|path| Db::open(path).unwrap());
    let nested = by_link.transaction_mut(|_| direct.exec_mut(insert("inner")));
    assert_eq!(nested.unwrap_err().kind(), ErrorKind::Locked);
}

#[test]
fn half_a_copy_of_a_later_state_takes_no_write() {
    for is_removed_first in [false, true] {
        let (site, copy) = (Site::new(), "next/a.gf");
        fs::copy(site.path(), site.at(copy)).unwrap();
        let (mut db, mut other) = (Db::open(site.path()).unwrap(), Db::open(site.at(copy)).unwrap());
        other.exec_mut(insert("away")).unwrap();
        let whole = fs::read(site.at(copy)).unwrap();
        if is_removed_first {
            fs::remove_file(site.path()).unwrap();
        }
        let part = &whole[..whole.len() - 4096];
        fs::write(site.path(), part).unwrap();
        assert_eq!(db.exec_mut(insert("lost")).unwrap_err().kind(), ErrorKind::Damaged);
        assert!(fs::read(site.path()).unwrap() == part);
        fs::write(site.path(), &whole).unwrap();
        db.exec_mut(insert("late")).unwrap();
        drop(db);
        assert_eq!(verified_labels(&site.path())[9..], ["away", "late"]);
    }
}
