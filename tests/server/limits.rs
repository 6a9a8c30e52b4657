//! What bounds a request, and that the server outlives each bound.

use std::io::{Read, Write};

use serde_json::{Value, json};

use super::{BY_SIZE, ENDLESS_ROWS, ENDLESS_SILENCE, NAMES, Server, eventually, insert_town, read_all};

#[test]
fn large_and_deep_requests_are_refused() {
    let server = Server::start("--max-body 3MiB");
    server.query(&" ".repeat(20 << 20)).fails(413, "too-large");
    server.query(&" ".repeat(2 << 20)).fails(413, "too-large");
    let claimed = server.send_raw("Content-Length: 999999999999\r\n\r\n");
    assert!(read_all(claimed).starts_with("HTTP/1.1 413"));
    let chunk = format!("100000\r\n{}\r\n", " ".repeat(1 << 20));
    let chunked = server.send_raw(&format!("Transfer-Encoding: chunked\r\n\r\n{}", chunk.repeat(4)));
    assert!(read_all(chunked).starts_with("HTTP/1.1 413"));

    let deep = "[".repeat(200_000) + &"]".repeat(200_000);
    for body in [
        format!(r#"{{"query": {}, "params": {{"a": {deep}}}}}"#, json!(NAMES)),
        format!(r#"{{"language": "native", "query": {deep}}}"#),
        json!({ "query": "{a".repeat(200_000) }).to_string(),
    ] {
        server.post("/query", body).fails(400, "too-deep");
    }
    server.post("/query", format!(r#"{{"language": "plan", "query": {deep}}}"#)).fails(400, "invalid-plan");
    for language in server.get("/info").json()["languages"].as_array().unwrap() {
        for (query, path) in ["[", "(", "{"].into_iter().zip(["/query", "/explain", "/query"]) {
            let body = json!({ "language": language, "query": query.repeat(100_000) });
            assert_eq!(server.post(path, &body).status, 400, "{language}");
            server.post("/complete", &body).json();
        }
    }
    for query in [BY_SIZE.to_owned(), BY_SIZE.replace("size", "debt")] {
        let body = format!(r#"{{"query": {}, "params": {{"least": 1e999999999}}}}"#, json!(query));
        server.post("/query", body).fails(400, "invalid-parameter");
    }
    server.post("/query", format!(r#"{{"language": {deep}}}"#)).fails(400, "bad-request");
    server.post("/complete", json!({ "query": "{a".repeat(200_000) })).json();
    assert_eq!(server.query(NAMES).names().len(), 3);
}

#[test]
fn a_timeout_is_a_status_before_the_first_row_and_a_broken_stream_after_it() {
    let server = Server::start("--timeout 1 --allow-writes --max-memory 1TiB");
    server.query(ENDLESS_SILENCE).fails(504, "timeout");
    server.query(ENDLESS_ROWS).fails(504, "timeout");
    server.stream(json!({ "query": ENDLESS_SILENCE })).fails(504, "timeout");
    server.post("/explain", json!({ "query": ENDLESS_ROWS, "analyze": true })).fails(504, "timeout");

    // On a busy machine, the time may run out before the first row.
    let attempt =
        || Some(server.stream(json!({ "query": ENDLESS_ROWS }))).filter(|reply| reply.status != 504);
    let broken = eventually("a first row", attempt);
    let last: Value = serde_json::from_str(broken.text.lines().last().unwrap()).unwrap();
    assert!(broken.status == 200 && broken.text.starts_with("{\"number\":") && !broken.is_whole);
    assert_eq!(last["error"]["code"], "timeout");

    let endless = json!({ "InsertNodes": { "count": 1_000_000_000 } });
    server.native([insert_town("Dogwood"), endless]).fails(504, "timeout");
    assert_eq!(server.get("/info").json()["nodes"][0]["count"], 3);

    let unfinished = server.send_raw("Content-Length: 100\r\n\r\n{");
    assert!(read_all(unfinished).starts_with("HTTP/1.1 408"));
}

#[test]
fn memory_bounds_a_query_and_an_answer_that_is_held_back() {
    let server = Server::start("--max-memory 1MB --allow-writes");
    let help = server.query(ENDLESS_ROWS).fails(503, "out-of-memory")["help"].take();
    assert!(help.as_str().unwrap().contains("application/jsonl"));
    server
        .stream(json!({ "query": ENDLESS_ROWS.replace("@output", "@output @order") }))
        .fails(503, "out-of-memory");
    server.native(json!({ "InsertNodes": { "count": 100_000 } })).fails(503, "out-of-memory");
    server.native(vec![json!({ "Search": { "algorithm": "Elements" } }); 100]).fails(503, "out-of-memory");
}

#[test]
fn a_full_server_queues_then_refuses_and_a_client_that_leaves_frees_its_place() {
    let server = Server::start("--max-concurrent 1 --max-waiting 1 --timeout 100");
    let running = server.send(json!({ "query": ENDLESS_SILENCE }));
    server.await_metric("queries_running", 1);
    let leaving = server.send(json!({ "query": NAMES }));
    server.await_metric("queries_waiting", 1);
    let refused = server.query(NAMES);
    refused.fails(503, "busy");
    assert!(refused.headers.contains_key("retry-after") && server.get("/health").status == 200);

    drop(leaving);
    server.await_metric("queries_waiting", 0);
    let waiting = server.send(json!({ "query": NAMES }));
    server.await_metric("queries_waiting", 1);
    drop(running);
    assert!(read_all(waiting).contains("Cedar"));
    assert_eq!(server.metric("queries_cancelled_total"), 1);

    let mut streaming = server.send(json!({ "query": ENDLESS_ROWS }));
    streaming.read_exact(&mut [0; 1000]).unwrap();
    drop(streaming);
    server.await_metric("queries_running", 0);
}

#[test]
fn a_write_whose_client_leaves_is_rolled_back() {
    let server = Server::start("--allow-writes --timeout 100 --max-memory 1TiB");
    let queries = [insert_town("Dogwood"), json!({ "InsertNodes": { "count": 1_000_000_000 } })];
    let writing = server.send(json!({ "language": "native", "query": queries }));
    server.await_metric("queries_running", 1);
    drop(writing);
    server.native(insert_town("Elm")).json();
    assert_eq!(server.query(NAMES).names(), ["Alder", "Birch", "Cedar", "Elm"]);
}

#[test]
fn a_reader_that_takes_nothing_loses_its_slot_to_one_that_waits() {
    let server = Server::start("--max-concurrent 1 --timeout 100");
    let idle = server.send(json!({ "query": ENDLESS_ROWS }));
    server.await_metric("queries_running", 1);
    assert_eq!(server.query(NAMES).names().len(), 3);
    assert_eq!(server.metric("answers_broken_total"), 1);
    assert!(!read_all(idle).ends_with("0\r\n\r\n"));
}

#[cfg(unix)]
#[test]
fn sigterm_lets_a_running_request_finish() {
    let mut server = Server::start("--allow-writes");
    let many = "query @relaxed { Knot { out_tie { out_tie { out_tie { out_tie { number @output } } } } } }";
    // A connection that asks nothing, as a browser keeps, must not delay the end.
    let _silent = std::net::TcpStream::connect(&server.process.address).unwrap();
    let streaming = server.send(json!({ "query": many }));
    let body = json!({ "language": "native", "query": insert_town("Dogwood") }).to_string();
    let mut writing =
        server.send_raw(&format!("Expect: 100-continue\r\nContent-Length: {}\r\n\r\n", body.len()));
    writing.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();
    server.await_metric("queries_running", 1);

    let id = server.process.child.id().to_string();
    assert!(std::process::Command::new("kill").args(["-TERM", &id]).status().unwrap().success());
    let mut said = String::new();
    std::io::BufRead::read_line(&mut server.process.log, &mut said).unwrap();
    assert!(said.starts_with("stopping"), "{said}");

    writing.write_all(body.as_bytes()).unwrap();
    assert!(read_all(writing).starts_with("HTTP/1.1 200"));
    assert!(read_all(streaming).ends_with("}\n\r\n0\r\n\r\n"));
    assert!(eventually("the exit", || server.process.child.try_wait().unwrap()).success());
    let db = graphfold::Db::open(server.folder.path().join("towns.gf")).unwrap();
    assert_eq!(db.info().unwrap().nodes[0].count, 4);
}
