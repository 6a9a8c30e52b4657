//! Bulk import of data files, as `docs/import.md` describes it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::handle::{Db, DbOptions};
use crate::diagnostic::{Diagnostic, Diagnostics, codes};
use crate::error::Result;
use crate::import::{self, DateOrder, DecimalMark, Named, Progress, Settings};
use crate::schema::Schema;
use crate::store::Store;

impl Db {
    /// Imports data files and folders, in any order, as one transaction: all of it or none.
    ///
    /// A refusal lists the first twenty faults in [`Error::diagnostics`](crate::Error::diagnostics).
    pub fn import(&self, paths: impl IntoIterator<Item: AsRef<Path>>) -> Result<ImportReport> {
        self.import_with(paths.into_iter().fold(Import::new(), Import::path))
    }

    /// As [`Db::import`], also for data in memory, and with reports of progress.
    ///
    /// ```
    /// use graphfold::{Db, Import, Schema};
    ///
    /// let schema = Schema::parse("type Town { name: String! @key  out_road: [Town] }")?;
    /// let db = Db::in_memory(&schema)?;
    /// let import = Import::new().text("Town.csv", "name\nAlder\nBirch").text("road.csv", "from,to\nAlder,Birch");
    /// let report = db.import_with(import)?;
    /// assert_eq!((report.nodes(), report.edges()), (2, 1));
    /// # Ok::<(), graphfold::Error>(())
    /// ```
    pub fn import_with(&self, import: Import) -> Result<ImportReport> {
        let report = import.run(self.store())?;
        self.catch_up_text_index();
        Ok(report)
    }
}

impl DbOptions {
    /// Creates a database and imports into it. No reader sees it before it holds the data, and if the import fails,
    /// the path is left as it was.
    ///
    /// Creators of one path take turns. One that finds a database there when its turn comes has read no input, and
    /// fails with an [`io_error`](crate::Error::io_error) of the kind `AlreadyExists`. It may then open the database.
    pub fn create_from(
        &self,
        path: impl AsRef<Path>,
        schema: &Schema,
        import: Import,
    ) -> Result<(Db, ImportReport)> {
        let (store, report) = Store::create_filled(path.as_ref(), schema, self.0, |store| import.run(store))?;
        let db = Db::of(store);
        db.catch_up_text_index();
        Ok((db, report))
    }
}

impl Schema {
    /// Writes a schema for data files: their types, properties, keys and edges. It reads every record, as the
    /// import's options say, and then checks that the files import under the schema.
    ///
    /// ```
    /// use graphfold::{Db, Import, Schema};
    ///
    /// let files = Import::new().text("Town.csv", "name,zip\nAlder,0150\nBirch,").text("road.csv", "from,to\nAlder,Birch");
    /// let inferred = Schema::infer(&files)?;
    /// assert!(inferred.sdl().contains("name: String! @key\n  zip: String\n  out_road: [Town]"));
    /// Db::in_memory(inferred.schema())?.import_with(files)?;
    /// # Ok::<(), graphfold::Error>(())
    /// ```
    pub fn infer(import: &Import) -> Result<InferredSchema> {
        let (schema, warnings) = import::infer(import.sources.clone(), &import.settings)?;
        Ok(InferredSchema { schema, warnings })
    }
}

/// What [`Schema::infer`] made of data files. A later release may infer a better schema from the same files.
#[derive(Clone, Debug)]
pub struct InferredSchema {
    schema: Schema,
    warnings: Diagnostics,
}

impl InferredSchema {
    /// The schema.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// Its text, to keep and edit. Unlike [`Schema::to_sdl`], it leaves out what is built in.
    pub fn sdl(&self) -> &str {
        self.schema.source()
    }

    /// What was a guess, and all that an import of the files under this schema would warn of or refuse.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }
}

/// What to import.
#[derive(Clone, Default)]
pub struct Import {
    sources: Vec<Named>,
    settings: Settings,
    on_progress: Option<Arc<dyn Fn(ImportProgress) + Send + Sync>>,
}

impl Import {
    /// An import of nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file, or the data files in a folder and its subfolders.
    pub fn path(mut self, path: impl AsRef<Path>) -> Self {
        self.sources.push(Named::Path(path.as_ref().to_owned()));
        self
    }

    /// Adds text, which is read as a file of this name would be.
    pub fn text(mut self, name: impl Into<String>, text: impl Into<String>) -> Self {
        self.sources.push(Named::Text(PathBuf::from(name.into()), text.into().into_bytes().into()));
        self
    }

    /// Lets a record update the stored node that has its `~id` or its key, in place of being refused.
    /// Values that the record does not name stay, and null removes one. An edge is not added again if
    /// the database has one with its type, ends and values.
    pub fn upsert(mut self, upsert: bool) -> Self {
        self.settings.upsert = upsert;
        self
    }

    /// Names the encoding of the files that mark none and are not UTF-8, by a label of the WHATWG Encoding
    /// Standard such as `windows-1251` or `shift_jis`. Any other label is refused.
    pub fn encoding(mut self, label: &str) -> Result<Self> {
        let encoding =
            encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
                Diagnostic::error(codes::INVALID_OPTION, format!("no encoding is named `{label}`")).with_help(
                    "use a name such as windows-1250, iso-8859-15, macintosh, gbk, shift_jis or euc-kr",
                )
            })?;
        self.settings.conventions.encoding = Some(encoding);
        Ok(self)
    }

    /// Sets what separates the cells of every table. A letter, a digit, a quote, a line break and a character
    /// outside ASCII are refused.
    pub fn delimiter(mut self, delimiter: char) -> Result<Self> {
        let byte =
            u8::try_from(delimiter).ok().filter(|&byte| import::is_delimiter(byte)).ok_or_else(|| {
                Diagnostic::error(codes::INVALID_OPTION, format!("{delimiter:?} cannot separate cells"))
                    .with_help("use a tab, a space or a sign of ASCII other than the double quote")
            })?;
        self.settings.conventions.delimiter = Some(byte);
        Ok(self)
    }

    /// Sets the line of every table's header, counted from 1. What is above it is skipped.
    pub fn header_line(mut self, line: usize) -> Self {
        self.settings.conventions.header_line = Some(line);
        self
    }

    /// Settles dates such as `03/04/2020`, in a table's column where no other value does.
    pub fn date_order(mut self, order: DateOrder) -> Self {
        self.settings.conventions.date_order = Some(order);
        self
    }

    /// Settles numbers such as `1,234` and `1.234`, in a table's column where no other value does.
    pub fn decimal_mark(mut self, mark: DecimalMark) -> Self {
        self.settings.conventions.decimal_mark = Some(mark);
        self
    }

    /// Adds a text, such as `NA`, that stands for null in a table's cell without quotes.
    pub fn null(mut self, text: impl Into<String>) -> Self {
        self.settings.conventions.nulls.push(text.into());
        self
    }

    /// Calls `report` now and then, on the thread that runs the import. It must not write to the database.
    pub fn on_progress(mut self, report: impl Fn(ImportProgress) + Send + Sync + 'static) -> Self {
        self.on_progress = Some(Arc::new(report));
        self
    }

    fn run(self, store: &Store) -> Result<ImportReport> {
        let Self { sources, settings, on_progress } = self;
        let report = |progress| {
            if let Some(report) = &on_progress {
                report(ImportProgress(progress));
            }
        };
        import::run(store, sources, &report, &settings).map(ImportReport)
    }
}

impl fmt::Debug for Import {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let paths: Vec<_> =
            self.sources.iter().map(|(Named::Path(path) | Named::Text(path, _))| path).collect();
        f.debug_struct("Import").field("sources", &paths).finish_non_exhaustive()
    }
}

/// How far an import has come.
#[derive(Clone, Copy, Debug)]
pub struct ImportProgress(Progress);

impl ImportProgress {
    /// The bytes of input dealt with so far.
    pub fn bytes_done(self) -> u64 {
        self.0.done
    }

    /// The bytes of all the input, as far as that is known: a pipe counts as 0.
    pub fn bytes_total(self) -> u64 {
        self.0.total
    }

    /// Whether all the input is read and accepted, and is now being written to the database.
    pub fn is_storing(self) -> bool {
        self.0.is_storing
    }
}

/// What an import added.
#[derive(Clone, Debug)]
pub struct ImportReport(import::Outcome);

impl ImportReport {
    /// How many nodes it added.
    pub fn nodes(&self) -> u64 {
        self.0.nodes
    }

    /// How many stored nodes its records updated, whether or not a value differed.
    pub fn updated_nodes(&self) -> u64 {
        self.0.updated
    }

    /// How many edges it added.
    pub fn edges(&self) -> u64 {
        self.0.edges
    }

    /// How many edges an upsert did not add, because the database has them already.
    pub fn unchanged_edges(&self) -> u64 {
        self.0.kept_edges
    }

    /// What was accepted but may not be what was meant, such as a column that its type does not declare.
    pub fn warnings(&self) -> &Diagnostics {
        &self.0.warnings
    }
}
