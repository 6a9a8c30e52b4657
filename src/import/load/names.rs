//! Finds the schema's name for a label, a file or a column, however its words are joined and capitalised.

use foldhash::HashMap;

use crate::diagnostic::nearest;
use crate::io::spelling::fold;

/// Finds a name as it is written, or else in another spelling if only one name fits.
#[derive(Default)]
pub(super) struct NameIndex<'a> {
    pub(super) listed: Vec<&'a str>,
    exact: HashMap<&'a str, usize>,
    /// `None` where several names fit.
    in_any_case: HashMap<String, Option<usize>>,
    folded: HashMap<String, Option<usize>>,
}

impl<'a> NameIndex<'a> {
    /// `aliases` are the further names that the schema gives with `@written`.
    pub(super) fn add(&mut self, number: usize, name: &'a str, aliases: &'a [String]) {
        self.listed.push(name);
        self.exact.entry(name).or_insert(number);
        self.exact.extend(aliases.iter().map(|name| (name.as_str(), number)));
        for (names, key) in [(&mut self.in_any_case, name.to_lowercase()), (&mut self.folded, fold(name))] {
            names.entry(key).and_modify(|only| *only = None).or_insert(Some(number));
        }
    }

    #[inline]
    pub(super) fn find(&self, name: &str) -> Option<usize> {
        self.exact.get(name).copied().or_else(|| self.find_loosely(name.trim()))
    }

    fn find_loosely(&self, name: &str) -> Option<usize> {
        *self.in_any_case.get(&name.to_lowercase()).or_else(|| self.folded.get(&fold(name)))?
    }

    pub(super) fn nearest(&self, name: &str) -> Option<&'a str> {
        nearest(name, self.listed.iter().copied())
    }
}
