//! The members of a plan file that hold a listing.

use std::sync::Arc;

use super::Fault;
use super::decode::{self, Decoded, Types, each, value};
use super::encode::{self, literal};
use super::format::{self as file, File};
use crate::plan::listing::{Input, Item, Listing, Request};
use crate::plan::{Expr, Parameter, Plan, Scope, ScopeId, Stage};
use crate::value::{DbValue, Reading, ValueType};

fn encode_input(input: &Input, parameters: &[Parameter], types: &mut encode::Types) -> file::Input {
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

/// The members that every file has. For a listing they only name its type, its parameters and its one output.
fn frame(vertex_type: &str, parameters: Vec<Parameter>) -> Plan {
    Plan {
        scopes: vec![Scope::scan(vertex_type)],
        exprs: vec![Expr::Literal(DbValue::Null)],
        parameters,
        outputs: Listing::outputs().to_vec(),
        stages: vec![Stage::Match(ScopeId::ROOT)],
        has_bare_rows: true,
        ignores_unknown_parameters: true,
        ..Plan::default()
    }
}

pub(super) fn encode(listing: &Listing, types: &mut encode::Types) -> File {
    let file = encode::of_plan(&frame(&listing.vertex_type, listing.parameters.clone()), types);

    File {
        inputs: listing.inputs.iter().map(|input| encode_input(input, &listing.parameters, types)).collect(),
        filters: listing.filters.iter().map(|plan| encode::of_filter(plan)).collect(),
        listing: Some(listing.request.clone()),
        ..file
    }
}

pub(super) fn decode(mut file: File, request: Request, types: &Types) -> Decoded<Listing> {
    let (inputs, filters) = (std::mem::take(&mut file.inputs), std::mem::take(&mut file.filters));
    let frame = decode::plan(file, types)?;
    let vertex_type = frame.scopes.first().map(|scope| scope.vertex_type.clone()).unwrap_or_default();
    if frame != self::frame(&vertex_type, frame.parameters.clone()) {
        return Err(Fault::Damaged("a listing gives one bare row".into()));
    }
    let parameters = &decode::parameters_by_name(&frame.parameters);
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
    let filters = each("filter", filters, |_, mut filter| {
        let types = Types::take_from(&mut filter)?;
        decode::plan(filter, &types).map(Arc::new)
    })?;
    Ok(Listing {
        vertex_type,
        parameters: frame.parameters,
        assumptions: Vec::new(),
        inputs,
        filters,
        request,
    })
}
