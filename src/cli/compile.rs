//! `graphfold compile`: turns queries into files ahead of time, or tells whether those files are stale.
//!
//! Invariant: nothing is written unless every query compiles.

use std::collections::HashSet;
use std::fs;
use std::io::{ErrorKind, Write, stdout};
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use graphfold::{CompiledProject, CompiledQuery, SqlTarget};

use crate::failure::{Failure, Outcome};
use crate::project::Sources;
use crate::terminal;

/// Compile queries ahead of time, with only a schema
#[derive(Args)]
#[command(mut_arg("queries", |queries| queries.required(true)), after_help = "Example:
  graphfold compile --schema schema.graphql queries/ -o plans/
  graphfold compile --schema schema.graphql queries/ --target rust -o src/queries.rs --check")]
pub(crate) struct Arguments {
    #[command(flatten)]
    sources: Sources,
    /// What to write
    #[arg(long, default_value = "plan")]
    target: Target,
    /// The file to write, or a folder for several [default: standard output]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Write nothing, and fail if the output is not what would be written
    #[arg(long, requires = "output")]
    check: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Target {
    /// A plan file for each query, which `query` and the library run
    Plan,
    /// One Rust file, with a typed module for each query
    Rust,
    /// A statement for PostgreSQL for each query
    Postgres,
    /// A statement for Spark SQL for each query
    Spark,
}

impl Target {
    fn ending(self) -> &'static str {
        match self {
            Self::Plan => ".plan.json",
            Self::Rust => ".rs",
            Self::Postgres | Self::Spark => ".sql",
        }
    }
}

/// The text of an output, and its path. Without one it goes to standard output.
type OutputFile = (Option<PathBuf>, String);

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let compiled = arguments.sources.project().compile()?;
    terminal::show_diagnostics(compiled.warnings());
    if compiled.queries().len() == 0 {
        return Err(Failure::Refused("there is no query file among the given paths".to_owned()));
    }
    let outputs = match arguments.target {
        Target::Plan => arguments.file_for_each(&compiled, CompiledQuery::to_plan_file)?,
        Target::Rust => vec![(arguments.path_of("queries.rs", false), compiled.to_rust()?)],
        Target::Postgres => arguments.file_for_each(&compiled, |it| it.to_sql(SqlTarget::Postgres))?,
        Target::Spark => arguments.file_for_each(&compiled, |it| it.to_sql(SqlTarget::Spark))?,
    };
    let leftovers = arguments.leftovers(&outputs)?;
    for path in &leftovers {
        terminal::say(&format!("left over: {}, which no query gives: delete it", path.display()));
    }
    if arguments.check {
        return check(&outputs, leftovers.len());
    }
    for path in outputs.iter().filter_map(|(path, _)| path.as_deref()) {
        arguments.refuse_to_overwrite_source(path)?;
    }
    for (path, text) in &outputs {
        match path {
            Some(path) => write(path, text)?,
            None => stdout().write_all(text.as_bytes())?,
        }
    }
    Ok(())
}

impl Arguments {
    fn file_for_each(
        &self,
        compiled: &CompiledProject,
        text_of: impl Fn(&CompiledQuery) -> graphfold::Result<String>,
    ) -> Outcome<Vec<OutputFile>> {
        let several = compiled.queries().len() > 1;
        if several && self.output.as_ref().is_none_or(|path| path.is_file()) {
            return Err(Failure::Usage(
                "each query gets a file of its own: name a folder with -o".to_owned(),
            ));
        }
        let (from_folder, ending) = (self.reads_a_folder(), self.target.ending());
        let names_file = self.output.as_ref().is_some_and(|path| path.to_string_lossy().ends_with(ending));
        let output = |(name, query): (&str, _)| {
            let text = text_of(query).map_err(|error| Failure::Library(error, Some(name.to_owned())))?;
            Ok((self.path_of(&format!("{name}{ending}"), several || from_folder && !names_file), text))
        };
        compiled.queries().map(output).collect()
    }

    fn reads_a_folder(&self) -> bool {
        self.sources.queries.iter().any(|path| path.is_dir())
    }

    /// Where a folder of outputs mirrors a folder of queries, the outputs whose query is gone.
    fn leftovers(&self, outputs: &[OutputFile]) -> Outcome<Vec<PathBuf>> {
        let mirrors = self.reads_a_folder() && !matches!(self.target, Target::Rust);
        let Some(folder) = self.output.as_ref().filter(|path| mirrors && path.is_dir()) else {
            return Ok(Vec::new());
        };
        let mut found = Vec::new();
        list(folder, self.target.ending(), &mut found)
            .map_err(|error| Failure::File(format!("read the folder {}", folder.display()), error))?;
        let current: HashSet<_> = outputs.iter().filter_map(|(path, _)| path.as_ref()).collect();
        found.retain(|path| !current.contains(path));
        found.sort();
        Ok(found)
    }

    /// `-o` itself, or the file of this name in it if it is a folder or must be one.
    fn path_of(&self, name: &str, needs_folder: bool) -> Option<PathBuf> {
        let output = self.output.as_ref()?;
        let is_folder =
            needs_folder || output.is_dir() || output.to_string_lossy().ends_with(std::path::is_separator);
        Some(if is_folder { output.join(name) } else { output.clone() })
    }

    fn refuse_to_overwrite_source(&self, output: &Path) -> Outcome {
        let Ok(real) = output.canonicalize() else { return Ok(()) };
        let mut sources = self.sources.queries.iter().chain([&self.sources.schema]);
        let is_source =
            graphfold::Language::of_path(output).is_some_and(|it| it != graphfold::Language::Plan);
        if is_source || sources.any(|source| source.canonicalize().is_ok_and(|source| source == real)) {
            return Err(Failure::Usage(format!("-o would overwrite the source {}", output.display())));
        }
        Ok(())
    }
}

/// Adds the files with this ending at any depth. As among queries, hidden entries and links to folders do not count.
fn list(folder: &Path, ending: &str, found: &mut Vec<PathBuf>) -> std::io::Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        match entry.file_name().to_string_lossy() {
            name if name.starts_with('.') => {}
            _ if entry.file_type()?.is_dir() => list(&entry.path(), ending, found)?,
            name if name.ends_with(ending) => found.push(entry.path()),
            _ => {}
        }
    }
    Ok(())
}

/// Git may have turned the line ends into CRLF.
fn is_current(path: &Path, text: &str) -> Outcome<bool> {
    match fs::read(path) {
        Ok(bytes) => Ok(String::from_utf8_lossy(&bytes).replace("\r\n", "\n") == text.replace("\r\n", "\n")),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        Err(error) => Err(Failure::File(format!("read {}", path.display()), error)),
    }
}

fn check(outputs: &[OutputFile], leftovers: usize) -> Outcome {
    let mut stale = 0;
    for (path, text) in outputs.iter().filter_map(|(path, text)| Some((path.as_ref()?, text))) {
        if !is_current(path, text)? {
            terminal::say(&format!(
                "{}: {}",
                if path.exists() { "stale" } else { "missing" },
                path.display()
            ));
            stale += 1;
        }
    }
    Err(Failure::Refused(match (stale, leftovers) {
        (0, 0) => return Ok(()),
        (0, _) => format!("{leftovers} left over from queries that are gone"),
        _ => format!("{stale} of {} out of date: compile again without --check", outputs.len()),
    }))
}

/// A file that is current is left alone, so that builds that watch it do not run again.
fn write(path: &Path, text: &str) -> Outcome {
    if path.is_file() && is_current(path, text)? {
        return Ok(());
    }
    let written = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(path, text));
    written.map_err(|error| Failure::File(format!("write {}", path.display()), error))
}
