//! Stores a value of any size under a checksum, in pieces that waste little of redb's pages.
//!
//! redb gives a large entry a power of two of pages, and never puts a small entry beside it. So a value's
//! *body* is cut into pieces that fill their pages exactly. What is left, its *tail*, goes in small pieces
//! to a table of its own, where the tails of many values share pages.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use redb::{ReadOnlyTable, ReadTransaction, ReadableTable, Table, TableDefinition, WriteTransaction};

use super::File;
use super::pages::PageRef;
use super::turn::TurnClaim;
use crate::error::Result;
use crate::store::address::Address;
use crate::store::bytes::{Decoded, Decoder, Encoder, ensure};

type Bytes = &'static [u8];

const BODIES: TableDefinition<'_, u128, Bytes> = TableDefinition::new("graphfold.bodies");
const TAILS: TableDefinition<'_, u128, Bytes> = TableDefinition::new("graphfold.tails");

const PAGE: usize = 4096;
const LARGEST_PIECE: usize = 16 * PAGE;
/// What a leaf with one entry needs besides the value: its header, the key and the value's length.
const LEAF_OVERHEAD: usize = 4 + 16 + 4;
/// Four of these fill a page.
const TAIL_PIECE: usize = 1003;

/// No copy empties a file and fills it again in so short a time, so a reader that loads many values need not look
/// for one after each.
const OVERWRITE_LEASE: Duration = Duration::from_micros(25);

/// Reads the values of one commit.
pub(in crate::store) struct Reader {
    bodies: ReadOnlyTable<u128, Bytes>,
    tails: ReadOnlyTable<u128, Bytes>,
    /// The commit's root page. `None` in memory.
    root: Option<PageRef>,
    opened: Instant,
    /// In nanoseconds since `opened`: until then, the file counts as not overwritten.
    lease_end: AtomicU64,
    pub(in crate::store) file: Arc<File>,
}

impl Reader {
    pub(super) fn new(transaction: &ReadTransaction, root: Option<PageRef>, file: Arc<File>) -> Result<Self> {
        let (bodies, tails) =
            file.guarded("read", || Ok((transaction.open_table(BODIES)?, transaction.open_table(TAILS)?)))?;
        Ok(Self { bodies, tails, root, opened: Instant::now(), lease_end: AtomicU64::new(0), file })
    }

    /// A compacted copy has the same values in other pages.
    pub(in crate::store) fn has_same_pages_as(&self, other: &Self) -> bool {
        self.root == other.root
    }

    /// A value that must exist.
    pub(in crate::store) fn get(&self, address: Address) -> Result<Vec<u8>> {
        let value = self.assemble(address);
        let Some(disk) = &self.file.disk else { return value };
        // A database that was copied over this one has good checksums too, maybe in the very same places.
        let now = self.opened.elapsed();
        if value.is_err() || now >= Duration::from_nanos(self.lease_end.load(Ordering::Relaxed)) {
            if !disk.holds(self.root) {
                return Err(disk.replaced());
            }
            self.lease_end.store((now + OVERWRITE_LEASE).as_nanos() as u64, Ordering::Relaxed);
        }
        value
    }

    /// The value that the file has at this address, whichever database the file now holds.
    fn assemble(&self, address: Address) -> Result<Vec<u8>> {
        let mut tail = Vec::new();
        self.gather(&self.tails, address, &mut tail)?;
        let (expected, body_len, rest) = split_tail(&tail).map_err(|fault| fault.at(address))?;
        let mut value = Vec::with_capacity(body_len.min(16 * LARGEST_PIECE) + rest.len());
        if body_len > 0 {
            self.gather(&self.bodies, address, &mut value)?;
        }
        value.extend_from_slice(rest);
        ensure(checksum(address, &value) == expected, "fails its checksum")
            .map_err(|fault| fault.at(address))?;
        Ok(value)
    }

    fn gather(&self, table: &ReadOnlyTable<u128, Bytes>, address: Address, out: &mut Vec<u8>) -> Result<()> {
        self.file.guarded("read", || {
            for (piece, expected) in table.range(piece_keys(address))?.zip(piece_keys(address)) {
                let (key, bytes) = piece?;
                // Damaged branches could otherwise lead round in a circle.
                if key.value() != expected {
                    break;
                }
                out.extend_from_slice(bytes.value());
            }
            Ok(())
        })
    }
}

/// The checksum, the length of the body, and the value's last bytes.
fn split_tail(tail: &[u8]) -> Decoded<(u32, usize, &[u8])> {
    ensure(!tail.is_empty(), "is missing")?;
    let mut input = Decoder(tail);
    Ok((input.uint()?, input.uint()?, input.0))
}

/// Holds the database's one turn to write. Dropping it writes nothing.
pub(in crate::store) struct Writer {
    transaction: WriteTransaction,
    claim: TurnClaim,
    file: Arc<File>,
}

impl Writer {
    pub(super) fn new(transaction: WriteTransaction, claim: TurnClaim, file: Arc<File>) -> Self {
        Self { transaction, claim, file }
    }

    /// Stores all the values durably, each in place of what its address held, or stores none.
    /// An empty value only deletes. It succeeds only if the file is still at its path when the values are durable.
    pub(in crate::store) fn commit(self, mut values: Vec<(Address, &[u8])>) -> Result<()> {
        // redb leaves pages full only when keys arrive in order.
        values.sort_unstable_by_key(|(address, _)| address.key());
        self.file.check_in_place()?;
        let Self { transaction, claim: _claim, file } = self;
        file.guarded_write(move || {
            let (mut bodies, mut tails) = (transaction.open_table(BODIES)?, transaction.open_table(TAILS)?);
            let last_key = tails.last()?.map(|(key, _)| key.value());
            for (address, value) in values {
                if last_key.is_some_and(|last| address.key() <= last) {
                    bodies.retain_in(piece_keys(address), |_, _| false)?;
                    tails.retain_in(piece_keys(address), |_, _| false)?;
                }
                if !value.is_empty() {
                    put(&mut bodies, &mut tails, address, value)?;
                }
            }
            drop((bodies, tails));
            Ok(transaction.commit()?)
        })?;
        file.check_in_place()
    }
}

fn put(
    bodies: &mut Table<'_, u128, Bytes>,
    tails: &mut Table<'_, u128, Bytes>,
    address: Address,
    value: &[u8],
) -> redb::Result {
    let (mut rest, mut key) = (value, address.key());
    while rest.len() + LEAF_OVERHEAD >= PAGE {
        let pages = (1 << (rest.len() + LEAF_OVERHEAD).ilog2()).min(LARGEST_PIECE);
        let piece;
        (piece, rest) = rest.split_at(pages - LEAF_OVERHEAD);
        bodies.insert(key, piece)?;
        key += 1;
    }
    let mut tail = Encoder::default();
    tail.uint(checksum(address, value));
    tail.count(value.len() - rest.len());
    tail.0.extend_from_slice(rest);
    for (key, piece) in piece_keys(address).zip(tail.0.chunks(TAIL_PIECE)) {
        tails.insert(key, piece)?;
    }
    Ok(())
}

fn piece_keys(address: Address) -> Range<u128> {
    address.key()..address.key() + (1 << 24)
}

/// It covers the key too, so that a value found in the wrong place is refused.
fn checksum(address: Address, value: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&address.key().to_le_bytes());
    hasher.update(value);
    hasher.finalize()
}
