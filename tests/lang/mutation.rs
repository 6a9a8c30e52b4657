//! No damage to a query or a schema causes a panic, in compiling or in printing.

use std::fmt::Display;

use fastrand::Rng;
use graphfold::{Compiler, Dialect, Result, Schema};

use super::{LIBRARY, LIBRARY_SDL, cases};
use crate::hostile::edit::mutate;

/// Also checks that some mutants get through, so that the later stages are reached.
pub(crate) fn survive<T: Display>(seeds: &[&str], rounds: usize, run: impl Fn(&str, &mut Rng) -> Result<T>) {
    let mut rng = Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..rounds {
        let [text, donor] = [(); 2].map(|()| seeds[rng.usize(..seeds.len())]);
        let mutant = mutate(text, donor, &mut rng);
        let result = run(&mutant, &mut rng);
        accepted += usize::from(result.is_ok());
        let printed = result.map_or_else(|error| error.to_string(), |value| value.to_string());
        assert!(!printed.is_empty(), "{mutant}");
    }
    assert!(accepted > rounds / 100, "only {accepted} mutants were accepted");
}

#[test]
fn queries() {
    let files = [include_str!("query_rules.txt"), include_str!("types.txt"), include_str!("plans.txt")];
    let seeds: Vec<_> = files.into_iter().flat_map(cases).map(|(_, query)| query).collect();
    survive(&seeds, 3000, |query, rng| {
        let compiler = Compiler::new(&LIBRARY);
        match rng.u8(..6) {
            0 => compiler.dialect(Dialect::Classic).compile(query),
            1 => compiler.dialect(Dialect::Relaxed).compile(query),
            _ => compiler.compile(query),
        }
    });
}

#[test]
fn schemas() {
    let seeds: Vec<_> =
        cases(include_str!("schema_rules.txt")).map(|(_, sdl)| sdl).chain([LIBRARY_SDL]).collect();
    survive(&seeds, 2000, |sdl, _| {
        let query =
            Compiler::new(&Schema::parse(sdl)?).compile("{ A { a @output next @recurse(depth: 2) } }");
        Ok(query.map_or_else(|error| error.to_string(), |query| query.to_string()))
    });
}
