//! Who is let in. Foreign names appear only in headers: every request goes to the test's own server.

use std::fs;
use std::io::Read;

use serde_json::json;

use super::{NAMES, Process, Server, folder};

const TOKEN: &str = "a-token-of-the-tests-0123456789";

#[test]
fn a_foreign_host_or_origin_is_refused_unless_it_is_allowed() {
    let server = Server::start("--allow-host Graph.example --allow-origin https://app.example:443/");
    let (own, body) = (server.process.url(""), json!({ "query": NAMES }).to_string());
    for (header, value, is_let_in) in [
        ("host", "localhost:9", true),
        ("host", "[::1]", true),
        ("host", "graph.example:8080", true),
        ("host", "other.example", false),
        ("host", "localhost.other.example", false),
        ("host", "127.0.0.1.other.example", false),
        ("host", "other.example@localhost", false),
        ("host", "192.0.2.1", false),
        ("origin", &own, true),
        ("origin", "https://app.example", true),
        ("origin", "http://app.example", false),
        ("origin", "https://app.example.other.example", false),
        ("origin", "http://127.0.0.1:9", false),
        ("origin", "null", false),
    ] {
        for route in ["POST /query", "GET /", "GET /health"] {
            let reply =
                server.ask(route, &[(header, value)], if route.starts_with("POST") { &body } else { "" });
            if is_let_in {
                assert_eq!(reply.status, 200, "{value}");
            } else {
                reply.fails(403, &format!("foreign-{header}"));
            }
            let is_shared = reply.headers.contains_key("access-control-allow-origin");
            assert_eq!(is_shared, value == "https://app.example", "{value}");
            assert!(
                reply.headers["content-security-policy"].to_str().unwrap().starts_with("default-src 'none';")
            );
        }
    }
    assert_eq!(server.ask("OPTIONS /query", &[("origin", "https://app.example")], "").status, 204);
    server.ask("OPTIONS /query", &[("origin", "https://other.example")], "").fails(403, "foreign-origin");
}

#[test]
fn a_token_from_a_file_or_the_environment_guards_all_data_and_is_never_shown() {
    for is_in_file in [true, false] {
        let folder = folder();
        let mut command = Process::command(folder.path(), "serve --db towns.gf --queries stored");
        if is_in_file {
            fs::write(folder.path().join("token"), format!("{TOKEN}\n")).unwrap();
            command.args(["--token-file", "token"]);
        } else {
            command.env("GRAPHFOLD_TOKEN", TOKEN);
        }
        let mut server = Server { process: Process::start(command), folder };
        let posts = ["/query", "/queries/by_size", "/check", "/explain", "/complete"]
            .map(|path| server.post(path, ""));
        for reply in
            posts.into_iter().chain(["/queries", "/schema", "/info", "/metrics"].map(|path| server.get(path)))
        {
            reply.fails(401, "unauthorized");
            assert_eq!(reply.headers["www-authenticate"], "Bearer");
        }
        for path in ["/", "/workbench/main.js", "/health", "/openapi.json"] {
            assert_eq!(server.get(path).status, 200);
        }
        let ask = |value: String| server.ask("GET /metrics", &[("authorization", &value)], "");
        for wrong in ["", &TOKEN[..10], &TOKEN.repeat(2), &TOKEN.to_uppercase()] {
            ask(format!("Bearer {wrong}")).fails(401, "unauthorized");
        }
        ask(format!("Basic {TOKEN}")).fails(401, "unauthorized");
        let metrics = ask(format!("bearer {TOKEN}"));
        assert!(metrics.status == 200 && !metrics.text.contains(TOKEN));

        let mut log = String::new();
        server.process.child.kill().unwrap();
        server.process.log.read_to_string(&mut log).unwrap();
        assert!(!log.contains(&TOKEN[..10]), "{log}");
    }
}

#[test]
fn unsafe_or_wrong_options_are_refused_before_anything_is_served() {
    let server = Server::start("");
    fs::write(server.folder.path().join("blank"), "\n").unwrap();
    for (status, options, message) in [
        // With no database of this name, it would serve nothing even if the check were gone.
        (2, "--db absent.gf --listen 0.0.0.0:0", "needs a token"),
        (2, "--db towns.gf --listen 127.0.0.1:0 --token-file blank", "one word"),
        (3, "--db towns.gf --listen 127.0.0.1:0 --token-file absent", "absent"),
        (2, "--db towns.gf --listen 127.0.0.1:0 --stored-only", "--queries"),
        (2, "--db towns.gf --listen 127.0.0.1:0 --allow-origin *", "scheme"),
        (2, "--db towns.gf --listen 7474", "port"),
        (3, &format!("--db towns.gf --listen {}", server.process.address), "cannot listen"),
        (3, "--db absent.gf --listen 127.0.0.1:0", "absent.gf"),
    ] {
        let command = Process::command(server.folder.path(), &format!("serve {options}"));
        let done = assert_cmd::Command::from_std(command).assert().code(status);
        assert!(String::from_utf8_lossy(&done.get_output().stderr).contains(message), "{options}");
    }
}
