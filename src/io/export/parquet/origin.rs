//! The note in the footer of an exported file, by which an import restores the graph.

use serde::{Deserialize, Serialize};

/// The key of an exported file's [`Origin`] in its footer.
pub(crate) const ORIGIN_KEY: &str = "graphfold";

/// What an import needs to give the same graph back. It is stored as JSON.
#[derive(Serialize, Deserialize)]
pub(crate) struct Origin {
    /// Sets the ids of one database apart from those of another, and from aliases.
    pub(crate) database: String,
    /// The object type or the edge type.
    pub(crate) label: String,
    /// For each column, its name in a data file: a property, `~ref`, `~id`, `~from` or `~to`.
    pub(crate) columns: Vec<String>,
}
