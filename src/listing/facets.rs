//! The facet summary of a response.

use serde_json::{Map, Value};

use super::compute::{FacetCount, GroupCount};
use super::fetch::Presenter;
use super::found::{Found, Lifted};
use super::order::Item;
use super::{add_to, object};
use crate::error::Result;
use crate::plan::listing::FacetSummary;

pub(super) fn summarize(presenter: &Presenter, found: &Found, extras: &mut Map<String, Value>) -> Result<()> {
    let (cx, choices) = (presenter.cx, &found.search.choices.facets);
    let has_impacts = choices.iter().flat_map(|choice| &choice.summary).any(|summary| summary.impact);
    let within = has_impacts.then(|| found.baseline(Lifted::Facets)).transpose()?;
    for (position, summary) in
        choices.iter().enumerate().filter_map(|(at, it)| Some((at, it.summary.as_ref()?)))
    {
        let list = || {
            let (shown, within) =
                (cx.optional(summary.facets.filter), within.as_ref().filter(|_| summary.impact));
            let counts = found.selection.count(cx.work, (position, shown), &found.base.nodes, within)?;
            groups(presenter, summary, counts, found.total)
        };
        let groups = cx.trace.step("FACET_SUMMARY", || summary.name.clone(), list, Vec::len)?;
        add_to(extras, "facetSummary", &summary.name, groups.into());
    }
    Ok(())
}

fn groups(
    presenter: &Presenter,
    summary: &FacetSummary,
    mut counts: Vec<GroupCount>,
    total: u64,
) -> Result<Vec<Value>> {
    if let Some(shown) = presenter.cx.optional(summary.groups.filter) {
        counts.retain(|it| it.group.is_some_and(|group| shown.contains(group as usize)));
    }
    let (named, unnamed): (_, Vec<_>) = counts.into_iter().partition(|it| it.group.is_some());
    let named =
        presenter.sorter.sorted(&summary.groups.order, named, |it| Item::of(it.group.unwrap_or_default()))?;
    let facet = |FacetCount { facet, count, is_selected, impact }| {
        presenter.cx.charge_object(0)?;
        let entity = presenter.entity(facet, summary.facets.fetch)?;
        let impact = impact.map(|matches| {
            let difference = matches as i64 - total as i64;
            let members = [
                ("matchCount", matches.into()),
                ("difference", difference.into()),
                ("hasSense", (matches > 0).into()),
            ];
            ("impact", object(members))
        });
        Ok(object(
            [("entity", entity), ("count", count.into()), ("requested", is_selected.into())]
                .into_iter()
                .chain(impact),
        ))
    };
    let group = |GroupCount { group, count, facets }| {
        let facets = presenter.sorter.sorted(&summary.facets.order, facets, |it| Item::of(it.facet))?;
        let entity = group.map_or(Ok(Value::Null), |group| presenter.entity(group, summary.groups.fetch))?;
        let facets = facets.into_iter().map(facet).collect::<Result<_>>()?;
        Ok(object([("group", entity), ("count", count.into()), ("facets", facets)]))
    };
    named.into_iter().chain(unnamed).map(group).collect()
}
