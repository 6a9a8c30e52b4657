//! Finds the nodes at an edge's ends, among those of this import and those already stored.

use std::ops::Range;

use super::mapping::FileMapping;
use super::nodes::StagedNodes;
use crate::diagnostic::codes;
use crate::error::Result;
use crate::import::findings::{BlockErrors, Fault, quoted};
use crate::import::readers::locale::parser::ParseError;
use crate::import::readers::record::{Cell, Column, read_text};
use crate::store::{ColumnBuilder, ElementKind, NewIds, Snapshot, Transaction, TypeId, View};
use crate::value::{IntKind, ValueRef};

/// Integer keys get an array if at least one in this many of their range is in use.
const DENSE_SHARE: u64 = 8;

/// The import's nodes, once all are read and have their ids.
pub(super) struct Endpoints<'a> {
    nodes: StagedNodes<'a>,
    /// By `TypeId`.
    ids: Vec<NewIds>,
    int_keys: Vec<IntKeys>,
    /// It knows the new ids, but its indexes hold only the older nodes.
    snapshot: Snapshot,
}

/// A quicker way than hashing from an integer key to its row.
enum IntKeys {
    None,
    /// The keys count up by one from this.
    Consecutive(i64),
    /// The row of each key from `least` on, plus one. 0 where there is none.
    Dense {
        least: i64,
        rows: Vec<u32>,
    },
}

impl<'a> Endpoints<'a> {
    pub(super) fn new(nodes: StagedNodes<'a>, transaction: &mut Transaction<'_>) -> Result<Self> {
        let (mut ids, mut int_keys) = (Vec::new(), Vec::new());
        for elements in nodes.by_type.iter().map(|staged| &staged.elements) {
            ids.push(transaction.allocate(ElementKind::Node, elements.ty, elements.len)?);
            let key = nodes.types.get(ElementKind::Node, elements.ty).key;
            int_keys.push(
                key.and_then(|(key, _)| IntKeys::of(&elements.columns[key], elements.len))
                    .unwrap_or(IntKeys::None),
            );
        }
        Ok(Self { nodes, ids, int_keys, snapshot: transaction.snapshot() })
    }

    pub(super) fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    pub(super) fn resolver<'b>(&'b self, text: &'b str, mapping: &'b FileMapping) -> EndpointResolver<'b> {
        EndpointResolver { endpoints: self, view: self.snapshot.view(), text, mapping }
    }

    /// Writes the new nodes, and returns their number.
    pub(super) fn store_nodes(self, transaction: &mut Transaction<'_>) -> Result<u64> {
        let mut count = 0;
        for (staged, ids) in self.nodes.by_type.into_iter().zip(&self.ids) {
            transaction.fill_nodes(ids, &staged.elements)?;
            count += staged.elements.len as u64;
        }
        Ok(count)
    }
}

impl IntKeys {
    fn of(keys: &ColumnBuilder, len: usize) -> Option<Self> {
        let int = |row| if let ValueRef::Int(IntKind::Int, int) = keys.get(row) { Some(int) } else { None };
        let ints: Vec<i64> = (0..len).map(int).collect::<Option<_>>()?;
        let (least, most) = (*ints.iter().min()?, *ints.iter().max()?);
        if ints.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1])) {
            return Some(Self::Consecutive(least));
        }
        let span = Some(most.abs_diff(least)).filter(|span| span / DENSE_SHARE < len as u64)?;
        let mut rows = vec![0; span as usize + 1];
        for (int, row) in ints.iter().zip(1..) {
            rows[int.abs_diff(least) as usize] = row;
        }
        Some(Self::Dense { least, rows })
    }
}

/// Looks up the ends in one block.
pub(super) struct EndpointResolver<'a> {
    endpoints: &'a Endpoints<'a>,
    view: View<'a>,
    text: &'a str,
    mapping: &'a FileMapping,
}

type End<'r> = Option<(&'r Column, &'r Cell)>;

impl EndpointResolver<'_> {
    /// An edge's `(from, to)`, or `None` with the faults added to `errors`.
    #[inline]
    pub(super) fn ends(
        &self,
        edge_type: TypeId,
        ends: [End<'_>; 2],
        record: &Range<usize>,
        errors: &mut BlockErrors,
    ) -> Result<Option<(u32, u32)>> {
        let declared = self.endpoints.nodes.types.ends(edge_type);
        let candidates = self.mapping.end_types.as_ref().unwrap_or(&declared.candidates);
        let mut nodes = [None; 2];
        for (side, end) in ends.into_iter().enumerate() {
            let found = match end.filter(|(_, cell)| !cell.is_null(self.text)) {
                Some((column, cell)) if self.mapping.ends_are_keys => {
                    self.by_key(column, cell, &candidates[side])?
                }
                Some((column, cell)) => self.by_name(column, cell)?,
                None => {
                    let message = format!("the edge has no {}", ["source", "target"][side]);
                    Err(Fault::new(
                        codes::MISSING_VALUE,
                        end.map_or(record, |(_, cell)| &cell.bytes).clone(),
                        message,
                    ))
                }
            };
            nodes[side] = found.map_err(|fault| errors.push(fault)).ok();
        }
        let [Some(from), Some(to)] = nodes else { return Ok(None) };
        let [from_type, to_type] =
            [from, to].map(|node| self.view.metadata().type_of(ElementKind::Node, node));
        if declared.rules.allows(from_type, to_type) {
            return Ok(Some((from, to)));
        }
        let is_already_reported =
            self.endpoints.nodes.has_errors && (from_type.min(to_type) == TypeId::UNTYPED);
        if !is_already_reported {
            errors.push(self.wrong_ends(edge_type, [from_type, to_type], record));
        }
        Ok(None)
    }

    fn by_name(&self, column: &Column, cell: &Cell) -> Result<Result<u32, Fault>> {
        let name = match cell.node_name(self.text, column) {
            Ok(name) => name,
            Err(fault) => return Ok(Err(fault)),
        };
        Ok(self.named(&name)?.ok_or_else(|| {
            let fault = Fault::new(codes::UNKNOWN_NODE, cell.bytes.clone(), format!("no node has the id {}", quoted(&name)));
            fault.help("an edge names a node of this import or an earlier one by its `~id`; to use keys, name the columns `from` and `to`")
        }))
    }

    #[inline]
    fn named(&self, name: &str) -> Result<Option<u32>> {
        let nodes = &self.endpoints.nodes;
        let staged = nodes.named(name).map(|(ty, row)| self.endpoints.ids[ty.0 as usize].nth(row as usize));
        match staged.or_else(|| nodes.updated_names.get(name).copied()) {
            None => self.view.node_with_alias(name),
            found => Ok(found),
        }
    }

    #[inline]
    fn by_key(&self, column: &Column, cell: &Cell, candidates: &[TypeId]) -> Result<Result<u32, Fault>> {
        let (key, mut found) = (cell.text(self.text).unwrap_or_default(), None);
        for &ty in candidates {
            if let Some(node) = self.node_with_key(ty, &key)?
                && let Some(other) = found.replace(node)
            {
                return Ok(Err(
                    self.ambiguous(cell, [self.view.metadata().type_of(ElementKind::Node, other), ty])
                ));
            }
        }
        found.map_or_else(|| self.by_key_in_locale(column, cell, candidates), |node| Ok(Ok(node)))
    }

    /// Tries again in the column's locale, since a key may be written as `12.0` or `31.03.2020`.
    #[cold]
    fn by_key_in_locale(
        &self,
        column: &Column,
        cell: &Cell,
        candidates: &[TypeId],
    ) -> Result<Result<u32, Fault>> {
        let mut found = None;
        for &ty in candidates {
            let declared = self.endpoints.nodes.types.get(ElementKind::Node, ty);
            let Some(key) = declared.key.map(|(key, _)| declared.properties[key]) else { continue };
            let node = match cell.read_in_locale(self.text, column, &key.ty) {
                Ok(value) if value.is_null() || key.ty.scalar().is_text() => None,
                Ok(value) => self.node_with_key(ty, &value.to_string())?,
                Err(ParseError::Invalid(_)) => None,
                Err(ambiguous) => return Ok(Err(ambiguous.fault(&key.name, "", cell.bytes.clone(), true))),
            };
            if let Some((other, _)) = node.and_then(|node| found.replace((ty, node))) {
                return Ok(Err(self.ambiguous(cell, [other, ty])));
            }
        }
        Ok(found.map(|(_, node)| node).ok_or_else(|| self.unknown_key(cell, candidates)))
    }

    /// Finds the node of this type that has a key. If the type declares none, the text is read as an id.
    #[inline]
    fn node_with_key(&self, ty: TypeId, written: &str) -> Result<Option<u32>> {
        let Endpoints { nodes, ids, int_keys, .. } = self.endpoints;
        let (declared, staged) = (nodes.types.get(ElementKind::Node, ty), &nodes.by_type[ty.0 as usize]);
        let Some((key, column)) = declared.key else {
            return Ok(self
                .named(written)?
                .filter(|&node| self.view.metadata().type_of(ElementKind::Node, node) == ty));
        };
        let find = |value: ValueRef<'_>| {
            let distance = |int: i64, least: i64| usize::try_from(int.checked_sub(least)?).ok();
            let row = match (&int_keys[ty.0 as usize], value) {
                (_, ValueRef::Null) => return Ok(None),
                (&IntKeys::Consecutive(least), ValueRef::Int(_, int)) => {
                    distance(int, least).filter(|&row| row < staged.elements.len)
                }
                (IntKeys::Dense { least, rows }, ValueRef::Int(_, int)) => {
                    distance(int, *least).and_then(|at| (*rows.get(at)? as usize).checked_sub(1))
                }
                _ => staged.keys.find(&staged.elements.columns[key], value).map(|row| row as usize),
            };
            match row {
                Some(row) => Ok(Some(ids[ty.0 as usize].nth(row))),
                None => self
                    .view
                    .index(ElementKind::Node, ty, column)
                    .map_or(Ok(None), |index| index.first(value)),
            }
        };
        read_text(written, &declared.properties[key].ty, find).unwrap_or(Ok(None))
    }

    #[cold]
    fn unknown_key(&self, cell: &Cell, candidates: &[TypeId]) -> Fault {
        let types = self.endpoints.nodes.types;
        let message =
            format!("no {} has the key {}", types.listed(candidates), quoted(cell.written(self.text)));
        let fault = Fault::new(codes::UNKNOWN_NODE, cell.bytes.clone(), message);
        match candidates.iter().map(|&ty| types.get(ElementKind::Node, ty)).find(|ty| ty.key.is_none()) {
            Some(keyless) => {
                fault.help(format!("{} has no `@key`: give it one, or give its nodes a `~id`", keyless.name))
            }
            None => fault,
        }
    }

    #[cold]
    fn ambiguous(&self, cell: &Cell, both: [TypeId; 2]) -> Fault {
        let listed = self.endpoints.nodes.types.listed(&both);
        let message =
            format!("the key {} could be that of a node of {listed}", quoted(cell.written(self.text)));
        let fault = Fault::new(codes::AMBIGUOUS_NODE, cell.bytes.clone(), message);
        fault.help("name the file after the types at both ends, as in `Source_edge_Target.csv`")
    }

    #[cold]
    fn wrong_ends(&self, edge_type: TypeId, ends: [TypeId; 2], record: &Range<usize>) -> Fault {
        let types = self.endpoints.nodes.types;
        let (name, [from, to]) =
            (types.get(ElementKind::Edge, edge_type).name, ends.map(|ty| types.listed(&[ty])));
        let declared = types.metadata.schema().edge_type(name).into_iter().flat_map(|edge| &edge.ends);
        let declared: Vec<_> = declared.map(|(from, to)| format!("from {from} to {to}")).collect();
        let message = format!("an edge of `{name}` cannot go from {from} to {to}");
        Fault::new(codes::WRONG_ENDS, record.clone(), message).help(if declared.is_empty() {
            "no field of the schema follows it".to_owned()
        } else {
            format!("the schema declares it {}", declared.join(", and "))
        })
    }
}
