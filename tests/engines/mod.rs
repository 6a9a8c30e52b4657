//! The same queries on PostgreSQL and Spark, and the tables that they read.
//!
//! The tests that need an engine are ignored. `.ci/postgres` and `.ci/spark` start one and run them.

mod mapped;
mod parquet;
mod postgres;
mod random;
mod spark;
mod statements;

use std::ffi::OsStr;
use std::process::Output;

use graphfold::{Db, Engine, Error, Params, Result, Rows, Schema};

const AWKWARD_SDL: &str = "tests/engines/awkward.graphql";

fn load(schema: &str, data: &str) -> Db {
    let db = Db::in_memory(&Schema::load(schema).unwrap()).unwrap();
    db.import([data]).unwrap();
    db
}

fn awkward() -> Db {
    load(AWKWARD_SDL, "tests/engines/awkward.jsonl")
}

fn printed(rows: Result<Rows>, is_ordered: bool) -> Result<Vec<String>> {
    let mut lines: Vec<_> =
        rows?.map(|row| Ok(serde_json::to_string(&row?).unwrap())).collect::<Result<_>>()?;
    if !is_ordered {
        lines.sort();
    }
    Ok(lines)
}

fn code(error: &Error) -> &str {
    error.diagnostics().map_or("", |findings| findings[0].code())
}

/// Holds an engine to the database on each case of a file. Returns how many it answered.
fn check_cases(db: &Db, engine: &Engine, name: &str, file: &str) -> usize {
    let cases = std::fs::read_to_string(format!("tests/engines/{file}")).unwrap();
    let (mut answered, mut faults) = (0, Vec::new());
    for line in cases.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let [runs_on, params, text] = line.splitn(3, " | ").collect::<Vec<_>>()[..] else { panic!("{line}") };
        let (query, params) = (db.compile(text).unwrap(), Params::from_json(params).unwrap());
        let native = printed(db.run(&query, &params), runs_on == "ordered").unwrap();
        assert!(!native.is_empty(), "a case without rows shows little: {line}");
        match (
            printed(engine.run(&query, &params), runs_on == "ordered"),
            ["all", "ordered", name].contains(&runs_on),
        ) {
            (Ok(rows), true) if rows == native => answered += 1,
            (Err(error), false) if code(&error) == "unsupported-by-engine" => {}
            (outcome, _) => faults.push(format!("{line}\nnative: {native:?}\n{name}: {outcome:?}")),
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n\n"));
    answered
}

fn graphfold<A: AsRef<OsStr>>(arguments: impl IntoIterator<Item = A>) -> (Option<i32>, String, String) {
    let command = std::process::Command::new(env!("CARGO_BIN_EXE_graphfold")).args(arguments).output();
    let Output { status, stdout, stderr } = command.unwrap();
    (status.code(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
}

/// Exports the sample graph, and runs a folder of queries for two sets of parameters, with and without an engine.
fn check_command_line(export: &[&str], engine: &[&str]) {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    let (db, schema, queries, each) =
        (path("isles.gf"), "fixtures/sample/schema.graphql", path(""), path("each.txt"));
    let filter = r#"@filter(op: ">", value: ["$least"])"#;
    std::fs::write(
        path("high.graphql"),
        format!("{{ Station {{ code @output @order altitude {filter} }} }}"),
    )
    .unwrap();
    std::fs::write(path("lines.graphql"), "{ Line { name @output @order fare @output } }").unwrap();
    std::fs::write(&each, "{\"least\": 0}\n{\"least\": 100}\n").unwrap();
    assert_eq!(graphfold(["import", "--db", &db, "--schema", schema, "fixtures/sample"]).0, Some(0));
    let export = [&["export", "--db", &db], export].concat();
    assert_eq!(graphfold(&export).0, Some(0));
    assert_eq!(graphfold(&export).0, Some(1));

    let query = ["query", &queries, "--params-each", &each, "--format", "csv"];
    let native = graphfold([&query[..], &["--db", &db]].concat());
    assert!(native.1.starts_with("_query,_run,code\nhigh,0,"), "{native:?}");
    assert!(
        native.1.contains("\n_query,_run,name,fare\nlines,0,") && native.1.contains("\nlines,1,"),
        "{native:?}"
    );
    assert_eq!(graphfold([&query[..], &["--schema", schema], engine].concat()), native);
}
