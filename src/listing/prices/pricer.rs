//! Picks the prices that count for a node, and works out its price for sale.
//!
//! A *candidate* is a sellable price that passes the rules. The *winner* of some candidates is the one in the most
//! preferred list, and within it the one with the lowest key.

use std::ops::Bound::{Included, Unbounded};

use super::filter::{ChunkedPriceFilter, REJECTED, Ranks};
use crate::error::{Cause, Error, Result};
use crate::listing::graph::keys::NodeKeys;
use crate::listing::graph::relation::Relation;
use crate::listing::graph::scanner::Scanner;
use crate::schema::price;
use crate::search::{ColumnPredicate, NodeSet, NullPolicy, PropertyFilter, gather_values};
use crate::store::{ColumnId, ElementKind, Metadata, View};
use crate::value::{DbValue, Decimal, ValueRef};

#[derive(Clone, Copy)]
pub(crate) struct PriceRules<'a> {
    pub(crate) relation: &'a Relation,
    /// The owner's property that says how its prices combine.
    pub(crate) handling: Option<&'a str>,
    pub(crate) currency: Option<&'a DbValue>,
    /// The most preferred first.
    pub(crate) lists: Option<&'a DbValue>,
    pub(crate) valid_at: Option<&'a DbValue>,
    pub(crate) without_tax: bool,
    pub(crate) purpose: Purpose<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Purpose<'a> {
    Selling,
    /// For showing prices: those that are not sellable pass too, and so do those of the further lists given here.
    Showing(Option<&'a DbValue>),
}

pub(crate) struct Pricer<'a> {
    relation: &'a Relation,
    keys: &'a NodeKeys,
    filter: ChunkedPriceFilter<'a>,
    handling: Option<ColumnId>,
    inner_record: Option<ColumnId>,
    /// The columns of the amount with tax and of the amount without.
    amounts: [Option<ColumnId>; 2],
    without_tax: bool,
}

/// An amount that a node sells at. A node that sells at its lowest price has one for each inner record.
pub(crate) struct Offer {
    pub(crate) node: u32,
    pub(crate) amount: Decimal,
}

/// Offers in batches, in the order of their nodes. All the offers of one node are in one batch.
#[derive(Default)]
pub(crate) struct Offers(Vec<Vec<Offer>>);

/// What some nodes sell at.
pub(crate) struct Priced {
    /// The nodes that have a candidate price.
    pub(crate) nodes: NodeSet,
    /// The nodes that have an offer whose amount is accepted.
    pub(crate) fitting: NodeSet,
    pub(crate) offers: Offers,
}

/// The price for sale of one node.
pub(crate) struct Sale {
    pub(crate) amount: Decimal,
    /// In key order.
    pub(crate) prices: Vec<u32>,
}

/// The winning prices as parallel columns, with those of one owner together.
#[derive(Default)]
struct Winners {
    prices: Vec<u32>,
    /// The owner of each price, and whether its amount is added to that of the price before it.
    owners: Vec<(u32, bool)>,
}

impl<'a> Pricer<'a> {
    pub(crate) fn new(metadata: &Metadata, keys: &'a NodeKeys, rules: PriceRules<'a>) -> Self {
        // A property that no type declares is null, so its test is left out. That is safe, since a valid schema
        // declares every property whose test rejects null.
        let test = |name, predicate, null_policy| {
            Some(PropertyFilter {
                kind: ElementKind::Node,
                column: metadata.column_id(name)?,
                predicate,
                null_policy,
            })
        };
        let (holds, unless_false) =
            (NullPolicy::ONLY_TRUE, NullPolicy { on_null: true, ..NullPolicy::ONLY_TRUE });
        let fails = NullPolicy { on_true: false, on_false: true, on_null: false };
        let moment = || rules.valid_at.cloned().map(Included);
        let (sellable, further) = match rules.purpose {
            Purpose::Selling => {
                (test(price::SELLABLE, ColumnPredicate::Equals(true.into()), unless_false), None)
            }
            Purpose::Showing(further) => (None, further),
        };
        let tests = [
            rules.lists.and_then(|_| test(price::LIST, ColumnPredicate::IsNull, fails)),
            rules
                .currency
                .and_then(|code| test(price::CURRENCY, ColumnPredicate::Equals(code.clone()), holds)),
            moment().and_then(|at| {
                test(price::VALID_FROM, ColumnPredicate::Between(Unbounded, at), unless_false)
            }),
            moment()
                .and_then(|at| test(price::VALID_TO, ColumnPredicate::Between(at, Unbounded), unless_false)),
            sellable,
        ];
        let lists = rules.lists.map(|lists| [lists].into_iter().chain(further));
        Self {
            relation: rules.relation,
            keys,
            filter: ChunkedPriceFilter::new(
                metadata,
                &rules.relation.targets,
                tests.into_iter().flatten().collect(),
                lists,
            ),
            handling: rules.handling.and_then(|name| metadata.column_id(name)),
            inner_record: metadata.column_id(price::INNER_RECORD),
            amounts: [price::WITH_TAX, price::WITHOUT_TAX].map(|name| metadata.column_id(name)),
            without_tax: rules.without_tax,
        }
    }

    /// Prices a set of nodes. Without `fits` no amount is read, so the result has no offers and no fitting nodes.
    pub(crate) fn price(
        &self,
        scanner: Scanner<'_>,
        nodes: &NodeSet,
        fits: Option<impl Fn(&Decimal) -> bool + Copy + Sync>,
    ) -> Result<Priced> {
        let empty = || scanner.empty(ElementKind::Node);
        let nothing = || Ok(Priced { nodes: empty()?, fitting: empty()?, offers: Offers::default() });
        let parts = scanner.share(nodes, nothing, |part, view, owners| {
            let winners = self.winners(view, owners)?;
            for &(owner, _) in &winners.owners {
                part.nodes.insert(owner as usize);
            }
            let Some(fits) = &fits else { return Ok(()) };
            scanner.limits.charge(winners.prices.len() * size_of::<Offer>())?;
            let offers = self.offers(view, &winners, self.without_tax)?;
            for it in offers.iter().filter(|it| fits(&it.amount)) {
                part.fitting.insert(it.node as usize);
            }
            part.offers.0.push(offers);
            Ok(())
        })?;
        let merged = parts.into_iter().reduce(|mut all, part| {
            all.nodes.union_with(&part.nodes);
            all.fitting.union_with(&part.fitting);
            all.offers.0.extend(part.offers.0);
            all
        });
        merged.map_or_else(nothing, Ok)
    }

    /// The node's prices that pass the rules, in key order.
    pub(crate) fn prices_of(&self, view: &View<'_>, node: u32) -> Result<Vec<u32>> {
        let (mut ranks, mut prices) = (self.filter.ranks(view), Vec::new());
        for &price in self.relation.stored_lists(view, &[node])?[0] {
            if ranks.of(price)? != REJECTED {
                prices.push(price);
            }
        }
        self.keys.sort(view, &mut prices)?;
        prices.dedup();
        Ok(prices)
    }

    /// The node's price for sale: of its offers, the lowest whose amount `fits`.
    pub(crate) fn sale(
        &self,
        view: &View<'_>,
        node: u32,
        fits: impl Fn(&Decimal) -> bool,
    ) -> Result<Option<Sale>> {
        let Winners { mut prices, owners } = self.winners(view, &[node])?;
        self.keys.sort(view, &mut prices)?;
        let is_sum = owners.iter().any(|&(_, adds)| adds);
        let mut lowest: Option<(Decimal, &[u32])> = None;
        for prices in prices.chunks(if is_sum { prices.len() } else { 1 }) {
            if let Some(amount) = self.total(view, prices, self.without_tax)?.filter(&fits)
                && lowest.as_ref().is_none_or(|(least, _)| amount < *least)
            {
                lowest = Some((amount, prices));
            }
        }
        Ok(lowest.map(|(amount, prices)| Sale { amount, prices: prices.to_vec() }))
    }

    pub(crate) fn total(
        &self,
        view: &View<'_>,
        prices: &[u32],
        without_tax: bool,
    ) -> Result<Option<Decimal>> {
        let parts = Winners { prices: prices.to_vec(), owners: vec![(0, true); prices.len()] };
        Ok(self.offers(view, &parts, without_tax)?.pop().map(|offer| offer.amount))
    }

    fn winners(&self, view: &View<'_>, owners: &[u32]) -> Result<Winners> {
        let mut ranks = self.filter.ranks(view);
        let mut winners =
            Winners { prices: Vec::with_capacity(owners.len()), owners: Vec::with_capacity(owners.len()) };
        let (lists, handlings) =
            (self.relation.stored_lists(view, owners)?, values_of(view, self.handling, owners)?);
        for ((&owner, prices), handling) in owners.iter().zip(lists).zip(handlings) {
            let ValueRef::Text(handling @ ("LOWEST_PRICE" | "SUM")) = handling else {
                winners.push(self.winner(view, &mut ranks, prices.iter().copied())?, (owner, false));
                continue;
            };
            let record = |value| if let ValueRef::Int(_, record) = value { Some(record) } else { None };
            let records = values_of(view, self.inner_record, prices)?.into_iter().map(record);
            let mut by_record: Vec<_> = records.zip(prices.iter().copied()).collect();
            by_record.sort_unstable();
            let first = winners.prices.len();
            for candidates in by_record.chunk_by(|left, right| left.0 == right.0) {
                let adds = handling == "SUM" && winners.prices.len() > first;
                winners.push(
                    self.winner(view, &mut ranks, candidates.iter().map(|candidate| candidate.1))?,
                    (owner, adds),
                );
            }
        }
        Ok(winners)
    }

    #[inline]
    fn winner(
        &self,
        view: &View<'_>,
        ranks: &mut Ranks<'_>,
        candidates: impl Iterator<Item = u32>,
    ) -> Result<Option<u32>> {
        let (mut best, mut best_rank) = (0, REJECTED);
        for price in candidates {
            let rank = ranks.of(price)?;
            let wins_tie =
                (rank == best_rank) & (rank != REJECTED) && self.keys.compare(view, price, best)?.is_lt();
            best = std::hint::select_unpredictable((rank < best_rank) | wins_tie, price, best);
            best_rank = best_rank.min(rank);
        }
        Ok((best_rank != REJECTED).then_some(best))
    }

    /// A price without an amount is passed over.
    fn offers(&self, view: &View<'_>, winners: &Winners, without_tax: bool) -> Result<Vec<Offer>> {
        let amounts = values_of(view, self.amounts[usize::from(without_tax)], &winners.prices)?;
        let mut offers = Vec::<Offer>::with_capacity(amounts.len());
        for (amount, &(node, adds)) in amounts.into_iter().zip(&winners.owners) {
            let ValueRef::Other(DbValue::Decimal(amount)) = amount else { continue };
            match offers.last_mut() {
                Some(sum) if adds && sum.node == node => {
                    let overflow = || Error::from(Cause::Overflow { what: "a sum of prices".to_owned() });
                    sum.amount = sum.amount.checked_add(amount).ok_or_else(overflow)?;
                }
                _ => offers.push(Offer { node, amount: amount.clone() }),
            }
        }
        Ok(offers)
    }
}

fn values_of<'v>(view: &'v View<'_>, column: Option<ColumnId>, nodes: &[u32]) -> Result<Vec<ValueRef<'v>>> {
    let Some(column) = column else { return Ok(vec![ValueRef::Null; nodes.len()]) };
    gather_values(view.column(ElementKind::Node, column), view.metadata().chunk_bits(), nodes)
}

impl Winners {
    #[inline]
    fn push(&mut self, price: Option<u32>, owner: (u32, bool)) {
        if let Some(price) = price {
            self.prices.push(price);
            self.owners.push(owner);
        }
    }
}

impl Offers {
    /// The offers of these nodes, in batches.
    pub(crate) fn of<'o>(&'o self, nodes: &NodeSet) -> impl Iterator<Item = Vec<&'o Offer>> {
        self.0.iter().map(|batch| batch.iter().filter(|offer| nodes.contains(offer.node as usize)).collect())
    }
}
