//! What the server counts, and the route that gives it to Prometheus.
//!
//! Invariant: no label holds a client's text, so the series are few and fixed.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::header::{ACCEPT, CONTENT_TYPE};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

use super::app::App;

pub(super) struct Metrics {
    registry: Registry,
    requests: Family<RequestLabels, Counter>,
    durations: Family<RouteLabel, Histogram, fn() -> Histogram>,
    pub(super) running: Gauge,
    pub(super) waiting: Gauge,
    pub(super) waiting_to_write: Gauge,
    pub(super) cancelled: Counter,
    pub(super) broken: Counter,
    pub(super) rows: Counter,
    pub(super) plans: Gauge,
    pub(super) plan_hits: Counter,
    pub(super) plan_misses: Counter,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct RequestLabels {
    route: &'static str,
    status: u16,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct RouteLabel {
    route: &'static str,
}

impl Metrics {
    pub(super) fn new() -> Self {
        fn add<M: Metric + Clone + Default>(registry: &mut Registry, name: &str, help: &str) -> M {
            let metric = M::default();
            registry.register(name, help, metric.clone());
            metric
        }
        let mut registry = Registry::with_prefix("graphfold");
        let all = &mut registry;
        let from_100_microseconds: fn() -> _ = || Histogram::new(exponential_buckets(0.0001, 2.0, 20));
        let durations = Family::new_with_constructor(from_100_microseconds);
        all.register("request_duration_seconds", "The time until an answer begins", durations.clone());
        Self {
            durations,
            requests: add(all, "requests", "Requests that were answered"),
            running: add(all, "queries_running", "Queries that hold a slot"),
            waiting: add(all, "queries_waiting", "Queries that wait for a slot"),
            waiting_to_write: add(all, "writes_waiting", "Writes that wait for earlier ones"),
            cancelled: add(all, "queries_cancelled", "Queries that ended because their client left"),
            broken: add(all, "answers_broken", "Answers that began and did not end whole"),
            rows: add(all, "rows", "Rows of the queries that finished"),
            plans: add(all, "plan_cache_entries", "Compiled queries that are kept"),
            plan_hits: add(all, "plan_cache_hits", "Queries that were found compiled"),
            plan_misses: add(all, "plan_cache_misses", "Queries that had to be compiled"),
            registry,
        }
    }

    pub(super) fn count_request(&self, route: &'static str, status: StatusCode, took: Duration) {
        self.requests.get_or_create(&RequestLabels { route, status: status.as_u16() }).inc();
        self.durations.get_or_create(&RouteLabel { route }).observe(took.as_secs_f64());
    }
}

/// The text is also valid in Prometheus's older format, under whose media type a browser shows it.
pub(super) async fn report(State(app): State<Arc<App>>, headers: HeaderMap) -> Response {
    let accepted = headers.get(ACCEPT).and_then(|value| value.to_str().ok()).unwrap_or_default();
    let media_type = if accepted.contains("application/openmetrics-text") {
        "application/openmetrics-text; version=1.0.0; charset=utf-8"
    } else {
        "text/plain; version=0.0.4; charset=utf-8"
    };
    let mut text = String::new();
    // Writing to a string cannot fail.
    let _ = encode(&mut text, &app.metrics.registry);
    ([(CONTENT_TYPE, media_type)], text).into_response()
}
