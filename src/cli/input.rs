//! The options that `query` and `explain` share: the graph, the query, its parameters and its limits.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{ArgGroup, Args, ValueEnum};
use graphfold::{CompiledQuery, Compiler, Db, Dialect, Params, Project, RunOptions, Schema};

use crate::data_files::Reading;
use crate::failure::{Failure, Outcome};
use crate::{import, terminal};

#[derive(Args)]
#[command(group = ArgGroup::new("graph").required(true).args(["db", "schema"]))]
pub(crate) struct Input {
    /// The query's file, or - for standard input. `query` also takes a folder of them
    #[arg(value_name = "QUERY_FILE", conflicts_with = "text")]
    file: Option<PathBuf>,
    /// The query itself, in place of a file
    #[arg(short = 'e', long = "text", value_name = "TEXT")]
    text: Option<String>,
    /// The database
    #[arg(long, value_name = "PATH")]
    db: Option<PathBuf>,
    /// A schema file or folder, in place of a database
    #[arg(long, value_name = "SDL")]
    schema: Option<PathBuf>,
    /// Data files or folders to load into memory under --schema
    #[arg(long, value_name = "FILE|FOLDER", num_args = 1.., requires = "schema", conflicts_with = "db")]
    data: Vec<PathBuf>,
    /// The parameters as one JSON object, or @FILE to read it from a file
    #[arg(long, value_name = "JSON|@FILE")]
    params: Option<String>,
    /// One parameter, read as its type. It overrides --params
    #[arg(long, value_name = "NAME=VALUE", value_parser = name_and_value)]
    param: Vec<(String, String)>,
    /// The query's language, if not the one of its file's ending
    #[arg(long, value_name = "LANGUAGE")]
    language: Option<Language>,
    /// classic, relaxed or trustfall, if not the one that the query and the schema imply
    #[arg(long, value_name = "DIALECT")]
    dialect: Option<Dialect>,
    /// The most threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Fail if a run takes longer than this
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Fail if a run needs more than this, such as 512MB or 2GiB [default: half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<usize>,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Clone, Copy, ValueEnum)]
enum Language {
    Directive,
    Traversal,
    Pattern,
    Plan,
    Native,
}

/// A query, with its name if it is one of a folder.
pub(crate) type Named = (Option<String>, CompiledQuery);

/// A query that is compiled, and the graph that it is for.
pub(crate) struct Loaded<Q = CompiledQuery> {
    pub(crate) query: Q,
    schema: Schema,
    db: Option<Db>,
    data: Vec<PathBuf>,
    reading: Reading,
}

impl Input {
    /// Compiles the query and shows its warnings. Data files are not read yet, as the query may be wrong.
    pub(crate) fn load(&self) -> Outcome<Loaded> {
        self.load_with(|compiler, file| self.compile(compiler, file))
    }

    /// As [`Self::load`], for one query or for a folder of them, each of which has its name.
    pub(crate) fn load_all(&self) -> Outcome<Loaded<Vec<Named>>> {
        self.load_with(|compiler, file| {
            let Some(folder) = file.as_ref().filter(|file| file.is_dir()) else {
                return Ok(vec![(None, self.compile(compiler, file)?)]);
            };
            let project = Project::new(self.schema.clone().unwrap_or_default()).queries(folder);
            let compiled = project.compile_with(&compiler)?;
            terminal::show_diagnostics(compiled.warnings());
            if compiled.queries().len() == 0 {
                return Err(Failure::Refused(format!("there is no query file in {}", folder.display())));
            }
            Ok(compiled.queries().map(|(name, query)| (Some(name.to_owned()), query.clone())).collect())
        })
    }

    fn load_with<Q>(
        &self,
        compile: impl FnOnce(Compiler, Option<PathBuf>) -> Outcome<Q>,
    ) -> Outcome<Loaded<Q>> {
        let (file, data) = self.files()?;
        let db = self.db.as_ref().map(Db::open).transpose()?;
        let schema = match (&db, &self.schema) {
            (Some(db), _) => db.schema(),
            (None, path) => Schema::load(path.clone().unwrap_or_default())?,
        };
        let mut compiler = Compiler::new(&schema);
        if let Some(dialect) = self.dialect {
            compiler = compiler.dialect(dialect);
        }
        if let Some(language) =
            self.language.or(file.as_deref().is_some_and(is_native_file).then_some(Language::Native))
        {
            compiler = compiler.language(match language {
                Language::Directive => graphfold::Language::Directive,
                Language::Traversal => graphfold::Language::Traversal,
                Language::Pattern => graphfold::Language::Pattern,
                Language::Plan => graphfold::Language::Plan,
                Language::Native => {
                    return Err(Failure::Usage("a native query has no plan: run it with `query`".to_owned()));
                }
            });
        }
        Ok(Loaded { query: compile(compiler, file)?, schema, db, data, reading: self.reading.clone() })
    }

    fn compile(&self, compiler: Compiler, file: Option<PathBuf>) -> Outcome<CompiledQuery> {
        let query = match file {
            Some(file) if file.as_os_str() == "-" => {
                compiler.source_name("standard input").compile_from(std::io::stdin().lock())?
            }
            Some(file) => compiler.compile_file(file)?,
            None => compiler.compile(self.text())?,
        };
        terminal::show_diagnostics(query.warnings());
        Ok(query)
    }

    /// The query's file, unless it is given as text, and the data files.
    pub(crate) fn files(&self) -> Outcome<(Option<PathBuf>, Vec<PathBuf>)> {
        let mut data = self.data.clone();
        // `--data a b query.graphql` hands the query to --data too.
        let is_query = |last: &mut PathBuf| {
            graphfold::Language::of_path(&last).is_some()
                || last.as_os_str() == "-"
                || (self.data.len() > 1 && is_native_file(last))
        };
        let file = self.file.clone().or_else(|| data.pop_if(|last| self.text.is_none() && is_query(last)));
        if file.is_none() && self.text.is_none() {
            return Err(Failure::Usage(
                "give the query as a file, as - for standard input, or with -e".to_owned(),
            ));
        }
        Ok((file, data))
    }

    pub(crate) fn text(&self) -> &str {
        self.text.as_deref().unwrap_or_default()
    }

    /// Whether the query is a native one in JSON. If so, the options that only compiled ones have are refused.
    pub(crate) fn is_native(&self, has_other_options: bool) -> Outcome<bool> {
        let is_native = match self.language {
            Some(language) => matches!(language, Language::Native),
            None => self.files()?.0.is_some_and(|file| is_native_file(&file)),
        };
        let has_parameters = self.params.is_some() || !self.param.is_empty() || has_other_options;
        if is_native && (has_parameters || self.dialect.is_some()) {
            let message = "a native query takes no parameters, --engine or --dialect";
            return Err(Failure::Usage(message.to_owned()));
        }
        Ok(is_native)
    }

    /// The database, or the schema in memory with these data files.
    pub(crate) fn graph(&self, data: &[PathBuf]) -> Outcome<Db> {
        match &self.db {
            Some(path) => Ok(Db::open(path)?),
            None => in_memory(&Schema::load(self.schema.clone().unwrap_or_default())?, data, &self.reading),
        }
    }

    pub(crate) fn params(&self) -> Outcome<Params> {
        let params = match self.params.as_deref().map(|text| (text, text.strip_prefix('@'))) {
            Some((_, Some(file))) => Params::load(file)?,
            Some((json, None)) => Params::from_json(json)?,
            None => Params::new(),
        };
        terminal::show_diagnostics(params.warnings());
        Ok(self.param.iter().fold(params, |params, (name, text)| params.with_text(name, text)))
    }

    pub(crate) fn options(&self) -> RunOptions {
        let mut options = RunOptions::new();
        if let Some(threads) = self.threads {
            // Only the first call can size the pool, and after a failure the default serves.
            let cores = std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
            let _ = rayon::ThreadPoolBuilder::new().num_threads(threads.min(cores).get()).build_global();
            options = options.threads(threads.get());
        }
        options = self.timeout.into_iter().fold(options, RunOptions::timeout);
        self.max_memory.into_iter().fold(options, RunOptions::max_memory)
    }
}

impl<Q> Loaded<Q> {
    /// The database, or the data files in memory. `None` for a schema alone.
    pub(crate) fn graph(&self) -> Outcome<Option<Db>> {
        if self.data.is_empty() {
            return Ok(self.db.clone());
        }
        in_memory(&self.schema, &self.data, &self.reading).map(Some)
    }
}

fn in_memory(schema: &Schema, data: &[PathBuf], reading: &Reading) -> Outcome<Db> {
    let db = Db::in_memory(schema)?;
    if !data.is_empty() {
        import::with_progress(reading.import_of(data)?, |import| db.import_with(import))?;
    }
    Ok(db)
}

fn is_native_file(path: &Path) -> bool {
    path.extension().is_some_and(|end| end == "json") && graphfold::Language::of_path(path).is_none()
}

fn name_and_value(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned())).ok_or("expected NAME=VALUE")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let limit = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    limit.filter(|limit| !limit.is_zero()).ok_or("expected a number of seconds above 0")
}

/// `K`, `M`, `G` and `T` are powers of 1024, unless a bare `B` follows, as in `MB`.
fn size(text: &str) -> Result<usize, &'static str> {
    const WRONG: &str = "expected a size such as 512MB, 2GiB or 1000000";
    let (number, unit) = text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let power = unit.chars().next().and_then(|prefix| "KMGT".find(prefix)).map_or(0, |position| position + 1);
    let base: f64 = match (power, &unit[power.min(1)..]) {
        (_, "B") => 1000.0,
        (_, "") | (1.., "IB") => 1024.0,
        _ => return Err(WRONG),
    };
    let bytes = number.trim().parse::<f64>().map_err(|_| WRONG)? * base.powi(power as i32);
    if bytes >= 1.0 { Ok(bytes as usize) } else { Err(WRONG) }
}
