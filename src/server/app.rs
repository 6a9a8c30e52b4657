//! `App`: the state that all requests share.

use graphfold::Db;

use super::metrics::Metrics;
use super::plans::QueryCache;
use super::settings::Settings;
use super::slots::Slots;
use super::submission::BodyBudget;

pub(super) struct App {
    pub(super) db: Db,
    pub(super) settings: Settings,
    pub(super) slots: Slots,
    pub(super) body_budget: BodyBudget,
    pub(super) plans: QueryCache,
    pub(super) metrics: Metrics,
}
