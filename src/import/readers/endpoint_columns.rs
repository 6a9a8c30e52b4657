//! Finds the columns that hold an edge's source and target, in a file that does not mark them with `~from` and `~to`.

use super::record::{Column, Role};
use crate::io::spelling::fold;

/// The usual names of an edge's source and target. Each may be followed by `_id`.
pub(crate) const USUAL_ENDS: [[&str; 2]; 5] =
    [["from", "to"], ["source", "target"], ["src", "dst"], ["source", "destination"], ["start", "end"]];

pub(crate) fn usual_ends(columns: &[Column]) -> Option<[usize; 2]> {
    USUAL_ENDS.iter().find_map(|pair| {
        let [from, to] =
            pair.map(|end| find_column(columns, |name| matches!(name.strip_prefix(end), Some("" | "id"))));
        Some([from?, to?])
    })
}

/// The first column of values whose name is wanted. `is_wanted` gets each name as [`fold`] normalizes it.
pub(crate) fn find_column(columns: &[Column], is_wanted: impl Fn(&str) -> bool) -> Option<usize> {
    columns.iter().position(|column| column.role == Role::Value && is_wanted(&fold(&column.name)))
}
