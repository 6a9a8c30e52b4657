//! How much memory there is, for the budgets that default to a share of it.

use std::fs;
use std::sync::LazyLock;

/// Assumed where `/proc/meminfo` does not tell, as on every system but Linux.
const FALLBACK: u64 = 8 << 30;

/// The machine's memory in bytes, or the container's limit if that is lower.
pub(crate) fn machine_memory() -> usize {
    static BYTES: LazyLock<u64> = LazyLock::new(|| {
        let limit = |path| fs::read_to_string(path).ok()?.trim().parse().ok();
        let limits = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
        limits.into_iter().filter_map(limit).fold(installed().unwrap_or(FALLBACK), u64::min)
    });
    usize::try_from(*BYTES).unwrap_or(usize::MAX)
}

fn installed() -> Option<u64> {
    let report = fs::read_to_string("/proc/meminfo").ok()?;
    let kibibytes = report.lines().find_map(|line| line.strip_prefix("MemTotal:")?.strip_suffix("kB"))?;
    kibibytes.trim().parse::<u64>().ok()?.checked_mul(1024)
}
