//! Several creators of one database at one time.

use std::path::Path;
use std::sync::Barrier;
use std::{fs, io, thread};

use graphfold::{Db, DbOptions, ErrorKind, Import, Schema};
use tempfile::TempDir;

fn create(path: &Path, import: Import) -> graphfold::Result<Db> {
    let schema = Schema::parse("type Crate { number: Int! @key }").unwrap();
    Ok(DbOptions::new().create_from(path, &schema, import)?.0)
}

fn numbered(number: &str) -> Import {
    Import::new().text("Crate.csv", format!("number\n{number}"))
}

fn count(db: &Db) -> u64 {
    db.info().unwrap().nodes[0].count
}

#[test]
fn creators_take_turns_and_one_that_fails_takes_nothing_from_another() {
    for round in 0..6 {
        let folder = TempDir::new().unwrap();
        let (path, start) = (folder.path().join("a.gf"), Barrier::new(7));
        if round % 2 == 1 {
            fs::write(&path, "").unwrap();
        }
        let create_or_add = |number: &str| {
            start.wait();
            match create(&path, numbered(number)) {
                Err(error)
                    if error.io_error().is_some_and(|it| it.kind() == io::ErrorKind::AlreadyExists) =>
                {
                    Db::open(&path)?.import_with(numbered(number)).map(|_| false)
                }
                created => created.map(|_| true),
            }
        };
        let outcomes = thread::scope(|scope| {
            let threads =
                ["x", "1", "y", "2", "z", "3"].map(|number| scope.spawn(move || create_or_add(number)));
            start.wait();
            while !threads.iter().all(thread::ScopedJoinHandle::is_finished) {
                if let Ok(db) = Db::open(&path) {
                    assert!(count(&db) > 0, "a reader saw the database before its data");
                }
                thread::yield_now();
            }
            threads.map(|thread| thread.join().unwrap().map_err(|error| error.kind()))
        });
        let tally = |outcome| outcomes.iter().filter(|&&own| own == outcome).count();
        assert_eq!([Ok(true), Ok(false), Err(ErrorKind::Refused)].map(tally), [1, 2, 3], "{outcomes:?}");
        assert_eq!(count(&Db::open(&path).unwrap()), 3);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}

#[test]
fn a_file_that_comes_during_a_creation_stays() {
    for number in ["1", "x"] {
        let folder = TempDir::new().unwrap();
        let path = folder.path().join("a.gf");
        let intruded = path.clone();
        let import = numbered(number).on_progress(move |_| fs::write(&intruded, "precious").unwrap());
        let error = create(&path, import).unwrap_err();
        assert_ne!(error.io_error().map(io::Error::kind), Some(io::ErrorKind::AlreadyExists), "{error}");
        assert_eq!(fs::read(&path).unwrap(), b"precious");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}

#[test]
fn the_draft_of_a_creator_that_died_is_cleared_away() {
    let [first, second] = [(); 2].map(|()| TempDir::new().unwrap());
    let (from, to) = (first.path().to_owned(), second.path().to_owned());
    let copy_the_draft = move |_| {
        let draft = fs::read_dir(&from).unwrap().next().unwrap().unwrap();
        fs::copy(draft.path(), to.join(draft.file_name())).unwrap();
    };
    create(&first.path().join("a.gf"), numbered("1").on_progress(copy_the_draft)).unwrap();
    assert_eq!(fs::read_dir(second.path()).unwrap().count(), 1);
    assert_eq!(count(&create(&second.path().join("a.gf"), numbered("1\n2")).unwrap()), 2);
    assert_eq!(fs::read_dir(second.path()).unwrap().count(), 1);
}

#[test]
fn opening_waits_for_a_creator() {
    let folder = TempDir::new().unwrap();
    let (path, (started, has_started)) = (folder.path().join("a.gf"), std::sync::mpsc::channel());
    let import = numbered("1").on_progress(move |_| started.send(()).unwrap_or_default());
    thread::scope(|scope| {
        scope.spawn(|| create(&path, import).unwrap());
        has_started.recv().unwrap();
        assert_eq!(count(&Db::open(&path).unwrap()), 1);
    });
}
