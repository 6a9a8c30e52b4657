//! A `graphfold serve` process on a loopback port that it picked itself. The benchmark uses it too.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::time::Duration;

use ureq::Agent;

pub(crate) struct Process {
    pub(crate) child: Child,
    /// Such as `127.0.0.1:40123`.
    pub(crate) address: String,
    pub(crate) log: BufReader<ChildStderr>,
}

impl Process {
    /// The arguments are split at spaces.
    pub(crate) fn command(folder: &Path, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_graphfold"));
        command.current_dir(folder).args(arguments.split_whitespace()).env_remove("GRAPHFOLD_TOKEN");
        command
    }

    pub(crate) fn start(mut command: Command) -> Self {
        let mut child = command.args(["--listen", "127.0.0.1:0"]).stderr(Stdio::piped()).spawn().unwrap();
        let (mut log, mut said) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        while !said.contains("listening on") && log.read_line(&mut said).unwrap() > 0 {}
        let address = said.split_once("listening on http://").map(|(_, address)| address.trim().to_owned());
        let process = Self { child, address: address.unwrap_or_default(), log };
        assert!(process.address.starts_with("127.0.0.1:"), "the server did not start: {said}");
        process
    }

    pub(crate) fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// A client with a connection of its own, which takes any status as an answer.
pub(crate) fn client() -> Agent {
    let config = Agent::config_builder().http_status_as_error(false).proxy(None);
    config.timeout_global(Some(Duration::from_mins(2))).build().into()
}
