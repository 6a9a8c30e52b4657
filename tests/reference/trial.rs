//! One run of the engine against the right answers, and the report of a run that fails.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use graphfold::testing::Switch;
use graphfold::{Db, ErrorKind};

use super::answer::{Answer, Record};
use super::case::{Case, budget};
use super::engine::{self, Fault, Layout, Settings};
use super::graph::Graph;
use super::naive::evaluate;
use super::print::print;
use super::query::Query;
use super::schema;
use super::shrink::{shrink_graph, shrink_query};

pub(crate) type Outcome = Result<Vec<Record>, Fault>;

/// A graph as the engine holds it.
pub(crate) struct Loaded<'a> {
    seed: u64,
    graph: &'a Graph,
    layout: Layout,
    db: Db,
}

impl<'a> Loaded<'a> {
    pub(crate) fn new(seed: u64, graph: &'a Graph, layout: Layout) -> Self {
        Self { seed, graph, layout, db: engine::load(graph, layout) }
    }

    /// Runs the case. If its outcome is not right, the error describes the smallest case found that fails alike.
    pub(crate) fn check(&self, case: &Case, settings: &Settings) -> Result<(), String> {
        let compiled = case.compiled.get_or_init(|| engine::compile(&case.query));
        let outcome =
            compiled.as_ref().map_err(Fault::clone).and_then(|compiled| compiled.run(&self.db, settings));
        if is_right(&outcome, &case.answer) {
            Ok(())
        } else {
            Err(self.shrink(&case.query, settings, &outcome))
        }
    }

    fn shrink(&self, query: &Query, settings: &Settings, first: &Outcome) -> String {
        let fails = |db: &Db, graph: &Graph, query: &Query, settings: &Settings| {
            evaluate(graph, query, budget(self.graph)).is_some_and(|answer| {
                let outcome = run(db, query, settings);
                symptom(&outcome) == symptom(first) && !is_right(&outcome, &answer)
            })
        };
        let query = shrink_query(query.clone(), |query| fails(&self.db, self.graph, query, settings));
        let graph = shrink_graph(self.graph.clone(), |graph| {
            fails(&engine::load(graph, self.layout), graph, &query, settings)
        });
        let small = Loaded::new(self.seed, &graph, self.layout);
        let mut settings = settings.clone();
        for position in 0..settings.rewrites.len() {
            let mut simpler = settings.clone();
            simpler.rewrites[position].1 = Switch::Off;
            if fails(&small.db, &graph, &query, &simpler) {
                settings = simpler;
            }
        }
        let query = shrink_query(query, |query| fails(&small.db, &graph, query, &settings));
        small.describe(&query, &settings)
    }

    fn describe(&self, query: &Query, settings: &Settings) -> String {
        let Self { seed, layout, .. } = self;
        let Settings { batch_size, threads, .. } = settings;
        let rewrites: Vec<_> = settings.rewrites.iter().filter(|rewrite| rewrite.1 != Switch::Off).collect();
        let printed = print(query);
        let mut report = format!(
            "seed {seed}, {layout:?}, batch size {batch_size:?}, {threads} threads, rewrites off but for {rewrites:?}\n\
             {:?} query: {}parameters: {}\nexpected {}",
            query.dialect,
            printed.text,
            serde_json::to_string(&printed.parameters).unwrap(),
            evaluate(self.graph, query, usize::MAX).unwrap(),
        );
        match run(&self.db, query, settings) {
            Ok(rows) => {
                writeln!(report, "but got {} rows", rows.len()).unwrap();
                for row in rows.iter().take(20) {
                    writeln!(report, "  {}", serde_json::to_string(row).unwrap()).unwrap();
                }
            }
            Err(Fault::Error(_, message)) => writeln!(report, "but got {message}").unwrap(),
            Err(fault) => writeln!(report, "but got {fault:?}").unwrap(),
        }
        let folder =
            Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("seed-{seed}-{}", self.graph.nodes.len()));
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join("schema.graphql"), schema::sdl()).unwrap();
        fs::write(folder.join("graph.jsonl"), self.graph.json_lines(1).concat()).unwrap();
        fs::write(folder.join("query.graphql"), printed.text).unwrap();
        format!("{report}The schema, the graph and the query are in {}\n", folder.display())
    }
}

fn run(db: &Db, query: &Query, settings: &Settings) -> Outcome {
    engine::compile(query)?.run(db, settings)
}

fn is_right(outcome: &Outcome, answer: &Answer) -> bool {
    match outcome {
        Ok(rows) => answer.allows(rows),
        Err(Fault::Error(kind, _)) => answer.may_overflow && *kind == ErrorKind::Overflow,
        Err(_) => false,
    }
}

/// What shrinking must keep, lest it turn one failure into another.
fn symptom(outcome: &Outcome) -> String {
    match outcome {
        Ok(_) => "wrong rows".into(),
        Err(Fault::Error(_, message)) => message.lines().take(1).collect(),
        Err(fault) => format!("{fault:?}"),
    }
}

/// Runs `check` on each seed, and fails with the first few reports.
pub(crate) fn check_seeds(seeds: impl Iterator<Item = u64>, check: impl Fn(u64) -> Result<(), String>) {
    let reports = seeds.filter_map(|seed| check(seed).err());
    let failures = reports.take(5).inspect(|report| println!("{report}")).count();
    assert_eq!(failures, 0, "the reports are above");
}
