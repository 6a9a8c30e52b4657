//! Checks that each index is a sound tree of exactly the values that it covers, and that keys are unique.

use super::{Verifier, require};
use crate::error::{Error, Result};
use crate::store::address::{ChunkSeries, Element};
use crate::store::chunk::IndexNode;
use crate::store::index::Order;
use crate::store::metadata::{IndexKey, IndexTree};
use crate::value::{DbValue, ValueRef};

impl Verifier<'_> {
    pub(super) fn indexes(&self) -> Result<()> {
        let metadata = self.snapshot.metadata();
        for index in metadata.declared_indexes().into_iter().map(|(index, _)| index) {
            require!(metadata.indexes.contains_key(&index), "an index that the schema declares is missing");
        }
        for (index, &tree) in &metadata.indexes {
            let (name, is_unique) = match index {
                IndexKey::Aliases => ("the index of the aliases".to_owned(), true),
                IndexKey::AnyElement(_, key) => (format!("the index of the key {}", key.quoted()), false),
                &IndexKey::Property(kind, ty, column) => {
                    let Some(property) = metadata.property(kind, ty, column) else {
                        return Err(Error::damaged("an index covers a property that is not in the schema"));
                    };
                    (
                        format!("the index of `{}.{}`", metadata.type_name(kind, ty), property.name),
                        property.key,
                    )
                }
            };
            let mut check = TreeCheck { verifier: self, index, tree, name: &name, is_unique, last: None };
            let (entries, values) = (check.node(tree.root, None)?, self.count_values(index)?);
            require!(entries == values, "{name} has {entries} entries for {values} values");
            require!(entries == tree.entries, "the statistics miscount the entries of {name}");
        }
        Ok(())
    }

    fn count_values(&self, index: &IndexKey) -> Result<u64> {
        let (kind, mut count) = (index.kind(), 0);
        for ty in self.snapshot.metadata().type_ids(kind) {
            if !matches!(index, IndexKey::Property(_, own, _) if *own != ty) {
                self.snapshot.for_each_element((kind, ty), |view, id| {
                    count += u64::from(!view.indexed_value(index, id)?.is_null());
                    Ok(())
                })?;
            }
        }
        Ok(count)
    }
}

/// Visits the entries of one tree in order.
struct TreeCheck<'a> {
    verifier: &'a Verifier<'a>,
    index: &'a IndexKey,
    tree: IndexTree,
    name: &'a str,
    is_unique: bool,
    last: Option<(DbValue, u32)>,
}

impl TreeCheck<'_> {
    /// Returns the entries below it. `parent` is its branch, and its position there.
    fn node(&mut self, number: u32, parent: Option<(&IndexNode, usize)>) -> Result<u64> {
        let name = self.name;
        // A copy, since a view would keep every chunk that is read below it.
        let node: IndexNode =
            self.verifier.snapshot.owned_part(ChunkSeries::Index(self.tree.number).at(number))?;
        if let Some((parent, at)) = parent {
            let is_as_described = node.level == parent.level - 1
                && node.ids.first() == Some(&parent.ids[at])
                && Order::of(self.index).compare(node.keys.get(0), parent.keys.get(at)).is_eq();
            require!(is_as_described, "a branch of {name} misdescribes its child");
        }
        if node.level == 0 {
            node.ids.iter().enumerate().try_for_each(|(at, &id)| self.entry(node.keys.get(at), id))?;
            return Ok(node.ids.len() as u64);
        }
        let mut total = 0;
        for (at, (&child, &count)) in node.children.iter().zip(&node.counts).enumerate() {
            require!(
                self.node(child, Some((&node, at)))? == u64::from(count),
                "a branch of {name} miscounts"
            );
            total += u64::from(count);
        }
        Ok(total)
    }

    fn entry(&mut self, value: ValueRef<'_>, id: u32) -> Result<()> {
        let (name, order, kind) = (self.name, Order::of(self.index), self.index.kind());
        let (element, view) = (Element { kind, id }, self.verifier.snapshot.view());
        let is_its_value = self.verifier.is_live(element)
            && order.compare(view.indexed_value(self.index, id)?, value).is_eq();
        require!(is_its_value, "{name} has a value for {element} that the element lacks");
        if let Some((last, last_id)) = self.last.replace((value.to_value(), id)) {
            let by_value = order.compare((&last).into(), value);
            require!(by_value.then(last_id.cmp(&id)).is_lt(), "{name} is out of order at {element}");
            require!(
                by_value.is_lt() || !self.is_unique,
                "{name} is unique, but has {} twice",
                last.quoted()
            );
        }
        Ok(())
    }
}
