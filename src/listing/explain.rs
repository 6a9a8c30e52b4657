//! A listing's pipeline in words: each filter with the operators that were chosen for it, and after a run, every step.

use std::sync::Arc;

use super::context::ListingContext;
use super::response::response;
use super::run::ListingRun;
use super::trace::{OperatorLine, Trace, lines_of};
use crate::error::Result;
use crate::exec::Measured;
use crate::optimize::{BoundPlan, Line, Switches, describe, optimize_without_parameters};
use crate::plan::listing::{FilterId, InputId, Listing, Set, SetId};
use crate::store::Snapshot;

/// The lines of the listing's pipeline. With `analyzes`, it runs the listing and measures each step.
pub(crate) fn operators(run: &ListingRun, analyzes: bool) -> Result<Vec<OperatorLine>> {
    let trace = Trace::new(analyzes);
    if !analyzes {
        let cx = ListingContext::new(run, &trace)?;
        return of_filters(&run.listing, |filter, inputs| Ok(lines_of(&cx.filter_run(filter, inputs)?)));
    }
    response(run, &trace)?;
    let steps = trace.into_steps().into_iter().flat_map(|step| {
        let text = if step.operation == "SET" {
            step.argument
        } else {
            let (initial, rest) = step.operation.split_at(1);
            format!("{initial}{} {}", rest.replace('_', " ").to_lowercase(), step.argument)
                .trim_end()
                .to_owned()
        };
        under(text, Some(Measured { rows: step.rows as u64, time: step.spent }), step.operators)
    });
    Ok(steps.collect())
}

/// As [`operators`], when the values of the parameters are not known.
pub(crate) fn guessed_operators(
    listing: &Listing,
    snapshot: &Snapshot,
    switches: Switches,
) -> Result<Vec<OperatorLine>> {
    of_filters(listing, |filter, _| {
        let bound = BoundPlan::new(Arc::clone(&listing[filter]), snapshot.metadata(), true)?;
        let (pipeline, _) = optimize_without_parameters(&bound, snapshot, switches);
        Ok(describe(&bound, snapshot.metadata(), &pipeline).into_iter().map(|line| (line, None)).collect())
    })
}

fn of_filters(
    listing: &Listing,
    pipeline: impl Fn(FilterId, &[InputId]) -> Result<Vec<OperatorLine>>,
) -> Result<Vec<OperatorLine>> {
    let mut all = Vec::new();
    for (position, set) in listing.request.sets.iter().enumerate() {
        let inner =
            if let Set::Passing { filter, inputs } = set { pipeline(*filter, inputs)? } else { Vec::new() };
        all.extend(under(listing.set(SetId(position)), None, inner));
    }
    Ok(all)
}

fn under(
    text: String,
    measured: Option<Measured>,
    inner: Vec<OperatorLine>,
) -> impl Iterator<Item = OperatorLine> {
    let heading = Line { depth: 0, text, operator: None, estimated_rows: None };
    let indented =
        inner.into_iter().map(|(line, measured)| (Line { depth: line.depth + 1, ..line }, measured));
    std::iter::once((heading, measured)).chain(indented)
}
