//! Stands for the index in a build without the `fulltext` feature. It holds no chunk, so all are scanned.

#![expect(clippy::unnecessary_wraps, clippy::unused_self, reason = "the signatures are the real index's")]

use super::{Region, TermStatistics, Words};
use crate::error::Result;
use crate::store::Snapshot;

pub(crate) fn catch_up(_: &Snapshot) {}

#[derive(Debug)]
pub(super) enum Hits {}

impl Hits {
    pub(super) fn in_chunk(&self, _: u32) -> Option<&[u64]> {
        match *self {}
    }
}

impl Region {
    pub(super) fn hits(self, _: &Snapshot, _: &Words) -> Result<Option<Hits>> {
        Ok(None)
    }

    pub(super) fn add_statistics(
        self,
        _: &Snapshot,
        _: &Words,
        _: u64,
        _: &mut TermStatistics,
    ) -> Result<u64> {
        Ok(0)
    }

    pub(super) fn rebuild_if_due(self, _: &Snapshot, _: usize) -> Result<bool> {
        Ok(false)
    }
}
