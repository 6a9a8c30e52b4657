//! Reads a table's values as people and spreadsheets write them: `1.234,5`, `31.03.2020`, `yes`.
//!
//! A value's *plain* form is the one that the rest of the project parses: `1234.5`, `2020-03-31`, `true`. A cell comes
//! here only if it is not plain or is in doubt, so clean files pay nothing. Invariant: an ambiguous value is read by
//! the convention that its whole column shows, or else by the user's, or else it is refused.

pub(crate) mod detect;
mod number;
pub(crate) mod parser;
mod time;

/// A value's plain form under each of two rival conventions, or `None` where that convention cannot read it. For a
/// number they are the decimal point and the decimal comma, and for a date the day first and the month first.
type Readings = [Option<String>; 2];
