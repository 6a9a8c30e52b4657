//! `Queue`: the tasks of one sequence, and the products that wait for earlier ones.
//!
//! Invariant: its entries are in the order of the output.

use std::collections::VecDeque;

use super::task::{Product, Task};

pub(crate) struct Queue<P>(VecDeque<QueueEntry<P>>);

/// A task, with the finished products that come before its own in the output.
struct QueueEntry<P> {
    products: VecDeque<P>,
    bytes: usize,
    state: State,
}

enum State {
    Waiting(Task),
    /// It runs on the thread of this number.
    Running(usize),
    Done,
}

impl<P> Default for Queue<P> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<P> From<Task> for QueueEntry<P> {
    fn from(task: Task) -> Self {
        Self { products: VecDeque::new(), bytes: 0, state: State::Waiting(task) }
    }
}

impl<P: Product> Queue<P> {
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn extend(&mut self, tasks: impl IntoIterator<Item = Task>) {
        self.0.extend(tasks.into_iter().map(QueueEntry::from));
    }

    /// Whether the next product of the output is ready.
    pub(crate) fn has_product(&self) -> bool {
        self.0.front().is_some_and(|first| !first.products.is_empty())
    }

    pub(crate) fn pop_product(&mut self) -> Option<P> {
        let first = self.0.front_mut()?;
        let product = first.products.pop_front()?;
        first.bytes = first.bytes.saturating_sub(product.bytes());
        if first.products.is_empty() && matches!(first.state, State::Done) {
            self.0.pop_front();
        }
        Some(product)
    }

    /// The first task that waits, unless the products before its own fill `room` bytes.
    fn next_task(&self, mut room: usize) -> Option<usize> {
        for (position, entry) in self.0.iter().enumerate() {
            room = room.checked_sub(entry.bytes)?;
            if matches!(entry.state, State::Waiting(_)) {
                return Some(position);
            }
        }
        None
    }

    pub(crate) fn has_task(&self, room: usize) -> bool {
        self.next_task(room).is_some()
    }

    pub(crate) fn take_task(&mut self, thread: usize, room: usize) -> Option<Task> {
        let position = self.next_task(room)?;
        match std::mem::replace(&mut self.0[position].state, State::Running(thread)) {
            State::Waiting(task) => Some(task),
            State::Running(_) | State::Done => None,
        }
    }

    /// Puts what a thread made, and the tasks that are left of its own, where that one stood.
    pub(crate) fn give_back(&mut self, thread: usize, products: Vec<P>, rest: Vec<Task>) {
        let is_own = |entry: &QueueEntry<P>| matches!(entry.state, State::Running(own) if own == thread);
        let Some(position) = self.0.iter().position(is_own) else { return };
        for task in rest.into_iter().rev() {
            self.0.insert(position + 1, task.into());
        }
        if products.is_empty() {
            self.0.remove(position);
        } else {
            let bytes = products.iter().map(Product::bytes).sum();
            self.0[position] = QueueEntry { products: products.into(), bytes, state: State::Done };
        }
    }
}
