//! From the paths that a user names to the list of files to read.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::findings::Findings;
use crate::diagnostic::{Diagnostic, codes};
use crate::error::{Error, Result};

pub(super) const TABLE_ENDINGS: &[&str] = &[
    "csv",
    "tsv",
    "tab",
    #[cfg(feature = "parquet")]
    "parquet",
];
pub(super) const JSON_ENDINGS: [&str; 3] = ["jsonl", "ndjson", "json"];
/// Data that cannot be read. In a folder it gets a warning, while other files are passed over in silence.
const FOREIGN_ENDINGS: &[&str] = &[
    #[cfg(not(feature = "parquet"))]
    "parquet",
    "xlsx",
    "xls",
    "ods",
    "zip",
    "zst",
    "bz2",
    "xz",
];

/// A source as the user names it.
#[derive(Clone)]
pub(crate) enum Named {
    /// A file or a folder.
    Path(PathBuf),
    /// Data in memory, under a file name.
    Text(PathBuf, Arc<[u8]>),
}

/// One file to read.
pub(super) struct Input {
    pub(super) path: PathBuf,
    text: Option<Arc<[u8]>>,
    pub(super) size: u64,
    /// False for a pipe.
    pub(super) is_replayable: bool,
}

impl Input {
    pub(super) fn open(&self) -> io::Result<Box<dyn Read + Send>> {
        Ok(match &self.text {
            #[cfg(feature = "parquet")]
            text if ending(&self.path) == "parquet" => Box::new(match text {
                Some(bytes) => crate::io::parquet::Table::open(bytes::Bytes::from_owner(Arc::clone(bytes)))?,
                None => crate::io::parquet::Table::open(File::open(&self.path)?)?,
            }),
            Some(text) => Box::new(Cursor::new(Arc::clone(text))),
            None => Box::new(File::open(&self.path)?),
        })
    }

    /// The names that may tell what a table holds, best first: `Town` for `Town.csv.gz`, `Town-2.csv` or
    /// `Town/part.csv`.
    pub(super) fn type_names(&self) -> Vec<&str> {
        let stem = file_name(&self.path).split('.').next().unwrap_or_default();
        let unnumbered = stem.trim_end_matches(|c: char| c.is_ascii_digit() || "-_ ()".contains(c));
        let folder = self.path.parent().map_or("", file_name);
        vec![stem, unnumbered, folder.strip_suffix(".parquet").unwrap_or(folder)]
    }
}

fn file_name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

/// A file name's ending in lower case, without `.gz`.
pub(super) fn ending(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    name.rsplit_once('.').map_or("", |(_, ending)| ending).to_owned()
}

/// The files in the order named, and those of a folder by name. A file that is named twice is read once.
pub(super) fn gather(sources: Vec<Named>, findings: &mut Findings) -> Result<Vec<Input>> {
    let mut gathering = Gathering { inputs: Vec::new(), seen: HashSet::new(), findings };
    for source in sources {
        match source {
            Named::Path(path) => {
                let found_before = gathering.inputs.len();
                gathering.add(&path)?;
                if gathering.inputs.len() == found_before {
                    let message = format!("{} adds no data file to the import", path.display());
                    gathering.findings.warn(Diagnostic::warning(codes::SKIPPED_FILE, message));
                }
            }
            Named::Text(path, text) => {
                gathering.inputs.push(Input {
                    path,
                    size: text.len() as u64,
                    text: Some(text),
                    is_replayable: true,
                });
            }
        }
    }
    Ok(gathering.inputs)
}

struct Gathering<'a> {
    inputs: Vec<Input>,
    /// Folders too, since links can lead round in a circle.
    seen: HashSet<PathBuf>,
    findings: &'a mut Findings,
}

impl Gathering<'_> {
    fn add(&mut self, path: &Path) -> Result<()> {
        let metadata = path.metadata().map_err(|error| unreadable(path, error))?;
        if !self.seen.insert(path.canonicalize().unwrap_or_else(|_| path.to_owned())) {
            return Ok(());
        }
        if metadata.is_dir() {
            self.add_folder(path)?;
        } else if FOREIGN_ENDINGS.contains(&ending(path).as_str()) {
            return Err(Diagnostic::error(codes::UNKNOWN_FORMAT, foreign(path)).with_help(SAVE_AS).into());
        } else {
            let size = if metadata.is_file() { metadata.len() } else { 0 };
            self.inputs.push(Input {
                path: path.to_owned(),
                text: None,
                size,
                is_replayable: metadata.is_file(),
            });
        }
        Ok(())
    }

    fn add_folder(&mut self, folder: &Path) -> Result<()> {
        let listing =
            fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut paths: Vec<PathBuf> = listing.map_err(|error| unreadable(folder, error))?;
        paths.sort();
        for path in paths.iter().filter(|path| !file_name(path).starts_with('.')) {
            let ending = ending(path);
            let ending = ending.as_str();
            if path.is_dir() || TABLE_ENDINGS.contains(&ending) || JSON_ENDINGS.contains(&ending) {
                self.add(path)?;
            } else if FOREIGN_ENDINGS.contains(&ending) {
                let message = format!("{}, so it is skipped", foreign(path));
                self.findings.warn(Diagnostic::warning(codes::SKIPPED_FILE, message).with_help(SAVE_AS));
            }
        }
        Ok(())
    }
}

const SAVE_AS: &str = "save it as CSV, TSV or JSON Lines, gzipped or not";

fn foreign(path: &Path) -> String {
    format!("{} has a format that cannot be imported", path.display())
}

pub(super) fn unreadable(path: &Path, error: io::Error) -> Error {
    Error::io(format!("read {}", path.display()), error)
}
