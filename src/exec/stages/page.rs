//! Applies an offset and a limit to a stream of weighted rows.

use crate::exec::batch::Batch;

pub(super) struct Page {
    offset: u64,
    /// `u64::MAX` is no limit.
    limit: u64,
    /// The owner of the latest rows, if they have owners, and how many of its rows have come.
    owner: Option<u32>,
    passed: u64,
}

impl Page {
    pub(super) fn new((offset, limit): (u64, u64)) -> Self {
        Self { offset, limit, owner: None, passed: 0 }
    }

    /// Whether no more rows of the latest owner lie on the page.
    pub(super) fn is_full(&self) -> bool {
        self.limit < u64::MAX && self.passed.saturating_sub(self.offset) >= self.limit
    }

    pub(super) fn owner(&self) -> Option<u32> {
        self.owner
    }

    /// What lies on the page, of the rows that come next.
    pub(super) fn cut(&mut self, rows: Batch) -> Batch {
        if (self.offset, self.limit) == (0, u64::MAX) {
            return rows;
        }
        if !rows.weights.is_empty() {
            return self.cut_weighted(&rows);
        }
        if rows.owners.is_empty() {
            let (skipped, kept) = self.pass(None, rows.len as u64);
            return if kept == rows.len as u64 {
                rows
            } else {
                rows.slice(skipped as usize..(skipped + kept) as usize)
            };
        }
        let (mut shown, mut start) = (Vec::new(), 0);
        for own in rows.owners.chunk_by(PartialEq::eq) {
            let (skipped, kept) = self.pass(Some(own[0]), own.len() as u64);
            shown.extend((start + skipped as u32..).take(kept as usize));
            start += own.len() as u32;
        }
        if shown.len() == rows.len { rows } else { rows.take(&shown, None) }
    }

    fn cut_weighted(&mut self, rows: &Batch) -> Batch {
        let kept = (0..)
            .zip(&rows.weights)
            .map(|(row, &weight)| (row, self.pass(rows.owners.get(row as usize).copied(), weight).1));
        let (shown, weights): (Vec<u32>, Vec<u64>) = kept.filter(|&(_, weight)| weight > 0).unzip();
        let mut page = rows.take(&shown, None);
        page.weights = weights;
        page
    }

    /// How many of an owner's next `count` rows are skipped, and how many kept.
    fn pass(&mut self, owner: Option<u32>, count: u64) -> (u64, u64) {
        if std::mem::replace(&mut self.owner, owner) != owner {
            self.passed = 0;
        }
        let skipped = count.min(self.offset.saturating_sub(self.passed));
        let room = if self.limit == u64::MAX {
            u64::MAX
        } else {
            self.limit - self.passed.saturating_sub(self.offset)
        };
        let kept = (count - skipped).min(room);
        self.passed = self.passed.saturating_add(skipped + kept);
        (skipped, kept)
    }
}
