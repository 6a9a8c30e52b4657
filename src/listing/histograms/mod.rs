//! Histograms of attributes and of prices.

mod buckets;
pub(super) mod draw;
