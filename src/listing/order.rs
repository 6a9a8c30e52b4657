//! `Ranker`: ranks nodes and edges by a chain of orders, each of which ranks those that the earlier ones have no
//! value for.

use std::cmp::Ordering;
use std::hash::{BuildHasher, RandomState};

use foldhash::quality::FixedState;
use smallvec::SmallVec;

use super::context::{AttributeColumns, ListingContext};
use super::items::{ItemSpan, listed};
use super::prices::pricer::{Pricer, Purpose};
use crate::error::Result;
use crate::plan::listing::{InputId, Links, Order, OrderId, ReferenceId};
use crate::store::{ElementKind, View};
use crate::value::total_order;
use crate::value::{DbValue, ValueRef};

/// A node, and the edge that led to it, or 0.
#[derive(Clone, Copy)]
pub(super) struct OrderItem {
    pub(super) node: u32,
    pub(super) edge: u32,
}

/// Where an item goes. Ranks with equal paths come from one ordering, so their values compare.
#[derive(Clone)]
pub(super) struct Rank {
    /// Which link of each chain gave the value, and the place in each hierarchy on the way.
    path: SmallVec<[u32; 4]>,
    /// The lower end, for a range.
    pub(super) value: DbValue,
    upper: DbValue,
    descending: bool,
}

/// An item with all that orders it. Without a rank it goes last.
#[derive(Clone)]
pub(super) struct Ranked {
    pub(super) rank: Option<Rank>,
    key: DbValue,
    pub(super) node: u32,
}

pub(super) struct Ranker<'a> {
    pub(super) cx: &'a ListingContext<'a>,
    /// One for each order of the listing.
    pub(super) readers: Vec<OrderReader<'a>>,
}

/// An order, made ready for one run.
pub(super) enum OrderReader<'a> {
    /// By the value in `columns`, or by the key if that is `None`.
    Value {
        columns: Option<AttributeColumns>,
        descending: bool,
    },
    /// By the position of the value, or of the key, in a list. `positions` is sorted by value, each with its first
    /// position.
    Listed {
        columns: Option<AttributeColumns>,
        positions: Vec<(ItemSpan<'a>, u64)>,
    },
    Price {
        pricer: Pricer<'a>,
        descending: bool,
    },
    Random(FixedState),
    Reference {
        reference: ReferenceId,
        among: &'a [Links],
        hierarchy: Option<ReferenceId>,
        chain: &'a [OrderId],
    },
}

impl OrderItem {
    pub(super) fn of(node: u32) -> Self {
        Self { node, edge: 0 }
    }
}

impl Rank {
    pub(super) fn of(value: DbValue, descending: bool) -> Self {
        Self { path: SmallVec::new(), value, upper: DbValue::Null, descending }
    }

    fn after(mut self, step: usize) -> Self {
        self.path.insert(0, step as u32);
        self
    }

    fn span(&self) -> ItemSpan<'_> {
        ItemSpan((&self.value).into(), (&self.upper).into())
    }

    fn compare(&self, other: &Self) -> Ordering {
        self.path.cmp(&other.path).then_with(|| {
            let ascending = self.span().compare(other.span());
            if self.descending { ascending.reverse() } else { ascending }
        })
    }
}

impl Ranked {
    pub(super) fn compare(&self, other: &Self) -> Ordering {
        let by_rank = match (&self.rank, &other.rank) {
            (Some(own), Some(other)) => own.compare(other),
            (own, other) => own.is_none().cmp(&other.is_none()),
        };
        by_rank
            .then_with(|| total_order((&self.key).into(), (&other.key).into()))
            .then(self.node.cmp(&other.node))
    }
}

impl<'a> Ranker<'a> {
    pub(super) fn new(cx: &'a ListingContext<'a>) -> Result<Self> {
        let columns = |attribute, of_edge: bool| {
            Some(cx.columns(if of_edge { ElementKind::Edge } else { ElementKind::Node }, attribute))
        };
        let positions = |list: InputId| {
            cx.charge(listed(&cx[list]).len() * size_of::<(ItemSpan, u64)>())?;
            let mut positions: Vec<_> = listed(&cx[list]).iter().map(ItemSpan::of).zip(0..).collect();
            positions.sort_by(|left, right| left.0.compare(right.0));
            positions.dedup_by(|later, earlier| later.0.compare(earlier.0).is_eq());
            Result::<_>::Ok(positions)
        };
        let reader = |order: &'a Order| {
            Ok(match *order {
                Order::Key { descending } => OrderReader::Value { columns: None, descending },
                Order::ListedKey(list) => OrderReader::Listed { columns: None, positions: positions(list)? },
                Order::Value { ref attribute, of_edge, descending } => {
                    OrderReader::Value { columns: columns(attribute, of_edge), descending }
                }
                Order::ListedValue { ref attribute, of_edge, list } => {
                    OrderReader::Listed { columns: columns(attribute, of_edge), positions: positions(list)? }
                }
                Order::Price { ref source, ref terms, descending } => {
                    OrderReader::Price { pricer: cx.pricer(source, terms, Purpose::Selling)?, descending }
                }
                Order::Random { seed } => {
                    OrderReader::Random(FixedState::with_seed(match seed.map(|seed| &cx[seed]) {
                        Some(&DbValue::I64(seed)) => seed as u64,
                        _ => RandomState::new().hash_one(0),
                    }))
                }
                Order::Reference { reference, ref among, hierarchy, ref chain } => {
                    OrderReader::Reference { reference, among, hierarchy, chain }
                }
            })
        };
        Ok(Self { cx, readers: cx.listing.request.orders.iter().map(reader).collect::<Result<_>>()? })
    }

    /// Equal items keep their order.
    pub(super) fn sorted<T>(
        &self,
        chain: &[OrderId],
        things: Vec<T>,
        item: impl Fn(&T) -> OrderItem,
    ) -> Result<Vec<T>> {
        self.cx.run.limits.check_room(things.len() * size_of::<(Ranked, T)>())?;
        let view = self.cx.scanner.snapshot.view();
        let ranked = |thing: T| {
            self.cx.run.limits.check_time()?;
            let item = item(&thing);
            Ok((self.ranked(&view, item.node, self.rank_by(&view, chain, item)?)?, thing))
        };
        let mut all = things.into_iter().map(ranked).collect::<Result<Vec<_>>>()?;
        all.sort_by(|left, right| left.0.compare(&right.0));
        Ok(all.into_iter().map(|(_, thing)| thing).collect())
    }

    pub(super) fn ranked(&self, view: &View<'_>, node: u32, rank: Option<Rank>) -> Result<Ranked> {
        Ok(Ranked { rank, key: self.cx.keys.of(view, node)?.to_value(), node })
    }

    fn rank_by(&self, view: &View<'_>, chain: &[OrderId], item: OrderItem) -> Result<Option<Rank>> {
        for (position, link) in chain.iter().enumerate() {
            if let Some(rank) = self.rank(view, &self.readers[link.0], item)? {
                return Ok(Some(rank.after(position)));
            }
        }
        Ok(None)
    }

    /// `None` if the order has no value for the item.
    pub(super) fn rank(
        &self,
        view: &View<'_>,
        reader: &OrderReader,
        item: OrderItem,
    ) -> Result<Option<Rank>> {
        let span = |columns: Option<AttributeColumns>| -> Result<_> {
            let (value, upper) = match columns {
                Some(it) => {
                    it.read(view, if it.kind == ElementKind::Edge { item.edge } else { item.node })?
                }
                None => (self.cx.keys.of(view, item.node)?, ValueRef::Null),
            };
            Ok((!(value.is_null() && upper.is_null())).then_some(ItemSpan(value, upper)))
        };
        Ok(match reader {
            OrderReader::Value { columns, descending } => span(*columns)?.map(|ItemSpan(value, upper)| {
                Rank { upper: upper.to_value(), ..Rank::of(value.to_value(), *descending) }
            }),
            OrderReader::Listed { columns, positions } => span(*columns)?
                .and_then(|span| positions.binary_search_by(|it| it.0.compare(span)).ok())
                .map(|found| Rank::of((positions[found].1 as i64).into(), false)),
            OrderReader::Price { pricer, descending } => {
                pricer.sale(view, item.node, |_| true)?.map(|sale| Rank::of(sale.amount.into(), *descending))
            }
            OrderReader::Random(shuffle) => {
                let lot = shuffle.hash_one(self.cx.keys.of(view, item.node)?.to_value());
                Some(Rank::of((lot as i64).into(), false))
            }
            OrderReader::Reference { reference, among, hierarchy, chain } => self.rank_of_edge(
                view,
                self.cx.edges(view, *reference, item.node, among)?,
                *hierarchy,
                chain,
            )?,
        })
    }

    /// The rank of the first edge that has a value. Edges go by the place of their target in a hierarchy, or else by
    /// the target's key.
    fn rank_of_edge(
        &self,
        view: &View<'_>,
        edges: Vec<OrderItem>,
        hierarchy: Option<ReferenceId>,
        chain: &[OrderId],
    ) -> Result<Option<Rank>> {
        self.cx.run.limits.check_time()?;
        let forest = hierarchy.map(|hierarchy| self.cx.forest(hierarchy)).transpose()?;
        let mut first: Option<(u32, Option<usize>, Rank)> = None;
        for edge in edges {
            let place = forest.and_then(|forest| forest.place_of(edge.node));
            let is_earlier = match &first {
                _ if forest.is_some() && place.is_none() => false,
                None => true,
                Some((_, earliest @ Some(_), _)) => place < *earliest,
                Some((target, None, _)) => self.cx.keys.compare(view, edge.node, *target)?.is_lt(),
            };
            if is_earlier && let Some(rank) = self.rank_by(view, chain, edge)? {
                first = Some((edge.node, place, rank));
            }
        }
        Ok(first.map(|(_, place, rank)| rank.after(place.unwrap_or(0))))
    }
}

impl ListingContext<'_> {
    /// The edges of one node that are in all of `among`, as they are stored.
    pub(super) fn edges(
        &self,
        view: &View<'_>,
        reference: ReferenceId,
        owner: u32,
        among: &[Links],
    ) -> Result<Vec<OrderItem>> {
        let mut edges = Vec::new();
        self[reference].forwards(view).for_each_edge(owner, |node, edge| {
            if among.iter().all(|links| self.among(links).admits(node, edge)) {
                edges.push(OrderItem { node, edge });
            }
        })?;
        Ok(edges)
    }
}
