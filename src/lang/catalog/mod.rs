//! Catalog queries: nested constraints that ask for one page of nodes, and for the menus, facets and histograms
//! around it.
//!
//! The text is parsed into calls, each call is checked against its signature, and the tree is lowered to a listing.
//! A *call* is one constraint as it is written. The other words are evitaDB's, which `docs/catalog.md` explains.

mod arguments;
mod attributes;
mod facets;
mod fetch;
mod filters;
mod hierarchy;
mod histograms;
mod lowering;
mod main_filter;
mod menus;
mod names;
mod orders;
mod parse;
mod query;
mod sets;
mod signatures;
mod syntax;

use std::sync::Arc;

pub(crate) use parse::{is_identifier, is_word, recognizes};
pub(crate) use signatures::constraint_names;

use super::places::Mark;
use super::{Compiled, LateNames, Places};
use crate::diagnostic::{Diagnostics, Source};
use crate::schema::Schema;
use lowering::Lowering;

pub(crate) fn compile(
    schema: &Schema,
    source: &Arc<Source>,
    late: &mut LateNames,
) -> Result<Compiled, Diagnostics> {
    let (root, parameters) = parse::parse(&source.text).map_err(|error| error.refusal(source))?;
    signatures::check(&root, source)?;
    let listing = Lowering::new(schema, source, late, parameters).query(&root)?;
    let mut places = Places::of(source);
    places.opening = Some(Mark::Bytes(root.span));
    Ok(Compiled::new(listing, places, Diagnostics::default()))
}
