//! Data that survives exports, updates, migrations, damage and crashes.

mod creation;
mod damage;
mod export;
mod files;
mod migrate;
mod processes;
#[cfg(unix)]
mod replaced;
mod sample;
mod upsert;

use std::collections::HashMap;

use graphfold::testing::TuneStore;
use graphfold::{Db, DbElement, DbId, DbOptions, Import, QueryBuilder as Q, Schema};

/// A database in memory, with tiny chunks.
fn database(schema: &str, files: &[(&str, &str)]) -> Db {
    let db = DbOptions::new().chunk_size(2).in_memory(&Schema::parse(schema).unwrap()).unwrap();
    db.import_with(import_of(files)).unwrap();
    db
}

fn import_of(files: &[(&str, &str)]) -> Import {
    files.iter().fold(Import::new(), |import, (name, text)| import.text(*name, *text))
}

fn elements(db: &Db) -> Vec<DbElement> {
    db.exec(Q::select().search().elements().query()).unwrap().elements
}

/// Verifies the database, and gives a sorted line for each element that does not depend on its id.
/// An edge names each end by that node's first value.
fn contents(db: &Db) -> Vec<String> {
    db.verify().unwrap();
    let (all, aliases) = (elements(db), db.exec(Q::select().aliases().query()).unwrap().elements);
    let first_values = |elements: &[DbElement]| -> HashMap<DbId, String> {
        elements.iter().filter_map(|it| Some((it.id, it.values.first()?.value.to_string()))).collect()
    };
    let (names, aliases) = (first_values(&all), first_values(&aliases));
    let line = |element: &DbElement| {
        let ends = element.from.zip(element.to).map(|(from, to)| format!("{}->{}", names[&from], names[&to]));
        let alias = aliases.get(&element.id).map(|alias| format!("@{alias}"));
        let values = element.values.iter().map(|pair| match pair.key.string() {
            Ok(name) => format!("{name}={:?}", pair.value),
            Err(_) => format!("{:?}={:?}", pair.key, pair.value),
        });
        ends.into_iter().chain(alias).chain(values).collect::<Vec<_>>().join(" ")
    };
    let mut lines: Vec<_> = all.iter().map(line).collect();
    lines.sort();
    lines
}

/// The exit status and standard error of a command, whose arguments hold no spaces.
#[cfg(feature = "cli")]
fn command(folder: &std::path::Path, line: &str) -> (i32, String) {
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_graphfold"));
    let output = command.current_dir(folder).args(line.split(' ')).output().unwrap();
    (output.status.code().unwrap_or(-1), String::from_utf8(output.stderr).unwrap())
}
