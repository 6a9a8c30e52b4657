//! The limits of `docs/cli.md`. Each command runs under a cap on memory and on processor time, so a refusal
//! that comes only after the whole input is swallowed fails its test.

mod cases;
mod files;
#[cfg(feature = "server")]
mod http;
#[cfg(feature = "parquet")]
mod parquet;

use std::fs;
use std::process::{Command, ExitStatus};
use std::time::Duration;

use tempfile::TempDir;

const MIB: usize = 1 << 20;
const MEMORY_CAP: usize = 1024 * MIB;
/// Of processor time, which a busy machine does not stretch. It is meant for a debug build.
const SECONDS_CAP: u64 = 30;
/// A refusal quotes only a little of what it refuses.
const MAX_REPORT_BYTES: usize = 64 << 10;

/// A folder in which `graphfold` runs under the caps.
struct Capped {
    folder: TempDir,
    memory: usize,
}

impl Capped {
    /// With this schema in `schema.graphql`.
    fn with_schema(sdl: &str) -> Self {
        let folder = Self { folder: TempDir::new().unwrap(), memory: MEMORY_CAP };
        folder.write("schema.graphql", sdl);
        folder
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.folder.path().join(name), bytes).unwrap();
    }

    /// The arguments are split at spaces. It gets the time of this many `runs`.
    fn command(&self, arguments: &str, runs: u64) -> Command {
        let caps =
            format!("ulimit -d {} && ulimit -t {} && exec \"$@\"", self.memory / 1024, runs * SECONDS_CAP);
        let mut command = Command::new("sh");
        command.args(["-c", &caps, "sh", env!("CARGO_BIN_EXE_graphfold")]).args(arguments.split_whitespace());
        // Each thread's stack counts as memory.
        command.current_dir(&self.folder).envs([("RAYON_NUM_THREADS", "2"), ("TOKIO_WORKER_THREADS", "2")]);
        command.env_remove("GRAPHFOLD_TOKEN");
        command
    }

    /// With standard output and standard error. A run that passes a cap ends by a signal, and so has no code.
    fn attempt(&self, arguments: &str) -> (ExitStatus, [String; 2]) {
        let mut command = assert_cmd::Command::from(self.command(arguments, 1));
        let output = command.timeout(Duration::from_secs(20 * SECONDS_CAP)).output().unwrap();
        (output.status, [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap()))
    }

    #[track_caller]
    fn run(&self, code: i32, arguments: &str) -> [String; 2] {
        let (status, [out, err]) = self.attempt(arguments);
        assert_eq!(status.code(), Some(code), "{arguments}: {status}\n{err:.2000}");
        [out, err]
    }

    /// Checks that the command is refused briefly, with no result, and in words that include `limit`.
    #[track_caller]
    fn refuses(&self, arguments: &str, limit: &str) {
        let [out, err] = self.run(1, arguments);
        assert!(err.contains(limit), "{arguments}: {limit:?} is not in {err:.2000}");
        assert!(out.is_empty() && err.len() < MAX_REPORT_BYTES, "{arguments}: {out:.200}{err:.2000}");
    }
}

/// `inner` within this many of each bracket.
fn nested(depth: usize, open: &str, inner: &str, close: &str) -> String {
    [&open.repeat(depth), inner, &close.repeat(depth)].concat()
}
