//! The histograms of a response.

use serde_json::{Map, Value};

use super::buckets::{Histogram, Points};
use crate::error::Result;
use crate::listing::context::ListingContext;
use crate::listing::found::{Interval, Lifted, SearchResult};
use crate::listing::json::{add_to, object};
use crate::plan::listing::{AttributeHistogram, Bounds, Buckets};
use crate::search::{NodeSet, gather_values};
use crate::store::ElementKind;
use crate::value::Decimal;

pub(in crate::listing) fn draw_histograms(
    cx: &ListingContext,
    found: &SearchResult,
    extras: &mut Map<String, Value>,
) -> Result<()> {
    let wanted = &found.search.extras;
    let drawn = |histogram: &Option<Value>| usize::from(histogram.is_some());
    if !wanted.histograms.is_empty() {
        let baseline = found.baseline(Lifted::Intervals)?;
        for it in &wanted.histograms {
            let draw = || histogram(cx, &attribute_points(cx, it, &baseline)?, it.buckets, &it.requested);
            if let Some(histogram) = cx.trace.step("ATTRIBUTE_HISTOGRAM", || it.name.clone(), draw, drawn)? {
                add_to(extras, "attributeHistogram", &it.name, histogram);
            }
        }
    }
    if let Some(buckets) = wanted.price_histogram {
        let draw =
            || histogram(cx, &price_points(cx, found)?, buckets, found.search.choices.price.as_slice());
        if let Some(histogram) = cx.trace.step("PRICE_HISTOGRAM", String::new, draw, drawn)? {
            extras.insert("priceHistogram".to_owned(), histogram);
        }
    }
    Ok(())
}

fn attribute_points(
    cx: &ListingContext,
    histogram: &AttributeHistogram,
    baseline: &NodeSet,
) -> Result<Points> {
    let (scanner, mut all) = (cx.scanner, Points::new(histogram.whole));
    let Some(column) = histogram.property.as_ref().and_then(|name| scanner.metadata().column_id(name)) else {
        return Ok(all);
    };
    let parts = scanner.share(
        baseline,
        || Ok(Points::new(histogram.whole)),
        |points, view, nodes| {
            let (before, chunks) = (points.len(), view.column(ElementKind::Node, column));
            for value in gather_values(chunks, view.metadata().chunk_bits(), nodes)? {
                points.add(value);
            }
            scanner.limits.charge((points.len() - before) * size_of::<i64>())
        },
    )?;
    for part in parts {
        all.append(part);
    }
    Ok(all)
}

fn price_points(cx: &ListingContext, found: &SearchResult) -> Result<Points> {
    let (baseline, mut points) = (found.baseline(Lifted::Price)?, Points::new(false));
    let kept = Interval::new(cx, found.search.prices.as_ref().and_then(|prices| prices.between));
    let offers = found.base.offers.iter().flat_map(|offers| offers.of(&baseline)).flatten();
    for it in offers.filter(|it| kept.holds(&it.amount)) {
        points.add_decimal(&it.amount);
    }
    cx.charge(points.len() * size_of::<i64>()).map(|()| points)
}

/// The histogram as JSON, or `None` if there are no points.
fn histogram(
    cx: &ListingContext,
    points: &Points,
    buckets: Buckets,
    lifted: &[Bounds],
) -> Result<Option<Value>> {
    let counted = points.histogram(cx.scanner.limits, cx.count(buckets.count), buckets.optimized)?;
    let Some(Histogram { min, max, buckets }) = counted else { return Ok(None) };
    let lifted: Vec<_> = lifted.iter().map(|&bounds| Interval::new(cx, Some(bounds))).collect();
    let text = |number: &Decimal| Value::from(number.to_string());
    let bucket = |(threshold, count): (Decimal, u64)| {
        cx.scanner.limits.check_time()?;
        let requested = lifted.iter().all(|interval| interval.holds(&threshold));
        Ok(object([
            ("threshold", text(&threshold)),
            ("occurrences", count.into()),
            ("requested", requested.into()),
        ]))
    };
    let buckets = buckets.into_iter().map(bucket).collect::<Result<_>>()?;
    Ok(Some(object([
        ("min", text(&min)),
        ("max", text(&max)),
        ("overallCount", points.len().into()),
        ("buckets", buckets),
    ])))
}
