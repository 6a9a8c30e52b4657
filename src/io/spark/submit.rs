//! Starts the driver with `spark-submit`, waits for it to call back, and makes sure that it ends.
//!
//! The driver has no standard input, and shares its output with Spark's log. So it connects to a port on
//! loopback, and proves itself with a token from its environment.

use std::collections::VecDeque;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufRead, BufReader, Read};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::emit::sql::SPARK;
use crate::error::{Error, Result};

const DRIVER: &str = include_str!("driver.py");
const POLL: Duration = Duration::from_millis(20);
/// How long the driver may take to send its token, and later to shut down cleanly.
const GRACE: Duration = Duration::from_secs(10);
const LOG_LINES: usize = 6;

pub(crate) struct Cluster {
    /// As `spark-submit --master` takes it.
    pub(crate) master: String,
    /// The folder of the Parquet files: a path, or a URL that Spark can read.
    pub(crate) tables: String,
}

pub(super) struct DriverProcess {
    child: Child,
    /// The last lines of its output, without stack traces, for error messages.
    log: Arc<Mutex<VecDeque<String>>>,
    pub(super) is_busy: bool,
}

impl Cluster {
    pub(super) fn submit(&self) -> Result<(DriverProcess, TcpStream)> {
        let tables = self.location()?;
        let unready = |error| Error::io("prepare the Spark application", error);
        let folder = tempfile::tempdir().map_err(unready)?;
        let script = folder.path().join("graphfold.py");
        std::fs::write(&script, DRIVER).map_err(unready)?;
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).map_err(unready)?;
        let port =
            listener.set_nonblocking(true).and_then(|()| listener.local_addr()).map_err(unready)?.port();
        let token = [(); 2].map(|()| format!("{:016x}", RandomState::new().hash_one(port))).concat();
        let (output, writer) = io::pipe().map_err(unready)?;

        let program =
            std::env::var_os("SPARK_HOME").map_or_else(PathBuf::new, |home| PathBuf::from(home).join("bin"));
        let program = program.join(if cfg!(windows) { "spark-submit.cmd" } else { "spark-submit" });
        let child = Command::new(&program)
            .args(["--master", &self.master, "--deploy-mode", "client", "--name", "graphfold"])
            .arg(&script)
            .env("GRAPHFOLD_SPARK", serde_json::json!([port, token, tables]).to_string())
            .stdin(Stdio::null())
            .stdout(writer.try_clone().map_err(unready)?)
            .stderr(writer)
            .spawn()
            .map_err(|error| {
                Error::io(format!("run {} (put it on the PATH, or set SPARK_HOME)", program.display()), error)
            })?;
        let mut process = DriverProcess { child, log: Arc::default(), is_busy: true };
        let log = Arc::clone(&process.log);
        std::thread::Builder::new().spawn(move || keep_last_lines(output, &log)).map_err(unready)?;
        let peer = process.accept(&listener, &token)?;
        process.is_busy = false;
        Ok((process, peer))
    }

    /// The tables' folder as an absolute URL, since the workers do not share this process's current folder.
    fn location(&self) -> Result<String> {
        if self.tables.contains(":/") {
            return Ok(self.tables.clone());
        }
        let path = std::fs::read_dir(&self.tables).and_then(|_| std::path::absolute(&self.tables));
        let path = path.map_err(|error| Error::io(format!("read the tables in {}", self.tables), error))?;
        let mut url = "file:".to_owned();
        for character in path.to_string_lossy().chars() {
            // Spark reads a path as a glob pattern.
            if cfg!(unix) && "\\*?[]{}".contains(character) {
                url.push('\\');
            }
            url.push(character);
        }
        Ok(url)
    }
}

impl DriverProcess {
    fn accept(&mut self, listener: &TcpListener, token: &str) -> Result<TcpStream> {
        let says_token = |mut peer: &TcpStream| {
            let mut said = vec![0; token.len()];
            peer.set_nonblocking(false)?;
            peer.set_nodelay(true)?;
            peer.set_read_timeout(Some(GRACE))?;
            peer.read_exact(&mut said).map(|()| said == token.as_bytes())
        };
        while let Ok(None) = self.child.try_wait() {
            match listener.accept() {
                Ok((peer, _)) if says_token(&peer).unwrap_or(false) => return Ok(peer),
                _ => sleep(POLL),
            }
        }
        Err(self.failure("spark-submit ended before the application was ready"))
    }

    pub(super) fn failure(&self, what: &str) -> Error {
        // Its last output may still be in the pipe.
        sleep(10 * POLL);
        let log = self.log.lock().unwrap_or_else(PoisonError::into_inner);
        Error::engine(
            SPARK.name,
            log.iter().fold(what.to_owned(), |text, line| format!("{text}\n  {line:.400}")),
        )
    }
}

impl Drop for DriverProcess {
    fn drop(&mut self) {
        let start = Instant::now();
        while !self.is_busy && start.elapsed() < GRACE && matches!(self.child.try_wait(), Ok(None)) {
            sleep(POLL);
        }
        // It has most likely ended already.
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn keep_last_lines(output: impl Read, log: &Mutex<VecDeque<String>>) {
    for line in BufReader::new(output).split(b'\n').map_while(io::Result::ok) {
        let line = String::from_utf8_lossy(&line);
        if !line.trim().is_empty() && !line.starts_with(['\t', ' ']) && !line.contains(" INFO ") {
            let mut log = log.lock().unwrap_or_else(PoisonError::into_inner);
            if log.len() == LOG_LINES {
                log.pop_front();
            }
            log.push_back(line.into_owned());
        }
    }
}
