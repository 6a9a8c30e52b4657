//! Sorts the hits of a search by the keys of its `order_by`.
//!
//! Invariant: one sort needs one order for each key. So a key sorts by value if any hit has it as a declared
//! property, and by variant, as in agdb, only if none does.

use std::cmp::Ordering;

use super::ReadContext;
use super::compare::sort_order;
use super::resolve::ELEMENTS_PER_VIEW;
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::native::DbKeyOrder;
use crate::store::{Element, Key, View};
use crate::value::DbValue;

struct SortKey<'q> {
    key: Key<'q>,
    is_descending: bool,
    is_by_value: bool,
}

/// A stable sort. There is a key at least.
pub(super) fn sorted(
    context: ReadContext<'_>,
    hits: &[Element],
    order: &[DbKeyOrder],
) -> Result<Vec<Element>> {
    let ReadContext { snapshot, limits, .. } = context;
    let sort_key = |order| {
        let &(DbKeyOrder::Asc(ref key) | DbKeyOrder::Desc(ref key)) = order;
        let is_descending = matches!(order, DbKeyOrder::Desc(_));
        SortKey { key: Key::new(snapshot.metadata(), key), is_descending, is_by_value: false }
    };
    let mut keys: Vec<_> = order.iter().map(sort_key).collect();
    let (mut values, mut bytes) = (Vec::with_capacity(hits.len()), 0);
    for batch in hits.chunks(ELEMENTS_PER_VIEW) {
        limits.check_time()?;
        let view = snapshot.view();
        for &hit in batch {
            for key in &mut keys {
                let value = key.read(&view, hit)?;
                bytes += value.footprint();
                limits.check_room(bytes)?;
                values.push(value);
            }
        }
    }
    let mut rows: Vec<_> = values.chunks(keys.len()).zip(hits).collect();
    rows.sort_by(|(left, _), (right, _)| {
        let mut orders = keys.iter().enumerate().map(|(at, key)| key.compare(&left[at], &right[at]));
        orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    });
    Ok(rows.into_iter().map(|(_, &hit)| hit).collect())
}

impl SortKey<'_> {
    /// A hit's value, which may also settle that the key sorts by value.
    fn read(&mut self, view: &View<'_>, hit: Element) -> Result<DbValue> {
        let (metadata, value) = (view.metadata(), view.value(hit, &self.key)?);
        let owner = metadata.element_type(hit);
        if !value.is_null()
            && let Some((_, property)) = self.key.property(metadata, owner.kind, owner.id)
        {
            if !property.ty.scalar().is_ordered() {
                let (owner, name, ty) =
                    (metadata.type_name(owner.kind, owner.id), &property.name, &property.ty);
                let message = format!("`{owner}.{name}` is of type {ty}, which has no order to sort by");
                return Err(Diagnostic::error(codes::TYPE_MISMATCH, message).into());
            }
            self.is_by_value = true;
        }
        Ok(value.to_value())
    }

    /// A missing value goes last in both directions.
    fn compare(&self, left: &DbValue, right: &DbValue) -> Ordering {
        if left.is_null() || right.is_null() {
            return left.is_null().cmp(&right.is_null());
        }
        let ascending =
            if self.is_by_value { sort_order(left.into(), right.into()) } else { left.cmp(right) };
        if self.is_descending { ascending.reverse() } else { ascending }
    }
}
