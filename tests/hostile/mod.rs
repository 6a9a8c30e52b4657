//! No damage to any input causes a panic, a hang or an internal error. `fuzz/` searches further from the same seeds.

pub(crate) mod edit;
mod graphs;
mod seeds;
mod targets;

use fastrand::Rng;

use targets::{TARGETS, Target};

fn accepts(target: &Target, input: &str) -> bool {
    std::panic::catch_unwind(|| target.accepts(input.as_bytes()))
        .unwrap_or_else(|_| panic!("{}: {input:?}", target.name))
}

#[test]
fn edited_seeds() {
    const ROUNDS: usize = 150;
    for target in &TARGETS {
        let (seeds, mut rng) = ((target.seeds)(), Rng::with_seed(1));
        let mutants = (0..ROUNDS).map(|_| {
            let [text, donor] = [(); 2].map(|()| rng.choice(&seeds).unwrap());
            edit::mutate(text, donor, &mut rng)
        });
        let accepted = mutants.filter(|mutant| accepts(target, mutant)).count();
        assert!((ROUNDS / 50..ROUNDS).contains(&accepted), "{}: {accepted} are accepted", target.name);
    }
}
