//! What a listing computes from bitmaps: semi-joins, trees, prices, facet counts and histograms.
//!
//! Invariant: all of it is worked out from one snapshot's chunks and dropped with the run, so no write can leave
//! it stale. The work is in step with the members of a bitmap and their edges.

mod facets;
mod forest;
mod histogram;
mod items;
mod keys;
mod prices;
mod relation;
mod selection;
mod sieve;
mod slots;
mod work;

pub(crate) use facets::{FacetCount, GroupCount};
pub(crate) use forest::{Forest, Hiding, Place, Reach};
pub(crate) use histogram::{Histogram, Points};
pub(crate) use items::{ItemQuestion, Span, is_missing, items_of, spans_of};
pub(crate) use keys::Keys;
pub(crate) use prices::{Offers, PriceRules, Priced, Pricer, Purpose};
pub(crate) use relation::{Among, Relation};
pub(crate) use selection::{Faceting, Selection};
pub(crate) use work::{Work, size};
