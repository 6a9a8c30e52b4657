//! Fuzzes the reader that `FUZZ` names. `docs/architecture.md` says how to run it.

#![no_main]

#[path = "../../tests/hostile/edit.rs"]
mod edit;
#[path = "../../tests/hostile/graphs.rs"]
mod graphs;
#[path = "../../tests/hostile/seeds.rs"]
mod seeds;
#[path = "../../tests/hostile/targets.rs"]
mod targets;

use std::collections::BTreeSet;
use std::fs;
use std::sync::LazyLock;

use graphfold::QueryBuilder;
use graphs::Graph;
use libfuzzer_sys::{fuzz_mutator, fuzz_target};
use targets::{TARGETS, Target};

const CHUNK: &str = "chunk";

/// `None` stands for the chunk decoder.
static TARGET: LazyLock<Option<&Target>> = LazyLock::new(|| {
    let name = std::env::var("FUZZ").unwrap_or_default();
    let target = TARGETS.iter().find(|target| target.name == name);
    assert!(
        target.is_some() || name == CHUNK,
        "set FUZZ to {CHUNK} or one of {:?}",
        TARGETS.map(|it| it.name)
    );
    target
});

/// It has chunks of every kind.
static STORE: Graph = Graph::new(|| {
    let mut db = graphs::awkward();
    let values = [(1, vec![0.5]).into(), ("k", vec![7_u8]).into(), ("text", "é").into()];
    db.exec_mut(QueryBuilder::insert().nodes().count(3).values_uniform(values).query()).unwrap();
    db.exec_mut(QueryBuilder::insert().index("text").query()).unwrap();
    db.exec_mut(QueryBuilder::remove().ids(2).query()).unwrap();
    db
});

/// Puts the seeds into the target's corpus, and their words into its dictionary.
fn sow() {
    let folder = format!("fuzz/corpus/{}", TARGET.map_or(CHUNK, |target| target.name));
    let texts = TARGET.map_or_else(Vec::new, |target| (target.seeds)());
    let seeds = match *TARGET {
        Some(_) => texts.iter().map(|text| text.clone().into_bytes()).collect(),
        None => graphfold::fuzzing::chunks(&STORE).unwrap(),
    };
    fs::create_dir_all(&folder).unwrap();
    for (number, seed) in seeds.iter().enumerate() {
        fs::write(format!("{folder}/seed-{number}"), seed).unwrap();
    }
    let words = texts.iter().flat_map(|text| edit::pieces(text));
    let words = words.filter(|word| word.is_ascii() && (2..32).contains(&word.len()));
    let lines: BTreeSet<_> =
        words.chain(["9223372036854775807"]).map(|word| format!("\"{word}\"\n")).collect();
    fs::write(folder + ".dict", String::from_iter(lines)).unwrap();
}

fuzz_target!(init: sow(), |input: &[u8]| match *TARGET {
    Some(target) => drop(target.accepts(input)),
    None => graphfold::fuzzing::read_chunk(&STORE, input).unwrap(),
});

fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    static DONORS: LazyLock<Vec<String>> = LazyLock::new(|| TARGET.map_or_else(Vec::new, |it| (it.seeds)()));
    let rng = &mut fastrand::Rng::with_seed(seed.into());
    // Most edits are by the word, so that many mutants get past the parser.
    match (str::from_utf8(&data[..size]), rng.choice(&*DONORS)) {
        (Ok(text), Some(donor)) if rng.u8(..4) > 0 => {
            let mutant = edit::mutate(text, donor, rng);
            let size = mutant.len().min(max_size);
            data[..size].copy_from_slice(&mutant.as_bytes()[..size]);
            size
        }
        _ => libfuzzer_sys::fuzzer_mutate(data, size, max_size),
    }
});
