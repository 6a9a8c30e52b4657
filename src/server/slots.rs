//! Bounds how many queries run, and how many wait for their turn. Turns are given in the order of arrival.

use std::sync::Arc;
use std::time::Duration;

use prometheus_client::metrics::gauge::Gauge;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::metrics::Metrics;
use super::problem::{Answer, Problem};
use super::settings::ServerLimits;

pub(super) struct Slots {
    to_run: Arc<Semaphore>,
    /// Writers queue here first, so that those who only wait for each other hold no slot.
    to_write: Arc<Semaphore>,
    running: Gauge,
    waiting: Gauge,
    waiting_to_write: Gauge,
    most_waiting: usize,
    timeout: Duration,
}

/// The right to run one query.
pub(super) struct Slot {
    _counted: GaugeGuard,
    _permit: OwnedSemaphorePermit,
}

impl Slots {
    pub(super) fn new(limits: &ServerLimits, metrics: &Metrics) -> Self {
        Self {
            to_run: Semaphore::new(limits.running).into(),
            to_write: Semaphore::new(1).into(),
            running: metrics.running.clone(),
            waiting: metrics.waiting.clone(),
            waiting_to_write: metrics.waiting_to_write.clone(),
            most_waiting: limits.waiting,
            timeout: limits.timeout,
        }
    }

    pub(super) async fn turn_to_run(&self) -> Answer<Slot> {
        let permit = self.wait(&self.to_run, &self.waiting).await?;
        Ok(Slot { _counted: GaugeGuard::new(&self.running), _permit: permit })
    }

    pub(super) async fn turn_to_write(&self) -> Answer<OwnedSemaphorePermit> {
        self.wait(&self.to_write, &self.waiting_to_write).await
    }

    /// Whether some query waits for a slot.
    pub(super) fn is_crowded(&self) -> bool {
        self.waiting.get() > 0
    }

    async fn wait(&self, turns: &Arc<Semaphore>, queue: &Gauge) -> Answer<OwnedSemaphorePermit> {
        if let Ok(permit) = Arc::clone(turns).try_acquire_owned() {
            return Ok(permit);
        }
        let counted = GaugeGuard::new(queue);
        if counted.ahead >= self.most_waiting {
            return Err(Problem::busy("too many queries are running and waiting"));
        }
        match tokio::time::timeout(self.timeout, Arc::clone(turns).acquire_owned()).await {
            Ok(Ok(permit)) => Ok(permit),
            _ => Err(Problem::busy("the query waited too long for its turn")),
        }
    }
}

/// One in a gauge, for as long as it lives.
struct GaugeGuard {
    gauge: Gauge,
    ahead: usize,
}

impl GaugeGuard {
    fn new(gauge: &Gauge) -> Self {
        Self { ahead: gauge.inc() as usize, gauge: gauge.clone() }
    }
}

impl Drop for GaugeGuard {
    fn drop(&mut self) {
        self.gauge.dec();
    }
}
