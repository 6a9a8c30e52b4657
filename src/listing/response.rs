//! Runs a listing from start to end, and assembles its response.

use serde_json::{Map, Value};

use super::context::ListingContext;
use super::facets::summary::summarize_facets;
use super::fetch::Presenter;
use super::found::SearchResult;
use super::histograms::draw::draw_histograms;
use super::json::object;
use super::menus::draw::draw_menus;
use super::paging::PageWindow;
use super::run::ListingRun;
use super::trace::Trace;
use crate::error::Result;
use crate::exec::{Encoder, Nested, OutputBatch, Vector};
use crate::value::DbValue;

/// The one row of a listing.
pub(crate) fn respond(run: &ListingRun, encoder: &dyn Encoder) -> Result<OutputBatch> {
    let response = DbValue::from(response(run, &Trace::new(run.listing.request.telemetry))?);
    let mut output = OutputBatch { rows: 1, ..OutputBatch::default() };
    encoder.encode(&[Nested::Flat(Vector::Owned(vec![response]))], &mut output);
    Ok(output)
}

pub(super) fn response(run: &ListingRun, trace: &Trace) -> Result<Value> {
    let mut cx = ListingContext::new(run, trace)?;
    trace.end_planning();
    cx.find_sets()?;
    let (cx, request) = (&cx, &run.listing.request);
    let presenter = Presenter::new(cx)?;
    let found =
        request.searches.iter().map(|search| SearchResult::new(cx, search)).collect::<Result<Vec<_>>>()?;
    let window = PageWindow::new(cx, request.paging, found.iter().map(|found| found.total).sum());
    let (mut entities, mut extras, mut passed) = (Vec::new(), Map::new(), 0);
    for found in &found {
        let shown = window.part(passed, found.total);
        let nodes = trace.step("ORDER", String::new, || presenter.ranker.page(found, shown), Vec::len)?;
        let fetch = || nodes.iter().map(|&node| presenter.queried(node, found)).collect::<Result<Vec<_>>>();
        entities.extend(trace.step("FETCH", String::new, fetch, Vec::len)?);
        summarize_facets(&presenter, found, &mut extras)?;
        draw_menus(&presenter, found, &mut extras)?;
        draw_histograms(cx, found, &mut extras)?;
        passed += found.total;
    }
    if request.telemetry {
        extras.insert("queryTelemetry".into(), trace.to_json());
    }
    let extras = (!extras.is_empty()).then_some(("extraResults", extras.into()));
    Ok(object([(window.name(), window.around(entities))].into_iter().chain(extras)))
}
