//! What the benchmarks against other databases share: timing, comparing answers, and running `peers.py`.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;
use std::{fs, io};

use graphfold::{CompiledQuery, Db, DbValue, Format, Params, ResultWriter, RunOptions};
use serde_json::Value;

const HERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers");

pub(crate) type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// The median time of up to eleven rounds, each long enough to measure.
pub(crate) fn seconds(mut work: impl FnMut() -> Outcome) -> Outcome<f64> {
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

pub(crate) fn geometric_mean(ratios: &[f64]) -> f64 {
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
pub(crate) struct Entrant<'a> {
    pub(crate) db: &'a Db,
    pub(crate) query: CompiledQuery,
    pub(crate) sets: Vec<Params>,
    pub(crate) answer: (u64, u64),
}

impl<'a> Entrant<'a> {
    pub(crate) fn new(db: &'a Db, query: CompiledQuery, sets: &[Value]) -> Outcome<Self> {
        let sets: Vec<_> = sets.iter().map(as_params).collect();
        let runs = sets.iter().map(|params| db.run(&query, params)).collect::<Result<Vec<_>, _>>()?;
        // A bare row is the list of its columns.
        let columns = |values: &[DbValue]| match values {
            [only] if query.has_bare_rows() => only.to_json(),
            _ => values.iter().map(DbValue::to_json).collect(),
        };
        let answer = digest(runs.into_iter().flatten().map(|row| Ok(columns(row?.values()))))?;
        if answer.0 == 0 {
            return Err(format!("this has no rows:\n{query}").into());
        }
        Ok(Self { db, query, sets, answer })
    }

    pub(crate) fn check(&self, peer: &str, rows: impl Iterator<Item = Outcome<Value>>) -> Outcome {
        let theirs = digest(rows)?;
        if theirs == self.answer {
            Ok(())
        } else {
            Err(format!("{peer} gives {theirs:?}, and graphfold {:?}", self.answer).into())
        }
    }

    pub(crate) fn seconds_as_csv(&self, threads: usize) -> Outcome<f64> {
        let (options, mut writer) =
            (RunOptions::new().threads(threads), ResultWriter::new(io::sink(), Format::Csv, &self.query));
        let write = || {
            Ok(self.sets.iter().try_for_each(|params| {
                writer.write(self.db.run_with(&self.query, params, &options)?).map(drop)
            })?)
        };
        Ok(seconds(write)? / self.sets.len() as f64)
    }
}

/// A database that has run a workload.
pub(crate) struct Peer<'a> {
    pub(crate) name: &'a str,
    folder: &'a Path,
    /// For each question by its name, and for `import`.
    pub(crate) seconds: HashMap<String, f64>,
}

impl<'a> Peer<'a> {
    /// Runs `peers.py` on the CSV files in `folder`.
    pub(crate) fn run(name: &'a str, folder: &'a Path, tables: &str, workload: &Value) -> Outcome<Self> {
        fs::write(folder.join("tables.json"), tables)?;
        fs::write(folder.join("workload.json"), workload.to_string())?;
        succeed(python()?.arg(format!("{HERE}/peers.py")).arg(name).arg(folder))?;
        Ok(Self {
            name,
            folder,
            seconds: serde_json::from_slice(&fs::read(folder.join(format!("{name}.json")))?)?,
        })
    }

    /// Fails unless its answer to the question with this number is the entrant's.
    pub(crate) fn check(&self, number: usize, entrant: &Entrant<'_>) -> Outcome {
        let answer = fs::read_to_string(self.folder.join(format!("{}-{number}.jsonl", self.name)))?;
        entrant.check(self.name, answer.lines().map(|line| Ok(serde_json::from_str(line)?)))
    }
}

pub(crate) fn succeed(command: &mut Command) -> Outcome {
    if command.status()?.success() { Ok(()) } else { Err(format!("{command:?} failed").into()) }
}

/// Python with the peers installed, in an environment that is made under the target folder on first use.
pub(crate) fn python() -> Outcome<Command> {
    let environment = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("peers");
    let python = environment.join("bin/python");
    if !python.exists() {
        succeed(Command::new("python3").args(["-m", "venv"]).arg(&environment))?;
    }
    let install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--requirement"];
    succeed(Command::new(&python).args(install).arg(format!("{HERE}/requirements.txt")))?;
    Ok(Command::new(python))
}
