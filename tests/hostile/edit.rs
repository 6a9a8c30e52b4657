//! Edits a text word by word, which often leaves its syntax whole.

use fastrand::Rng;

const ODD_PIECES: [&str; 12] =
    ["\"", "\"\"\"", "\\", "\r", "\n", "#", "é", "\u{feff}", "\0", "-1", "\\u00e9", "= 1"];
const ODD_NUMBERS: [&str; 9] = [
    "0",
    "-1",
    "65536",
    "4294967295",
    "4294967296",
    "9223372036854775807",
    "-9223372036854775808",
    "1e308",
    "1e-999",
];

/// Words, and the single characters between them.
pub(crate) fn pieces(text: &str) -> Vec<&str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut pieces = Vec::new();
    for chunk in text.split_inclusive(|c| !is_word(c)) {
        let (word, rest) = chunk.split_at(chunk.trim_end_matches(|c| !is_word(c)).len());
        pieces.extend([word, rest].into_iter().filter(|piece| !piece.is_empty()));
    }
    pieces
}

/// Swaps words, or stretches between spaces, commas or brackets, for the donor's.
pub(crate) fn mutate(text: &str, donor: &str, rng: &mut Rng) -> String {
    let ends: &[char] =
        rng.choice([&[][..], &[], &[' '], &[' '], &[',', '\n'], &['(', ')', '{', '}']]).unwrap();
    let split =
        |text| if ends.is_empty() { pieces(text) } else { str::split_inclusive(text, ends).collect() };
    let (mut own, donor): (Vec<&str>, Vec<&str>) = (split(text), split(donor));
    own.push("");
    for _ in 0..rng.usize(1..3) {
        let (at, piece) = (rng.usize(..own.len()), rng.choice(&donor).map_or("", |piece| piece));
        match rng.u8(..9) {
            0 => own[at] = "",
            1 => own.insert(at, rng.choice(ODD_PIECES).unwrap()),
            2 => {
                let numbers = own[at..].iter_mut().filter(|piece| piece.trim().parse::<u64>().is_ok());
                numbers.take(1).for_each(|number| *number = rng.choice(ODD_NUMBERS).unwrap());
            }
            3..6 => own.insert(at, piece),
            _ => own[at] = piece,
        }
    }
    own.concat()
}
