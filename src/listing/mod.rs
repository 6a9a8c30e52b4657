//! Runs a listing: finds its sets as bitmaps, picks the page, and works out the extra results from those bitmaps.
//!
//! Invariant: each set is found once, however many results read it, and values are fetched only for what is shown.
//! Everything is worked out from one snapshot and dropped with the run, so no write can leave it stale.

mod context;
mod explain;
mod facets;
mod fetch;
mod found;
mod graph;
mod histograms;
mod items;
mod json;
mod menus;
mod order;
mod page;
mod paging;
mod prices;
mod response;
mod run;
mod sets;
mod trace;

pub(crate) use explain::{guessed_operators, operators};
pub(crate) use response::respond;
pub(crate) use run::ListingRun;
pub(crate) use trace::{OperatorLine, lines_of};
