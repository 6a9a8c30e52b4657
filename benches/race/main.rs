//! Races graphfold against DuckDB, Ladybug, Trustfall and hand-written loops, on one graph, in one run.
//!
//! `cargo bench --bench race -- [--papers N] [--only TEXT] [--alone]`. `--alone` leaves the peers out.
//! A figure is printed only once the answers agree. `docs/performance.md` has the method.

mod graph;
mod loops;
#[path = "../peers/mod.rs"]
mod peers;
mod process;
mod trustfall_peer;
mod workload;

use std::fs;
use std::hint::black_box;

use clap::Parser;
use graphfold::{Db, Params, RunOptions};

use graph::Graph;
use peers::{Entrant, Outcome, geometric_mean, seconds};
use trustfall_peer::{PATIENCE, Peer};
use workload::Question;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const SCHEMA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/race/schema.graphql");
const PEERS: [&str; 2] = ["duckdb", "ladybug"];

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

impl Entrant<'_> {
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

    let workload = serde_json::to_value(&questions)?;
    let run_peer = |name| peers::Peer::run(name, folder, include_str!("tables.json"), &workload);
    let peers = PEERS.into_iter().filter(|_| !arguments.alone).map(run_peer).collect::<Outcome<Vec<_>>>()?;
    println!("{:26}{:>10}{:>10}", "import", "s", "file MB");
    for (name, seconds) in [("graphfold", import.seconds)]
        .into_iter()
        .chain(peers.iter().map(|peer| (peer.name, peer.seconds["import"])))
    {
        println!(
            "{name:26}{seconds:10.2}{:10}",
            fs::metadata(folder.join(format!("{name}.db")))?.len() >> 20
        );
    }
    println!("graphfold's peak memory: {} MB", import.peak_megabytes);

    let db = Db::open(&file)?;
    let entrants = questions
        .iter()
        .map(|question| Entrant::new(&db, db.compile(question.query)?, &question.sets))
        .collect::<Outcome<Vec<_>>>()?;
    race_databases(&questions, &entrants, &peers)?;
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

fn race_databases(questions: &[Question], entrants: &[Entrant<'_>], peers: &[peers::Peer<'_>]) -> Outcome {
    let (cores, mut leads) = (std::thread::available_parallelism()?.get(), Vec::new());
    let names: Vec<_> = peers.iter().map(|peer| format!("{:>10}", peer.name)).collect();
    println!("\n{:26}{:>10}{:>11}{:>9}{}{:>9}", "ms", "rows", "graphfold", "threads", names.concat(), "lead");
    for (number, (question, entrant)) in questions.iter().zip(entrants).enumerate() {
        let (ours, on_one) = (entrant.seconds_as_csv(cores)?, entrant.seconds_as_csv(1)?);
        let rows = entrant.answer.0 / question.sets.len() as u64;
        print!("{:26}{rows:10}{:11.4}{:8.2}x", question.name, ours * 1e3, on_one / ours);
        for peer in peers {
            peer.check(number, entrant)?;
            print!("{:10.2}", peer.seconds[question.name] * 1e3);
        }
        let lead = peers.iter().map(|peer| peer.seconds[question.name] / ours).min_by(f64::total_cmp);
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
