//! Seeded random graphs and queries, on an engine and on the native executor.

use std::collections::BTreeMap;

use graphfold::{Compiler, Db, Dialect, Engine, Error, ErrorKind, Import, Params, Result, Rows, Schema};

use super::code;
use crate::reference::answer::Record;
use crate::reference::case::{Case, small_cases};
use crate::reference::print::print;
use crate::reference::{query, schema};

/// PostgreSQL's text has no U+0000, so the next character, which sorts alike, stands in for it.
const NUL: [&str; 2] = [r"\u0000", r"\u0001"];

#[derive(Debug, Default)]
pub(super) struct Tally {
    pub(super) answered: usize,
    pub(super) refused: usize,
    /// A Float left its range, where the native executor goes on with null or zero.
    pub(super) out_of_range: usize,
    reasons: BTreeMap<String, usize>,
    faults: Vec<String>,
}

/// Runs the first cases of each seed. `engine_for` exports the graph.
pub(super) fn check(
    seeds: std::ops::Range<u64>,
    cases: usize,
    mut engine_for: impl FnMut(&Db) -> Engine,
) -> Tally {
    let mut tally = Tally::default();
    for seed in seeds {
        let (graph, all) = small_cases(seed);
        let db = Db::in_memory(&Schema::parse(&schema::sdl()).unwrap()).unwrap();
        db.import_with(
            Import::new().text("graph.jsonl", graph.json_lines(1).concat().replace(NUL[0], NUL[1])),
        )
        .unwrap();
        let engine = engine_for(&db);
        all.iter().take(cases).for_each(|case| tally.add(seed, case, &db, &engine));
    }
    let shown = &tally.faults[..tally.faults.len().min(8)];
    assert!(shown.is_empty(), "{} faults:\n{}", tally.faults.len(), shown.join("\n\n"));
    println!("{tally:?}");
    tally
}

impl Tally {
    fn add(&mut self, seed: u64, case: &Case, db: &Db, engine: &Engine) {
        let printed = print(&case.query);
        let dialect = match case.query.dialect {
            query::Dialect::Classic => Dialect::Classic,
            query::Dialect::Relaxed => Dialect::Relaxed,
            query::Dialect::Trustfall => Dialect::Trustfall,
        };
        let query = Compiler::new(&db.schema()).dialect(dialect).compile(&printed.text).unwrap();
        let json = serde_json::to_string(&printed.parameters).unwrap().replace(NUL[0], NUL[1]);
        let params = Params::from_json(&json).unwrap();
        let overflows = |error: &Error| error.kind() == ErrorKind::Overflow;
        match (records(engine.run(&query, &params)), records(db.run(&query, &params))) {
            // Where the two differ, it must be in what the language leaves open, such as the order of ties.
            (Ok(rows), Ok(native)) if rows == native || case.answer.allows(&rows) => self.answered += 1,
            (Err(error), _) if overflows(&error) && case.answer.may_overflow => self.answered += 1,
            (Err(error), _) if overflows(&error) && error.to_string().contains("value out of range") => {
                self.out_of_range += 1;
            }
            (Err(error), _)
                if code(&error) == "unsupported-by-engine" && !error.to_string().contains("this kind of") =>
            {
                self.refused += 1;
                *self.reasons.entry(error.diagnostics().unwrap()[0].message().to_owned()).or_default() += 1;
            }
            outcomes => {
                let [own, native] = <[_; 2]>::from(outcomes)
                    .map(|rows| format!("{:?}", rows.map(|it| serde_json::json!(it).to_string())));
                self.faults.push(format!(
                    "seed {seed}: {}{json}\nengine: {own:.900}\nnative: {native:.900}",
                    printed.text
                ));
            }
        }
    }
}

fn records(rows: Result<Rows>) -> Result<Vec<Record>> {
    rows?
        .map(|row| {
            Ok(serde_json::from_str(&serde_json::to_string(&row?).unwrap().replace(NUL[1], NUL[0])).unwrap())
        })
        .collect()
}
