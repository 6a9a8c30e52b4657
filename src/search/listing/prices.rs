//! Picks the prices that count for a node, and works out its price for sale.
//!
//! A *candidate* is a sellable price that passes the rules. The *winner* of some candidates is the one in the most
//! preferred list, and within it the one with the lowest key.

use std::cmp::Ordering;
use std::ops::Bound::{Included, Unbounded};

use foldhash::HashMap;

use super::{Keys, Relation, Work, items_of};
use crate::error::{Cause, Error, Result};
use crate::schema::price;
use crate::search::{NodeSet, Outcomes, PropertyTest, Question, gather_values};
use crate::store::{Catalog, ColumnId, ElementKind, View};
use crate::value::{DbValue, Decimal, ValueRef, same_text};

/// Up to so many lists are compared one by one, which is quicker than hashing.
const FEW_LISTS: usize = 8;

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
}

pub(crate) struct Pricer<'a> {
    relation: &'a Relation,
    keys: &'a Keys,
    lists: Option<Lists<'a>>,
    /// Of the currency and the validity.
    tests: Vec<PropertyTest>,
    sellable: Option<PropertyTest>,
    handling: Option<ColumnId>,
    inner_record: Option<ColumnId>,
    /// With tax and without.
    amounts: [Option<ColumnId>; 2],
    without_tax: bool,
}

struct Lists<'a> {
    column: Option<ColumnId>,
    names: Vec<&'a str>,
    ranks: HashMap<&'a str, u32>,
}

/// An amount that a node sells at. A node that sells at its lowest price has one for each inner record.
pub(crate) struct Offer {
    pub(crate) node: u32,
    pub(crate) amount: Decimal,
}

pub(crate) struct Offers {
    /// Stretches of the offers, in the order of their nodes.
    parts: Vec<Vec<Offer>>,
}

/// The price for sale of one node.
pub(crate) struct Sale {
    pub(crate) amount: Decimal,
    /// In key order.
    pub(crate) prices: Vec<u32>,
}

/// Prices as parallel columns, with those of one owner together.
#[derive(Default)]
struct Listed {
    owners: Vec<u32>,
    prices: Vec<u32>,
    /// The position of each one's list. Among winners, 1 where it is added to the one before, and else 0.
    ranks: Vec<u32>,
}

impl<'a> Pricer<'a> {
    pub(crate) fn new(catalog: &Catalog, keys: &'a Keys, rules: PriceRules<'a>) -> Self {
        // What a type does not declare is null, so only a test that null passes may be left out.
        let test = |name, question, on_null| {
            let outcomes = Outcomes { on_null, ..Outcomes::ONLY_TRUE };
            Some(PropertyTest {
                kind: ElementKind::Node,
                column: catalog.column_id(name)?,
                question,
                outcomes,
            })
        };
        let moment = || rules.valid_at.cloned().map(Included);
        let tests = [
            rules.currency.and_then(|code| test(price::CURRENCY, Question::Equals(code.clone()), false)),
            moment().and_then(|at| test(price::VALID_FROM, Question::Between(Unbounded, at), true)),
            moment().and_then(|at| test(price::VALID_TO, Question::Between(at, Unbounded), true)),
        ];
        Self {
            relation: rules.relation,
            keys,
            lists: rules.lists.map(|names| Lists::new(catalog.column_id(price::LIST), names)),
            tests: tests.into_iter().flatten().collect(),
            sellable: test(price::SELLABLE, Question::Equals(true.into()), true),
            handling: rules.handling.and_then(|name| catalog.column_id(name)),
            inner_record: catalog.column_id(price::INNER_RECORD),
            amounts: [price::WITH_TAX, price::WITHOUT_TAX].map(|name| catalog.column_id(name)),
            without_tax: rules.without_tax,
        }
    }

    /// Lets the prices of these lists pass too, after all the others, if the rules name lists at all.
    pub(crate) fn with_lists(mut self, further: &'a DbValue) -> Self {
        self.lists.iter_mut().for_each(|lists| lists.extend(further));
        self
    }

    /// Which of the nodes have a candidate, and if `with_amounts`, what they sell at.
    pub(crate) fn offers(
        &self,
        work: Work<'_>,
        nodes: &NodeSet,
        with_amounts: bool,
    ) -> Result<(NodeSet, Offers)> {
        let parts = work.share(
            nodes,
            || Ok((work.empty(ElementKind::Node)?, Vec::new())),
            |(priced, offers), view, owners| {
                let candidates = self.passing(view, owners, self.sellable.as_ref())?;
                candidates.owners.iter().for_each(|&owner| priced.insert(owner as usize));
                if with_amounts {
                    let winners = self.winners(view, &candidates)?;
                    work.budget.charge(winners.prices.len() * size_of::<Offer>())?;
                    self.add_offers(view, &winners, self.without_tax, offers)?;
                }
                Ok(())
            },
        )?;
        let (mut priced, parts): (Vec<_>, _) = parts.into_iter().unzip();
        let mut all = priced.pop().unwrap_or_default();
        priced.iter().for_each(|more| all.union_with(more));
        Ok((all, Offers { parts }))
    }

    /// The node's prices that pass the rules, sellable or not, in key order.
    pub(crate) fn prices_of(&self, view: &View<'_>, node: u32) -> Result<Vec<u32>> {
        let mut prices = self.passing(view, &[node], None)?.prices;
        self.keys.sort(view, &mut prices)?;
        prices.dedup();
        Ok(prices)
    }

    /// Of several offers, the lowest whose amount `fits`.
    pub(crate) fn sale(
        &self,
        view: &View<'_>,
        node: u32,
        fits: impl Fn(&Decimal) -> bool,
    ) -> Result<Option<Sale>> {
        let mut winners = self.winners(view, &self.passing(view, &[node], self.sellable.as_ref())?)?;
        self.keys.sort(view, &mut winners.prices)?;
        let is_sum = winners.ranks.contains(&1);
        let mut lowest: Option<(Decimal, &[u32])> = None;
        for prices in winners.prices.chunks(if is_sum { winners.prices.len() } else { 1 }) {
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
        let (owners, ranks) = (vec![0; prices.len()], vec![1; prices.len()]);
        let mut offers = Vec::new();
        self.add_offers(view, &Listed { owners, prices: prices.to_vec(), ranks }, without_tax, &mut offers)?;
        Ok(offers.pop().map(|offer| offer.amount))
    }

    fn passing(&self, view: &View<'_>, owners: &[u32], further: Option<&PropertyTest>) -> Result<Listed> {
        let (neighbours, mut listed) = (self.relation.forwards(view), Listed::default());
        self.relation.stored_lists(view, owners, |position, prices| {
            listed.prices.extend(prices.iter().filter(|&&price| neighbours.is_target(price)));
            listed.owners.resize(listed.prices.len(), owners[position]);
        })?;
        listed.ranks = vec![0; listed.prices.len()];
        if let Some(lists) = &self.lists {
            let names = values_of(view, lists.column, &listed.prices)?;
            listed.ranks = names.into_iter().map(|name| lists.rank(name)).collect();
            listed.retain(&listed.ranks.iter().map(|&rank| rank != u32::MAX).collect::<Vec<_>>());
        }
        for test in self.tests.iter().chain(further) {
            listed.retain(&test.check(view.snapshot(), &listed.prices)?);
        }
        Ok(listed)
    }

    fn winners(&self, view: &View<'_>, candidates: &Listed) -> Result<Listed> {
        let (mut winners, mut start) = (Listed::default(), 0);
        let handlings = self.handling.map(|column| view.column(ElementKind::Node, column));
        for run in candidates.owners.chunk_by(PartialEq::eq) {
            let (owner, positions) = (run[0], start..start + run.len());
            start = positions.end;
            let (chunk, slot) = view.catalog().locate(owner);
            let handling = match handlings {
                Some(column) if run.len() > 1 => column.get(chunk)?.get(slot),
                _ => ValueRef::Null,
            };
            let ValueRef::Text(handling @ ("LOWEST_PRICE" | "SUM")) = handling else {
                winners.push(owner, self.winner(view, candidates, positions)?, 0);
                continue;
            };
            let records = values_of(view, self.inner_record, &candidates.prices[positions.clone()])?;
            let record = |value| if let ValueRef::Int(_, record) = value { Some(record) } else { None };
            let mut by_record: Vec<_> = records.into_iter().map(record).zip(positions).collect();
            by_record.sort_unstable();
            for (nth, rivals) in by_record.chunk_by(|left, right| left.0 == right.0).enumerate() {
                let winner = self.winner(view, candidates, rivals.iter().map(|rival| rival.1))?;
                winners.push(owner, winner, u32::from(nth > 0 && handling == "SUM"));
            }
        }
        Ok(winners)
    }

    /// There is at least one rival.
    #[inline]
    fn winner(&self, view: &View<'_>, all: &Listed, rivals: impl Iterator<Item = usize>) -> Result<u32> {
        let (mut best, mut best_rank) = (0, u32::MAX);
        for (price, rank) in rivals.map(|rival| (all.prices[rival], all.ranks[rival])) {
            if rank < best_rank
                || rank == best_rank && self.keys.compare(view, price, best)? == Ordering::Less
            {
                (best, best_rank) = (price, rank);
            }
        }
        Ok(best)
    }

    /// A price without an amount is passed over.
    fn add_offers(
        &self,
        view: &View<'_>,
        winners: &Listed,
        without_tax: bool,
        offers: &mut Vec<Offer>,
    ) -> Result<()> {
        let amounts = values_of(view, self.amounts[usize::from(without_tax)], &winners.prices)?;
        for ((amount, &node), &is_added) in amounts.into_iter().zip(&winners.owners).zip(&winners.ranks) {
            let ValueRef::Other(DbValue::Decimal(amount)) = amount else { continue };
            match offers.last_mut() {
                Some(sum) if is_added == 1 && sum.node == node => {
                    let overflow = || Error::from(Cause::Overflow { what: "a sum of prices".to_owned() });
                    sum.amount = sum.amount.checked_add(amount).ok_or_else(overflow)?;
                }
                _ => offers.push(Offer { node, amount: amount.clone() }),
            }
        }
        Ok(())
    }
}

fn values_of<'v>(view: &'v View<'_>, column: Option<ColumnId>, nodes: &[u32]) -> Result<Vec<ValueRef<'v>>> {
    let Some(column) = column else { return Ok(vec![ValueRef::Null; nodes.len()]) };
    gather_values(view.column(ElementKind::Node, column), view.catalog().chunk_bits(), nodes)
}

impl<'a> Lists<'a> {
    fn new(column: Option<ColumnId>, names: &'a DbValue) -> Self {
        let mut lists = Self { column, names: Vec::new(), ranks: HashMap::default() };
        lists.extend(names);
        lists
    }

    fn extend(&mut self, names: &'a DbValue) {
        for name in items_of(names.into()) {
            if let ValueRef::Text(name) = name {
                self.ranks.entry(name).or_insert(self.names.len() as u32);
                self.names.push(name);
            }
        }
    }

    /// `u32::MAX` for any other list.
    #[inline]
    fn rank(&self, name: ValueRef<'_>) -> u32 {
        let rank = match name {
            ValueRef::Text(name) if self.names.len() > FEW_LISTS => self.ranks.get(name).copied(),
            ValueRef::Text(name) => {
                self.names.iter().position(|own| same_text(own, name)).map(|at| at as u32)
            }
            _ => None,
        };
        rank.unwrap_or(u32::MAX)
    }
}

impl Listed {
    fn push(&mut self, owner: u32, price: u32, rank: u32) {
        self.owners.push(owner);
        self.prices.push(price);
        self.ranks.push(rank);
    }

    fn retain(&mut self, keep: &[bool]) {
        if !keep.contains(&false) {
            return;
        }
        for column in [&mut self.owners, &mut self.prices, &mut self.ranks] {
            let mut length = 0;
            for (position, &stays) in keep.iter().enumerate() {
                column[length] = column[position];
                length += usize::from(stays);
            }
            column.truncate(length);
        }
    }
}

impl Offers {
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Offer> {
        self.parts.iter().flatten()
    }

    /// The offers of each node that has any.
    pub(crate) fn by_node(&self) -> impl Iterator<Item = &[Offer]> {
        self.parts.iter().flat_map(|part| part.chunk_by(|left, right| left.node == right.node))
    }
}
