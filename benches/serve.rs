//! The server under 64 clients and a writer on loopback: its rate, its delays, and its memory round by round.
//!
//! It fails on a wrong answer, or if the memory grows. `cargo test --bench serve` checks that much at a smaller
//! size. For scale, one look-up is also timed without HTTP, and HTTP without a query.

#[allow(dead_code, reason = "the tests use more of it")]
#[path = "../tests/server/process.rs"]
mod process;
#[path = "../tests/server/workload.rs"]
mod workload;

use std::error::Error;
use std::fs;
use std::time::{Duration, Instant};

use graphfold::{Db, Params};
use serde_json::json;
use workload::{Bank, CLIENTS, PAYEES};

const IS_OPTIMIZED: bool = !cfg!(debug_assertions);
const ACCOUNTS: u64 = if IS_OPTIMIZED { 100_000 } else { 4_000 };
const ROUNDS: u64 = 10;
const REQUESTS_PER_CLIENT: u64 = if IS_OPTIMIZED { 500 } else { 75 };
/// By then the caches are full.
const WARM_AFTER: u64 = 3;
const MOST_GROWTH: f64 = 1.25;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let bank = Bank::start(folder.path(), ACCOUNTS);
    println!("{CLIENTS} clients and a writer, on {ACCOUNTS} nodes");
    println!("round  reads/s  commits/s  median ms  99% ms  resident MiB");
    let (mut warm, mut resident) = (0.0_f64, 0.0);
    for round in 1..=ROUNDS {
        let start = Instant::now();
        let (mut times, writes) = bank.round(REQUESTS_PER_CLIENT, round);
        let seconds = start.elapsed().as_secs_f64();
        times.sort();
        let [median, slow] =
            [50, 99].map(|percent| times[times.len() * percent / 100].as_secs_f64() * 1000.0);
        resident = resident_mebibytes(bank.server.child.id())?;
        warm = if round <= WARM_AFTER { warm.max(resident) } else { warm };
        let (reads, commits) = (times.len() as f64 / seconds, writes as f64 / seconds);
        println!("{round:5}  {reads:7.0}  {commits:9.0}  {median:9.2}  {slow:6.2}  {resident:12.1}");
    }
    if resident > warm * MOST_GROWTH {
        return Err(format!("the memory grew from {warm:.1} to {resident:.1} MiB").into());
    }
    if IS_OPTIMIZED { time_one_client(&bank, &Db::open(folder.path().join("bank.gf"))?) } else { Ok(()) }
}

fn time_one_client(bank: &Bank, db: &Db) -> Result<(), Box<dyn Error>> {
    let (agent, body) = (process::client(), json!({ "query": PAYEES, "params": { "number": 7 } }));
    let (query, params) = (db.compile(PAYEES)?, Params::new().with("number", 7));
    let health =
        || agent.get(bank.server.url("/health")).call().unwrap().body_mut().read_to_string().unwrap();
    let [library, empty, served] = [
        median(|| assert_eq!(db.run(&query, &params).unwrap().count(), 3)),
        median(|| assert!(health().contains("ok"))),
        median(|| assert!(bank.post(&agent, "/query", "application/json", &body).contains("38"))),
    ];
    println!("one client: a look-up takes {served:.1?} over HTTP, and {library:.1?} in the library");
    println!(
        "            /health takes {empty:.1?}, so the look-up is {:.2} times that",
        served.div_duration_f64(empty)
    );
    Ok(())
}

fn median(work: impl Fn()) -> Duration {
    let timed = |_| {
        let start = Instant::now();
        work();
        start.elapsed()
    };
    let mut times: Vec<_> = (0..5000).map(timed).collect();
    times.sort();
    times[times.len() / 2]
}

fn resident_mebibytes(process: u32) -> Result<f64, Box<dyn Error>> {
    let status = fs::read_to_string(format!("/proc/{process}/status"))?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).ok_or("Linux reports no VmRSS")?;
    Ok(line.trim_end_matches("kB").trim().parse::<f64>()? / 1024.0)
}
