//! Creates a database file, compiles a query once, and runs it from several threads.

use std::error::Error;
use std::thread;

use graphfold::{Compiler, Db, Params, Schema};

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/sample");

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("isles.gf");
    let schema = Schema::load(format!("{SAMPLE}/schema.graphql"))?;
    Db::create(&path, &schema)?.import([SAMPLE])?;

    // Compiling needs only the schema. The query and the database can both be shared.
    let reachable = Compiler::new(&schema).compile_file(format!("{SAMPLE}/queries/reachable.graphql"))?;
    let db = Db::open(&path)?;
    let harbours = db.compile("query @relaxed { Harbour { code @output } }")?;
    let codes = db.run(&harbours, &Params::new())?.deserialize().collect::<Result<Vec<(String,)>, _>>()?;

    let count_from = |code: &str| -> graphfold::Result<usize> {
        db.run(&reachable, &Params::new().with("from", code))?
            .try_fold(0, |count, row| row.map(|_| count + 1))
    };
    thread::scope(|scope| {
        let runs: Vec<_> = codes.iter().map(|(code,)| (code, scope.spawn(|| count_from(code)))).collect();
        for (code, run) in runs {
            println!("{} stops can be reached from {code}", run.join().map_err(|_| "a thread panicked")??);
        }
        Ok(())
    })
}
