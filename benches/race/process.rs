//! Runs the `graphfold` command and the Python peers as processes, and watches their time and memory.

use std::ffi::OsStr;
use std::io::{self, Read};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use crate::Outcome;

pub(crate) struct Watched {
    pub(crate) seconds: f64,
    pub(crate) first_output_seconds: f64,
    /// 0 where there is no `/proc`.
    pub(crate) peak_megabytes: u64,
}

pub(crate) fn graphfold(arguments: &[&dyn AsRef<OsStr>]) -> Outcome<Watched> {
    let start = Instant::now();
    let mut command = Command::new(env!("CARGO_BIN_EXE_graphfold"));
    let mut child = command.args(arguments).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let mut out = child.stdout.take().ok_or("no pipe")?;
    let reader = thread::spawn(move || -> io::Result<_> {
        let mut buffer = vec![0; 1 << 20];
        let (mut length, first) = (out.read(&mut buffer)?, start.elapsed());
        while length > 0 {
            length = out.read(&mut buffer)?;
        }
        Ok((first, start.elapsed()))
    });
    let mut peak_kilobytes = 0;
    while !reader.is_finished() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let peak = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
        peak_kilobytes = peak.unwrap_or(peak_kilobytes);
        thread::sleep(Duration::from_millis(5));
    }
    let (first, all) = reader.join().map_err(|_| "the reader panicked")??;
    if !child.wait()?.success() {
        return Err(format!("{command:?} failed").into());
    }
    Ok(Watched {
        seconds: all.as_secs_f64(),
        first_output_seconds: first.as_secs_f64(),
        peak_megabytes: peak_kilobytes >> 10,
    })
}
