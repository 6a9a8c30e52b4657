//! The native API's costs: how they grow, and how they stand beside agdb's. `docs/performance.md` has the figures.

mod beside_agdb;
mod growth;

use std::time::Instant;

use graphfold::Schema;

fn main() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    growth::single_inserts();
    growth::one_edge_commits(folder.path());
    beside_agdb::run(folder.path());
}

fn schema() -> Schema {
    Schema::parse("type Town { number: Int! @key  out_road: [Town] }").unwrap()
}

/// The microseconds for each of `count` things that the work does.
fn micros_each(count: usize, work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1e6 / count as f64
}

fn median(times: impl Iterator<Item = f64>) -> f64 {
    let mut times: Vec<f64> = times.collect();
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}
