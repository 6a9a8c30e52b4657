//! The pages of redb's B-trees, as far as is needed to check one against the checksum that its parent holds.
//!
//! redb checks these checksums only for a whole file at once. Knowing the layout of a page, as version 3 of its
//! file format has it, lets a writer check just the pages that it uses. Invariant: no bytes cause a panic here.

use xxhash_rust::xxh3::xxh3_128;

pub(super) const PAGE_BYTES: u64 = 4096;
pub(super) const PAGES_PER_REGION: u64 = 1 << 20;

const LEAF: u8 = 1;
const BRANCH: u8 = 2;
/// A page number's highest five bits are its order: the page is two to that power times [`PAGE_BYTES`].
const ORDER_SHIFT: u32 = 59;
/// Far above that of any page of our tables.
const LARGEST_ORDER: u64 = 10;

/// What a page's parent says of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct PageRef {
    number: u64,
    checksum: [u8; 16],
    entries: Entries,
}

/// What the entries of a tree are like. A width is `None` if it varies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Entries {
    key_width: Option<u16>,
    value_width: Option<u16>,
    /// Whether each value describes a table, and so leads to another tree.
    are_tables: bool,
}

impl PageRef {
    /// The root of a tree of tables, from the bytes that a commit slot has for it.
    pub(super) fn of_tables(bytes: &[u8]) -> Option<Self> {
        Self::root(bytes, Entries { key_width: None, value_width: None, are_tables: true })
    }

    fn root(bytes: &[u8], entries: Entries) -> Option<Self> {
        Some(Self { number: u64::from_le_bytes(array(bytes, 0)?), checksum: array(bytes, 8)?, entries })
    }

    /// Where the page starts in the file. The header has the first page to itself.
    pub(super) fn offset(&self) -> u64 {
        let (order, mask) = (self.number >> ORDER_SHIFT, PAGES_PER_REGION - 1);
        let (region, index) = (self.number >> 20 & mask, self.number & mask >> order);
        PAGE_BYTES * (1 + region * PAGES_PER_REGION + (index << order))
    }

    pub(super) fn len(&self) -> u64 {
        PAGE_BYTES << (self.number >> ORDER_SHIFT)
    }

    /// The pages that this one leads to, or `None` if it fails its checksum.
    pub(super) fn check(&self, page: &[u8]) -> Option<Vec<Self>> {
        let count = entry_count(page).filter(|&count| count > 0)?;
        match page[0] {
            LEAF => self.check_leaf(page, count),
            BRANCH => self.check_branch(page, count),
            _ => None,
        }
    }

    /// A leaf is 4 bytes, the ends of its keys and of its values where their widths vary, the keys and the values.
    fn check_leaf(&self, page: &[u8], count: usize) -> Option<Vec<Self>> {
        let Entries { key_width, value_width, are_tables } = self.entries;
        let ends_bytes = |width: Option<u16>| if width.is_none() { 4 * count } else { 0 };
        let value_ends = 4 + ends_bytes(key_width);
        let values_start = match key_width {
            Some(width) => value_ends + ends_bytes(value_width) + usize::from(width) * count,
            None => end_at(page, 4 + 4 * (count - 1))?,
        };
        let end_of_values = |values: usize| match value_width {
            Some(width) => values_start.checked_add(usize::from(width) * values),
            None if values == 0 => Some(values_start),
            None => end_at(page, value_ends + 4 * (values - 1)),
        };
        self.check_sum(page, end_of_values(count)?)?;
        let mut roots = Vec::new();
        if are_tables {
            for position in 0..count {
                let table = page.get(end_of_values(position)?..end_of_values(position + 1)?)?;
                roots.extend(Self::root_of_table(table));
            }
        }
        Some(roots)
    }

    /// A branch is 8 bytes, its children's checksums and numbers, the ends of its keys if they vary, and the keys.
    fn check_branch(&self, page: &[u8], keys: usize) -> Option<Vec<Self>> {
        let (children, entries) = (keys + 1, self.entries);
        let (numbers, after_numbers) = (8 + 16 * children, 8 + 24 * children);
        let end = match entries.key_width {
            Some(width) => after_numbers + usize::from(width) * keys,
            None => end_at(page, after_numbers + 4 * (keys - 1))?,
        };
        self.check_sum(page, end)?;
        let child = |position: usize| {
            let number = u64::from_le_bytes(array(page, numbers + 8 * position)?);
            Some(Self { number, checksum: array(page, 8 + 16 * position)?, entries })
        };
        (0..children).map(child).collect()
    }

    fn check_sum(&self, page: &[u8], end: usize) -> Option<()> {
        (xxh3_128(page.get(..end)?).to_le_bytes() == self.checksum).then_some(())
    }

    /// A table's description has its root and its two widths, each after a byte that tells whether there is one.
    fn root_of_table(table: &[u8]) -> Option<Self> {
        let optional = |flag: usize| table.get(flag + 1..).filter(|_| table[flag] != 0);
        let width = |flag: usize| u16::try_from(end_at(optional(flag)?, 0)?).ok();
        Self::root(optional(9)?, Entries { key_width: width(42), value_width: width(47), are_tables: false })
    }
}

/// redb allocates up to 4 GiB for a page before it reads it, if a damaged branch says so. This gives each such
/// child an order that redb refuses as damage at once. Any other page is left as it is.
pub(super) fn disarm_huge_children(page: &mut [u8]) {
    let Some(keys) = entry_count(page).filter(|_| page[0] == BRANCH) else { return };
    let (numbers, _) = page.get_mut(8 + 16 * (keys + 1)..).unwrap_or_default().as_chunks_mut::<8>();
    for number in numbers.iter_mut().take(keys + 1) {
        if u64::from_le_bytes(*number) >> ORDER_SHIFT > LARGEST_ORDER {
            *number = [0xFF; 8];
        }
    }
}

fn entry_count(page: &[u8]) -> Option<usize> {
    Some(u16::from_le_bytes(array(page, 2)?).into())
}

fn end_at(page: &[u8], offset: usize) -> Option<usize> {
    u32::from_le_bytes(array(page, offset)?).try_into().ok()
}

fn array<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_huge_child_of_a_branch_is_changed() {
        let page = |kind: u8, second_child: u64| {
            let mut page = vec![0; 4096];
            (page[0], page[2]) = (kind, 1);
            page[40..48].copy_from_slice(&(4_u64 << ORDER_SHIFT | 7).to_le_bytes());
            page[48..56].copy_from_slice(&second_child.to_le_bytes());
            page
        };
        let huge = 20 << ORDER_SHIFT;
        for (kind, after) in [(BRANCH, u64::MAX), (LEAF, huge)] {
            let mut read = page(kind, huge);
            disarm_huge_children(&mut read);
            assert_eq!(read, page(kind, after));
        }
    }
}
