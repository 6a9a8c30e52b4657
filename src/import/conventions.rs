//! What a user may say about data files, where the files leave it open.

use encoding_rs::Encoding;

/// Each is `None` or empty unless the user gave it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Conventions {
    pub(crate) encoding: Option<&'static Encoding>,
    pub(crate) delimiter: Option<u8>,
    /// From 1.
    pub(crate) header_line: Option<usize>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) decimal_mark: Option<DecimalMark>,
    /// The unquoted cells that are null.
    pub(crate) nulls: Vec<String>,
}

/// How to read a date such as `03/04/2020`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DateOrder {
    /// It is the 3rd of April.
    DayFirst,
    /// It is the 4th of March.
    MonthFirst,
}

/// What stands between a number's whole part and its fraction. The other sign may then group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DecimalMark {
    /// As in `1,234.5`.
    Point,
    /// As in `1.234,5`.
    Comma,
}
