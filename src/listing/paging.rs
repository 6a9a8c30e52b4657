//! `PageWindow`: the part of a result that a page or a strip shows.

use std::ops::Range;

use serde_json::Value;

use super::context::ListingContext;
use super::json::object;
use crate::plan::listing::Paging;

pub(super) struct PageWindow {
    /// `None` for a strip.
    page: Option<u64>,
    start: u64,
    size: u64,
    total: u64,
}

impl PageWindow {
    /// A page or a strip that lies beyond the end becomes the first one.
    pub(super) fn new(cx: &ListingContext, paging: Paging, total: u64) -> Self {
        match paging {
            Paging::Page { number, size } => {
                let size = cx.count(size);
                let number = Some(cx.count(number))
                    .filter(|it| (1..=last_page(total, size)).contains(it))
                    .unwrap_or(1);
                Self { page: Some(number), start: (number - 1) * size, size, total }
            }
            Paging::Strip { offset, limit } => {
                let start = Some(cx.count(offset)).filter(|&offset| offset < total).unwrap_or(0);
                Self { page: None, start, size: cx.count(limit), total }
            }
        }
    }

    /// The positions that it shows of `length` results, which come after `passed` others.
    pub(super) fn part(&self, passed: u64, length: u64) -> Range<usize> {
        let within = |position: u64| position.saturating_sub(passed).min(length) as usize;
        within(self.start)..within(self.start.saturating_add(self.size))
    }

    pub(super) fn name(&self) -> &'static str {
        if self.page.is_some() { "recordPage" } else { "recordStrip" }
    }

    pub(super) fn around(&self, data: Vec<Value>) -> Value {
        let Self { page, start, size, total } = *self;
        let place = match page {
            Some(number) => {
                vec![("pageNumber", number), ("pageSize", size), ("lastPageNumber", last_page(total, size))]
            }
            None => vec![("offset", start), ("limit", size)],
        };
        let counts =
            place.into_iter().chain([("totalRecordCount", total)]).map(|(name, count)| (name, count.into()));
        object(counts.chain([("data", data.into())]))
    }
}

fn last_page(total: u64, size: u64) -> u64 {
    if size == 0 { 1 } else { total.div_ceil(size).max(1) }
}
