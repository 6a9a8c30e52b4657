//! Picks one page of a result without sorting the rest.
//!
//! An order of the chain is read only if the earlier orders do not fill the page, and only for the nodes that they
//! leave unranked.

use std::cmp::Ordering;
use std::ops::Range;

use super::found::SearchResult;
use super::order::{OrderItem, OrderReader, Rank, Ranked, Ranker};
use crate::error::Result;
use crate::search::{NodeSet, gather_values};
use crate::store::{ElementKind, View};
use crate::top_k;
use crate::value::total_order;
use crate::value::{DbValue, ValueRef};

/// The first `wanted` of the nodes that are offered, which are all ranked by one order.
struct TopK {
    wanted: usize,
    kept: Vec<Ranked>,
    /// Nothing after it is wanted.
    threshold: Option<Ranked>,
}

impl TopK {
    /// False if a plain value is sure to come after the threshold, which spares most nodes the cost of a rank.
    #[inline]
    fn may_admit(&self, value: ValueRef<'_>, descending: bool) -> bool {
        let behind = if descending { Ordering::Less } else { Ordering::Greater };
        self.threshold
            .as_ref()
            .and_then(|threshold| threshold.rank.as_ref())
            .is_none_or(|threshold| total_order(value, (&threshold.value).into()) != behind)
    }

    fn offer(&mut self, ranked: Ranked) {
        if self.threshold.as_ref().is_some_and(|threshold| ranked.compare(threshold).is_gt()) {
            return;
        }
        self.kept.push(ranked);
        if top_k::is_worth_trimming(self.kept.len(), self.wanted) {
            self.threshold = top_k::leading(&mut self.kept, self.wanted, Ranked::compare).last().cloned();
            self.kept.truncate(self.wanted);
        }
    }

    fn finish(mut self) -> impl Iterator<Item = u32> {
        self.kept.sort_unstable_by(Ranked::compare);
        self.kept.into_iter().take(self.wanted).map(|ranked| ranked.node)
    }
}

impl Ranker<'_> {
    /// The nodes at these positions of the result.
    pub(super) fn page(&self, found: &SearchResult, shown: Range<usize>) -> Result<Vec<u32>> {
        if shown.is_empty() {
            return Ok(Vec::new());
        }
        self.cx.charge((shown.end * 2).min(found.total as usize) * size_of::<Ranked>())?;
        let (mut placed, mut left) = (Vec::new(), self.cx.scanner.copy(&found.result)?);
        let readers = found.search.order.iter().map(|link| Some(&self.readers[link.0]));
        for reader in readers.chain([None]) {
            let (before, wanted) = (placed.len(), shown.end - placed.len());
            let mut top = TopK { wanted, kept: Vec::new(), threshold: None };
            self.offer_all(found, &left, reader, &mut top)?;
            placed.extend(top.finish());
            if placed.len() == shown.end {
                break;
            }
            for &node in &placed[before..] {
                left.remove(node as usize);
            }
        }
        Ok(placed.into_iter().skip(shown.start).collect())
    }

    /// Offers those of the nodes that the order has a value for. Without one, the key places them all.
    fn offer_all(
        &self,
        found: &SearchResult,
        nodes: &NodeSet,
        reader: Option<&OrderReader>,
        top: &mut TopK,
    ) -> Result<()> {
        let (scanner, by_key) = (self.cx.scanner, OrderReader::Value { columns: None, descending: false });
        let reader = reader.unwrap_or(&by_key);
        if let (&OrderReader::Price { descending, .. }, Some(offers)) = (reader, &found.base.offers) {
            for batch in offers.of(nodes) {
                scanner.limits.check_time()?;
                let view = scanner.snapshot.view();
                for own in batch.chunk_by(|left, right| left.node == right.node) {
                    let lowest =
                        own.iter().map(|offer| &offer.amount).filter(|it| found.bounds.holds(it)).min();
                    let amount = DbValue::from(lowest.cloned());
                    if !amount.is_null() && top.may_admit((&amount).into(), descending) {
                        top.offer(self.ranked(&view, own[0].node, Some(Rank::of(amount, descending)))?);
                    }
                }
            }
            return Ok(());
        }
        let offer = |view: &View<'_>, nodes: &[u32]| {
            for node in self.contenders(view, reader, nodes, top)? {
                if let Some(rank) = self.rank(view, reader, OrderItem::of(node))? {
                    top.offer(self.ranked(view, node, Some(rank))?);
                }
            }
            Ok(())
        };
        // Values often rise with the ids, and the threshold then spares the most if the best come first.
        if matches!(reader, OrderReader::Value { descending: true, .. }) {
            scanner.each_backwards(nodes, offer)
        } else {
            scanner.each(nodes, offer)
        }
    }

    /// The nodes of a batch that may come before the threshold.
    fn contenders(
        &self,
        view: &View<'_>,
        reader: &OrderReader,
        nodes: &[u32],
        top: &TopK,
    ) -> Result<Vec<u32>> {
        let metadata = view.metadata();
        let plain = match *reader {
            OrderReader::Value { columns: None, descending } => {
                self.cx.keys.column(metadata, nodes[0]).zip(Some(descending))
            }
            OrderReader::Value { columns: Some(it), descending }
                if !it.is_range && it.kind == ElementKind::Node =>
            {
                it.value.zip(Some(descending))
            }
            _ => None,
        };
        let Some((column, descending)) = plain else { return Ok(nodes.to_vec()) };
        let values = gather_values(view.column(ElementKind::Node, column), metadata.chunk_bits(), nodes)?;
        let contends = |(&node, value): (&u32, ValueRef)| {
            (!value.is_null() && top.may_admit(value, descending)).then_some(node)
        };
        Ok(nodes.iter().zip(values).filter_map(contends).collect())
    }
}
