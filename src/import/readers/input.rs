//! From the paths that a user names to the list of files to read.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::locale::detect::TableLocale;
use super::pipe::Pipe;
use crate::diagnostic::{Diagnostic, codes};
use crate::error::{Error, Result};
use crate::import::conventions::Conventions;
use crate::import::findings::Findings;

pub(crate) const TABLE_ENDINGS: &[&str] = &[
    "csv",
    "tsv",
    "tab",
    #[cfg(feature = "parquet")]
    "parquet",
];
pub(crate) const JSON_ENDINGS: [&str; 3] = ["jsonl", "ndjson", "json"];
/// Data that cannot be read. In a folder it gets a warning, while other files are passed over in silence.
const UNSUPPORTED_ENDINGS: &[&str] = &[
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

/// One file to read, any number of times.
#[derive(Clone)]
pub(crate) struct Input {
    pub(crate) path: PathBuf,
    content: Content,
    pub(crate) size: u64,
    pub(crate) conventions: Arc<Conventions>,
    pub(crate) cache: Arc<InputCache>,
}

#[derive(Clone)]
enum Content {
    File,
    Memory(Arc<[u8]>),
    Pipe(Pipe),
}

/// What is found out about a file once, and kept for the later passes over it.
#[derive(Default)]
pub(crate) struct InputCache {
    pub(crate) is_not_utf8: OnceLock<bool>,
    pub(crate) locale: OnceLock<TableLocale>,
    notes: Mutex<Vec<Diagnostic>>,
}

impl Input {
    pub(crate) fn open(&self) -> io::Result<Box<dyn Read + Send>> {
        #[cfg(feature = "parquet")]
        if self.is_parquet() {
            use super::parquet::CsvText;
            return Ok(Box::new(match &self.content {
                Content::Memory(bytes) => CsvText::open(bytes::Bytes::from_owner(Arc::clone(bytes)))?,
                _ => CsvText::open(File::open(&self.path)?)?,
            }));
        }
        Ok(match &self.content {
            Content::File => Box::new(File::open(&self.path)?),
            Content::Memory(text) => Box::new(Cursor::new(Arc::clone(text))),
            Content::Pipe(pipe) => Box::new(pipe.clone()),
        })
    }

    pub(crate) fn is_parquet(&self) -> bool {
        ending(&self.path) == "parquet"
    }

    /// Keeps a warning about the whole file, once however often the file is read.
    pub(crate) fn note(&self, warning: Diagnostic) {
        let mut notes = self.cache.notes.lock().unwrap_or_else(PoisonError::into_inner);
        if notes.iter().all(|earlier| earlier.message() != warning.message()) {
            notes.push(warning);
        }
    }

    pub(crate) fn notes(&self) -> Vec<Diagnostic> {
        let mut notes = self.cache.notes.lock().unwrap_or_else(PoisonError::into_inner).clone();
        // Threads add them in any order.
        notes.sort_by(|left, right| (left.line(), left.message()).cmp(&(right.line(), right.message())));
        notes
    }

    /// The names that may tell what a table holds, best first. For `all/Town 2.old.csv.gz` they are `Town 2.old`,
    /// `Town 2`, `Town` and `all`.
    pub(crate) fn type_names(&self) -> [&str; 4] {
        let name = file_name(&self.path);
        let endings =
            usize::from(name.to_lowercase().ends_with(".gz")) + usize::from(!ending(&self.path).is_empty());
        let whole = name.rsplitn(endings + 1, '.').last().unwrap_or_default();
        let stem = name.split('.').next().unwrap_or_default();
        let unnumbered = stem.trim_end_matches(|c: char| c.is_ascii_digit() || "-_ ()".contains(c));
        let folder = self.path.parent().map_or("", file_name);
        [whole, stem, unnumbered, folder.strip_suffix(".parquet").unwrap_or(folder)]
    }
}

fn file_name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

/// A file name's ending in lower case, without `.gz`.
pub(crate) fn ending(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    name.rsplit_once('.').map_or("", |(_, ending)| ending).to_owned()
}

/// The files in the order named, and those of a folder by name. A file that is named twice is read once.
pub(crate) fn list_files(
    sources: Vec<Named>,
    conventions: Conventions,
    findings: &mut Findings,
) -> Result<Vec<Input>> {
    let mut lister =
        FileLister { inputs: Vec::new(), seen: HashSet::new(), conventions: conventions.into(), findings };
    for source in sources {
        match source {
            Named::Path(path) => {
                let found_before = lister.inputs.len();
                lister.add(&path)?;
                if lister.inputs.len() == found_before {
                    let message = format!("{} adds no data file to the import", path.display());
                    lister.findings.warn(Diagnostic::warning(codes::SKIPPED_FILE, message));
                }
            }
            Named::Text(path, text) => lister.push(path, text.len() as u64, Content::Memory(text)),
        }
    }
    Ok(lister.inputs)
}

struct FileLister<'a> {
    inputs: Vec<Input>,
    /// The files and folders met so far. Folders count too, since symbolic links can form a cycle.
    seen: HashSet<PathBuf>,
    conventions: Arc<Conventions>,
    findings: &'a mut Findings,
}

impl FileLister<'_> {
    fn add(&mut self, path: &Path) -> Result<()> {
        let metadata = path.metadata().map_err(|error| unreadable(path, error))?;
        if !self.seen.insert(path.canonicalize().unwrap_or_else(|_| path.to_owned())) {
            return Ok(());
        }
        if metadata.is_dir() {
            self.add_folder(path)?;
        } else if UNSUPPORTED_ENDINGS.contains(&ending(path).as_str()) {
            return Err(Diagnostic::error(codes::UNKNOWN_FORMAT, unsupported(path))
                .with_help(SAVE_AS)
                .into());
        } else if metadata.is_file() {
            self.push(path.to_owned(), metadata.len(), Content::File);
        } else {
            self.push(path.to_owned(), 0, Content::Pipe(Pipe::new(path)));
        }
        Ok(())
    }

    fn push(&mut self, path: PathBuf, size: u64, content: Content) {
        let conventions = Arc::clone(&self.conventions);
        self.inputs.push(Input { path, content, size, conventions, cache: Arc::default() });
    }

    fn add_folder(&mut self, folder: &Path) -> Result<()> {
        let listing =
            fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut paths: Vec<PathBuf> = listing.map_err(|error| unreadable(folder, error))?;
        paths.sort();
        for path in paths.iter().filter(|path| !is_hidden(file_name(path))) {
            let ending = ending(path);
            let ending = ending.as_str();
            if path.is_dir() || TABLE_ENDINGS.contains(&ending) || JSON_ENDINGS.contains(&ending) {
                self.add(path)?;
            } else if UNSUPPORTED_ENDINGS.contains(&ending) {
                let message = format!("{}, so it is skipped", unsupported(path));
                self.findings.warn(Diagnostic::warning(codes::SKIPPED_FILE, message).with_help(SAVE_AS));
            }
        }
        Ok(())
    }
}

/// Office programs mark an open file with another whose name starts with `~$`.
fn is_hidden(name: &str) -> bool {
    name.starts_with('.') || name.starts_with("~$")
}

const SAVE_AS: &str = "save it as CSV, TSV or JSON Lines, gzipped or not";

fn unsupported(path: &Path) -> String {
    format!("{} has a format that cannot be imported", path.display())
}

pub(crate) fn unreadable(path: &Path, error: io::Error) -> Error {
    Error::io(format!("read {}", path.display()), error)
}
