//! No damage to a query or a schema causes a panic, in compiling or in printing.

use std::fmt::Display;

use fastrand::Rng;
use graphfold::{Compiler, Dialect, Result, Schema};

use super::{LIBRARY, LIBRARY_SDL, cases};

const ODD_PIECES: [&str; 12] =
    ["\"", "\"\"\"", "\\", "\r", "\n", "#", "é", "\u{feff}", "\0", "-1", "\\u00e9", "= 1"];

/// Words, and the single characters between them.
fn pieces(text: &str) -> Vec<&str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut pieces = Vec::new();
    for chunk in text.split_inclusive(|c| !is_word(c)) {
        let (word, rest) = chunk.split_at(chunk.trim_end_matches(|c| !is_word(c)).len());
        pieces.extend([word, rest].into_iter().filter(|piece| !piece.is_empty()));
    }
    pieces
}

/// Swapping a word for a word, or a stretch between spaces for another, often leaves the syntax whole.
fn mutate(text: &str, donor: &str, rng: &mut Rng) -> String {
    let by_stretch = rng.bool();
    let split = |text| if by_stretch { str::split_inclusive(text, ' ').collect() } else { pieces(text) };
    let (mut own, donor): (Vec<&str>, Vec<&str>) = (split(text), split(donor));
    for _ in 0..rng.usize(1..3) {
        let (at, piece) = (rng.usize(..own.len()), donor[rng.usize(..donor.len())]);
        match rng.u8(..8) {
            0 => own[at] = "",
            1 => own.insert(at, ODD_PIECES[rng.usize(..ODD_PIECES.len())]),
            2..5 => own.insert(at, piece),
            _ => own[at] = piece,
        }
    }
    own.concat()
}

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
