//! The HTTP server and its workbench: a thin shell over the library's public API.
//!
//! Invariant: all that a client can make the server hold is bounded, in size and in time. Queries run on
//! threads of their own, so the threads that serve connections are always free to answer.

mod access;
mod app;
mod assets;
mod inspect;
mod listen;
mod metrics;
mod plans;
mod problem;
mod query;
mod response;
mod routes;
mod settings;
mod slots;
mod socket;
mod submission;

use std::io;
use std::net::TcpListener;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use access::{Access, host_name, origin};
use app::App;
use graphfold::Db;
pub(crate) use settings::{ServerLimits, Settings};

/// As a main thread has, where the commands run their queries.
const STACK_BYTES: usize = 8 << 20;

/// Serves until it is told to stop, and then lets the running requests finish.
pub(crate) fn serve(listener: TcpListener, db: Db, settings: Settings) -> io::Result<()> {
    let limits = &settings.limits;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(cores.min(8))
        .max_blocking_threads(limits.running + 2 * cores)
        .thread_stack_size(STACK_BYTES)
        .enable_all()
        .build()?;
    let (timeout, metrics) = (limits.timeout, metrics::Metrics::new());
    let (slots, body_budget) =
        (slots::Slots::new(limits, &metrics), submission::BodyBudget::new(limits.body));
    let app = App { db, settings, slots, body_budget, plans: plans::QueryCache::default(), metrics };
    let served = runtime.block_on(listen::listen(listener, routes::router(Arc::new(app)), timeout));
    // What still runs is cancelled by now. The last thread to end closes the database.
    runtime.shutdown_timeout(Duration::from_secs(5));
    served
}
