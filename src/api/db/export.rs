//! `Export`: a snapshot of the whole graph, as files or as the tables of a server.

use std::fmt;
use std::path::PathBuf;

use crate::api::Db;
use crate::diagnostic::Diagnostics;
use crate::error::Result;
use crate::io::export::{Elements, left_out_of_tables, text};
use crate::store::{ElementKind, TypeId};

/// Where and in what form to export a graph.
#[derive(Clone)]
pub struct Export {
    destination: Destination,
    replace: bool,
}

#[derive(Clone)]
enum Destination {
    JsonLines(PathBuf),
    Csv(PathBuf),
    #[cfg(feature = "parquet")]
    Parquet(PathBuf),
    #[cfg(feature = "postgres")]
    Postgres(String),
}

impl Export {
    /// `nodes.jsonl` and `edges.jsonl`, in a folder that is created if need be. Only this form also keeps
    /// untyped elements and undeclared key-values.
    pub fn json_lines(folder: impl Into<PathBuf>) -> Self {
        Self::to(Destination::JsonLines(folder.into()))
    }

    /// A CSV file for each object type and edge type, in a folder that is created if need be.
    /// Text is exact, even where a spreadsheet would run it as a formula.
    pub fn csv(folder: impl Into<PathBuf>) -> Self {
        Self::to(Destination::Csv(folder.into()))
    }

    /// A Parquet file for each object type and edge type, in a folder that is created if need be.
    /// Spark can query them, and an import reads them back.
    #[cfg(feature = "parquet")]
    pub fn parquet(folder: impl Into<PathBuf>) -> Self {
        Self::to(Destination::Parquet(folder.into()))
    }

    /// A table with indexes for each object type and edge type, made and filled in one transaction.
    /// The URL is as for [`Engine::postgres`](crate::Engine::postgres).
    #[cfg(feature = "postgres")]
    pub fn postgres(url: impl Into<String>) -> Self {
        Self::to(Destination::Postgres(url.into()))
    }

    fn to(destination: Destination) -> Self {
        Self { destination, replace: false }
    }

    /// Replaces files or tables of the same names. Otherwise the export is refused if there are any.
    pub fn replace(self, replace: bool) -> Self {
        Self { replace, ..self }
    }
}

/// It leaves out the destination, which may hold a password.
impl fmt::Debug for Export {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Export").field("replace", &self.replace).finish_non_exhaustive()
    }
}

/// What an export wrote.
#[derive(Clone, Debug)]
pub struct ExportReport {
    nodes: u64,
    edges: u64,
    warnings: Diagnostics,
}

impl ExportReport {
    /// The number of nodes.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    /// The number of edges.
    pub fn edges(&self) -> u64 {
        self.edges
    }

    /// What the form has no place for.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }
}

impl Db {
    /// Exports the graph as it is now. Writers need not wait for it.
    pub fn export(&self, export: &Export) -> Result<ExportReport> {
        let snapshot = self.snapshot()?;
        let keeps_all = matches!(export.destination, Destination::JsonLines(_));
        let mut warnings = if keeps_all { Vec::new() } else { left_out_of_tables(&snapshot)? };
        match export.destination {
            Destination::JsonLines(ref folder) => text::export_json_lines(&snapshot, folder, export.replace)?,
            Destination::Csv(ref folder) => {
                warnings.extend(text::export_csv(&snapshot, folder, export.replace)?);
            }
            #[cfg(feature = "parquet")]
            Destination::Parquet(ref folder) => {
                warnings.extend(crate::io::export::parquet::export(&snapshot, folder, export.replace)?);
            }
            #[cfg(feature = "postgres")]
            Destination::Postgres(ref url) => crate::io::postgres::export(&snapshot, url, export.replace)?,
        }
        let [nodes, edges] = ElementKind::BOTH.map(|kind| {
            let untyped = if keeps_all { snapshot.metadata().count(kind, TypeId::UNTYPED) } else { 0 };
            untyped + Elements::declared(&snapshot, kind).map(Elements::count).sum::<u64>()
        });
        Ok(ExportReport { nodes, edges, warnings: Diagnostics(warnings) })
    }
}
