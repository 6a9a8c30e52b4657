//! A stable counting sort of rows by a node of each.
//!
//! Invariant: no pass jumps about in more memory than a cache holds. Rows are first dealt into a few hundred
//! bands of neighbouring nodes, and then each band is sorted by itself.

use std::ops::Range;

use rayon::prelude::*;

/// About as many places as a core can write to in turn without missing its caches.
const MOST_BANDS: usize = 256;
/// Fewer rows are not worth another thread.
const ROWS_PER_TASK: usize = 1 << 14;

pub(super) struct Grouping<N> {
    nodes: N,
    chunk_bits: u32,
    /// The chunks that hold those nodes, and those between.
    chunks: Range<u32>,
    bands: Bands,
    /// Where the rows of each node of these chunks start, and then their total.
    starts: Vec<u32>,
    /// Where each row goes, in the order in which the rows are dealt.
    positions: Vec<u32>,
}

struct Bands {
    first_node: u32,
    /// A band has two to this power of nodes.
    bits: u32,
    /// Where the rows of each band start, and then their total.
    starts: Vec<u32>,
}

impl<N: Iterator<Item = u32> + Clone> Grouping<N> {
    /// There is a row at least.
    pub(super) fn new(nodes: N, chunk_bits: u32) -> Self {
        let (least, most) =
            nodes.clone().fold((u32::MAX, 0), |(low, high), node| (low.min(node), high.max(node)));
        let chunks = least >> chunk_bits..(most >> chunk_bits) + 1;
        let slots = chunks.len() << chunk_bits;
        let bands = Bands::new(nodes.clone(), chunks.start << chunk_bits, slots);
        let mut positions = bands.deal(nodes.clone(), nodes.clone());
        // Each node's cursor lies one place up, where it ends as the start of the next node.
        let mut starts = vec![0_u32; slots + 1];
        let within_band = (1 << bands.bits) - 1;
        let tasks = bands.cut(&mut positions).zip(starts[1..].par_chunks_mut(1 << bands.bits));
        tasks.with_min_len(bands.per_task()).for_each(|((mut total, rows), cursors)| {
            let slot = |node: u32| (node - bands.first_node) as usize & within_band;
            for &node in &*rows {
                cursors[slot(node)] += 1;
            }
            for cursor in &mut *cursors {
                (*cursor, total) = (total, total + *cursor);
            }
            for row in rows {
                *row = advance(&mut cursors[slot(*row)]);
            }
        });
        Self { nodes, chunk_bits, chunks, bands, starts, positions }
    }

    /// Where each row goes.
    pub(super) fn positions(&self) -> impl Iterator<Item = u32> {
        self.bands.places(self.nodes.clone()).map(|place| self.positions[place])
    }

    /// Puts an item for each row in the sorted order.
    pub(super) fn arrange<T: Copy + Default + Send>(&self, items: impl Iterator<Item = T>) -> Vec<T> {
        let (mut sorted, positions) = (self.bands.deal(self.nodes.clone(), items), &self.positions);
        let tasks = self.bands.cut(&mut sorted).with_min_len(self.bands.per_task());
        tasks.for_each_init(Vec::new, |dealt, (start, band)| {
            band.clone_into(dealt);
            for (&item, position) in dealt.iter().zip(&positions[start as usize..]) {
                band[(position - start) as usize] = item;
            }
        });
        sorted
    }

    pub(super) fn into_lists(self) -> Lists {
        Lists { chunk_bits: self.chunk_bits, chunks: self.chunks, starts: self.starts }
    }
}

impl Bands {
    fn new(nodes: impl Iterator<Item = u32>, first_node: u32, slots: usize) -> Self {
        let bits = slots.div_ceil(MOST_BANDS).next_power_of_two().ilog2();
        let mut starts = vec![0; slots.div_ceil(1 << bits) + 1];
        nodes.for_each(|node| starts[((node - first_node) >> bits) as usize + 1] += 1);
        (1..starts.len()).for_each(|band| starts[band] += starts[band - 1]);
        Self { first_node, bits, starts }
    }

    fn rows(&self) -> usize {
        self.starts[self.starts.len() - 1] as usize
    }

    fn per_task(&self) -> usize {
        (ROWS_PER_TASK * self.starts.len()).div_ceil(self.rows())
    }

    /// Where each row is dealt to.
    fn places(&self, nodes: impl Iterator<Item = u32>) -> impl Iterator<Item = usize> {
        let (mut cursors, first_node, bits) = (self.starts.clone(), self.first_node, self.bits);
        nodes.map(move |node| advance(&mut cursors[((node - first_node) >> bits) as usize]) as usize)
    }

    fn deal<T: Copy + Default>(
        &self,
        nodes: impl Iterator<Item = u32>,
        items: impl Iterator<Item = T>,
    ) -> Vec<T> {
        let mut dealt = vec![T::default(); self.rows()];
        self.places(nodes).zip(items).for_each(|(place, item)| dealt[place] = item);
        dealt
    }

    /// Each band's share of what was dealt, and where it starts.
    fn cut<'a, T: Send>(&self, mut dealt: &'a mut [T]) -> rayon::vec::IntoIter<(u32, &'a mut [T])> {
        let share =
            |ends: &[u32]| (ends[0], dealt.split_off_mut(..(ends[1] - ends[0]) as usize).unwrap_or_default());
        self.starts.windows(2).map(share).collect::<Vec<_>>().into_par_iter()
    }
}

fn advance(cursor: &mut u32) -> u32 {
    *cursor += 1;
    *cursor - 1
}

/// Where each node's rows lie, once sorted.
pub(super) struct Lists {
    chunk_bits: u32,
    chunks: Range<u32>,
    starts: Vec<u32>,
}

impl Lists {
    /// Each chunk that has rows, with the starts of its slots and their end.
    pub(super) fn chunks(&self) -> Vec<(u32, &[u32])> {
        let size = 1 << self.chunk_bits;
        let all = self.chunks.clone().zip(self.starts.windows(size + 1).step_by(size));
        all.filter(|(_, starts)| starts[0] < starts[size]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_sorts_as_a_stable_sort_does() {
        let mut random = fastrand::Rng::with_seed(1);
        for (rows, range, chunk_bits) in
            [(1, 7..8, 2), (50, 3..9, 1), (5_000, 1_000..90_000, 10), (60_000, 1..1_001, 3)]
        {
            let nodes: Vec<u32> = (0..rows).map(|_| random.u32(range.clone())).collect();
            let mut expected: Vec<u32> = (0..rows).collect();
            expected.sort_by_key(|&row| nodes[row as usize]);
            let grouping = Grouping::new(nodes.iter().copied(), chunk_bits);
            assert_eq!(grouping.arrange(0..rows), expected);
            assert!(grouping.positions().map(|position| expected[position as usize]).eq(0..rows));
            for (chunk, starts) in grouping.into_lists().chunks() {
                for (node, ends) in (chunk << chunk_bits..).zip(starts.windows(2)) {
                    let first = expected.partition_point(|&row| nodes[row as usize] < node);
                    let end = expected.partition_point(|&row| nodes[row as usize] <= node);
                    assert_eq!(ends, [first as u32, end as u32]);
                }
            }
        }
    }
}
