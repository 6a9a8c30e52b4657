//! A released command line ends with the same status, and prints the same results.
//!
//! Of standard error only the code of a refusal is compared, so a command may gain warnings.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use assert_cmd::Command;
use serde::Deserialize;

use super::expected::Expected;
use super::{Outcome, RELEASES, Report, same, write_files};

/// Steps that share a folder.
#[derive(Deserialize)]
struct Session {
    name: String,
    files: BTreeMap<String, String>,
    steps: Vec<Step>,
}

/// A run of the command, or else the reading of a file that an earlier one wrote.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Step {
    arguments: Vec<String>,
    env: BTreeMap<String, String>,
    stdin: String,
    read: Option<String>,
    needs: Option<Feature>,
    status: i32,
    /// Such as `error[unknown-field]`.
    refusal: Option<String>,
    output: Option<Expected>,
    save_as: Option<String>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Feature {
    Parquet,
    Postgres,
}

impl Feature {
    fn is_built(self) -> bool {
        match self {
            Self::Parquet => cfg!(feature = "parquet"),
            Self::Postgres => cfg!(feature = "postgres"),
        }
    }
}

impl Step {
    fn replay(&self, folder: &Path) -> Outcome {
        let output = match &self.read {
            Some(file) => fs::read(folder.join(file))?,
            None => self.run(folder)?,
        };
        if let Some(file) = &self.save_as {
            fs::write(folder.join(file), &output)?;
        }
        self.output.as_ref().map_or(Ok(()), |expected| expected.check(&output))
    }

    fn run(&self, folder: &Path) -> Outcome<Vec<u8>> {
        let placed = |text: &String| text.replace("{folder}", &folder.to_string_lossy());
        let done = Command::new(env!("CARGO_BIN_EXE_graphfold"))
            .current_dir(folder)
            .args(self.arguments.iter().map(placed))
            .env("HOME", folder)
            .envs(self.env.iter().map(|(name, value)| (name, placed(value))))
            .write_stdin(self.stdin.as_str())
            .output()?;
        let said = String::from_utf8_lossy(&done.stderr);
        same("the status", &Some(self.status), &done.status.code())
            .map_err(|fault| format!("{fault}\n{said}"))?;
        match &self.refusal {
            Some(code) if !said.contains(code) => Err(format!("`{code}` is not in\n{said}").into()),
            _ => Ok(done.stdout),
        }
    }
}

#[test]
fn released_command_lines_do_the_same() {
    let mut report = Report::default();
    for release in RELEASES.iter() {
        for session in release.recorded::<Vec<Session>>("commands.json") {
            let folder = release.unpack();
            write_files(folder.path(), &session.files);
            for step in session.steps.iter().filter(|step| step.needs.is_none_or(Feature::is_built)) {
                let line = step.read.clone().unwrap_or_else(|| step.arguments.join(" "));
                report.add(release, &format!("{}, `{line}`", session.name), step.replay(folder.path()));
            }
        }
    }
    report.assert_clean();
}
