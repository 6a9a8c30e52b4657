//! Turns the records of one block into typed columns, with all the checks that need no other record.

use std::ops::Range;

use super::batch::{Batch, ColumnTarget, NodeUpdate, SecondName, TypeBatch};
use super::endpoints::{EndpointResolver, Endpoints};
use super::mapping::FileMapping;
use super::tagged::put_tagged;
use super::types::{TypeInfo, Types};
use super::upsert::stored_node;
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::import::findings::{BlockErrors, Fault, quoted};
use crate::import::readers::record::{Cell, CellSyntax, Column, Role};
use crate::store::{ColumnBuilder, ElementKind, NewElements, PhysicalType, Snapshot, TypeId, View};
use crate::value::{DbValue, ScalarType, ValueRef};

pub(super) struct BatchBuilder<'a> {
    pub(super) batch: Batch,
    text: &'a str,
    types: &'a Types<'a>,
    mapping: &'a FileMapping,
    /// `None` in the pass over the nodes.
    resolver: Option<EndpointResolver<'a>>,
    /// The stored nodes that records may update. It is `Some` only in an upsert's pass over the nodes.
    upsert_base: Option<View<'a>>,
    /// For each type, the positions in `type_batches` of its new elements and of its updates.
    positions: Vec<[Option<usize>; 2]>,
}

/// One record.
struct Record<'r> {
    columns: &'r [Column],
    cells: &'r [Cell],
    bytes: Range<usize>,
}

impl<'r> Record<'r> {
    #[inline]
    fn with_role(&self, wanted: impl Fn(Role) -> bool) -> Option<(&'r Column, &'r Cell)> {
        self.cells
            .iter()
            .map(|cell| (&self.columns[cell.column], cell))
            .find(|(column, _)| wanted(column.role))
    }
}

impl<'a> BatchBuilder<'a> {
    pub(super) fn new(
        text: &'a str,
        types: &'a Types<'a>,
        mapping: &'a FileMapping,
        endpoints: Option<&'a Endpoints<'a>>,
    ) -> Self {
        let resolver = endpoints.map(|endpoints| endpoints.resolver(text, mapping));
        let upsert_base = types.upsert_base.filter(|_| resolver.is_none()).map(Snapshot::view);
        let mut builder = Self {
            batch: Batch::default(),
            text,
            types,
            mapping,
            resolver,
            upsert_base,
            positions: Vec::new(),
        };
        builder.positions.resize(types.metadata.type_count(builder.kind()), [None; 2]);
        builder
    }

    #[inline]
    pub(super) fn kind(&self) -> ElementKind {
        if self.resolver.is_some() { ElementKind::Edge } else { ElementKind::Node }
    }

    /// For a file that mixes nodes and edges: adds the record only if it is of the kind that this pass reads.
    pub(super) fn add_if_of_kind(
        &mut self,
        columns: &[Column],
        cells: &[Cell],
        bytes: Range<usize>,
    ) -> Result<()> {
        let is_end = |cell: &Cell| {
            matches!(columns[cell.column].role, Role::From | Role::To) && !cell.is_null(self.text)
        };
        let is_edge = cells.iter().any(is_end);
        self.batch.skipped_edges |= is_edge;
        if is_edge == (self.kind() == ElementKind::Edge) { self.add(columns, cells, bytes) } else { Ok(()) }
    }

    /// Fails only if the database cannot be read. What is wrong with the record goes into the batch's errors.
    #[inline]
    pub(super) fn add(&mut self, columns: &[Column], cells: &[Cell], bytes: Range<usize>) -> Result<()> {
        let record = Record { columns, cells, bytes };
        // A record of an unknown type goes on as an untyped one, so that the edges to it are not blamed.
        let id = self.type_of(&record).unwrap_or_else(|fault| {
            self.batch.errors.push(fault);
            TypeId::UNTYPED
        });
        let (kind, metadata) = (self.kind(), self.types.metadata);
        let stored = match &self.upsert_base {
            Some(view) => stored_node(view, self.types.get(kind, id), self.text, columns, cells)?,
            None => None,
        };
        let Batch { type_batches, errors, warnings, .. } = &mut self.batch;
        let position =
            *self.positions[id.0 as usize][usize::from(stored.is_some())].get_or_insert_with(|| {
                let (elements, names) =
                    (NewElements::new(metadata, kind, id), ColumnBuilder::new(PhysicalType::Texts));
                type_batches.push(TypeBatch {
                    elements,
                    names,
                    second_names: Vec::new(),
                    spans: Vec::new(),
                    updates: Vec::new(),
                    targets: Vec::new(),
                });
                type_batches.len() - 1
            });
        let mut row = RowWriter {
            table: &mut type_batches[position],
            ty: self.types.get(kind, id),
            text: self.text,
            errors,
            warnings,
        };
        if let Some(resolver) = &self.resolver {
            let ends = [Role::From, Role::To].map(|end| record.with_role(|role| role == end));
            let found = resolver.ends(id, ends, &record.bytes, row.errors)?;
            // Id 0 is no node's, and holds the row's place in an import that is refused anyway.
            row.table.elements.ends.push(found.unwrap_or((0, 0)));
            if !self.types.ends(id).rules.single_fields.is_empty() {
                row.table.spans.push(ends.map(|end| end.map_or(0..0, |(_, cell)| cell.bytes.clone())));
            }
        } else {
            row.put_name(&record);
        }
        row.put_values(&record, stored);
        Ok(())
    }

    #[inline]
    fn type_of(&self, record: &Record<'_>) -> Result<TypeId, Fault> {
        let kind = self.kind();
        let Some((column, cell)) = record.with_role(|role| matches!(role, Role::Label | Role::Labels)) else {
            return self.mapping.default_types[kind as usize].ok_or_else(|| {
                let fault =
                    Fault::new(codes::MISSING_VALUE, record.bytes.clone(), "the record has no `~label`");
                fault.help("name its type, or write `\"~label\": null` for an untyped element")
            });
        };
        if cell.is_null(self.text) && !cell.bytes.is_empty() {
            return Ok(TypeId::UNTYPED);
        }
        let label = cell.text(self.text).unwrap_or_else(|| cell.written(self.text).into());
        self.types.labelled(kind, &label).or_else(|| self.one_of_labels(&label)).ok_or_else(|| {
            let what = if kind == ElementKind::Node { "an object type" } else { "an edge type" };
            let message = match column.role {
                _ if label.is_empty() => format!("the label is empty, where {what} is expected"),
                Role::Labels if label.contains(';') => {
                    format!("the labels {} do not name one object type", quoted(&label))
                }
                _ => format!("the label {} is not {what}", quoted(&label)),
            };
            Fault::new(codes::UNKNOWN_LABEL, cell.bytes.clone(), message)
                .help(self.types.label_help(kind, &label))
        })
    }

    /// Of labels such as `Place;Town`, the object type to which all of them apply.
    fn one_of_labels(&self, labels: &str) -> Option<TypeId> {
        let each = || labels.split(';').map(str::trim).filter(|label| !label.is_empty());
        let object = each().find_map(|label| self.types.labelled(ElementKind::Node, label))?;
        let all_apply = each().all(|label| self.types.objects_named(label).contains(&object));
        (all_apply && self.kind() == ElementKind::Node).then_some(object)
    }
}

/// Adds one record to the batch of its type.
struct RowWriter<'r> {
    table: &'r mut TypeBatch,
    ty: &'r TypeInfo<'r>,
    text: &'r str,
    errors: &'r mut BlockErrors,
    warnings: &'r mut Vec<Fault>,
}

impl RowWriter<'_> {
    fn put_name(&mut self, record: &Record<'_>) {
        let row = self.table.elements.len;
        self.table.spans.push([0..0, 0..0]);
        let mut is_given = [false; 2];
        for cell in record.cells {
            let column = &record.columns[cell.column];
            if !matches!(column.role, Role::Id | Role::Ref) || cell.is_null(self.text) {
                continue;
            }
            match cell.node_name(self.text, column) {
                Err(fault) => self.errors.push(fault),
                Ok(_) if std::mem::replace(&mut is_given[usize::from(column.role == Role::Id)], true) => {
                    self.errors.push(given_twice(cell, "the node's id"));
                }
                Ok(name) => {
                    if self.table.names.len() > row {
                        self.table.second_names.push(SecondName {
                            row,
                            bytes: cell.bytes.clone(),
                            name: name.to_string(),
                        });
                    } else {
                        self.table.spans[row][0] = cell.bytes.clone();
                        self.table.names.put(row, ValueRef::Text(&name));
                    }
                    if column.role == Role::Id {
                        self.table.elements.aliases.put(row, ValueRef::Text(&name));
                    }
                }
            }
        }
    }

    #[inline]
    fn put_values(&mut self, record: &Record<'_>, stored: Option<u32>) {
        let (errors_before, mut tagged) = (self.errors.count(), None);
        for cell in record.cells.iter().filter(|cell| !cell.is_null(self.text)) {
            let column = &record.columns[cell.column];
            if column.role == Role::Tagged && tagged.replace(cell).is_some() {
                self.errors.push(given_twice(cell, "`~values`"));
            }
            let holds_value = matches!(column.role, Role::Value | Role::Blank) || !column.name.is_empty();
            if holds_value && let Err(fault) = self.put_value(column, cell) {
                self.errors.push(fault);
            }
        }
        if let Some(cell) = tagged
            && let Err(fault) = put_tagged(cell, self.text, self.ty, &mut self.table.elements)
        {
            self.errors.push(fault);
        }
        let is_sound = self.errors.count() == errors_before;
        if let Some(node) = stored {
            let cleared = if is_sound { self.null_keys(record) } else { Vec::new() };
            self.table.updates.push(NodeUpdate { node, bytes: record.bytes.clone(), cleared });
        } else if !self.ty.required.is_empty() && is_sound {
            self.check_required(record);
        }
        self.table.elements.len += 1;
    }

    /// The keys that the record names, but gives no value.
    fn null_keys(&self, record: &Record<'_>) -> Vec<DbValue> {
        let elements = &self.table.elements;
        let null_key = |cell: &Cell| {
            let name = record.columns[cell.column].name.as_str();
            match self.ty.names.find(name) {
                Some(at) => (elements.columns[at].len() <= elements.len)
                    .then(|| self.ty.properties[at].name.as_str().into()),
                None => (!name.is_empty() && cell.is_null(self.text)).then(|| name.into()),
            }
        };
        record.cells.iter().filter_map(null_key).collect()
    }

    fn put_value(&mut self, column: &Column, cell: &Cell) -> Result<(), Fault> {
        if column.role == Role::Blank {
            let message =
                format!("the value {} is in a column that has no name", quoted(cell.written(self.text)));
            return Err(Fault::new(codes::BAD_HEADER, cell.bytes.clone(), message));
        }
        let (target, text) = (self.target(column, cell), self.text);
        let (row, elements) = (self.table.elements.len, &mut self.table.elements);
        match target {
            ColumnTarget::Property(position) => {
                let (values, property) = (&mut elements.columns[position], self.ty.properties[position]);
                if values.len() > row {
                    return Err(given_twice(cell, &quoted(&property.name)));
                }
                if property.key && elements.kind == ElementKind::Node {
                    self.table.spans[row][1] = cell.bytes.clone();
                }
                if *property.ty.scalar() == ScalarType::Json {
                    self.warnings.extend(cell.rounding(text, column));
                }
                cell.read(text, column, &property.ty, |value| values.put(row, value))
            }
            ColumnTarget::Undeclared => {
                let value = cell.read_undeclared(text, column)?;
                if cell.syntax == CellSyntax::Json {
                    self.warnings.extend(cell.rounding(text, column));
                }
                if !value.is_null() {
                    elements.pairs.push((row, column.name.as_str().into(), value));
                }
                Ok(())
            }
        }
    }

    #[inline]
    fn target(&mut self, column: &Column, cell: &Cell) -> ColumnTarget {
        let targets = &mut self.table.targets;
        if let Some(&Some(target)) = targets.get(cell.column) {
            return target;
        }
        let target =
            self.ty.names.find(&column.name).map_or(ColumnTarget::Undeclared, ColumnTarget::Property);
        targets.resize(targets.len().max(cell.column + 1), None);
        targets[cell.column] = Some(target);
        if matches!(target, ColumnTarget::Undeclared) && self.ty.id != TypeId::UNTYPED {
            let message = format!("{} has no property {}", self.ty.name, quoted(&column.name));
            let warning =
                Fault::of(Diagnostic::warning(codes::UNDECLARED_COLUMN, message), cell.bytes.clone());
            self.warnings.push(warning.label("kept as an undeclared key-value").help(
                match self.ty.names.nearest(&column.name) {
                    Some(meant) => format!("did you mean `{meant}`?"),
                    None => "declare it in the schema, so that queries can name it".to_owned(),
                },
            ));
        }
        target
    }

    fn check_required(&mut self, record: &Record<'_>) {
        let elements = &self.table.elements;
        for &position in self.ty.required.iter().filter(|&&n| elements.columns[n].len() <= elements.len) {
            let is_its_cell =
                |cell: &&Cell| self.ty.names.find(&record.columns[cell.column].name) == Some(position);
            let bytes = record.cells.iter().find(is_its_cell).map_or(&record.bytes, |cell| &cell.bytes);
            let message = format!(
                "`{}` has no value, and {} requires one",
                self.ty.properties[position].name, self.ty.name
            );
            self.errors.push(Fault::new(codes::MISSING_VALUE, bytes.clone(), message));
        }
    }
}

fn given_twice(cell: &Cell, what: &str) -> Fault {
    Fault::new(codes::REPEATED_COLUMN, cell.bytes.clone(), format!("{what} is given twice"))
}
