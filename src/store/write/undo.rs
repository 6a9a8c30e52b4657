//! Statements: runs of single writes that take effect together or not at all, inside one transaction.

use super::Transaction;
use crate::error::{Cause, ErrorKind, Result};
use crate::store::address::Element;
use crate::store::graph::element::Key;
use crate::store::metadata::Indexes;
use crate::value::DbValue;

/// What one write did, and what is needed to take it back.
pub(super) enum Undo {
    /// With the values that the element was given.
    Insert(Element),
    Remove(Element),
    Value {
        element: Element,
        key: DbValue,
        earlier: DbValue,
        place: usize,
    },
    Alias {
        node: u32,
        earlier: DbValue,
    },
    /// An index was made or dropped. Its nodes are deleted only by the commit.
    Indexes(Box<Indexes>),
}

impl Transaction<'_> {
    /// Runs single writes. If they end in a refusal, none of them stays and the transaction goes on. After any
    /// other failure, such as a damaged chunk, it can neither write nor commit. Statements do not nest.
    pub(crate) fn statement<T>(&mut self, write: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.check_sound()?;
        self.undo = Some(Vec::new());
        let outcome = write(self);
        let log = self.undo.take().unwrap_or_default();
        match &outcome {
            Ok(_) => {}
            Err(error) if error.kind() == ErrorKind::Refused => {
                let undone = log.into_iter().rev().try_for_each(|step| self.take_back(step));
                self.failure = undone.err().map(|error| (error.kind(), error.to_string()));
            }
            Err(error) => self.failure = Some((error.kind(), error.to_string())),
        }
        outcome
    }

    /// Fails if a statement may have left half a write.
    pub(crate) fn check_sound(&self) -> Result<()> {
        let Some((kind, detail)) = &self.failure else { return Ok(()) };
        let description = format!("the transaction was abandoned after a failure: {detail}");
        Err(Cause::Relayed { kind: *kind, description }.into())
    }

    pub(super) fn record(&mut self, step: impl FnOnce() -> Undo) {
        if let Some(log) = &mut self.undo {
            log.push(step());
        }
    }

    fn take_back(&mut self, step: Undo) -> Result<()> {
        match step {
            Undo::Insert(element) => self.retract(element),
            Undo::Remove(element) => self.set_live(element, true),
            Undo::Value { element, key, earlier, place } => {
                self.put_value(element, &Key::new(self.metadata(), &key), earlier, place).map(drop)
            }
            Undo::Alias { node, earlier } => self.put_alias(node, (&earlier).into()),
            Undo::Indexes(earlier) => {
                let indexes = &mut self.metadata_mut().indexes;
                // Later writes were taken back, but may have left a tree in another shape.
                let current = std::mem::replace(indexes, *earlier);
                for (key, tree) in indexes {
                    *tree =
                        current.get(key).filter(|now| now.number == tree.number).copied().unwrap_or(*tree);
                }
                Ok(())
            }
        }
    }
}
