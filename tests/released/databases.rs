//! A released database opens whole, and takes a write.

use std::fs;
use std::path::Path;

use graphfold::{Db, Export, QueryBuilder};

use super::expected::same_lines;
use super::{Outcome, RELEASES, Report, same};

#[test]
fn a_released_database_verifies_exports_the_same_and_takes_a_write() {
    let mut report = Report::default();
    for release in RELEASES.iter() {
        let folder = release.unpack();
        for name in release.stored.keys().filter(|name| Path::new(name).extension() == Some("gf".as_ref())) {
            report.add(release, name, replay(&folder.path().join(name)));
        }
    }
    report.assert_clean();
}

fn replay(path: &Path) -> Outcome {
    let bytes = fs::read(path)?;
    let mut db = Db::open(path)?;
    db.verify()?;
    exports_as_recorded(&db, path)?;
    if fs::read(path)? != bytes {
        return Err("reading it has changed the file".into());
    }

    let stored = db.exec(QueryBuilder::search().elements().limit(1).where_().node().query())?;
    db.exec_mut(QueryBuilder::insert().nodes().aliases("newcomer").query())?;
    db.exec_mut(QueryBuilder::insert().edges().from("newcomer").to(stored.ids()).query())?;
    drop(db);

    let mut db = Db::open(path)?;
    let reached = db.exec(QueryBuilder::search().from("newcomer").where_().distance(2).query())?;
    same("the new node's neighbour", &stored.ids(), &reached.ids())?;
    db.exec_mut(QueryBuilder::remove().ids("newcomer").query())?;
    db.verify()?;
    exports_as_recorded(&db, path)
}

/// The release's own export of `NAME.gf` is the folder `NAME.export`.
fn exports_as_recorded(db: &Db, path: &Path) -> Outcome {
    let (recorded, actual) = (path.with_extension("export"), path.with_extension("again"));
    db.export(&Export::json_lines(&actual).replace(true))?;
    for file in ["nodes.jsonl", "edges.jsonl"] {
        let (was, is) = (fs::read_to_string(recorded.join(file))?, fs::read_to_string(actual.join(file))?);
        let [was, is]: [Vec<&str>; 2] = [was.lines().collect(), is.lines().collect()];
        same_lines(&was, &is).map_err(|fault| format!("{file}, {fault}"))?;
    }
    Ok(())
}
