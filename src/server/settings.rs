//! How a server is set up: who may use it, what it serves, and its limits.

use std::collections::BTreeMap;
use std::time::Duration;

use graphfold::{CompiledQuery, Dialect, RunOptions};

use super::access::Access;

pub(crate) struct Settings {
    pub(crate) access: Access,
    pub(crate) stored: BTreeMap<String, CompiledQuery>,
    pub(crate) is_stored_only: bool,
    pub(crate) allows_writes: bool,
    /// For the queries that name none.
    pub(crate) dialect: Option<Dialect>,
    pub(crate) limits: ServerLimits,
}

pub(crate) struct ServerLimits {
    /// Holds the timeout and the memory below.
    pub(crate) options: RunOptions,
    pub(crate) timeout: Duration,
    pub(crate) memory: usize,
    pub(crate) body: usize,
    pub(crate) running: usize,
    pub(crate) waiting: usize,
}
