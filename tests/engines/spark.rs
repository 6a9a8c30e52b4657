//! A real Spark cluster, which `.ci/spark` starts.

use std::path::Path;

use graphfold::{Engine, Export};

use super::{awkward, check_cases, check_command_line, random};
use crate::reference::case::seeds;

fn master() -> String {
    std::env::var("GRAPHFOLD_SPARK_MASTER").expect("GRAPHFOLD_SPARK_MASTER names the master")
}

fn engine(db: &graphfold::Db, folder: &Path) -> Engine {
    db.export(&Export::parquet(folder).replace(true)).unwrap();
    Engine::spark(master(), folder.to_str().unwrap())
}

#[test]
#[ignore = "needs Spark"]
fn awkward_names_and_values_get_the_native_answers() {
    let (db, folder) = (awkward(), tempfile::tempdir().unwrap());
    assert!(check_cases(&db, &engine(&db, folder.path()), "spark", "awkward.txt") >= 40);
}

#[test]
#[ignore = "needs Spark"]
fn random_queries_get_the_native_answers() {
    let folder = tempfile::tempdir().unwrap();
    let tally = random::check(seeds(1..2), 40, |db| engine(db, folder.path()));
    assert!(tally.answered > tally.refused && tally.out_of_range == 0, "{tally:?}");
}

#[test]
#[ignore = "needs Spark"]
fn the_command_line_exports_and_queries() {
    let folder = tempfile::tempdir().unwrap();
    let tables = folder.path().join("the tables");
    let tables = tables.to_str().unwrap();
    check_command_line(&["--format", "parquet", "-o", tables], &["--engine", &master(), "--tables", tables]);
}
