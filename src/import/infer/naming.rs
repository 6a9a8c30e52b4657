//! Makes GraphQL names of the labels, file names and column names that data has.

use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;

use crate::io::spelling::fold;

/// The letters of Western languages, and what stands for them in a name.
const LETTERS: [(&str, &str); 11] = [
    ("àáâãäå", "a"),
    ("ç", "c"),
    ("èéêë", "e"),
    ("ìíîï", "i"),
    ("ñ", "n"),
    ("òóôõöø", "o"),
    ("ùúûü", "u"),
    ("ýÿ", "y"),
    ("æ", "ae"),
    ("œ", "oe"),
    ("ß", "ss"),
];

/// Names that must differ from each other, as those of types do, or those of one type's fields.
#[derive(Default)]
pub(super) struct Namespace {
    taken: HashSet<String>,
    /// The last number that went after each name.
    numbers: HashMap<String, usize>,
    /// How many names have each folded form.
    folded: HashMap<String, usize>,
}

impl Namespace {
    /// Makes an unused name of the text, and reserves it. `fallback` serves for text that has no letter to keep.
    pub(super) fn claim(&mut self, text: &str, fallback: &str) -> String {
        let attested = if is_name(text) { text.to_owned() } else { words(text, fallback) };
        let mut name = attested.clone();
        while !self.taken.insert(name.clone()) {
            let number = self.numbers.entry(attested.clone()).or_insert(1);
            *number += 1;
            name = format!("{attested}_{number}");
        }
        *self.folded.entry(fold(&name)).or_default() += 1;
        name
    }

    /// The spellings by which an import would not find the name. Ask once all names are claimed.
    pub(super) fn unmatched<'a>(&self, name: &str, spellings: &'a IndexSet<String>) -> Vec<&'a String> {
        let folded = Some(fold(name)).filter(|folded| self.folded.get(folded) == Some(&1));
        spellings.iter().filter(|&written| written != name && folded != Some(fold(written))).collect()
    }
}

fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| first == '_' || first.is_ascii_alphabetic())
        && text.bytes().all(|byte| byte == b'_' || byte.is_ascii_alphanumeric())
        && !text.starts_with("__")
        && !text.starts_with("_x_")
}

/// From `Länge (km)` to `lange_km`.
fn words(text: &str, fallback: &str) -> String {
    let mut ascii = String::new();
    for letter in text.to_lowercase().chars() {
        match LETTERS.iter().find(|(letters, _)| letters.contains(letter)) {
            Some((_, plain)) => ascii.push_str(plain),
            None => ascii.push(if letter.is_ascii_alphanumeric() { letter } else { ' ' }),
        }
    }
    let name = ascii.split_whitespace().collect::<Vec<_>>().join("_");
    match name.chars().next() {
        None => fallback.to_owned(),
        Some(first) if first.is_ascii_digit() => format!("_{name}"),
        Some(_) => name,
    }
}
