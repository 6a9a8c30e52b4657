//! `Sieve`: which prices pass some tests, and how the list of each ranks.
//!
//! A chunk of prices is tested whole when it is first met, by the column filters of any scan, and each name in its
//! dictionary is ranked once. So a price costs a bit and a code, in whatever order the prices come.

use std::sync::OnceLock;

use foldhash::HashMap;

use super::items_of;
use crate::error::{Error, Result};
use crate::schema::price;
use crate::search::{PropertyFilter, SlotMask, TypeSet};
use crate::store::{ColumnId, ElementKind, Metadata, Texts, Values, View};
use crate::value::{DbValue, ValueRef};

/// The rank of a price that does not pass.
pub(super) const OUT: u32 = u32::MAX;

pub(super) struct Sieve<'a> {
    types: &'a TypeSet,
    tests: Vec<PropertyFilter>,
    /// The rank of each list. Without it, all rank alike.
    lists: Option<HashMap<&'a str, u32>>,
    /// Only if there are `lists`.
    list_column: Option<ColumnId>,
    /// By chunk.
    sifted: Vec<OnceLock<Box<Sifted>>>,
}

struct Sifted {
    passing: SlotMask,
    /// By the entry of the chunk's texts.
    ranks: Vec<u32>,
}

/// Reads a sieve through one view, and keeps the latest chunk at hand.
pub(super) struct Ranks<'v> {
    sieve: &'v Sieve<'v>,
    view: &'v View<'v>,
    chunk_bits: u32,
    latest: Option<(u32, &'v Sifted, Option<&'v Texts>)>,
}

impl<'a> Sieve<'a> {
    /// The lists are those of each value in turn, the most preferred first. With them, a test must refuse a null list.
    pub(super) fn new(
        metadata: &Metadata,
        types: &'a TypeSet,
        tests: Vec<PropertyFilter>,
        lists: Option<impl Iterator<Item = &'a DbValue>>,
    ) -> Self {
        let lists = lists.map(|values| {
            let mut ranks = HashMap::default();
            for (rank, name) in (0..).zip(values.flat_map(|names| items_of(names.into()))) {
                if let ValueRef::Text(name) = name {
                    ranks.entry(name).or_insert(rank);
                }
            }
            ranks
        });
        let sifted = metadata.chunk_types(ElementKind::Node).iter().map(|_| OnceLock::new()).collect();
        let list_column = lists.as_ref().and_then(|_| metadata.column_id(price::LIST));
        Self { types, tests, lists, list_column, sifted }
    }

    pub(super) fn ranks<'v>(&'v self, view: &'v View<'_>) -> Ranks<'v> {
        Ranks { sieve: self, view, chunk_bits: view.metadata().chunk_bits(), latest: None }
    }
}

impl<'v> Ranks<'v> {
    /// Lower is better.
    #[inline]
    pub(super) fn of(&mut self, price: u32) -> Result<u32> {
        let (chunk, slot) = (price >> self.chunk_bits, (price & ((1 << self.chunk_bits) - 1)) as usize);
        let (_, sifted, names) = match self.latest {
            Some(latest) if latest.0 == chunk => latest,
            _ => self.turn_to(chunk)?,
        };
        Ok(match names {
            _ if !sifted.passing.contains(slot) => OUT,
            Some(names) => sifted.ranks[names.entry_of(slot)],
            None => 0,
        })
    }

    fn turn_to(&mut self, chunk: u32) -> Result<(u32, &'v Sifted, Option<&'v Texts>)> {
        let (sieve, view) = (self.sieve, self.view);
        let lists =
            sieve.list_column.map(|column| view.column(ElementKind::Node, column).get(chunk)).transpose()?;
        let names =
            lists.and_then(|it| if let Values::Texts(names) = &it.values { Some(names) } else { None });
        let cell =
            sieve.sifted.get(chunk as usize).ok_or_else(|| Error::damaged("an edge leads to no node"))?;
        let sifted = if let Some(sifted) = cell.get() {
            sifted
        } else {
            let sifted = self.sift(chunk, names)?;
            cell.get_or_init(|| sifted.into())
        };
        Ok(*self.latest.insert((chunk, sifted, names)))
    }

    fn sift(&self, chunk: u32, names: Option<&Texts>) -> Result<Sifted> {
        let (sieve, metadata) = (self.sieve, self.view.metadata());
        let is_of_prices =
            sieve.types.contains(metadata.chunk_types(ElementKind::Node)[chunk as usize].0 as usize);
        let may_pass = is_of_prices && sieve.lists.is_some() == names.is_some();
        let mut passing = SlotMask::of(0..if may_pass { metadata.chunk_size() } else { 0 });
        sieve.tests.iter().try_for_each(|test| passing.keep_passing(test, self.view, chunk))?;
        let ranks = names.zip(sieve.lists.as_ref()).map(|(names, lists)| {
            (0..names.entry_count())
                .map(|entry| lists.get(names.entry(entry)).copied().unwrap_or(OUT))
                .collect()
        });
        Ok(Sifted { passing, ranks: ranks.unwrap_or_default() })
    }
}
