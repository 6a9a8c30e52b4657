//! The word rules: text splits at whatever is no letter or digit, and is lower-cased.
//!
//! Invariant: a user's query is only words. The one mark with a meaning is a `*` straight after one.

use smallvec::{SmallVec, smallvec};

/// The words of a query.
#[derive(Clone, Debug)]
pub(crate) struct Words(Vec<Word>);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Word {
    pub(super) text: String,
    pub(super) is_prefix: bool,
}

impl Words {
    pub(crate) fn parse(query: &str) -> Self {
        let mut words = Vec::new();
        for_each_word(query, |word, rest| {
            words.push(Word { text: word.to_owned(), is_prefix: rest.starts_with('*') });
        });
        words.sort_unstable();
        words.dedup();
        Self(words)
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    #[cfg(feature = "fulltext")]
    pub(super) fn iter(&self) -> impl Iterator<Item = &Word> {
        self.0.iter()
    }

    /// Whether the text holds every word. A query without words matches nothing.
    pub(crate) fn match_in(&self, text: &str) -> bool {
        // Each byte of the text, lower-cased, ends at most a few different words or prefixes.
        (1..=text.len() * 4).contains(&self.0.len()) && !self.frequencies_in(text).0.contains(&0)
    }

    /// How often the text holds each word, and how many words it has.
    pub(super) fn frequencies_in(&self, text: &str) -> (SmallVec<[u32; 8]>, usize) {
        #[cfg(all(test, feature = "fulltext"))]
        super::tests::SPLIT.set(super::tests::SPLIT.get() + 1);
        let (mut frequencies, mut length) = (smallvec![0; self.0.len()], 0);
        for_each_word(text, |found, _| {
            length += 1;
            for (word, frequency) in self.0.iter().zip(&mut frequencies) {
                *frequency += u32::from(if word.is_prefix {
                    found.starts_with(&word.text)
                } else {
                    found == word.text
                });
            }
        });
        (frequencies, length)
    }
}

/// Visits each word in lower case, with the text that follows it.
pub(super) fn for_each_word(text: &str, mut visit: impl FnMut(&str, &str)) {
    let (mut rest, mut lower) = (text, String::new());
    while let Some(start) = rest.find(char::is_alphanumeric) {
        let word;
        rest = &rest[start..];
        (word, rest) = rest.split_at(rest.find(|c: char| !c.is_alphanumeric()).unwrap_or(rest.len()));
        if word.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit()) {
            visit(word, rest);
        } else {
            lower.clear();
            // A final sigma is the same letter, and a prefix cannot know whether it is final.
            lower.extend(
                word.chars()
                    .flat_map(char::to_lowercase)
                    .map(|letter| if letter == 'ς' { 'σ' } else { letter }),
            );
            visit(&lower, rest);
        }
    }
}
