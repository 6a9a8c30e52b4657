//! The folder that an export fills.
//!
//! Invariant: no file gets its name before all are complete, and none is replaced unless that was asked for.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use tempfile::TempDir;

use crate::diagnostic::{Diagnostic, codes};
use crate::error::{Error, Result};

pub(crate) struct StagedFolder<'a> {
    path: &'a Path,
    names: &'a [String],
    staging: TempDir,
}

impl<'a> StagedFolder<'a> {
    /// Creates the folder if need be, for files of these names.
    pub(crate) fn prepare(path: &'a Path, names: &'a [String], replace: bool) -> Result<Self> {
        let taken: Vec<_> =
            names.iter().filter(|name| path.join(name).symlink_metadata().is_ok()).cloned().collect();
        if !taken.is_empty() && !replace {
            return Err(already_exists(&format!("{} has files", path.display()), &taken));
        }
        let staging = fs::create_dir_all(path)
            .and_then(|()| tempfile::Builder::new().prefix(".export").tempdir_in(path));
        Ok(Self { path, names, staging: staging.map_err(|error| unwritable(path, error))? })
    }

    /// Fails rather than overwrite if the file system takes two names for one, as where it ignores case.
    pub(crate) fn create(&self, name: &str) -> Result<File> {
        File::create_new(self.staging.path().join(name)).map_err(|error| self.unwritable(name, error))
    }

    pub(crate) fn unwritable(&self, name: &str, error: io::Error) -> Error {
        unwritable(&self.path.join(name), error)
    }

    pub(crate) fn publish(self) -> Result<()> {
        for name in self.names {
            fs::rename(self.staging.path().join(name), self.path.join(name))
                .map_err(|error| self.unwritable(name, error))?;
        }
        Ok(())
    }
}

fn unwritable(path: &Path, error: io::Error) -> Error {
    Error::io(format!("write to {}", path.display()), error)
}

/// The refusal to overwrite. `holder` starts the message, as in "the database has tables".
pub(crate) fn already_exists(holder: &str, names: &[String]) -> Error {
    const SHOWN: usize = 5;
    let more = if names.len() > SHOWN { format!(" and {} more", names.len() - SHOWN) } else { String::new() };
    let message =
        format!("{holder} of these names already: {}{more}", names[..names.len().min(SHOWN)].join(", "));
    Diagnostic::error(codes::EXPORT_EXISTS, message).with_help("export elsewhere, or pass --replace").into()
}
