//! A released HTTP request gets the same status, and an answer with all that it had.

use std::collections::BTreeMap;

use serde::Deserialize;
use ureq::http::Request;

use super::expected::Expected;
use super::{Outcome, RELEASES, Report, same, write_files};
use crate::server::process::{Process, client};

#[derive(Deserialize)]
struct Server {
    name: String,
    arguments: Vec<String>,
    env: BTreeMap<String, String>,
    files: BTreeMap<String, String>,
    exchanges: Vec<Exchange>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Exchange {
    /// A method and a path.
    route: String,
    #[serde(default)]
    headers: BTreeMap<String, String>,
    #[serde(default)]
    body: String,
    status: u16,
    answer_headers: BTreeMap<String, String>,
    answer: Expected,
}

impl Exchange {
    fn replay(&self, process: &Process) -> Outcome {
        let (method, path) = self.route.split_once(' ').unwrap();
        let mut request = Request::builder().method(method).uri(process.url(path));
        for (name, value) in &self.headers {
            request = request.header(name, value);
        }
        let (head, mut body) = client().run(request.body(&self.body)?)?.into_parts();
        let answer = body.read_to_vec()?;
        same("the status", &self.status, &head.status.as_u16())
            .map_err(|fault| format!("{fault}\n{}", String::from_utf8_lossy(&answer)))?;
        for (name, recorded) in &self.answer_headers {
            let actual = head.headers.get(name).and_then(|value| value.to_str().ok());
            same(name, &Some(recorded.as_str()), &actual)?;
        }
        self.answer.check(&answer)
    }
}

#[test]
fn released_requests_get_the_same_answers() {
    let mut report = Report::default();
    for release in RELEASES.iter() {
        for server in release.recorded::<Vec<Server>>("requests.json") {
            let folder = release.unpack();
            write_files(folder.path(), &server.files);
            let mut command = Process::command(folder.path(), "");
            command.args(&server.arguments).envs(&server.env);
            let process = Process::start(command);
            for exchange in &server.exchanges {
                let case = format!("{}, {} {}", server.name, exchange.route, exchange.body);
                report.add(release, &case, exchange.replay(&process));
            }
        }
    }
    report.assert_clean();
}
