//! Compiles users' regular expressions, a few bytes of which can take megabytes.
//!
//! Invariant: a pattern that [`RegexBudget`] admits is one that [`compile_regex`] compiles.

use regex::{Error, Regex, RegexBuilder};

/// The limits to try in turn. The library does not report a pattern's size, but it gives up early on a small limit.
const SIZES: [usize; 4] = [4 << 10, 64 << 10, 1 << 20, MAX_BYTES];
const MAX_BYTES: usize = 10 << 20;
const MAX_TOTAL_BYTES: usize = 64 << 20;

pub(crate) fn compile_regex(pattern: &str) -> Result<Regex, Error> {
    compile_within(pattern, MAX_BYTES)
}

/// A bound on the size of the compiled pattern.
pub(crate) fn regex_footprint(pattern: &str) -> Result<usize, Error> {
    for bytes in SIZES {
        match compile_within(pattern, bytes) {
            Err(Error::CompiledTooBig(_)) => {}
            outcome => return outcome.map(|_| bytes),
        }
    }
    Err(Error::CompiledTooBig(MAX_BYTES))
}

fn compile_within(pattern: &str, bytes: usize) -> Result<Regex, Error> {
    RegexBuilder::new(pattern).nest_limit(100).size_limit(bytes).build()
}

/// Bounds the work on the patterns of a query or of its parameters, which comes before a run's limits apply.
#[derive(Default)]
pub(crate) struct RegexBudget {
    spent: usize,
}

impl RegexBudget {
    /// Charges a pattern to the budget. The error says in one line why it is refused.
    pub(crate) fn admit(&mut self, pattern: &str) -> Result<(), String> {
        if self.spent <= MAX_TOTAL_BYTES {
            self.spent += regex_footprint(pattern).map_err(|error| {
                self.spent += if let Error::CompiledTooBig(bytes) = error { bytes } else { 0 };
                let report = error.to_string();
                report.lines().next_back().unwrap_or_default().trim_start_matches("error: ").to_owned()
            })?;
        }
        if self.spent > MAX_TOTAL_BYTES {
            return Err(format!(
                "compiled, the patterns pass the limit of {} MiB in all",
                MAX_TOTAL_BYTES >> 20
            ));
        }
        Ok(())
    }
}
