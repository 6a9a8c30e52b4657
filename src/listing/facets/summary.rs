//! The facet summary of a response.

use serde_json::{Map, Value};

use super::counts::{FacetCount, GroupCount};
use crate::error::Result;
use crate::listing::fetch::Presenter;
use crate::listing::found::{Lifted, SearchResult};
use crate::listing::json::{add_to, object};
use crate::listing::order::OrderItem;
use crate::plan::listing::FacetSummary;

pub(in crate::listing) fn summarize_facets(
    presenter: &Presenter,
    found: &SearchResult,
    extras: &mut Map<String, Value>,
) -> Result<()> {
    let (cx, choices) = (presenter.cx, &found.search.choices.facets);
    let has_impacts = choices.iter().flat_map(|choice| &choice.summary).any(|summary| summary.impact);
    let within = has_impacts.then(|| found.baseline(Lifted::Facets)).transpose()?;
    for (position, summary) in
        choices.iter().enumerate().filter_map(|(at, it)| Some((at, it.summary.as_ref()?)))
    {
        let list = || {
            let (shown, within) =
                (cx.optional(summary.facets.filter), within.as_ref().filter(|_| summary.impact));
            let counts = found.selection.count(cx.scanner, position, shown, &found.base.nodes, within)?;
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
    let named = presenter
        .ranker
        .sorted(&summary.groups.order, named, |it| OrderItem::of(it.group.unwrap_or_default()))?;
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
        let facets = presenter.ranker.sorted(&summary.facets.order, facets, |it| OrderItem::of(it.facet))?;
        let entity = group.map_or(Ok(Value::Null), |group| presenter.entity(group, summary.groups.fetch))?;
        let facets = facets.into_iter().map(facet).collect::<Result<_>>()?;
        Ok(object([("group", entity), ("count", count.into()), ("facets", facets)]))
    };
    named.into_iter().chain(unnamed).map(group).collect()
}
