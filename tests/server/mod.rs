//! The real `graphfold serve` process, asked over loopback. Every answer is held to the OpenAPI document.

mod access;
mod browser;
mod limits;
mod openapi;
pub(crate) mod process;
mod queries;
mod webdriver;
mod workload;

use std::fmt::Write as _;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};
use std::{fs, thread};

use graphfold::{Db, Import, Schema};
use process::{Process, client};
use serde_json::{Value, json};
use tempfile::TempDir;
use ureq::http::{HeaderMap, Request};

const SCHEMA: &str = "
    enum Rank { CITY VILLAGE }
    type Town { name: String! @key  size: Int  debt: Decimal  rank: Rank  motto: String  out_road: [Town] }
    type road @edge { km: Int }
    type Knot { number: Int! @key  out_tie: [Knot] }";
const MARKUP: &str = "<img src=x onerror=alert(1)><script>document.title='broken'</script>";
const BIG_INT: &str = "9007199254740993";
const LONG_DECIMAL: &str = "12345678901234567890123456789.000000000000000001";

const NAMES: &str = "query @relaxed { Town { name @output @order } }";
const BY_SIZE: &str =
    r#"query @relaxed { Town { name @output @order size @filter(op_name: ">", value: ["$least"]) } }"#;
/// Every knot is tied to every other, so these two never end. The first gives rows all the while.
const ENDLESS_ROWS: &str =
    "query @relaxed { Knot { out_tie @recurse(depth: 20, paths: true) { number @output } } }";
const ENDLESS_SILENCE: &str = r#"query @relaxed { Knot { out_tie @recurse(depth: 20, paths: true) {
    number @output @aggregate(op: "sum") } } }"#;

/// A folder with `towns.gf`, and the stored queries `by_size` and `lists/names`.
fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    let towns = format!(
        "name,size,debt,rank,motto\nAlder,5,0.10,VILLAGE,{MARKUP}\nBirch,20,,CITY,\nCedar,{BIG_INT},{LONG_DECIMAL},CITY,\n"
    );
    let (mut knots, mut ties) = ("number\n".to_owned(), "from,to\n".to_owned());
    for from in 0..20 {
        writeln!(knots, "{from}").unwrap();
        (0..20).filter(|&to| to != from).for_each(|to| writeln!(ties, "{from},{to}").unwrap());
    }
    let files =
        Import::new().text("Town.csv", towns).text("road.csv", "from,to,km\nAlder,Birch,4\nBirch,Cedar,5");
    let db = Db::create(folder.path().join("towns.gf"), &Schema::parse(SCHEMA).unwrap()).unwrap();
    db.import_with(files.text("Knot.csv", knots).text("tie.csv", ties)).unwrap();
    fs::create_dir_all(folder.path().join("stored/lists")).unwrap();
    fs::write(folder.path().join("stored/by_size.graphql"), BY_SIZE).unwrap();
    fs::write(folder.path().join("stored/lists/names.graphql"), NAMES).unwrap();
    folder
}

struct Server {
    process: Process,
    folder: TempDir,
}

#[derive(Debug)]
struct Reply {
    status: u16,
    headers: HeaderMap,
    text: String,
    /// Whether the body ended as HTTP says that a whole one does.
    is_whole: bool,
}

impl Server {
    fn start(options: &str) -> Self {
        Self::start_in(folder(), options)
    }

    fn start_in(folder: TempDir, options: &str) -> Self {
        let command =
            Process::command(folder.path(), &format!("serve --db towns.gf --queries stored {options}"));
        Self { process: Process::start(command), folder }
    }

    /// `route` is a method and a path.
    #[track_caller]
    fn ask(&self, route: &str, headers: &[(&str, &str)], body: &str) -> Reply {
        let (method, path) = route.split_once(' ').unwrap();
        let request = Request::builder().method(method).uri(self.process.url(path));
        let request = headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
        let (head, body) = client().run(request.body(body).unwrap()).unwrap().into_parts();
        let mut bytes = Vec::new();
        let is_whole = body.into_reader().read_to_end(&mut bytes).is_ok();
        let text = String::from_utf8(bytes).unwrap();
        let reply = Reply { status: head.status.as_u16(), headers: head.headers, text, is_whole };
        openapi::check(method, path, &reply);
        reply
    }

    #[track_caller]
    fn get(&self, path: &str) -> Reply {
        self.ask(&format!("GET {path}"), &[], "")
    }

    #[track_caller]
    fn post(&self, path: &str, body: impl std::fmt::Display) -> Reply {
        self.ask(&format!("POST {path}"), &[], &body.to_string())
    }

    #[track_caller]
    fn query(&self, query: &str) -> Reply {
        self.post("/query", json!({ "query": query }))
    }

    #[track_caller]
    fn native(&self, query: impl Into<Value>) -> Reply {
        self.post("/query", json!({ "language": "native", "query": query.into() }))
    }

    #[track_caller]
    fn stream(&self, body: impl std::fmt::Display) -> Reply {
        self.ask("POST /query", &[("accept", "application/jsonl")], &body.to_string())
    }

    /// Sends a query to be streamed, and reads nothing.
    fn send(&self, body: impl std::fmt::Display) -> TcpStream {
        let body = body.to_string();
        self.send_raw(&format!("Accept: application/jsonl\r\nContent-Length: {}\r\n\r\n{body}", body.len()))
    }

    fn send_raw(&self, rest: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.process.address).unwrap();
        stream.set_read_timeout(Some(Duration::from_mins(1))).unwrap();
        write!(stream, "POST /query HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n{rest}").unwrap();
        stream
    }

    fn metric(&self, name: &str) -> u64 {
        let (report, start) = (self.get("/metrics").text, format!("graphfold_{name} "));
        report.lines().find_map(|line| line.strip_prefix(&start)).unwrap().parse().unwrap()
    }

    #[track_caller]
    fn await_metric(&self, name: &str, value: u64) {
        eventually(name, || (self.metric(name) == value).then_some(()));
    }
}

#[track_caller]
fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(start.elapsed() < Duration::from_mins(1), "waited in vain for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

fn read_all(mut stream: TcpStream) -> String {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    text
}

impl Reply {
    #[track_caller]
    fn json(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.text);
        serde_json::from_str(&self.text).unwrap()
    }

    /// The values of the column `name`.
    #[track_caller]
    fn names(&self) -> Vec<String> {
        self.json()["rows"]
            .as_array()
            .unwrap()
            .iter()
            .map(|row| row["name"].as_str().unwrap().into())
            .collect()
    }

    #[track_caller]
    fn fails(&self, status: u16, code: &str) -> Value {
        assert_eq!(self.status, status, "{:.500}", self.text);
        let problem: Value = serde_json::from_str(&self.text).unwrap();
        assert_eq!(problem["code"], code, "{problem}");
        problem
    }
}

fn insert_town(name: &str) -> Value {
    let values = json!({ "Single": [{ "key": { "String": "name" }, "value": { "String": name } }] });
    json!({ "InsertNodes": { "of_type": "Town", "count": 1, "values": values } })
}

#[test]
fn many_clients_beside_a_writer_get_only_right_answers() {
    let folder = TempDir::new().unwrap();
    let (times, writes) = workload::Bank::start(folder.path(), 2000).round(20, 1);
    assert!(times.len() as u64 == workload::CLIENTS * 20 && writes > 0);
}
