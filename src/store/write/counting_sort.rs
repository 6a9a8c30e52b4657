//! A stable counting sort of rows by a node that each has, such as the source of an edge.
//!
//! Invariant: no pass jumps about in more memory than a cache holds. Rows are first scattered over a few hundred
//! partitions of neighbouring nodes, and then each partition is sorted by itself.

use std::ops::Range;

use rayon::prelude::*;

/// About as many places as a core can write to in turn without missing its caches.
const MOST_PARTITIONS: usize = 256;
/// Fewer rows are not worth another thread.
const ROWS_PER_TASK: usize = 1 << 14;

pub(super) struct CountingSort<N> {
    nodes: N,
    chunk_bits: u32,
    /// The chunks that hold those nodes, and those between.
    chunks: Range<u32>,
    partitions: Partitions,
    /// Where the rows of each node of these chunks start, and then their total.
    starts: Vec<u32>,
    /// Where each row goes, in the order in which the rows are scattered.
    positions: Vec<u32>,
}

struct Partitions {
    first_node: u32,
    /// A partition has two to this power of nodes.
    bits: u32,
    /// Where the rows of each partition start, and then their total.
    starts: Vec<u32>,
}

impl<N: Iterator<Item = u32> + Clone> CountingSort<N> {
    /// There must be at least one row.
    pub(super) fn new(nodes: N, chunk_bits: u32) -> Self {
        let (least, most) =
            nodes.clone().fold((u32::MAX, 0), |(low, high), node| (low.min(node), high.max(node)));
        let chunks = least >> chunk_bits..(most >> chunk_bits) + 1;
        let slots = chunks.len() << chunk_bits;
        let partitions = Partitions::new(nodes.clone(), chunks.start << chunk_bits, slots);
        let mut positions = partitions.scatter(nodes.clone(), nodes.clone());
        // Each node's cursor lies one place up, where it ends as the start of the next node.
        let mut starts = vec![0_u32; slots + 1];
        let within_partition = (1 << partitions.bits) - 1;
        let tasks = partitions.cut(&mut positions).zip(starts[1..].par_chunks_mut(1 << partitions.bits));
        tasks.with_min_len(partitions.per_task()).for_each(|((mut total, rows), cursors)| {
            let slot = |node: u32| (node - partitions.first_node) as usize & within_partition;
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
        Self { nodes, chunk_bits, chunks, partitions, starts, positions }
    }

    /// Where each row goes.
    pub(super) fn positions(&self) -> impl Iterator<Item = u32> {
        self.partitions.places(self.nodes.clone()).map(|place| self.positions[place])
    }

    /// Puts an item for each row in the sorted order.
    pub(super) fn arrange<T: Copy + Default + Send>(&self, items: impl Iterator<Item = T>) -> Vec<T> {
        let (mut sorted, positions) = (self.partitions.scatter(self.nodes.clone(), items), &self.positions);
        let tasks = self.partitions.cut(&mut sorted).with_min_len(self.partitions.per_task());
        tasks.for_each_init(Vec::new, |scattered, (start, partition)| {
            partition.clone_into(scattered);
            for (&item, position) in scattered.iter().zip(&positions[start as usize..]) {
                partition[(position - start) as usize] = item;
            }
        });
        sorted
    }

    pub(super) fn into_lists(self) -> Lists {
        Lists { chunk_bits: self.chunk_bits, chunks: self.chunks, starts: self.starts }
    }
}

impl Partitions {
    fn new(nodes: impl Iterator<Item = u32>, first_node: u32, slots: usize) -> Self {
        let bits = slots.div_ceil(MOST_PARTITIONS).next_power_of_two().ilog2();
        let mut starts = vec![0; slots.div_ceil(1 << bits) + 1];
        for node in nodes {
            starts[((node - first_node) >> bits) as usize + 1] += 1;
        }
        for partition in 1..starts.len() {
            starts[partition] += starts[partition - 1];
        }
        Self { first_node, bits, starts }
    }

    fn rows(&self) -> usize {
        self.starts[self.starts.len() - 1] as usize
    }

    fn per_task(&self) -> usize {
        (ROWS_PER_TASK * self.starts.len()).div_ceil(self.rows())
    }

    /// Where each row is scattered to.
    fn places(&self, nodes: impl Iterator<Item = u32>) -> impl Iterator<Item = usize> {
        let (mut cursors, first_node, bits) = (self.starts.clone(), self.first_node, self.bits);
        nodes.map(move |node| advance(&mut cursors[((node - first_node) >> bits) as usize]) as usize)
    }

    fn scatter<T: Copy + Default>(
        &self,
        nodes: impl Iterator<Item = u32>,
        items: impl Iterator<Item = T>,
    ) -> Vec<T> {
        let mut scattered = vec![T::default(); self.rows()];
        for (place, item) in self.places(nodes).zip(items) {
            scattered[place] = item;
        }
        scattered
    }

    /// Each partition's share of what was scattered, and where it starts.
    fn cut<'a, T: Send>(&self, mut scattered: &'a mut [T]) -> rayon::vec::IntoIter<(u32, &'a mut [T])> {
        let share = |ends: &[u32]| {
            (ends[0], scattered.split_off_mut(..(ends[1] - ends[0]) as usize).unwrap_or_default())
        };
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
            let sort = CountingSort::new(nodes.iter().copied(), chunk_bits);
            assert_eq!(sort.arrange(0..rows), expected);
            assert!(sort.positions().map(|position| expected[position as usize]).eq(0..rows));
            for (chunk, starts) in sort.into_lists().chunks() {
                for (node, ends) in (chunk << chunk_bits..).zip(starts.windows(2)) {
                    let first = expected.partition_point(|&row| nodes[row as usize] < node);
                    let end = expected.partition_point(|&row| nodes[row as usize] <= node);
                    assert_eq!(ends, [first as u32, end as u32]);
                }
            }
        }
    }
}
