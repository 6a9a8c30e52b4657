//! Replays what earlier releases stored and answered, which `docs/compatibility.md` describes.
//!
//! Invariant: everything in `fixtures/released/` was made by the release that names its folder, through the
//! scripts of `record/`. The tests use only what the promises cover, so no change of wording fails them.

#[cfg(feature = "cli")]
mod commands;
mod databases;
mod expected;
mod generated;
mod plans;
#[cfg(feature = "server")]
mod requests;
#[cfg(all(feature = "parquet", feature = "postgres"))]
mod signatures;

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use flate2::read::GzDecoder;
use serde::de::DeserializeOwned;
use tempfile::TempDir;

static RELEASES: LazyLock<Vec<Release>> = LazyLock::new(|| {
    let folders = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/released")).unwrap();
    let releases: Vec<_> = folders.map(|entry| Release::load(entry.unwrap().path())).collect();
    assert!(!releases.is_empty(), "no release is recorded");
    releases
});

/// The recording of one release.
struct Release {
    name: String,
    folder: PathBuf,
    /// The databases and the other files that every case starts from, by their relative paths.
    stored: BTreeMap<String, Vec<u8>>,
}

impl Release {
    fn load(folder: PathBuf) -> Self {
        let packed = read(&folder.join("stored.gz"));
        let mut stored = BTreeMap::new();
        // Each file is its name and its length, a line each, and then its bytes.
        let mut rest = packed.as_slice();
        while let [name, length, after] = rest.splitn(3, |&byte| byte == b'\n').collect::<Vec<_>>()[..] {
            let content;
            (content, rest) = after.split_at(str::from_utf8(length).unwrap().parse().unwrap());
            stored.insert(str::from_utf8(name).unwrap().to_owned(), content.to_vec());
        }
        Self { name: folder.file_name().unwrap().display().to_string(), folder, stored }
    }

    fn recorded<T: DeserializeOwned>(&self, file: &str) -> T {
        serde_json::from_slice(&read(&self.folder.join(file))).unwrap()
    }

    /// A scratch folder with a copy of the stored files.
    fn unpack(&self) -> TempDir {
        let folder = TempDir::new().unwrap();
        write_files(folder.path(), &self.stored);
        folder
    }
}

fn read(path: &Path) -> Vec<u8> {
    let bytes = fs::read(path).unwrap();
    if path.extension().is_none_or(|ending| ending != "gz") {
        return bytes;
    }
    let mut content = Vec::new();
    GzDecoder::new(bytes.as_slice()).read_to_end(&mut content).unwrap();
    content
}

fn write_files(folder: &Path, files: &BTreeMap<String, impl AsRef<[u8]>>) {
    for (name, content) in files {
        let path = folder.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
}

/// The result of one case. Its error says what differs from the recording.
type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Gathers the outcomes of a test's cases, so that one run shows all that is broken.
#[derive(Default)]
struct Report {
    cases: usize,
    faults: Vec<String>,
}

impl Report {
    fn add(&mut self, release: &Release, case: &str, outcome: Outcome) {
        self.cases += 1;
        if let Err(fault) = outcome {
            self.faults.push(format!("{}, {case}: {fault}", release.name));
        }
    }

    #[track_caller]
    fn assert_clean(self) {
        let Self { cases, faults } = self;
        assert!(cases > 0, "no case was found");
        assert!(faults.is_empty(), "{} of {cases} cases differ:\n\n{}", faults.len(), faults.join("\n\n"));
    }
}

fn same<T: PartialEq + std::fmt::Debug>(what: &str, recorded: &T, actual: &T) -> Outcome {
    if recorded == actual {
        Ok(())
    } else {
        Err(format!("{what} was {recorded:?}, and is {actual:?}").into())
    }
}
