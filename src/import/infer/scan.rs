//! Reads one file without a schema, and sorts its records into groups by their labels.

use indexmap::IndexMap;

use super::group::{RecordGroup, hash};
use crate::error::Result;
use crate::import::block::BLOCK_BYTES;
use crate::import::readers::csv::header::read_column;
use crate::import::readers::endpoint_columns::usual_ends;
use crate::import::readers::input::Input;
use crate::import::readers::record::{Cell, Column, Role};
use crate::import::readers::records::Records;
use crate::store::ElementKind;

/// A file that no schema could read is refused.
pub(super) fn groups_of(input: &Input) -> Result<Vec<RecordGroup>> {
    let Some(mut records) = Records::open(input, BLOCK_BYTES, &count_known)? else { return Ok(Vec::new()) };
    let columns = records.first_columns();
    let has = |roles: [Role; 2]| columns.iter().any(|column| roles.contains(&column.role));
    let (is_labelled, has_ends) = (has([Role::Label, Role::Labels]), has([Role::From, Role::To]));
    let space = columns.iter().find(|column| column.role == Role::Id && !column.prefix.is_empty());
    let name =
        space.filter(|_| !has_ends).map_or_else(|| table_name(input), |id| id.prefix.trim_end_matches('/'));
    let mut scan = FileScan { input, name, labelled: Default::default(), unlabelled: [None, None] };
    if let Some(header) = &mut records.header {
        header.detect_locale();
        // A table declares its columns, even those that no row fills.
        if !is_labelled {
            let group = scan.group(if has_ends { ElementKind::Edge } else { ElementKind::Node }, None);
            for column in columns.iter().filter(|column| !column.name.is_empty()) {
                group.column(&column.name).inferred.declare(column);
            }
        }
    }
    records.for_each(|text, columns, cells| scan.add(text, columns, cells))?;

    let FileScan { labelled, mut unlabelled, .. } = scan;
    if let Some(table) = unlabelled[0].as_mut().filter(|_| !is_labelled && !has_ends) {
        table.usual_ends = usual_ends(&columns).map(|ends| ends.map(|end| columns[end].name.clone()));
    }
    let labelled = labelled.into_iter().flat_map(IndexMap::into_values);
    Ok(unlabelled.into_iter().flatten().chain(labelled).collect())
}

/// Scores a row as a header. There is no schema yet, so only names such as `~id` and `from` count.
fn count_known(names: &[String]) -> usize {
    let columns: Vec<_> = names.iter().filter_map(|name| read_column(name, &(0..0)).ok()).collect();
    let special = columns.iter().filter(|column| !matches!(column.role, Role::Value | Role::Blank));
    special.count() + usual_ends(&columns).map_or(0, |ends| ends.len())
}

/// One of the names by which an import looks for the type: `Town` for `Town-2.csv` or `Town/part-0.csv`.
fn table_name(input: &Input) -> &str {
    let [whole, stem, unnumbered, folder] = input.type_names();
    let is_part = unnumbered.is_empty()
        || (unnumbered != stem && matches!(unnumbered, "part" | "data"))
        || stem.starts_with("part-");
    // The digit of `table1` or `ipv4` is part of a word.
    let is_numbered = !stem[unnumbered.len()..].starts_with(|next: char| next.is_ascii_digit());
    if is_part && !matches!(folder, "" | "." | "..") {
        folder
    } else if is_numbered && !unnumbered.is_empty() {
        unnumbered
    } else if stem.is_empty() {
        whole
    } else {
        stem
    }
}

struct FileScan<'a> {
    input: &'a Input,
    /// The type of the records that have no label.
    name: &'a str,
    /// The groups by label, first for nodes and then for edges.
    labelled: [IndexMap<String, RecordGroup>; 2],
    unlabelled: [Option<RecordGroup>; 2],
}

impl FileScan<'_> {
    fn group(&mut self, kind: ElementKind, label: Option<&str>) -> &mut RecordGroup {
        let file = || self.input.path.display().to_string();
        let new = |name| RecordGroup { is_labelled: label.is_some(), ..RecordGroup::new(kind, name, file()) };
        let Some(label) = label else {
            return self.unlabelled[kind as usize].get_or_insert_with(|| new(self.name));
        };
        let groups = &mut self.labelled[kind as usize];
        let known = groups.get_index_of(label);
        let position = known.unwrap_or_else(|| groups.insert_full(label.to_owned(), new(label)).0);
        &mut groups[position]
    }

    fn add(&mut self, text: &str, columns: &[Column], cells: &[Cell]) {
        let record = || cells.iter().map(|cell| (&columns[cell.column], cell));
        let filled = || record().filter(|(_, cell)| !cell.is_null(text));
        let label = match record().find(|(column, _)| matches!(column.role, Role::Label | Role::Labels)) {
            Some((_, cell)) => match cell.text(text).filter(|label| !label.is_empty()) {
                // The element is untyped, or its label is refused.
                None => return,
                label => label,
            },
            None => None,
        };
        let id = |(column, cell): (&Column, &Cell)| cell.node_name(text, column).ok().map(|name| hash(&name));
        let ends = [Role::From, Role::To].map(|end| filled().find(|(column, _)| column.role == end));
        let kind = if matches!(ends, [None, None]) { ElementKind::Node } else { ElementKind::Edge };
        let group = self.group(kind, label.as_deref());
        group.count += 1;
        if let [Some(from), Some(to)] = ends.map(|end| end.and_then(id)) {
            group.named_ends.push([from, to]);
        }
        let (may_hold_edges, count) = (group.may_hold_edges(), group.count);
        for (column, cell) in filled() {
            if kind == ElementKind::Node && matches!(column.role, Role::Id | Role::Ref) {
                group.ids.extend(id((column, cell)));
            }
            if column.name.is_empty() {
                continue;
            }
            let profile = group.column(&column.name);
            profile.inferred.add(text, column, cell);
            profile.is_id |= column.role == Role::Id;
            // A column stays a candidate for the key only while each record so far has had a value of its own there.
            if may_hold_edges || (kind == ElementKind::Node && profile.values.len() as u64 + 1 == count) {
                profile.values.extend(cell.text(text).filter(|it| !it.trim().is_empty()).map(|it| hash(&it)));
            }
        }
    }
}
