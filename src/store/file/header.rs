//! The first bytes of a redb file: its geometry, its flags, and the two slots that name its latest commits.
//!
//! redb has no API for these, so they are read as version 3 of its file format lays them out.

use super::pages::{PAGE_BYTES, PAGES_PER_REGION, PageRef};

const FLAGS: usize = 9;
const SECOND_IS_PRIMARY: u8 = 1;
const NOT_CLOSED: u8 = 2;
const PRIMARY_NOT_FLUSHED: u8 = 8;

const GEOMETRY: usize = 12;
const FIRST_SLOT: usize = 64;
const SLOT_BYTES: usize = 128;

/// Every commit changes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::store) struct Header(pub(super) [u8; Self::BYTES]);

/// One of redb's commits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct CommitSlot {
    /// Each commit's is greater than the last one's.
    pub(super) id: u64,
    /// The root of our tables. Its checksum covers all the data.
    pub(super) data_root: Option<PageRef>,
    /// The root of redb's own tables, which tell the free pages.
    pub(super) system_root: Option<PageRef>,
}

impl Header {
    pub(super) const BYTES: usize = FIRST_SLOT + 2 * SLOT_BYTES;

    /// `None` unless these bytes, at this offset, are a whole header.
    pub(super) fn at(offset: u64, bytes: &[u8]) -> Option<Self> {
        if offset == 0 { bytes.try_into().ok().map(Self) } else { None }
    }

    /// Whether the last writer closed the file.
    pub(super) fn is_closed(&self) -> bool {
        self.0[FLAGS] & NOT_CLOSED == 0
    }

    /// The commit that the next writer builds on.
    pub(super) fn primary(&self) -> CommitSlot {
        self.slot(self.0[FLAGS] & SECOND_IS_PRIMARY != 0)
    }

    /// The commit that readers see: the primary once it is durable, and until then the one before.
    pub(super) fn published(&self) -> CommitSlot {
        let flags = self.0[FLAGS];
        self.slot((flags & SECOND_IS_PRIMARY != 0) != (flags & PRIMARY_NOT_FLUSHED != 0))
    }

    /// Whether pages and regions have the sizes that every file is created with. No checksum covers them.
    pub(super) fn has_usual_geometry(&self) -> bool {
        let [page_bytes, region_header, region_data, ..] = self.geometry();
        (page_bytes, region_header, region_data) == (PAGE_BYTES.into(), 0, PAGES_PER_REGION.into())
    }

    /// How long the file was at the last commit.
    pub(super) fn file_bytes(&self) -> u128 {
        let [page_bytes, region_header, region_data, full_regions, last_data] = self.geometry();
        let last_region = if last_data == 0 { 0 } else { region_header + last_data };
        page_bytes * (1 + full_regions * (region_header + region_data) + last_region)
    }

    fn geometry(&self) -> [u128; 5] {
        let (numbers, _) = self.0[GEOMETRY..].as_chunks::<4>();
        std::array::from_fn(|at| u32::from_le_bytes(numbers[at]).into())
    }

    fn slot(&self, is_second: bool) -> CommitSlot {
        let slot = &self.0[FIRST_SLOT + usize::from(is_second) * SLOT_BYTES..];
        let root = |flag: usize, at: usize| PageRef::of_tables(&slot[at..]).filter(|_| slot[flag] != 0);
        let (words, _) = slot.as_chunks::<8>();
        CommitSlot { id: u64::from_le_bytes(words[13]), data_root: root(1, 8), system_root: root(2, 40) }
    }
}
