//! A real PostgreSQL server, which `.ci/postgres` starts.

use std::time::Duration;

use graphfold::{Db, Engine, ErrorKind, Export, Import, Params, RunOptions, Schema};

use super::{awkward, check_cases, check_command_line, code, graphfold, printed, random};
use crate::reference::case::seeds;

fn server() -> String {
    std::env::var("GRAPHFOLD_POSTGRES").expect("GRAPHFOLD_POSTGRES names the server")
}

/// A new, empty database: its URL, and a client of it.
pub(super) fn database(name: &str) -> (String, postgres::Client) {
    let mut admin = postgres::Client::connect(&server(), postgres::NoTls).unwrap();
    for command in ["DROP DATABASE IF EXISTS", "CREATE DATABASE"] {
        admin.batch_execute(&format!("{command} graphfold_{name}")).unwrap();
    }
    let url = format!("{}/graphfold_{name}", server().rsplit_once('/').unwrap().0);
    let client = postgres::Client::connect(&url, postgres::NoTls).unwrap();
    (url, client)
}

fn exported(db: &Db, name: &str) -> (String, Engine) {
    let (url, _) = database(name);
    db.export(&Export::postgres(&url)).unwrap();
    (url.clone(), Engine::postgres(&url).unwrap())
}

fn towns(lines: &str) -> Db {
    let db =
        Db::in_memory(&Schema::parse("type Town { name: String @index  road: [Town] }").unwrap()).unwrap();
    db.import_with(Import::new().text("Town.jsonl", lines.to_owned())).unwrap();
    db
}

#[test]
#[ignore = "needs PostgreSQL"]
fn awkward_names_and_values_get_the_native_answers() {
    let db = awkward();
    assert!(check_cases(&db, &exported(&db, "awkward").1, "postgres", "awkward.txt") > 50);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn random_queries_get_the_native_answers() {
    let (url, _) = database("random");
    let engine = Engine::postgres(&url).unwrap();
    let tally = random::check(seeds(0..50), 40, |db| {
        db.export(&Export::postgres(&url).replace(true)).unwrap();
        engine.clone()
    });
    assert!(tally.answered > 3 * tally.refused && tally.answered > 100 * tally.out_of_range, "{tally:?}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn an_export_replaces_only_when_asked_and_all_at_once() {
    let long: String = std::iter::repeat_with(fastrand::alphanumeric).take(9000).collect();
    let (old, new) = (towns(&format!(r#"{{"name": "{long}"}}"#)), towns(r#"{"name": "Birch"}"#));
    let (url, engine) = exported(&old, "replace");
    let query = old.compile("{ Town { name @output } }").unwrap();
    let names = || printed(engine.run(&query, &Params::new()), false).unwrap();
    assert_eq!(code(&new.export(&Export::postgres(&url)).unwrap_err()), "export-exists");
    let replace = Export::postgres(&url).replace(true);
    assert_eq!(code(&towns(r#"{"name": "a\u0000"}"#).export(&replace).unwrap_err()), "not-exported");
    assert_eq!(names(), [format!(r#"{{"name":"{long}"}}"#)]);
    new.export(&replace).unwrap();
    assert_eq!(names(), [r#"{"name":"Birch"}"#]);

    let mut client = postgres::Client::connect(&url, postgres::NoTls).unwrap();
    let indexes = client
        .query("SELECT indexname::TEXT FROM pg_indexes WHERE schemaname = 'public' ORDER BY indexname", &[]);
    let indexes: Vec<String> = indexes.unwrap().iter().map(|row| row.get(0)).collect();
    assert_eq!(
        indexes,
        ["Town_name_idx", "Town_pkey", "road__x_from__x_to_idx", "road__x_to__x_from_idx", "road_pkey"]
    );
}

#[test]
#[ignore = "needs PostgreSQL"]
fn rows_stream_and_a_run_can_be_dropped_or_timed_out() {
    let db = awkward();
    let (_, engine) = exported(&db, "stream");
    // Each edge multiplies the rows, to about a million.
    let many =
        |output| db.compile(&format!("{{ Order {{ {output} {} }} }}", "both_join ".repeat(10))).unwrap();
    let rows = engine.run(&many("name @output"), &Params::new()).unwrap();
    assert_eq!(rows.take(5000).map(Result::unwrap).count(), 5000);
    let options = RunOptions::new().timeout(Duration::from_millis(5));
    let counted = engine.run_with(&many(r#"name @output @aggregate(op: "count")"#), &Params::new(), &options);
    assert_eq!(printed(counted, false).unwrap_err().kind(), ErrorKind::Timeout);
    assert_eq!(
        printed(engine.run(&db.compile("{ Item { name @output } }").unwrap(), &Params::new()), false)
            .unwrap()
            .len(),
        7
    );
}

#[test]
#[ignore = "needs PostgreSQL"]
fn tls_is_used_and_verified_as_the_url_says() {
    let sdl = r#"type Session @sqlTable(name: "session", id: "ssl") { ssl: Boolean }"#;
    let query = graphfold::Compiler::new(&Schema::parse(sdl).unwrap())
        .compile("{ Session { ssl @output } }")
        .unwrap();
    let (url, mut client) = database("tls");
    client
        .batch_execute("CREATE VIEW session AS SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()")
        .unwrap();
    let roots = format!("sslrootcert={}", std::env::var("GRAPHFOLD_POSTGRES_CERTIFICATE").unwrap());
    let named = url.replace("127.0.0.1", "localhost");
    let cases = [
        (url.clone(), "true"),
        (format!("{url}?sslmode=disable"), "false"),
        (format!("{url}?sslmode=require"), "true"),
        (format!("{url}?sslmode=verify-ca&{roots}"), "true"),
        (format!("{named}?sslmode=verify-full&{roots}&hostaddr=127.0.0.1"), "true"),
        (format!("{url}?sslmode=verify-full&{roots}"), "not valid for name"),
        (format!("{named}?sslmode=verify-full&hostaddr=127.0.0.1"), "invalid peer certificate"),
    ];
    for (url, expected) in cases {
        let outcome =
            format!("{:?}", printed(Engine::postgres(&url).unwrap().run(&query, &Params::new()), false));
        assert!(outcome.contains(expected), "{url}: {outcome}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn no_message_holds_the_password() {
    let server = server();
    let host = server.split_once('@').unwrap().1;
    let cases = [
        (format!("postgres://graphfold:sesame@{host}"), 3),
        (format!("postgres://graphfold@{host}?password=sesame"), 3),
        (format!("postgres://graphfold:open@sesame@{host}"), 1),
        (format!("postgres://graphfold:sesame@{host}?sesame=sesame"), 1),
        (format!("postgres://graphfold:sesame@{host}?sslmode=sesame"), 1),
        (format!("postgress://graphfold:sesame@{host}"), 2),
    ];
    for (url, status) in cases {
        let outcome = graphfold([
            "query",
            "--schema",
            super::AWKWARD_SDL,
            "-e",
            "{ Item { name @output } }",
            "--engine",
            &url,
        ]);
        assert_eq!((outcome.0, &*outcome.1), (Some(status), ""), "{url}");
        assert!(outcome.2.starts_with("error") && !outcome.2.contains("sesame"), "{outcome:?}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_command_line_exports_and_queries() {
    let (url, _) = database("command");
    check_command_line(&["--to", &url], &["--engine", &url]);
}
