//! Full-text search on a million texts: the index against a scan, and what it adds to an import.

use std::error::Error;
use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use graphfold::{Db, DbValue, Params, Schema};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const TEXTS: usize = 1_000_000;
const VOCABULARY: f64 = 100_000.0;
const MATCH: &str = r#"text @filter(op_name: "matches", value: ["$words"])"#;

fn main() -> Result<()> {
    let home = tempfile::tempdir()?;
    let (data, schema) =
        (home.path().join("Note.csv"), Schema::parse("type Note { text: String @fulltext }")?);
    fs::write(&data, notes())?;
    let [indexed, scanned] = ["indexed.gf", "scanned.gf"].map(|name| home.path().join(name));
    // A file in the folder's place keeps an index from being built.
    fs::write(scanned.with_added_extension("fulltext"), "")?;
    let import = |path: &Path| timed(|| Ok(Db::create(path, &schema)?.import([&data])?));
    let (without, with) = (import(&scanned)?.0, import(&indexed)?.0);
    let shards = fs::read_dir(indexed.with_added_extension("fulltext"))?;
    let index_bytes = shards.map(|shard| Ok(shard?.metadata()?.len())).sum::<Result<u64>>()?;
    println!("import: {without:.2?} without the index, {with:.2?} with it");
    println!("file: {} MB, index: {} MB\n", indexed.metadata()?.len() / 1_000_000, index_bytes / 1_000_000);

    let count = format!(r#"{{ Note {{ {MATCH} _x_id @aggregate(op: "count") @output(out_name: "n") }} }}"#);
    let best = format!(
        "query @relaxed {{ Note @limit(count: 10) {{ {MATCH} _x_score @output @order(direction: DESC) }} }}"
    );
    println!(
        "| Search | Scan | Index | Ratio | Scan, just opened | Index, just opened |\n|---|--:|--:|--:|--:|--:|"
    );
    for (name, query, words) in [
        ("count a rare word", &count, word(50_000)),
        ("count the commonest word", &count, word(1)),
        ("count two common words", &count, format!("{} {}", word(5), word(40))),
        ("count a prefix of two letters", &count, format!("{}*", &word(7)[..2])),
        ("the best 10 by score", &best, word(1000)),
    ] {
        let params = Params::new().with("words", words);
        let (scan, index) = (measure(&scanned, query, &params)?, measure(&indexed, query, &params)?);
        assert_eq!(scan.rows, index.rows, "{name}");
        let ratio = scan.warm.div_duration_f64(index.warm);
        println!(
            "| {name} | {:.1?} | {:.2?} | {ratio:.0} | {:.1?} | {:.1?} |",
            scan.warm, index.warm, scan.first, index.first
        );
    }
    Ok(())
}

struct Measured {
    rows: Vec<Vec<DbValue>>,
    first: Duration,
    warm: Duration,
}

fn measure(path: &Path, query: &str, params: &Params) -> Result<Measured> {
    let db = Db::open(path)?;
    let query = db.compile(query)?;
    let run = || db.run(&query, params)?.map(|row| Ok(row?.into_values())).collect::<Result<Vec<_>>>();
    let (first, rows) = timed(run)?;
    let warm = (0..3).try_fold(Duration::MAX, |least, _| Result::Ok(timed(run)?.0.min(least)))?;
    Ok(Measured { rows, first, warm })
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(Duration, T)> {
    let start = Instant::now();
    let outcome = work()?;
    Ok((start.elapsed(), outcome))
}

/// Texts of 6 to 18 words, whose frequencies follow Zipf's law.
fn notes() -> String {
    let (mut rng, mut csv) = (fastrand::Rng::with_seed(1), "text\n".to_owned());
    for _ in 0..TEXTS {
        let words: Vec<_> = (0..rng.usize(6..=18)).map(|_| word(VOCABULARY.powf(rng.f64()) as u64)).collect();
        csv += &words.join(" ");
        csv.push('\n');
    }
    csv
}

fn word(rank: u64) -> String {
    let mut rng = fastrand::Rng::with_seed(rank);
    (0..rng.usize(4..10)).map(|_| rng.lowercase()).collect()
}
