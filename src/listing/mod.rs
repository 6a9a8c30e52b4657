//! Runs a listing: finds its sets as bitmaps, picks the page, and works out the extra results from those bitmaps.
//!
//! Invariant: each set is found once, however many results read it, and values are fetched only for what is shown.

mod compute;
mod context;
mod explain;
mod facets;
mod fetch;
mod found;
mod histograms;
mod menus;
mod order;
mod page;
mod paging;
mod run;
mod sets;
mod trace;

pub(crate) use explain::{Operator, guessed_operators, lines_of, operators};
use serde_json::{Map, Value};

use crate::error::Result;
use crate::exec::{Encoder, Nested, OutputBatch, Vector};

use crate::value::DbValue;
use context::Context;
use fetch::Presenter;
use found::Found;
use paging::Window;
pub(crate) use run::ListingRun;
use trace::Trace;

/// The one row of a listing.
pub(crate) fn respond(run: &ListingRun, encoder: &dyn Encoder) -> Result<OutputBatch> {
    let response = DbValue::from(response(run, &Trace::new(run.listing.request.telemetry))?);
    let mut output = OutputBatch { rows: 1, ..OutputBatch::default() };
    encoder.encode(&[Nested::Flat(Vector::Owned(vec![response]))], &mut output);
    Ok(output)
}

fn response(run: &ListingRun, trace: &Trace) -> Result<Value> {
    let mut cx = Context::new(run, trace)?;
    trace.end_planning();
    cx.find_sets()?;
    let (cx, request) = (&cx, &run.listing.request);
    let presenter = Presenter::new(cx)?;
    let found = request.searches.iter().map(|search| Found::new(cx, search)).collect::<Result<Vec<_>>>()?;
    let window = Window::new(cx, request.paging, found.iter().map(|found| found.total).sum());
    let (mut entities, mut extras, mut passed) = (Vec::new(), Map::new(), 0);
    for found in &found {
        let shown = window.part(passed, found.total);
        let nodes = trace.step("ORDER", String::new, || presenter.sorter.page(found, shown), Vec::len)?;
        let fetch = || nodes.iter().map(|&node| presenter.queried(node, found)).collect::<Result<Vec<_>>>();
        entities.extend(trace.step("FETCH", String::new, fetch, Vec::len)?);
        facets::summarize(&presenter, found, &mut extras)?;
        menus::draw(&presenter, found, &mut extras)?;
        histograms::count(cx, found, &mut extras)?;
        passed += found.total;
    }
    if request.telemetry {
        extras.insert("queryTelemetry".into(), trace.to_json());
    }
    let extras = (!extras.is_empty()).then_some(("extraResults", extras.into()));
    Ok(object([(window.name(), window.around(entities))].into_iter().chain(extras)))
}

/// Unlike `json!`, it moves the values in.
fn object<'k>(members: impl IntoIterator<Item = (&'k str, Value)>) -> Value {
    members.into_iter().collect()
}

/// Adds a member to the map of this name, which is made if there is none.
fn add_to(members: &mut Map<String, Value>, map: &str, name: &str, value: Value) {
    if let Value::Object(map) = members.entry(map).or_insert_with(|| Map::new().into()) {
        map.insert(name.to_owned(), value);
    }
}
