//! Applies the root block's offset and limit to a stream of weighted rows.

use crate::exec::batch::Batch;

pub(crate) struct Page {
    to_skip: u64,
    /// `u64::MAX` is no limit.
    to_keep: u64,
}

impl Page {
    pub(crate) fn new((offset, limit): (u64, u64)) -> Self {
        Self { to_skip: offset, to_keep: limit }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.to_keep == 0
    }

    /// What lies on the page, of the rows that come next.
    pub(crate) fn cut(&mut self, rows: Batch) -> Batch {
        if (self.to_skip, self.to_keep) == (0, u64::MAX) {
            return rows;
        }
        if rows.weights.is_empty() {
            let (skipped, kept) = self.pass(rows.len as u64);
            return if kept == rows.len as u64 {
                rows
            } else {
                rows.slice(skipped as usize..(skipped + kept) as usize)
            };
        }
        let kept = (0..).zip(&rows.weights).map(|(row, &weight)| (row, self.pass(weight).1));
        let (shown, weights): (Vec<u32>, Vec<u64>) = kept.filter(|&(_, weight)| weight > 0).unzip();
        let mut page = rows.take(&shown, None);
        page.weights = weights;
        page
    }

    /// How many of the next `count` rows are skipped, and how many kept.
    fn pass(&mut self, count: u64) -> (u64, u64) {
        let skipped = count.min(self.to_skip);
        let kept = (count - skipped).min(self.to_keep);
        (self.to_skip, self.to_keep) = (self.to_skip - skipped, self.to_keep - kept);
        (skipped, kept)
    }
}
