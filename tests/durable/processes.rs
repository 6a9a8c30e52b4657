//! Real processes that write to one file and are killed, while this one reads it and backs it up.

use std::io::{BufRead, BufReader, Lines};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;

use graphfold::testing::TuneStore;
use graphfold::{Db, DbOptions, Params, QueryBuilder as Q, QueryError, Schema, TransactionMut};

const SCHEMA: &str = "type Step { n: Int! @key  out_to: [Mark] }  type Mark { n: Int! @index }";
/// Tells a copy of this test binary which file to write to.
const DATABASE: &str = "GRAPHFOLD_TEST_WRITE_TO";

/// Adds a step, its mark and the edge between them, and moves the counter on.
fn add_step(transaction: &mut TransactionMut<'_>) -> Result<i64, QueryError> {
    let n = transaction.exec(Q::select().ids("counter").query())?.elements[0].required::<i64>("n")? + 1;
    let step =
        transaction.exec_mut(Q::insert().nodes().of_type("Step").values([[("n", n).into()]]).query())?;
    let mark =
        transaction.exec_mut(Q::insert().nodes().of_type("Mark").values([[("n", n).into()]]).query())?;
    transaction.exec_mut(Q::insert().edges().of_type("to").from(&step).to(&mark).query())?;
    transaction.exec_mut(Q::insert().values([[("n", n).into()]]).ids("counter").query())?;
    Ok(n)
}

/// The number of steps, each of which must be whole.
fn whole_steps(db: &Db) -> i64 {
    let query = "query @relaxed { Step { n @output @order out_to { mark: n @output } } }";
    let query = db.compile(query).unwrap();
    db.transaction(|state| {
        let count: i64 = state.exec(Q::select().ids("counter").query())?.elements[0].required("n")?;
        let rows: Result<Vec<(i64, i64)>, _> = state.run(&query, &Params::new())?.deserialize().collect();
        assert_eq!(rows?, (1..=count).map(|n| (n, n)).collect::<Vec<_>>());
        assert_eq!(state.exec(Q::search().elements().query())?.result, 3 * count + 1);
        Ok::<_, QueryError>(count)
    })
    .unwrap()
}

struct Writer(Child, Lines<BufReader<ChildStdout>>);

impl Writer {
    fn start(path: &Path) -> Self {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args([
            "--nocapture",
            "--exact",
            "durable::processes::readers_see_whole_commits_and_a_kill_loses_none",
        ]);
        let mut child = command.env(DATABASE, path).stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        Self(child, lines)
    }

    /// The next commit that it reports.
    fn acknowledged(&mut self) -> Option<i64> {
        self.1.find_map(|line| line.unwrap().split_once("committed ")?.1.parse().ok())
    }

    /// Sends SIGKILL, and returns the last commit that it had yet reported.
    fn kill(mut self) -> Option<i64> {
        assert!(self.0.try_wait().unwrap().is_none(), "the writer failed");
        self.0.kill().unwrap();
        std::iter::from_fn(|| self.acknowledged()).last()
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn readers_see_whole_commits_and_a_kill_loses_none() {
    if let Some(path) = std::env::var_os(DATABASE) {
        let mut db = Db::open(path).unwrap();
        loop {
            println!("committed {}", db.transaction_mut(add_step).unwrap());
        }
    }
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let path = folder.path().join("a.gf");
    let mut db = DbOptions::new().chunk_size(8).create(&path, &Schema::parse(SCHEMA).unwrap()).unwrap();
    db.exec_mut(Q::insert().values([[("n", 0).into()]]).ids("counter").query()).unwrap();
    drop(db);
    for round in 0..8 {
        let (mut first, mut acknowledged) = (Writer::start(&path), 0);
        let reader = Db::open(&path).unwrap();
        for _ in 0..3 {
            acknowledged = first.acknowledged().unwrap();
            assert!(whole_steps(&reader) >= acknowledged);
        }
        if round % 4 == 0 {
            let copy = folder.path().join(format!("{round}.gf"));
            reader.backup(&copy).unwrap();
            reader.verify().unwrap();
            let copy = Db::open(copy).unwrap();
            copy.verify().unwrap();
            assert!(whole_steps(&copy) >= acknowledged);
        }
        // In every other round a reader and a second writer outlive the crash.
        let mut survivors = (round % 2 == 1).then(|| (reader, Writer::start(&path)));
        std::thread::sleep(Duration::from_micros(rng.u64(..30_000)));
        acknowledged = first.kill().unwrap_or(acknowledged);
        if let Some((reader, second)) = &mut survivors {
            while second.acknowledged().unwrap() <= acknowledged + 1 {}
            acknowledged += 2;
            assert!(whole_steps(reader) >= acknowledged);
        }
        acknowledged = survivors.and_then(|(_, second)| second.kill()).unwrap_or(0).max(acknowledged);
        let reopened = Db::open(&path).unwrap();
        reopened.verify().unwrap();
        assert!(whole_steps(&reopened) >= acknowledged);
    }
}
