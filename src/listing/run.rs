//! `ListingRun`: a listing that is ready to run on one snapshot, with one set of parameters.

use std::sync::Arc;

use crate::exec::Settings;
use crate::limits::Limits;
use crate::plan::listing::Listing;
use crate::store::Snapshot;
use crate::value::DbValue;

pub(crate) struct ListingRun {
    pub(super) listing: Arc<Listing>,
    pub(super) snapshot: Snapshot,
    /// In the order of the listing's parameters.
    pub(super) parameters: Vec<DbValue>,
    pub(super) settings: Settings,
    pub(super) limits: Limits,
}

impl ListingRun {
    /// The clock starts now.
    pub(crate) fn new(
        listing: Arc<Listing>,
        snapshot: Snapshot,
        parameters: Vec<DbValue>,
        settings: &Settings,
    ) -> Self {
        Self { listing, snapshot, parameters, limits: settings.limits(), settings: settings.clone() }
    }
}
