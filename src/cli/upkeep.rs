//! `graphfold verify`, `backup` and `compact`: looking after a database file.

use std::path::{Path, PathBuf};

use clap::Args;
use graphfold::Db;

use crate::failure::{Failure, Outcome};
use crate::terminal;

/// Read the whole database, and check its checksums and the graph's invariants
#[derive(Args)]
#[command(after_help = "Example:\n  graphfold verify --db isles.gf")]
pub(crate) struct Verify {
    /// The database
    #[arg(long, value_name = "PATH")]
    db: PathBuf,
}

/// Copy the latest commit to a new file, while writers go on
#[derive(Args)]
#[command(
    after_help = "Example:\n  graphfold backup --db isles.gf -o monday.gf",
    group = clap::ArgGroup::new("destination").required(true).args(["output", "copy"])
)]
pub(crate) struct Backup {
    /// The database
    #[arg(long, value_name = "PATH")]
    db: PathBuf,
    /// The copy, which must not exist yet
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// The same as --output
    #[arg(value_name = "COPY")]
    copy: Option<PathBuf>,
}

/// Shrink the file to what its data needs. Nothing else may have it open
#[derive(Args)]
#[command(after_help = "Example:\n  graphfold compact --db isles.gf")]
pub(crate) struct Compact {
    /// The database
    #[arg(long, value_name = "PATH")]
    db: PathBuf,
}

pub(crate) fn verify(Verify { db: path }: &Verify) -> Outcome {
    Db::open(path)?.verify()?;
    terminal::say(&format!("{} is sound", path.display()));
    Ok(())
}

pub(crate) fn backup(arguments: &Backup) -> Outcome {
    let copy = arguments.output.clone().or_else(|| arguments.copy.clone()).unwrap_or_default();
    Db::open(&arguments.db)?.backup(&copy)?;
    terminal::say(&format!("wrote {}, of {} bytes", copy.display(), size(&copy)?));
    Ok(())
}

pub(crate) fn compact(Compact { db: path }: &Compact) -> Outcome {
    let before = size(path)?;
    Db::compact(path)?;
    terminal::say(&format!("compacted {} from {before} to {} bytes", path.display(), size(path)?));
    Ok(())
}

fn size(path: &Path) -> Outcome<u64> {
    let unreadable = |error| Failure::File(format!("open the database {}", path.display()), error);
    Ok(path.metadata().map_err(unreadable)?.len())
}
