//! Gathers the nodes of all blocks, and checks that no id and no key is used twice.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::Arc;

use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::batch::{SecondName, TypeBatch};
use super::types::Types;
use crate::diagnostic::codes;
use crate::error::{Cause, Result};
use crate::import::block::Block;
use crate::import::findings::{BlockErrors, Fault, quoted};
use crate::store::{ColumnBuilder, ElementKind, Index, NewElements, PhysicalType, TypeId, View};
use crate::value::ValueRef;

pub(super) struct StagedNodes<'a> {
    pub(super) types: &'a Types<'a>,
    /// By `TypeId`.
    pub(super) by_type: Vec<StagedType>,
    /// Every `~id` and `~ref`.
    names: ColumnBuilder,
    name_index: RowIndex,
    /// The type and the row of each of `names`.
    named: Vec<(TypeId, u32)>,
    /// The stored nodes that records update, and the `~id` and `~ref` of those records.
    pub(super) updated: HashSet<u32>,
    pub(super) updated_names: HashMap<String, u32>,
    /// Whether any record was refused. If so, an untyped node may be one whose label was unknown.
    pub(super) has_errors: bool,
}

pub(super) struct StagedType {
    pub(super) elements: NewElements,
    pub(super) keys: RowIndex,
    /// For messages: the line of each row, and the file of each run of rows with its first row.
    lines: Vec<u32>,
    files: Vec<(usize, Arc<str>)>,
}

impl<'a> StagedNodes<'a> {
    pub(super) fn new(types: &'a Types<'a>) -> Self {
        let staged = |ty| StagedType {
            elements: NewElements::new(types.metadata, ElementKind::Node, ty),
            keys: RowIndex::default(),
            lines: Vec::new(),
            files: Vec::new(),
        };
        let by_type = types.metadata.type_ids(ElementKind::Node).map(staged).collect();
        let names = ColumnBuilder::new(PhysicalType::Texts);
        Self {
            types,
            updated: HashSet::default(),
            updated_names: HashMap::default(),
            by_type,
            names,
            name_index: RowIndex::default(),
            named: Vec::new(),
            has_errors: false,
        }
    }

    /// `view` has the stored nodes, with the updates so far.
    pub(super) fn stage(
        &mut self,
        block: &Block,
        type_batches: Vec<TypeBatch>,
        view: &View<'_>,
        errors: &mut BlockErrors,
    ) -> Result<()> {
        let mut names = Vec::new();
        for TypeBatch { elements, names: of_table, second_names, spans, .. } in type_batches {
            let ty = elements.ty;
            let first_row = self.by_type[ty.0 as usize].append(block, elements, &spans)?;
            self.check_keys(block, view, ty, first_row, &spans, errors)?;
            names.push((ty, first_row, of_table, second_names, spans));
        }
        // Ids are unique across all types. They are checked in file order, so that the later use is the one blamed.
        let mut in_order = Vec::new();
        for (ty, first_row, names, second_names, spans) in &names {
            let named = spans.iter().enumerate().filter(|(_, [name, _])| !name.is_empty());
            in_order.extend(named.map(|(row, [bytes, _])| (bytes, names.get(row), *ty, first_row + row)));
            let seconds = second_names.iter();
            in_order.extend(
                seconds.map(|SecondName { row, bytes, name }| {
                    (bytes, ValueRef::Text(name), *ty, first_row + row)
                }),
            );
        }
        in_order.sort_by_key(|(bytes, ..)| bytes.start);
        for (bytes, name, ty, row) in in_order {
            let is_alias = self.by_type[ty.0 as usize].elements.aliases.get(row).same(name);
            let stored = view.alias_index().filter(|_| is_alias);
            let earlier =
                self.add_name(name, (ty, row as u32)).map(|(ty, row)| self.by_type[ty.0 as usize].place(row));
            let is_updated = matches!(name, ValueRef::Text(name) if self.updated_names.contains_key(name));
            let earlier = earlier
                .or_else(|| is_updated.then(|| "an earlier record gives it to a stored node".to_owned()));
            if let Some(place) = earlier_place(earlier, stored, name)? {
                let message = format!("the id {} is used twice", quoted(&block.text[bytes.clone()]));
                errors.push(Fault::new(codes::DUPLICATE_ID, bytes.clone(), message).label(place));
            }
        }
        Ok(())
    }

    fn check_keys(
        &mut self,
        block: &Block,
        view: &View<'_>,
        ty: TypeId,
        first_row: usize,
        spans: &[[Range<usize>; 2]],
        errors: &mut BlockErrors,
    ) -> Result<()> {
        let declared = self.types.get(ElementKind::Node, ty);
        let Some((key, column)) = declared.key else { return Ok(()) };
        let stored = view
            .index(ElementKind::Node, ty, column)
            .filter(|_| view.metadata().count(ElementKind::Node, ty) > 0);
        let staged = &mut self.by_type[ty.0 as usize];
        let keys = &staged.elements.columns[key];
        for (row, [_, bytes]) in (first_row..).zip(spans).filter(|(row, _)| !keys.get(*row).is_null()) {
            let earlier = staged.keys.insert(keys, row as u32).map(|earlier| staged.place(earlier));
            if let Some(place) = earlier_place(earlier, stored, keys.get(row))? {
                let (name, value) = (&declared.properties[key].name, quoted(&block.text[bytes.clone()]));
                let message = format!("two nodes of {} have {value} as their key `{name}`", declared.name);
                errors.push(Fault::new(codes::DUPLICATE_KEY, bytes.clone(), message).label(place));
            }
        }
        Ok(())
    }

    /// Gives a node a name. Returns the node that has the name already, if there is one.
    fn add_name(&mut self, name: ValueRef<'_>, node: (TypeId, u32)) -> Option<(TypeId, u32)> {
        let position = self.named.len();
        self.names.put(position, name);
        self.named.push(node);
        self.name_index.insert(&self.names, position as u32).map(|earlier| self.named[earlier as usize])
    }

    /// The type and the row of the node with this `~id` or `~ref`.
    #[inline]
    pub(super) fn named(&self, name: &str) -> Option<(TypeId, u32)> {
        self.name_index.find(&self.names, ValueRef::Text(name)).map(|position| self.named[position as usize])
    }
}

/// Where a value that must be unique was seen before: earlier in the import, or else in the database.
fn earlier_place(
    staged: Option<String>,
    stored: Option<Index<'_>>,
    value: ValueRef<'_>,
) -> Result<Option<String>> {
    Ok(match (staged, stored) {
        (None, Some(index)) => index.first(value)?.map(|_| "the database has it already".to_owned()),
        (staged, _) => staged,
    })
}

impl StagedType {
    /// Returns the row of the first of the new nodes.
    fn append(&mut self, block: &Block, elements: NewElements, spans: &[[Range<usize>; 2]]) -> Result<usize> {
        let first_row = self.elements.len;
        if u32::try_from(first_row + elements.len).is_err() {
            return Err(Cause::Overflow { what: "the limit of 4 billion nodes".to_owned() }.into());
        }
        self.elements.append(elements);
        self.files.push((first_row, Arc::clone(&block.file)));
        let (mut line, mut counted, line_break) = (block.first_line, 0, block.line_break());
        self.lines.extend(spans.iter().map(|[name, key]| {
            let at = name.start.max(key.start).max(counted);
            line += memchr::memchr_iter(line_break, &block.text.as_bytes()[counted..at]).count();
            counted = at;
            line as u32
        }));
        Ok(first_row)
    }

    fn place(&self, row: u32) -> String {
        let run = self.files.partition_point(|(first_row, _)| *first_row <= row as usize) - 1;
        format!("first used on line {} of {}", self.lines[row as usize], self.files[run].1)
    }
}

/// A hash index of a column, which holds row numbers and copies no values.
#[derive(Default)]
pub(super) struct RowIndex {
    /// Each row with its hash, so that growing reads no values.
    rows: HashTable<(u32, u32)>,
    hasher: RandomState,
}

impl RowIndex {
    /// Returns the row that has the same value, and then adds nothing.
    fn insert(&mut self, column: &ColumnBuilder, row: u32) -> Option<u32> {
        let value = column.get(row as usize);
        let hash = self.hash(value);
        let is_same =
            |&(other, other_hash): &(u32, u32)| other_hash == hash && column.get(other as usize).same(value);
        match self.rows.entry(spread(hash), is_same, |&(_, hash)| spread(hash)) {
            Entry::Occupied(earlier) => Some(earlier.get().0),
            Entry::Vacant(vacant) => {
                vacant.insert((row, hash));
                None
            }
        }
    }

    #[inline]
    pub(super) fn find(&self, column: &ColumnBuilder, value: ValueRef<'_>) -> Option<u32> {
        let found =
            self.rows.find(spread(self.hash(value)), |&(row, _)| column.get(row as usize).same(value));
        found.map(|&(row, _)| row)
    }

    #[inline]
    fn hash(&self, value: ValueRef<'_>) -> u32 {
        (match value {
            ValueRef::Null => 0,
            ValueRef::Int(_, int) => self.hasher.hash_one(int),
            // The sum turns -0 into 0, which it equals.
            ValueRef::Float(float) => self.hasher.hash_one((float + 0.0).to_bits()),
            ValueRef::Text(text) => self.hasher.hash_one(text),
            ValueRef::Other(other) => self.hasher.hash_one(other),
        }) as u32
    }
}

/// The table takes a position from a hash's low bits and a tag from its high ones.
#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
