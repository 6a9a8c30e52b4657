//! `graphfold compile`: turns queries into files ahead of time, or tells whether those files are stale.
//!
//! Invariant: nothing is written unless every query compiles.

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

/// The text of an output, and its path. Without one it goes to standard output.
type Product = (Option<PathBuf>, String);

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let compiled = arguments.sources.project().compile()?;
    terminal::show_diagnostics(compiled.warnings());
    if compiled.queries().len() == 0 {
        return Err(Failure::Refused("there is no query file among the given paths".to_owned()));
    }
    let products = match arguments.target {
        Target::Plan => arguments.file_for_each(&compiled, ".plan.json", CompiledQuery::to_plan_file)?,
        Target::Rust => vec![(arguments.path_of("queries.rs", false), compiled.to_rust()?)],
        Target::Postgres => {
            arguments.file_for_each(&compiled, ".sql", |it| it.to_sql(SqlTarget::Postgres))?
        }
        Target::Spark => arguments.file_for_each(&compiled, ".sql", |it| it.to_sql(SqlTarget::Spark))?,
    };
    if arguments.check {
        return check(&products);
    }
    products
        .iter()
        .filter_map(|(path, _)| path.as_deref())
        .try_for_each(|path| arguments.spare_sources(path))?;
    for (path, text) in &products {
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
        ending: &str,
        text_of: impl Fn(&CompiledQuery) -> graphfold::Result<String>,
    ) -> Outcome<Vec<Product>> {
        let several = compiled.queries().len() > 1;
        if several && self.output.as_ref().is_none_or(|path| path.is_file()) {
            return Err(Failure::Usage(
                "each query gets a file of its own: name a folder with -o".to_owned(),
            ));
        }
        let from_folder = self.sources.queries.iter().any(|path| path.is_dir());
        let names_file = self.output.as_ref().is_some_and(|path| path.to_string_lossy().ends_with(ending));
        let product = |(name, query): (&str, _)| {
            let text = text_of(query).map_err(|error| Failure::Library(error, Some(name.to_owned())))?;
            Ok((self.path_of(&format!("{name}{ending}"), several || from_folder && !names_file), text))
        };
        compiled.queries().map(product).collect()
    }

    /// `-o` itself, or the file of this name in it if it is a folder or must be one.
    fn path_of(&self, name: &str, needs_folder: bool) -> Option<PathBuf> {
        let output = self.output.as_ref()?;
        let is_folder =
            needs_folder || output.is_dir() || output.to_string_lossy().ends_with(std::path::is_separator);
        Some(if is_folder { output.join(name) } else { output.clone() })
    }

    fn spare_sources(&self, output: &Path) -> Outcome {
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

/// Git may have turned the line ends into CRLF.
fn is_current(path: &Path, text: &str) -> Outcome<bool> {
    match fs::read(path) {
        Ok(bytes) => Ok(String::from_utf8_lossy(&bytes).replace("\r\n", "\n") == text.replace("\r\n", "\n")),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        Err(error) => Err(Failure::File(format!("read {}", path.display()), error)),
    }
}

fn check(products: &[Product]) -> Outcome {
    let mut stale = 0;
    for (path, text) in products.iter().filter_map(|(path, text)| Some((path.as_ref()?, text))) {
        if !is_current(path, text)? {
            terminal::say(&format!(
                "{}: {}",
                if path.exists() { "stale" } else { "missing" },
                path.display()
            ));
            stale += 1;
        }
    }
    if stale == 0 {
        return Ok(());
    }
    Err(Failure::Refused(format!("{stale} of {} out of date: compile again without --check", products.len())))
}

/// A file that is current is left alone, so that builds that watch it do not run again.
fn write(path: &Path, text: &str) -> Outcome {
    if path.is_file() && is_current(path, text)? {
        return Ok(());
    }
    let written = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(path, text));
    written.map_err(|error| Failure::File(format!("write {}", path.display()), error))
}
