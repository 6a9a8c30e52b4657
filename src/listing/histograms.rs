//! The histograms of a response.

use serde_json::{Map, Value};

use super::compute::{Histogram, Points};
use super::context::Context;
use super::found::{Found, Interval, Lifted};
use super::{add_to, object};
use crate::error::Result;
use crate::plan::listing::{AttributeHistogram, Bounds, Buckets};
use crate::search::{NodeSet, gather_values};
use crate::store::ElementKind;
use crate::value::Decimal;

pub(super) fn count(cx: &Context, found: &Found, extras: &mut Map<String, Value>) -> Result<()> {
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
        let histogram = cx.trace.step("PRICE_HISTOGRAM", String::new, draw, drawn)?;
        extras.extend(histogram.map(|histogram| ("priceHistogram".to_owned(), histogram)));
    }
    Ok(())
}

fn attribute_points(cx: &Context, histogram: &AttributeHistogram, baseline: &NodeSet) -> Result<Points> {
    let (work, mut all) = (cx.work, Points::new(histogram.whole));
    let Some(column) = histogram.property.as_ref().and_then(|name| work.metadata().column_id(name)) else {
        return Ok(all);
    };
    let parts = work.share(
        baseline,
        || Ok(Points::new(histogram.whole)),
        |points, view, nodes| {
            let (before, chunks) = (points.len(), view.column(ElementKind::Node, column));
            gather_values(chunks, view.metadata().chunk_bits(), nodes)?
                .into_iter()
                .for_each(|value| points.add(value));
            work.limits.charge((points.len() - before) * size_of::<i64>())
        },
    )?;
    for part in parts {
        all.append(part);
    }
    Ok(all)
}

fn price_points(cx: &Context, found: &Found) -> Result<Points> {
    let (baseline, mut points) = (found.baseline(Lifted::Price)?, Points::new(false));
    let kept = Interval::new(cx, found.search.prices.as_ref().and_then(|prices| prices.between));
    let offers = found.base.offers.iter().flat_map(|offers| offers.of(&baseline)).flatten();
    offers.filter(|it| kept.holds(&it.amount)).for_each(|it| points.add_decimal(&it.amount));
    cx.charge(points.len() * size_of::<i64>()).map(|()| points)
}

/// `None` without points.
fn histogram(cx: &Context, points: &Points, buckets: Buckets, lifted: &[Bounds]) -> Result<Option<Value>> {
    let counted = points.histogram(cx.work.limits, cx.count(buckets.count), buckets.optimized)?;
    let Some(Histogram { min, max, buckets }) = counted else { return Ok(None) };
    let lifted: Vec<_> = lifted.iter().map(|&bounds| Interval::new(cx, Some(bounds))).collect();
    let text = |number: &Decimal| Value::from(number.to_string());
    let bucket = |(threshold, count): (Decimal, u64)| {
        cx.work.limits.check_time()?;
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
