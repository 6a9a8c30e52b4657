//! The same cases through one server, whose threads have smaller stacks than a command's.

use serde_json::json;

use super::cases::{LONG, NOTATIONS, cases, towns};
use crate::server::process::{Process, client};

#[test]
fn a_server_outlives_every_case() {
    let folder = towns();
    folder.run(0, "import --db towns.gf --schema schema.graphql towns.jsonl");
    let options = "--max-memory 64MiB --timeout 600 --allow-writes";
    // All the cases together take far longer than one may.
    let server = Process::start(folder.command(&format!("serve --db towns.gf {options}"), 20));
    for (language, file) in NOTATIONS {
        for case in cases(file).filter(|case| case.options.is_empty()) {
            // These are slow, and have no chain that could overflow a stack.
            if case.outcome == "ok" && !case.template.contains("»*") {
                continue;
            }
            let body = json!({ "language": language, "query": case.text(LONG / 2) });
            let mut reply = client().post(server.url("/query")).send(body.to_string()).unwrap();
            let (status, text) = (reply.status().as_u16(), reply.body_mut().read_to_string().unwrap());
            let is_right = match case.outcome {
                "ok" => status == 200,
                words => matches!(status, 400 | 413) && text.contains(words),
            };
            assert!(is_right, "{}: {status} {text:.500}", case.template);
        }
    }
}
