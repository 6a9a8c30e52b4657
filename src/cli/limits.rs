//! The options that bound a run: its threads, its time and its memory.

use std::num::NonZeroUsize;
use std::time::Duration;

use clap::Args;
use graphfold::RunOptions;

#[derive(Args)]
pub(crate) struct RunLimits {
    /// The most threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Fail if a run takes longer than this
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub(crate) timeout: Option<Duration>,
    /// Fail if a run needs more than this, such as 512MB or 2GiB [default: half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub(crate) max_memory: Option<usize>,
}

impl RunLimits {
    pub(crate) fn options(&self) -> RunOptions {
        let mut options = RunOptions::new();
        if let Some(threads) = self.threads {
            // The global pool can be sized only once. If that fails, the default pool serves.
            let cores = std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
            let _ = rayon::ThreadPoolBuilder::new().num_threads(threads.min(cores).get()).build_global();
            options = options.threads(threads.get());
        }
        if let Some(timeout) = self.timeout {
            options = options.timeout(timeout);
        }
        if let Some(bytes) = self.max_memory {
            options = options.max_memory(bytes);
        }
        options
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let limit = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    limit.filter(|limit| !limit.is_zero()).ok_or("expected a number of seconds above 0")
}

/// `K`, `M`, `G` and `T` are powers of 1024, unless a bare `B` follows, as in `MB`.
pub(crate) fn size(text: &str) -> Result<usize, &'static str> {
    const WRONG: &str = "expected a size such as 512MB, 2GiB or 1000000";
    let (number, unit) = text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let power = unit.chars().next().and_then(|prefix| "KMGT".find(prefix)).map_or(0, |position| position + 1);
    let base: f64 = match (power, &unit[power.min(1)..]) {
        (_, "B") => 1000.0,
        (_, "") | (1.., "IB") => 1024.0,
        _ => return Err(WRONG),
    };
    let bytes = number.trim().parse::<f64>().map_err(|_| WRONG)? * base.powi(power as i32);
    if bytes >= 1.0 { Ok(bytes as usize) } else { Err(WRONG) }
}
