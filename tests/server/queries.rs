//! What the routes answer.

use std::fs;

use graphfold::{Db, Migration, QueryBuilder, Schema};
use serde_json::{Value, json};

use super::{BIG_INT, BY_SIZE, LONG_DECIMAL, NAMES, Process, SCHEMA, Server, folder, insert_town};

#[test]
fn rows_come_as_one_object_or_as_lines() {
    let server = Server::start("");
    let body = json!({ "query": BY_SIZE, "params": { "least": 10 } });
    let rows = json!([{ "name": "Birch" }, { "name": "Cedar" }]);
    assert_eq!(server.post("/query", &body).json(), json!({ "columns": ["name"], "rows": rows }));
    let lines = "{\"name\":\"Birch\"}\n{\"name\":\"Cedar\"}\n";
    for (accept, is_lines) in [
        ("application/jsonl", true),
        ("application/x-ndjson, */*", true),
        ("application/json;q=0.5, application/jsonl", true),
        ("application/jsonl;q=0, */*", false),
        ("text/html", false),
    ] {
        let reply = server.ask("POST /query", &[("accept", accept)], &body.to_string());
        assert!(reply.is_whole && (reply.text == lines) == is_lines, "{accept}: {reply:?}");
    }

    let none = json!({ "query": BY_SIZE, "params": { "least": i64::MAX } });
    assert_eq!(server.post("/query", &none).json(), json!({ "columns": ["name"], "rows": [] }));
    assert_eq!(server.stream(&none).text, "");

    let many =
        json!({ "query": "query @relaxed { Knot { out_tie { out_tie { out_tie { number @output } } } } }" });
    assert_eq!(server.post("/query", &many).json()["rows"].as_array().unwrap().len(), 20 * 19 * 19 * 19);
    assert_eq!(server.stream(&many).text.lines().count(), 20 * 19 * 19 * 19);
}

#[test]
fn the_other_languages_run_with_their_parameters() {
    let server = Server::start("");
    let traversal = "FOR v IN 1..2 OUTBOUND @start @@edges SORT v.name RETURN v.name";
    let pattern = "n({@Town.name == $from}).re({@road})[2].n(as town) return town.name as name";
    for (language, query, params, rows) in [
        (
            "traversal",
            traversal,
            json!({ "start": "Town/Alder", "@edges": "road" }),
            json!(["Birch", "Cedar"]),
        ),
        ("pattern", pattern, json!({ "from": "Alder" }), json!([{ "name": "Cedar" }])),
    ] {
        let mut body = json!({ "language": language, "query": query });
        server.post("/query", &body).fails(400, "missing-parameter");
        assert_eq!(server.post("/check", &body).json()["valid"], true);
        body["params"] = params;
        assert_eq!(server.post("/query", &body).json()["rows"], rows);
        let lines = server.stream(&body).text;
        assert_eq!(lines.lines().map(|line| line.parse::<Value>().unwrap()).collect::<Value>(), rows);
        body["analyze"] = true.into();
        assert!(server.post("/explain", &body).json()["milliseconds"].is_number());
    }
}

#[test]
fn a_catalog_query_takes_names_and_values_by_position_and_is_known_by_its_text() {
    let server = Server::start("");
    let query = "query(collection(?), filterBy(attributeEquals('size', ?)))";
    for language in [json!("catalog"), Value::Null] {
        let body = json!({ "language": language, "query": query, "params": ["Town", 20] });
        let rows = server.post("/query", &body).json()["rows"].take();
        assert_eq!(rows[0]["recordPage"]["data"][0]["primaryKey"], "Birch", "{rows}");
        assert_eq!(server.stream(&body).text.parse::<Value>().unwrap(), rows[0]);
    }
}

#[test]
fn warnings_come_with_an_object_and_in_a_summary() {
    let server = Server::start("");
    let body = json!({ "query": "query @relaxed { Town { name @output size @tag } }", "summary": true });
    let whole = server.post("/query", &body).json();
    assert_eq!((&whole["warnings"][0]["code"], &whole["summary"]["rows"]), (&json!("unused-tag"), &json!(3)));
    let last: Value = serde_json::from_str(server.stream(&body).text.lines().nth(3).unwrap()).unwrap();
    assert_eq!(last["summary"]["warnings"], whole["warnings"]);
}

#[test]
fn long_numbers_stay_exact_both_ways() {
    let server = Server::start("");
    let query = json!(
        r#"query @relaxed { Town { size @output @filter(op_name: "=", value: ["$size"])
            debt @output @filter(op_name: "=", value: ["$debt"]) } }"#
    );
    let ask = |size, debt| {
        server.stream(format!(r#"{{"query": {query}, "params": {{"size": {size}, "debt": {debt}}}}}"#))
    };
    assert_eq!(
        ask(BIG_INT, LONG_DECIMAL).text,
        format!("{{\"size\":{BIG_INT},\"debt\":\"{LONG_DECIMAL}\"}}\n")
    );
    assert_eq!(ask("9007199254740992", LONG_DECIMAL).text, "");
    assert_eq!(ask(BIG_INT, &LONG_DECIMAL[..40]).text, "");
    ask(BIG_INT, &"9".repeat(1001)).fails(400, "invalid-parameter");
}

#[test]
fn a_refusal_has_its_code_and_its_place() {
    let server = Server::start("");
    let problem =
        server.query("query @relaxed {\n  Town { nmae @output sise @output }\n}").fails(400, "unknown-field");
    assert_eq!((&problem["line"], &problem["column"]), (&json!(2), &json!(10)));
    assert_eq!(problem["diagnostics"].as_array().unwrap().len(), 2);

    let with = |member: &str| format!(r#"{{"query": {}, {member}}}"#, json!(BY_SIZE));
    for (body, code) in [
        (String::new(), "bad-request"),
        ("{".into(), "bad-request"),
        ("[\"{ Town { name @output } }\"]".into(), "bad-request"),
        (r#"{"query": 5}"#.into(), "bad-request"),
        (r#"{"query": "\ud800"}"#.into(), "bad-request"),
        (r#"{"query": ""}"#.into(), "syntax"),
        (with(r#""parms": {}"#), "bad-request"),
        (with(r#""cursor": 1"#), "bad-request"),
        (with(r#""query": "again""#), "bad-request"),
        (with(r#""params": null"#), "missing-parameter"),
        (with(r#""params": 5"#), "syntax"),
        (with(r#""params": {"least": "few"}"#), "invalid-parameter"),
        (with(r#""params": {"least": 1, "most": 2}"#), "unknown-parameter"),
        (with(r#""dialect": "pidgin""#), "unknown-dialect"),
        (with(r#""dialect": "trustfall""#), "unknown-argument"),
        (with(r#""language": "native""#), "syntax"),
    ] {
        server.post("/query", &body).fails(400, code);
        server.stream(&body).fails(400, code);
    }
    server.get("/nowhere").fails(404, "not-found");
    server.get("/workbench/%ff").fails(404, "not-found");
}

#[test]
fn an_overflow_and_a_damaged_chunk_fail_only_their_own_queries() {
    let folder = folder();
    let path = folder.path().join("towns.gf");
    let values = [[("name", "Dogwood").into(), ("size", i64::MAX).into()]];
    let insert = QueryBuilder::insert().nodes().of_type("Town").values(values).query();
    Db::open(&path).unwrap().exec_mut(insert).unwrap();
    let mut bytes = fs::read(&path).unwrap();
    for place in memchr::memmem::find_iter(&bytes.clone(), b"onerror") {
        bytes[place] ^= 1;
    }
    fs::write(&path, bytes).unwrap();

    let server = Server::start_in(folder, "");
    server.query(r#"query @relaxed { Town { size @output @aggregate(op: "sum") } }"#).fails(422, "overflow");
    let problem = server.query("query @relaxed { Town { motto @output } }").fails(500, "storage");
    assert!(!problem.to_string().contains("towns.gf"));
    assert_eq!(server.query(NAMES).names().len(), 4);
}

#[test]
fn queries_are_checked_explained_and_completed() {
    let server = Server::start("");
    let by_rank = r#"{ Town { name @output rank @filter(op: "=", value: ["$rank"]) } }"#;
    let report = server.post("/check", json!({ "query": by_rank })).json();
    assert_eq!(
        report["parameters"],
        json!([{ "name": "rank", "type": "Rank", "values": ["CITY", "VILLAGE"] }])
    );
    assert_eq!(
        (&report["valid"], &report["columns"]),
        (&json!(true), &json!([{ "name": "name", "type": "String!" }]))
    );
    for (body, code) in [
        (json!({ "query": "{ Town { nmae @output } }" }), "unknown-field"),
        (json!({ "query": by_rank, "params": { "rank": "HAMLET" } }), "invalid-parameter"),
        (json!({ "query": "{}", "language": "native" }), "syntax"),
    ] {
        let report = server.post("/check", body).json();
        assert_eq!((&report["valid"], &report["diagnostics"][0]["code"]), (&json!(false), &json!(code)));
    }

    let rows_of = |body| server.post("/explain", body).json()["pipeline"][0]["rows"].take();
    assert_eq!(rows_of(json!({ "query": BY_SIZE })), Value::Null);
    assert_eq!(rows_of(json!({ "query": NAMES, "analyze": true })), 3);

    let completed =
        server.post("/complete", json!({ "query": "# 🚂é\n{ Town { mo } }", "cursor": 16 })).json();
    let motto = json!({ "text": "motto", "kind": "property", "detail": "String" });
    assert_eq!(completed, json!({ "start": 14, "completions": [motto] }));

    let schema = server.get("/schema").json();
    assert_eq!(schema["edges"][0]["ends"], json!([{ "from": "Town", "to": "Town" }]));
    assert_eq!(Schema::parse(schema["sdl"].as_str().unwrap()).unwrap().to_json()["types"], schema["types"]);
    assert_eq!(server.get("/info").json()["nodes"][0], json!({ "name": "Town", "count": 3 }));
}

#[test]
fn stored_queries_are_compiled_or_loaded_and_may_be_the_only_ones() {
    let folder = folder();
    let db = Db::open(folder.path().join("towns.gf")).unwrap();
    let plan = db.compile(NAMES).unwrap().to_plan_file().unwrap();
    for name in ["planned one", "by_size"] {
        fs::write(folder.path().join(format!("stored/{name}.plan.json")), &plan).unwrap();
    }
    let server = Server::start_in(folder, "--stored-only --allow-writes");
    let listed = server.get("/queries").json();
    let names: Vec<_> = listed["queries"].as_array().unwrap().iter().map(|query| &query["name"]).collect();
    assert_eq!(names, ["by_size", "lists/names", "planned one"]);
    assert_eq!(server.post("/queries/by_size", json!({ "params": { "least": 20 } })).names(), ["Cedar"]);
    for path in ["/queries/lists/names", "/queries/lists%2Fnames", "/queries/planned%20one"] {
        assert_eq!(server.post(path, "").names(), ["Alder", "Birch", "Cedar"]);
    }
    server.post("/queries/absent", "").fails(404, "unknown-query");
    server.post("/queries/by_size", json!({ "query": NAMES })).fails(400, "bad-request");
    for path in ["/query", "/check", "/explain", "/complete"] {
        server.post(path, json!({ "query": NAMES })).fails(403, "stored-only");
    }
    server.native(insert_town("Dogwood")).fails(403, "stored-only");

    fs::write(server.folder.path().join("stored/bad.graphql"), "{ Town { nmae @output } }").unwrap();
    let command =
        Process::command(server.folder.path(), "serve --db towns.gf --queries stored --listen 127.0.0.1:0");
    let refused = assert_cmd::Command::from_std(command).assert().code(1);
    assert!(String::from_utf8_lossy(&refused.get_output().stderr).contains("bad.graphql:1:10"));
}

#[test]
fn a_schema_with_data_files_is_served_from_memory() {
    let mut server = Server::start("");
    let arguments = "serve --schema schema.graphql --data . --queries queries";
    server.process = Process::start(Process::command("fixtures/sample".as_ref(), arguments));
    let reached = server.post("/queries/reachable", json!({ "params": { "from": "QUI" } })).json();
    assert_eq!(reached["rows"].as_array().unwrap().len(), 7);
}

#[test]
fn writes_need_their_flag_and_a_transaction_is_whole() {
    let count = json!({ "SelectNodeCount": {} });
    let reader = Server::start("");
    assert_eq!(
        reader.native(count.clone()).json()["rows"][0]["elements"][0]["values"][0]["value"]["U64"],
        23
    );
    reader.native(insert_town("Dogwood")).fails(403, "read-only");
    reader.native([count.clone(), insert_town("Dogwood")]).fails(403, "read-only");

    let writer = Server::start("--allow-writes");
    writer.native([insert_town("Dogwood"), insert_town("Alder")]).fails(409, "duplicate-key");
    assert_eq!(writer.query(NAMES).names().len(), 3);
    let as_text = json!([insert_town("Dogwood"), count]).to_string();
    let lines = writer.stream(json!({ "language": "native", "query": as_text })).text;
    assert!(lines.lines().count() == 2 && lines.contains(r#"{"U64":24}"#), "{lines}");
    assert_eq!(writer.query(NAMES).names()[3], "Dogwood");
}

#[test]
fn other_processes_read_and_write_beside_a_server() {
    for options in ["", "--allow-writes"] {
        let server = Server::start(options);
        let run = |arguments: &str, input: String| {
            let command =
                Process::command(server.folder.path(), &format!("query --db towns.gf - {arguments}"));
            let done = assert_cmd::Command::from_std(command).write_stdin(input).assert().success();
            String::from_utf8_lossy(&done.get_output().stdout).lines().count()
        };
        let written = usize::from(server.native(insert_town("Elm")).status == 200);
        assert_eq!(run("", NAMES.into()), 3 + written);
        assert_eq!(server.query(NAMES).names().len(), 3 + written);
        run("--language native", insert_town("Dogwood").to_string());
        assert_eq!(server.query(NAMES).names()[3], "Dogwood");
    }
}

#[cfg(unix)]
#[test]
fn a_server_follows_its_path_to_another_file_and_takes_no_write_without_one() {
    let server = Server::start("--allow-writes");
    let [live, backup] = ["towns.gf", "backup.gf"].map(|name| server.folder.path().join(name));
    Db::open(&live).unwrap().backup(&backup).unwrap();
    assert_eq!(server.native(insert_town("Elm")).status, 200);
    fs::remove_file(&live).unwrap();
    let problem = server.native(insert_town("Fir")).fails(503, "replaced");
    assert!(!problem.to_string().contains("towns.gf"));

    fs::rename(backup, &live).unwrap();
    assert_eq!(server.native(insert_town("Gum")).status, 200);
    assert_eq!(server.query(NAMES).names(), ["Alder", "Birch", "Cedar", "Gum"]);
    Db::open(&live).unwrap().verify().unwrap();
}

#[test]
fn plans_are_cached_within_a_bound_and_follow_the_schema() {
    let server = Server::start("");
    let motto = "query @relaxed { Town { motto @output } }";
    for _ in 0..3 {
        server.query(motto).json();
    }
    assert_eq!((server.metric("plan_cache_misses_total"), server.metric("plan_cache_hits_total")), (1, 2));
    assert_eq!(server.metric(r#"requests_total{route="/query",status="200"}"#), 3);
    let scraped = server.ask("GET /metrics", &[("accept", "application/openmetrics-text;version=1.0.0")], "");
    assert!(scraped.headers["content-type"].to_str().unwrap().starts_with("application/openmetrics-text"));

    let without = Schema::parse(&SCHEMA.replace("motto: String", "")).unwrap();
    Db::open(server.folder.path().join("towns.gf"))
        .unwrap()
        .migrate(&Migration::to(&without).drop_data(true))
        .unwrap();
    server.query(motto).fails(400, "unknown-field");

    let padded = json!(NAMES).to_string().replace(" }\"", &format!(" }}{}", " ".repeat(100_000)));
    for number in 0..25 {
        server.post("/query", format!(r#"{{"query": {padded}#{number}"}}"#)).json();
    }
    assert!((10..=20).contains(&server.metric("plan_cache_entries")));
}
