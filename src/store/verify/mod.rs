//! Reads a whole state, and checks that all its parts agree with each other and with the schema.
//!
//! Invariant: it writes nothing, and beside the cache holds a few bits for each element.

mod edges;
mod indexes;

use fixedbitset::FixedBitSet;
use foldhash::HashSet;

use super::address::{Element, ElementKind, TypeId};
use super::graph::element::Key;
use super::graph::global::GlobalColumn;
use super::snapshot::Snapshot;
use super::view::View;
use crate::error::{Error, Result};
use crate::value::coerce;

/// Fails with damage that the message describes, unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            return Err(Error::damaged(format!($($message)+)));
        }
    }};
}
use require;

impl Snapshot {
    /// Fails with the first fault that it finds.
    pub(crate) fn verify(&self) -> Result<()> {
        self.base.file().check_pages()?;
        let live = [self.verify_elements(ElementKind::Node)?, self.verify_elements(ElementKind::Edge)?];
        let verifier = Verifier { snapshot: self, live };
        verifier.edges()?;
        verifier.indexes()?;
        self.verify_global_values()
    }

    fn verify_global_values(&self) -> Result<()> {
        for global in GlobalColumn::all(self.metadata()) {
            for chunk in global.chunks(self.metadata()) {
                if let Err(error) = global.check_chunk(self, chunk) {
                    return Err(Error::damaged(error.into_findings()?.first().map_or("", |it| it.message())));
                }
            }
        }
        Ok(())
    }

    /// Returns a bit for each live element.
    fn verify_elements(&self, kind: ElementKind) -> Result<FixedBitSet> {
        let metadata = self.metadata();
        let mut live = FixedBitSet::with_capacity(metadata.id_limit(kind) as usize);
        for ty in metadata.type_ids(kind) {
            let mut found = 0;
            self.for_each_chunk((kind, ty), |view, chunk, ids| {
                found += ids.len() as u64;
                live.extend(ids.iter().map(|&id| id as usize));
                let first = chunk << metadata.chunk_bits();
                let slots = (0..metadata.chunk_size()).map(|slot| {
                    let id = first + slot as u32;
                    (Element { kind, id }, live.contains(id as usize))
                });
                let slots: Vec<_> = slots.collect();
                check_columns(view, kind, ty, chunk, &slots)?;
                slots.iter().try_for_each(|&(element, is_live)| check_extras(view, element, is_live))
            })?;
            let (name, counted) = (metadata.type_name(kind, ty), metadata.count(kind, ty));
            require!(
                found == counted,
                "the statistics count {counted} elements of `{name}`, and {found} exist"
            );
            require!(
                found == 0 || !metadata.is_retired(kind, ty),
                "`{name}` has elements, but left the schema"
            );
        }
        Ok(live)
    }
}

struct Verifier<'a> {
    snapshot: &'a Snapshot,
    /// For nodes and for edges.
    live: [FixedBitSet; 2],
}

impl Verifier<'_> {
    fn is_live(&self, element: Element) -> bool {
        self.live[element.kind as usize].contains(element.id as usize)
    }
}

/// `slots` has the element of each slot of the chunk, and whether it exists.
fn check_columns(
    view: &View<'_>,
    kind: ElementKind,
    ty: TypeId,
    chunk: u32,
    slots: &[(Element, bool)],
) -> Result<()> {
    for (column, property) in view.metadata().properties(kind, ty) {
        let (values, name, ty) =
            (view.column(kind, column).get(chunk)?, &property.name, property.stored_type());
        for (slot, &(element, is_live)) in slots.iter().enumerate() {
            if is_live {
                let value = values.get(slot).to_value();
                let fits = coerce(&value, &ty).is_ok_and(|stored| stored == value);
                require!(fits, "{element} has {} for `{name}`, which is of type {ty}", value.quoted());
            } else {
                require!(!values.is_valid(slot), "{element} does not exist, but has a value for `{name}`");
            }
        }
        let is_stamped = property.fulltext.is_none() || view.stamp(kind, column, chunk)? != 0;
        require!(is_stamped || values.len == 0, "chunk {chunk} of the text property `{name}` has no stamp");
    }
    Ok(())
}

/// Checks the alias and the undeclared key-values.
fn check_extras(view: &View<'_>, element: Element, is_live: bool) -> Result<()> {
    let (metadata, pairs) = (view.metadata(), view.pairs(element.kind, element.id)?);
    let alias = if element.is_node() { view.alias(element.id)? } else { None };
    let has_any = alias.is_some() || !pairs.is_empty();
    require!(is_live || !has_any, "{element} does not exist, but has an alias or a key-value");
    require!(alias != Some(""), "{element} has an empty alias");
    let mut seen = HashSet::default();
    for (key, value) in pairs {
        let is_declared = Key::new(metadata, key).property(metadata, element.kind, element.type_in(metadata));
        let is_sound = !key.is_null() && !value.is_null() && is_declared.is_none() && seen.insert(key);
        require!(is_sound, "{element} has a null or a second value for the key {}", key.quoted());
    }
    Ok(())
}
