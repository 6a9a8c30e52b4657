//! Parquet files: an export writes the layout's tables, and an import reads those and any other tables.

mod assemble;
mod claims;
mod read;
mod shred;
mod write;

pub(crate) use read::Table;
use serde::{Deserialize, Serialize};
pub(crate) use write::export;

/// The key of an exported file's [`Origin`] in its footer.
const ORIGIN_KEY: &str = "graphfold";

/// What an import needs to give the same graph back. It is stored as JSON.
#[derive(Serialize, Deserialize)]
struct Origin {
    /// Sets the ids of one database apart from those of another, and from aliases.
    database: String,
    /// The object type or the edge type.
    label: String,
    /// For each column, its name in a data file: a property, `~ref`, `~id`, `~from` or `~to`.
    columns: Vec<String>,
}
