//! The seeded cases that the tests run: a graph, queries on it, and their right answers.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::ops::Range;

use fastrand::Rng;

use super::answer::Answer;
use super::engine::{Compiled, Fault};
use super::generate::{Language, pick, random_graph, random_query};
use super::graph::Graph;
use super::naive::evaluate;
use super::print::print;
use super::query::{Dialect, Query};

pub(crate) const SEEDS: Range<u64> = 0..40;

const DIALECTS: [Language; 4] = [
    Language::Full(Dialect::Classic),
    Language::Full(Dialect::Relaxed),
    Language::Full(Dialect::Trustfall),
    Language::Full(Dialect::Relaxed),
];

pub(crate) struct Case {
    pub(crate) query: Query,
    pub(crate) answer: Answer,
    pub(crate) forms: BTreeSet<&'static str>,
    /// Filled by the first run, for the others.
    pub(crate) compiled: OnceCell<Result<Compiled, Fault>>,
}

/// The seeds in `GRAPHFOLD_SEEDS=from..to`, or else `default`.
pub(crate) fn seeds(default: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var("GRAPHFOLD_SEEDS") else { return default };
    let range = text.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    range.filter(|range| !range.is_empty()).expect("GRAPHFOLD_SEEDS is a range such as 100..200")
}

pub(crate) fn small_graph(rng: &mut Rng) -> Graph {
    let size = pick(rng, &[3, 6, 9, 12, 12, 16, 16, 24, 40]);
    random_graph(rng, size)
}

/// How many steps the naive evaluator may take on a query, which also bounds the rows.
pub(crate) fn budget(graph: &Graph) -> usize {
    1500 + 6 * graph.nodes.len()
}

pub(crate) fn small_cases(seed: u64) -> (Graph, Vec<Case>) {
    let mut rng = Rng::with_seed(seed);
    let graph = small_graph(&mut rng);
    let cases = random_cases(&mut rng, &graph, 40);
    (graph, cases)
}

pub(crate) fn random_cases(rng: &mut Rng, graph: &Graph, count: usize) -> Vec<Case> {
    DIALECTS.iter().cycle().take(count).map(|&language| random_case(rng, graph, language)).collect()
}

/// Draws queries until one is within the budget. Most of those without rows or outputs are passed over.
pub(crate) fn random_case(rng: &mut Rng, graph: &Graph, language: Language) -> Case {
    loop {
        let (query, forms) = random_query(rng, graph, language);
        if print(&query).columns.is_empty() && (query.dialect != Dialect::Trustfall || rng.u8(..10) != 0) {
            continue;
        }
        match evaluate(graph, &query, budget(graph)) {
            Some(answer) if !answer.table.page.is_empty() || rng.u8(..8) == 0 => {
                return Case { query, answer, forms, compiled: OnceCell::new() };
            }
            _ => {}
        }
    }
}
