//! `ChunkedPriceFilter`: which prices pass the filters of a query, and the rank of the price list that each is in.
//!
//! A chunk of prices is filtered whole when it is first read, by the same column filters as any scan, and each list
//! name in its dictionary is ranked once. So testing a price reads one bit and one dictionary code, in whatever order
//! the prices come.

use std::sync::OnceLock;

use foldhash::HashMap;

use crate::error::{Error, Result};
use crate::listing::items::items_of;
use crate::schema::price;
use crate::search::{PropertyFilter, SlotMask, TypeSet};
use crate::store::{ColumnId, ElementKind, Metadata, Texts, Values, View};
use crate::value::{DbValue, ValueRef};

/// The rank of a price that does not pass.
pub(super) const REJECTED: u32 = u32::MAX;

pub(super) struct ChunkedPriceFilter<'a> {
    types: &'a TypeSet,
    tests: Vec<PropertyFilter>,
    /// The rank of each list. Without it, all rank alike.
    lists: Option<HashMap<&'a str, u32>>,
    /// The column that names a price's list. It is set only if there are `lists`.
    list_column: Option<ColumnId>,
    /// The result for each chunk of nodes, once it has been read.
    chunks: Vec<OnceLock<Box<FilteredChunk>>>,
}

struct FilteredChunk {
    passing: SlotMask,
    /// The rank of each entry in the chunk's dictionary of list names.
    ranks: Vec<u32>,
}

/// Reads a price filter through one view, and caches the latest chunk.
pub(super) struct Ranks<'v> {
    filter: &'v ChunkedPriceFilter<'v>,
    view: &'v View<'v>,
    chunk_bits: u32,
    latest: Option<(u32, &'v FilteredChunk, Option<&'v Texts>)>,
}

impl<'a> ChunkedPriceFilter<'a> {
    /// `lists` gives the names of the price lists, the most preferred first. If it is given, one of the `tests` must
    /// reject a price whose list is null.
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
        let chunks = metadata.chunk_types(ElementKind::Node).iter().map(|_| OnceLock::new()).collect();
        let list_column = lists.as_ref().and_then(|_| metadata.column_id(price::LIST));
        Self { types, tests, lists, list_column, chunks }
    }

    pub(super) fn ranks<'v>(&'v self, view: &'v View<'_>) -> Ranks<'v> {
        Ranks { filter: self, view, chunk_bits: view.metadata().chunk_bits(), latest: None }
    }
}

impl<'v> Ranks<'v> {
    /// The rank of a price, where lower is better, or [`REJECTED`].
    #[inline]
    pub(super) fn of(&mut self, price: u32) -> Result<u32> {
        let (chunk, slot) = (price >> self.chunk_bits, (price & ((1 << self.chunk_bits) - 1)) as usize);
        let (_, filtered, names) = match self.latest {
            Some(latest) if latest.0 == chunk => latest,
            _ => self.load_chunk(chunk)?,
        };
        Ok(match names {
            _ if !filtered.passing.contains(slot) => REJECTED,
            Some(names) => filtered.ranks[names.entry_of(slot)],
            None => 0,
        })
    }

    fn load_chunk(&mut self, chunk: u32) -> Result<(u32, &'v FilteredChunk, Option<&'v Texts>)> {
        let (filter, view) = (self.filter, self.view);
        let lists =
            filter.list_column.map(|column| view.column(ElementKind::Node, column).get(chunk)).transpose()?;
        let names =
            lists.and_then(|it| if let Values::Texts(names) = &it.values { Some(names) } else { None });
        let cell =
            filter.chunks.get(chunk as usize).ok_or_else(|| Error::damaged("an edge leads to no node"))?;
        let filtered = if let Some(filtered) = cell.get() {
            filtered
        } else {
            let filtered = self.filter_chunk(chunk, names)?;
            cell.get_or_init(|| filtered.into())
        };
        Ok(*self.latest.insert((chunk, filtered, names)))
    }

    fn filter_chunk(&self, chunk: u32, names: Option<&Texts>) -> Result<FilteredChunk> {
        let (filter, metadata) = (self.filter, self.view.metadata());
        let is_of_prices =
            filter.types.contains(metadata.chunk_types(ElementKind::Node)[chunk as usize].0 as usize);
        let may_pass = is_of_prices && filter.lists.is_some() == names.is_some();
        let mut passing = SlotMask::of(0..if may_pass { metadata.chunk_size() } else { 0 });
        for test in &filter.tests {
            passing.keep_passing(test, self.view, chunk)?;
        }
        let ranks = names.zip(filter.lists.as_ref()).map(|(names, lists)| {
            (0..names.entry_count())
                .map(|entry| lists.get(names.entry(entry)).copied().unwrap_or(REJECTED))
                .collect()
        });
        Ok(FilteredChunk { passing, ranks: ranks.unwrap_or_default() })
    }
}
