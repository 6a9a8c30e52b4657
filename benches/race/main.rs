//! Races graphfold against DuckDB, Ladybug, Trustfall and hand-written loops, on one graph, in one run.
//!
//! `cargo bench --bench race -- [--papers N] [--only TEXT] [--alone]`. `--alone` leaves the peers out.
//! A figure is printed only once the answers agree. `docs/performance.md` has the method.

mod graph;
mod loops;
mod process;
mod trustfall_peer;
mod workload;

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;
use std::{fs, io};

use clap::Parser;
use graphfold::{CompiledQuery, Db, DbValue, Format, Params, ResultWriter, RunOptions};
use serde_json::Value;

use graph::Graph;
use trustfall_peer::{PATIENCE, Peer};
use workload::Question;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const SCHEMA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/race/schema.graphql");
const PEERS: [&str; 2] = ["duckdb", "ladybug"];

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

#[derive(Parser)]
struct Arguments {
    #[arg(long, default_value_t = 1_000_000)]
    papers: usize,
    /// Only the questions whose name holds this
    #[arg(long, default_value = "")]
    only: String,
    /// Time graphfold without the peers
    #[arg(long)]
    alone: bool,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

/// The median time of up to eleven rounds, each long enough to measure.
fn seconds(mut work: impl FnMut() -> Outcome) -> Outcome<f64> {
    let mut round = |repeats: u32| -> Outcome<f64> {
        let start = Instant::now();
        (0..repeats).try_for_each(|_| work())?;
        Ok(start.elapsed().as_secs_f64() / f64::from(repeats))
    };
    let mut times = vec![round(1)?];
    let repeats = (0.01 / times[0]).clamp(1.0, 10_000.0) as u32;
    while times.len() < 11 && times.iter().sum::<f64>() < 2.0 {
        times.push(round(repeats)?);
    }
    times.sort_by(f64::total_cmp);
    Ok(times[(times.len() - 1) / 2])
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

/// The number of rows, and a hash that does not depend on their order or on the order inside a list.
fn digest(rows: impl Iterator<Item = Outcome<Value>>) -> Outcome<(u64, u64)> {
    let (mut count, mut sum) = (0, 0_u64);
    for row in rows {
        let mut row = row?;
        for list in row.as_array_mut().into_iter().flatten().filter_map(Value::as_array_mut) {
            list.sort_by_cached_key(Value::to_string);
        }
        (count, sum) = (
            count + 1,
            sum.wrapping_add(BuildHasherDefault::<DefaultHasher>::new().hash_one(row.to_string())),
        );
    }
    Ok((count, sum))
}

/// As values, which is how the peers get theirs.
fn as_params(set: &Value) -> Params {
    fn value(json: &Value) -> DbValue {
        match json {
            Value::Array(items) => DbValue::List(items.iter().map(value).collect()),
            Value::String(text) => text.as_str().into(),
            number => number.as_i64().map_or_else(|| number.as_f64().into(), DbValue::from),
        }
    }
    set.as_object()
        .into_iter()
        .flatten()
        .fold(Params::new(), |params, (name, json)| params.with(name, value(json)))
}

/// One question, ready to run.
struct Entrant<'a> {
    db: &'a Db,
    query: CompiledQuery,
    sets: Vec<Params>,
    answer: (u64, u64),
}

impl<'a> Entrant<'a> {
    fn new(db: &'a Db, question: &Question) -> Outcome<Self> {
        let query = db.compile(question.query)?;
        let sets: Vec<_> = question.sets.iter().map(as_params).collect();
        let runs = sets.iter().map(|params| db.run(&query, params)).collect::<Result<Vec<_>, _>>()?;
        let answer = digest(
            runs.into_iter().flatten().map(|row| Ok(row?.values().iter().map(DbValue::to_json).collect())),
        )?;
        if answer.0 == 0 {
            return Err(format!("{}: there are no rows", question.name).into());
        }
        Ok(Self { db, query, sets, answer })
    }

    fn check(&self, peer: &str, rows: impl Iterator<Item = Outcome<Value>>) -> Outcome {
        let theirs = digest(rows)?;
        if theirs == self.answer {
            Ok(())
        } else {
            Err(format!("{peer} gives {theirs:?}, and graphfold {:?}", self.answer).into())
        }
    }

    fn seconds_as_csv(&self, threads: usize) -> Outcome<f64> {
        let (options, mut writer) =
            (RunOptions::new().threads(threads), ResultWriter::new(io::sink(), Format::Csv, &self.query));
        let write = || {
            Ok(self.sets.iter().try_for_each(|params| {
                writer.write(self.db.run_with(&self.query, params, &options)?).map(drop)
            })?)
        };
        Ok(seconds(write)? / self.sets.len() as f64)
    }

    fn seconds_as_values(&self) -> Outcome<f64> {
        let options = RunOptions::new().threads(1);
        let read = |params| {
            self.db.run_with(&self.query, params, &options)?.try_for_each(|row| black_box(row).map(drop))
        };
        Ok(seconds(|| Ok(self.sets.iter().try_for_each(read)?))? / self.sets.len() as f64)
    }
}

fn main() -> Outcome {
    let arguments = Arguments::parse();
    let mut questions = workload::questions(arguments.papers);
    questions.retain(|question| question.name.contains(&arguments.only));
    let (folder, graph) = (tempfile::tempdir()?, Graph::generate(arguments.papers));
    let (folder, file) = (folder.path(), folder.path().join("graphfold.db"));
    graph.write_csv(folder)?;
    let import = process::graphfold(&[&"import", &"--db", &file, &"--schema", &SCHEMA, &folder])?;

    fs::write(folder.join("workload.json"), serde_json::to_string(&questions)?)?;
    let mut peers: Vec<(&str, HashMap<String, f64>)> = Vec::new();
    for peer in PEERS.into_iter().filter(|_| !arguments.alone) {
        process::peer(peer, folder)?;
        peers.push((peer, serde_json::from_slice(&fs::read(folder.join(format!("{peer}.json")))?)?));
    }
    println!("{:26}{:>10}{:>10}", "import", "s", "file MB");
    for (name, seconds) in [("graphfold", import.seconds)]
        .into_iter()
        .chain(peers.iter().map(|(name, times)| (*name, times["import"])))
    {
        println!(
            "{name:26}{seconds:10.2}{:10}",
            fs::metadata(folder.join(format!("{name}.db")))?.len() >> 20
        );
    }
    println!("graphfold's peak memory: {} MB", import.peak_megabytes);

    let db = Db::open(&file)?;
    let entrants =
        questions.iter().map(|question| Entrant::new(&db, question)).collect::<Outcome<Vec<_>>>()?;
    race_databases(&questions, &entrants, &peers, folder)?;
    if !arguments.alone {
        race_trustfall(&questions, &entrants, &graph)?;
    }
    race_loops(&db, &graph)?;
    let two_hops = r"{ Paper { a: id @output out_cites { out_cites { b: id @output } } } }";
    if arguments.only.is_empty() {
        let streamed =
            process::graphfold(&[&"query", &"--db", &file, &"--format", &"csv", &"-e", &two_hops])?;
        let (first, megabytes) = (streamed.first_output_seconds * 1e3, streamed.peak_megabytes);
        println!(
            "\nstreaming every two hops: {:.2} s, first rows after {first:.0} ms, peak memory {megabytes} MB",
            streamed.seconds
        );
    }
    Ok(())
}

fn race_databases(
    questions: &[Question],
    entrants: &[Entrant<'_>],
    peers: &[(&str, HashMap<String, f64>)],
    folder: &Path,
) -> Outcome {
    let (cores, mut leads) = (std::thread::available_parallelism()?.get(), Vec::new());
    let names: Vec<_> = peers.iter().map(|(name, _)| format!("{name:>10}")).collect();
    println!("\n{:26}{:>10}{:>11}{:>9}{}{:>9}", "ms", "rows", "graphfold", "threads", names.concat(), "lead");
    for (number, (question, entrant)) in questions.iter().zip(entrants).enumerate() {
        let (ours, on_one) = (entrant.seconds_as_csv(cores)?, entrant.seconds_as_csv(1)?);
        let rows = entrant.answer.0 / question.sets.len() as u64;
        print!("{:26}{rows:10}{:11.4}{:8.2}x", question.name, ours * 1e3, on_one / ours);
        for (peer, times) in peers {
            let answer = fs::read_to_string(folder.join(format!("{peer}-{number}.jsonl")))?;
            entrant.check(peer, answer.lines().map(|line| Ok(serde_json::from_str(line)?)))?;
            print!("{:10.2}", times[question.name] * 1e3);
        }
        let lead = peers.iter().map(|(_, times)| times[question.name] / ours).min_by(f64::total_cmp);
        println!("{}", lead.map(|lead| format!("{lead:8.1}x")).unwrap_or_default());
        leads.extend(lead);
    }
    if !leads.is_empty() {
        println!("lead over the faster peer: {:.1}x as a geometric mean", geometric_mean(&leads));
    }
    Ok(())
}

fn race_trustfall(questions: &[Question], entrants: &[Entrant<'_>], graph: &Graph) -> Outcome {
    let (peer, mut leads) = (Peer::new(graph, &fs::read_to_string(SCHEMA)?)?, Vec::new());
    println!("\n{:26}{:>11}{:>12}{:>10}", "ms, one thread", "graphfold", "Trustfall", "lead");
    for (question, entrant) in
        questions.iter().zip(entrants).filter(|(question, _)| question.suits_trustfall())
    {
        let query = peer.compile(question.query)?;
        let sets = question.sets.iter().map(trustfall_peer::arguments).collect::<Outcome<Vec<_>>>()?;
        peer.restart_clock();
        let runs = sets.iter().map(|set| peer.run(&query, set)).collect::<Outcome<Vec<_>>>()?;
        let agreement = entrant.check("Trustfall", runs.into_iter().flatten().map(trustfall_peer::as_json));
        let (note, theirs) = if peer.was_cut_off() {
            (", cut off and not compared", PATIENCE.as_secs_f64())
        } else {
            agreement?;
            peer.restart_clock();
            let read = |set| peer.run(&query, set).map(|rows| rows.for_each(|row| drop(black_box(row))));
            ("", seconds(|| sets.iter().try_for_each(read))? / sets.len() as f64)
        };
        let ours = entrant.seconds_as_values()?;
        println!("{:26}{:11.4}{:12.4}{:9.1}x{note}", question.name, ours * 1e3, theirs * 1e3, theirs / ours);
        leads.push(theirs / ours);
    }
    println!("lead over Trustfall: {:.1}x as a geometric mean", geometric_mean(&leads));
    Ok(())
}

fn race_loops(db: &Db, graph: &Graph) -> Outcome {
    println!("\n{:26}{:>11}{:>12}{:>10}", "ms, one thread", "graphfold", "by hand", "time");
    for hand in loops::LOOPS {
        let (query, options) = (db.compile(hand.query)?, RunOptions::new().threads(1));
        let count = || -> Outcome<usize> {
            let row = db.run_with(&query, &Params::new(), &options)?.next().ok_or("no row")??;
            Ok(row.deserialize::<(usize,)>()?.0)
        };
        if count()? != (hand.by_hand)(graph) {
            return Err(format!("{}: the counts differ", hand.name).into());
        }
        let ours = seconds(|| count().map(drop))?;
        let theirs = seconds(|| {
            black_box((hand.by_hand)(black_box(graph)));
            Ok(())
        })?;
        println!("{:26}{:11.3}{:12.3}{:9.2}x", hand.name, ours * 1e3, theirs * 1e3, ours / theirs);
    }
    Ok(())
}
