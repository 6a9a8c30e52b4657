//! The engine equals the naive evaluator, however the data is stored and whichever rewrites are made.

use fastrand::Rng;
use graphfold::testing::Switch;

use super::case::{Case, SEEDS, random_cases, seeds, small_cases};
use super::engine::{Layout, Settings};
use super::generate::{pick, random_graph};
use super::graph::Graph;
use super::trial::{Loaded, check_seeds};

/// One seed in so many also makes a large graph, on which costs and threads come into play.
const LARGE_EVERY: u64 = 20;

#[test]
fn on_small_graphs() {
    check_seeds(seeds(SEEDS), |seed| {
        let (graph, cases) = small_cases(seed);
        check_cases(seed, &graph, &cases, &[2, 4, 8])
    });
}

#[test]
fn on_large_graphs() {
    check_seeds(seeds(SEEDS).filter(|seed| seed % LARGE_EVERY == 0), |seed| {
        let mut rng = Rng::with_seed(seed);
        let size = rng.usize(2000..3000);
        let graph = random_graph(&mut rng, size);
        check_cases(seed, &graph, &random_cases(&mut rng, &graph, 16), &[16, 64])
    });
}

fn check_cases(seed: u64, graph: &Graph, cases: &[Case], tiny_sizes: &[usize]) -> Result<(), String> {
    let mut rng = Rng::with_seed(!seed);
    let mut imports = [1, rng.usize(2..=4)];
    rng.shuffle(&mut imports);
    let stores = [
        Loaded::new(seed, graph, Layout { chunk_size: None, imports: imports[0] }),
        Loaded::new(
            seed,
            graph,
            Layout { chunk_size: Some(pick(&mut rng, tiny_sizes)), imports: imports[1] },
        ),
    ];
    for (turn, case) in cases.iter().enumerate() {
        for mut settings in switchings(&mut rng, seed as usize + turn) {
            settings.batch_size = rng.bool().then(|| pick(&mut rng, tiny_sizes) - 1);
            settings.threads = pick(&mut rng, &[1, 1, 1, 3]);
            stores[rng.usize(..stores.len())].check(case, &settings)?;
        }
    }
    Ok(())
}

/// The ways to switch the rewrites for one query. The third differs from turn to turn, and so does the
/// rewrite that is the odd one out in it.
fn switchings(rng: &mut Rng, turn: usize) -> [Settings; 3] {
    let all_but_one = |all, one| {
        let mut settings = Settings::all(all);
        let odd = turn % settings.rewrites.len();
        settings.rewrites[odd].1 = one;
        settings
    };
    let third = match rng.u8(..4) {
        0 => Settings::all(Switch::Off),
        1 => all_but_one(Switch::Off, Switch::Forced),
        2 => all_but_one(pick(rng, &[Switch::ByCost, Switch::Forced]), Switch::Off),
        _ => {
            let mut mixed = Settings::all(Switch::Off);
            for (_, switch) in &mut mixed.rewrites {
                *switch = pick(rng, &[Switch::Off, Switch::ByCost, Switch::Forced]);
            }
            mixed
        }
    };
    [Settings::all(Switch::ByCost), Settings::all(Switch::Forced), third]
}
