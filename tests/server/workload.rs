//! Many clients beside a writer, each of which checks every answer. The benchmark uses it too.
//!
//! Accounts come in pairs whose balances add up to 200, and each write moves money within a pair. So a reader
//! that saw half of a transaction would get another total.

use std::fmt::Write;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{fs, thread};

use graphfold::{Db, Import, Schema};
use serde_json::{Value, json};
use ureq::Agent;

use super::process::{Process, client};

pub(crate) const CLIENTS: u64 = 64;

const SCHEMA: &str = "type Account { number: Int! @key  balance: Int!  out_pays: [Account] }";
/// Each account pays those that are this far ahead of it.
const STRIDES: [u64; 3] = [1, 7, 31];
const PAGE: u64 = 100;

pub(crate) const PAYEES: &str = r#"query @relaxed { Account { number @filter(op_name: "=", value: ["$number"])
    out_pays { payee: number @output @order } } }"#;
const TOTAL: &str = r#"query @relaxed { Account { total: balance @output @aggregate(op: "sum") } }"#;
const RANGE: &str = r#"query @relaxed { Account {
    number @filter(op_name: "between", value: ["$first", "$last"]) @output @order } }"#;
const BALANCE: &str = r#"query @relaxed { Account { number @filter(op_name: "=", value: ["$number"])
    id: _x_id @output  balance @output } }"#;

pub(crate) struct Bank {
    pub(crate) server: Process,
    accounts: u64,
}

impl Bank {
    pub(crate) fn start(folder: &Path, accounts: u64) -> Self {
        let (mut nodes, mut edges) = ("number,balance\n".to_owned(), "from,to\n".to_owned());
        for number in 0..accounts {
            writeln!(nodes, "{number},100").unwrap();
            for stride in STRIDES {
                writeln!(edges, "{number},{}", (number + stride) % accounts).unwrap();
            }
        }
        let db = Db::create(folder.join("bank.gf"), &Schema::parse(SCHEMA).unwrap()).unwrap();
        db.import_with(Import::new().text("Account.csv", nodes).text("pays.csv", edges)).unwrap();
        drop(db);
        fs::write(folder.join("range.graphql"), RANGE).unwrap();
        let command = Process::command(folder, "serve --db bank.gf --queries range.graphql --allow-writes");
        Self { server: Process::start(command), accounts }
    }

    /// Has each client ask so many times, and gives how long each answer took, and how many writes there were.
    pub(crate) fn round(&self, requests: u64, seed: u64) -> (Vec<Duration>, u64) {
        let is_over = AtomicBool::new(false);
        thread::scope(|threads| {
            let writer = threads.spawn(|| {
                let (agent, mut random, mut writes) = (client(), fastrand::Rng::with_seed(seed), 0);
                while writes == 0 || !is_over.load(Ordering::Relaxed) {
                    self.transfer(&agent, &mut random);
                    writes += 1;
                }
                writes
            });
            let read = move |number| {
                let (agent, mut random) = (client(), fastrand::Rng::with_seed(seed * CLIENTS + number));
                (0..requests).map(|_| self.read(&agent, &mut random)).collect::<Vec<_>>()
            };
            let readers: Vec<_> = (0..CLIENTS).map(|number| threads.spawn(move || read(number))).collect();
            let times: Vec<_> = readers.into_iter().map(thread::ScopedJoinHandle::join).collect();
            is_over.store(true, Ordering::Relaxed);
            (times.into_iter().flat_map(Result::unwrap).collect(), writer.join().unwrap())
        })
    }

    /// Of ten requests, one sums all the balances, one streams a stored query, and eight look a key up. One of
    /// those has a text that was never seen, and so must be compiled.
    fn read(&self, agent: &Agent, random: &mut fastrand::Rng) -> Duration {
        let (start, number) = (Instant::now(), random.u64(..self.accounts - PAGE));
        match random.u8(..10) {
            0 => assert_eq!(
                self.rows(agent, &json!({ "query": TOTAL })),
                json!([{ "total": self.accounts * 100 }])
            ),
            1 => {
                let body = json!({ "params": { "first": number, "last": number + PAGE - 1 } });
                let expected = (number..number + PAGE).map(|number| json!({ "number": number }).to_string());
                assert!(self.post(agent, "/queries/range", "application/jsonl", &body).lines().eq(expected));
            }
            kind => {
                let query =
                    if kind == 2 { format!("{PAYEES} # {}", random.u64(..)) } else { PAYEES.to_owned() };
                let expected: Value =
                    STRIDES.iter().map(|stride| json!({ "payee": number + stride })).collect();
                assert_eq!(
                    self.rows(agent, &json!({ "query": query, "params": { "number": number } })),
                    expected
                );
            }
        }
        start.elapsed()
    }

    fn transfer(&self, agent: &Agent, random: &mut fastrand::Rng) {
        let (first, share) = (random.u64(..self.accounts / 2) * 2, random.i64(0..=200));
        let account =
            |number| self.rows(agent, &json!({ "query": BALANCE, "params": { "number": number } }))[0].take();
        let set = |number, balance| {
            let values =
                json!({ "Single": [{ "key": { "String": "balance" }, "value": { "I64": balance } }] });
            json!({ "InsertValues": { "ids": { "Ids": [{ "Id": account(number)["id"] }] }, "values": values } })
        };
        self.rows(
            agent,
            &json!({ "language": "native", "query": [set(first, share), set(first + 1, 200 - share)] }),
        );
        assert_eq!(account(first)["balance"], share);
    }

    fn rows(&self, agent: &Agent, body: &Value) -> Value {
        serde_json::from_str::<Value>(&self.post(agent, "/query", "application/json", body)).unwrap()["rows"]
            .take()
    }

    pub(crate) fn post(&self, agent: &Agent, path: &str, accept: &str, body: &Value) -> String {
        let mut answer =
            agent.post(self.server.url(path)).header("accept", accept).send(body.to_string()).unwrap();
        let text = answer.body_mut().read_to_string().unwrap();
        assert_eq!(answer.status(), 200, "{text}");
        text
    }
}
