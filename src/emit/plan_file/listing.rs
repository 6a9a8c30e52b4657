//! The members of a plan file that hold a listing.

use std::sync::Arc;

use super::decode::{self, Decoded, Types, each, value};
use super::encode::{self, literal};
use super::format::{self as file, File};
use super::{Contents, Fault};
use crate::plan::listing::{Input, Item, Listing, Request};
use crate::plan::{Parameter, ParameterId};
use crate::value::{Reading, ValueType};

pub(super) fn encode_input(
    input: &Input,
    parameters: &[Parameter],
    types: &mut encode::Types,
) -> file::Input {
    let item = |item: &Item| match item {
        Item::Literal(value) => file::Item::Value(literal(value)),
        Item::Parameter(id) => file::Item::Parameter(parameters[id.0 as usize].name.clone()),
        Item::Now => file::Item::Now,
    };
    let read = match &input.reading {
        Reading::Value(scalar) => file::Reading::Value(types.name(&ValueType::of(scalar.clone()))),
        Reading::Range(scalar) => file::Reading::Range(types.name(&ValueType::of(scalar.clone()))),
        Reading::Count(least) => file::Reading::CountFrom(*least),
        Reading::Label => file::Reading::Label,
    };
    file::Input {
        of: input.origin.clone(),
        read,
        takes: input.arity,
        items: input.items.iter().map(item).collect(),
    }
}

pub(super) fn encode_filters(listing: &Listing) -> Vec<File> {
    listing
        .filters
        .iter()
        .map(|plan| encode::file(Contents { plan, needs: &[], edge_arguments: false }))
        .collect()
}

pub(super) fn decode(
    (inputs, filters, request): (Vec<file::Input>, Vec<File>, Option<Request>),
    parameters: &foldhash::HashMap<&str, ParameterId>,
    types: &Types,
) -> Decoded<Option<Box<Listing>>> {
    let Some(request) = request else {
        let is_bare = inputs.is_empty() && filters.is_empty();
        return if is_bare {
            Ok(None)
        } else {
            Err(Fault::Damaged("it has parts of a listing, but no `listing`".into()))
        };
    };
    let item = |item: file::Item| match item {
        file::Item::Value(literal) => Ok(Item::Literal(value(&literal))),
        file::Item::Parameter(name) => decode::parameter(parameters, &name).map(Item::Parameter),
        file::Item::Now => Ok(Item::Now),
    };
    let inputs = each("input", inputs, |_, input| {
        let reading = match input.read {
            file::Reading::Value(name) => Reading::Value(types.parse(&name)?.scalar().clone()),
            file::Reading::Range(name) => Reading::Range(types.parse(&name)?.scalar().clone()),
            file::Reading::CountFrom(least) => Reading::Count(least),
            file::Reading::Label => Reading::Label,
        };
        let items = input.items.into_iter().map(item).collect::<Decoded<_>>()?;
        Ok(Input { items, reading, arity: input.takes, origin: input.of })
    })?;
    let filters = each("filter", filters, |_, filter| Ok(Arc::new(decode::contents(filter)?.plan)))?;
    Ok(Some(Box::new(Listing { inputs, filters, request })))
}
