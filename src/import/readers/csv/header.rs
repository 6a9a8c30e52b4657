//! Reads a table's header row, in plain names or in Gremlin's or Neo4j's dialect, and checks the rows against it.

use std::collections::HashSet;
use std::ops::Range;

use super::rows::{DELIMITERS, Delimiter, MAX_CELLS, Rows};
use crate::diagnostic::{Diagnostic, codes};
use crate::import::block::Block;
use crate::import::findings::{Fault, quoted};
use crate::import::readers::endpoint_columns::USUAL_ENDS;
use crate::import::readers::input::Input;
use crate::import::readers::record::{Cell, CellSyntax, Column, Role};
use crate::io::spelling::fold;
use crate::value::{ScalarType, ValueType};

/// The name of a first column that has none, which is how data frames write their row labels.
pub(crate) const ROW_LABELS: &str = "index";

/// A table's header row, with the delimiter and the null markers that apply to the rows below it.
pub(crate) struct Header {
    pub(crate) delimiter: Delimiter,
    pub(crate) columns: Vec<Column>,
    /// Where it lies in the first block.
    pub(crate) bytes: Range<usize>,
    /// Its text, to recognize a row that repeats it. It is empty where such a row could well be data.
    written: String,
    nulls: Vec<String>,
}

impl Header {
    /// `row` is where the header lies in `text`, and `cells` are its cells.
    pub(crate) fn read(
        text: &str,
        row: Range<usize>,
        cells: &[Cell],
        delimiter: Delimiter,
        input: &Input,
    ) -> Result<Self, Fault> {
        let columns = read_columns(text, cells)?;
        let can_repeat = columns.len() > 1 && !input.is_parquet();
        let written = if can_repeat { text[row.clone()].to_owned() } else { String::new() };
        let nulls = if input.is_parquet() { Vec::new() } else { input.conventions.nulls.clone() };
        Ok(Self { delimiter, columns, bytes: row, written, nulls })
    }

    /// Marks the columns in which `1.234` may not be a fraction. It scans the whole table, unless that was done before.
    pub(crate) fn detect_locale(&mut self) {
        for column in &mut self.columns {
            column.points_may_group =
                column.locale_parser.as_ref().is_some_and(|locale_parser| locale_parser.points_may_group());
        }
    }

    #[inline]
    pub(crate) fn rows<'b>(&self, block: &'b Block) -> Rows<'b> {
        Rows::new(block.text.as_bytes(), block.start, self.delimiter)
    }

    /// Checks that a row is a record, and empties its cells that hold a null marker. A row that repeats the header
    /// gives a fault that is only a warning.
    #[inline]
    pub(crate) fn check(&self, text: &str, row: &Range<usize>, cells: &mut [Cell]) -> Result<(), Fault> {
        if cells.len() != self.columns.len() {
            return Err(self.wrong_count(text, row, cells.len()));
        }
        // In files that were joined, a repeated header may have the three bytes of a byte order mark before it.
        let has_its_len = matches!(row.len().wrapping_sub(self.written.len()), 0 | 3);
        if has_its_len && text[row.clone()].trim_start_matches('\u{feff}') == self.written {
            let warning =
                Diagnostic::warning(codes::REPEATED_HEADER, "a row repeats the header, and is skipped");
            return Err(Fault::of(warning.with_help("if it is data, put quotes round a cell"), row.clone()));
        }
        for null in &self.nulls {
            for cell in
                cells.iter_mut().filter(|it| it.syntax == CellSyntax::Bare && it.written(text).trim() == null)
            {
                cell.bytes.end = cell.bytes.start;
            }
        }
        Ok(())
    }

    #[cold]
    fn wrong_count(&self, text: &str, row: &Range<usize>, cells: usize) -> Fault {
        let (expected, own) = (self.columns.len(), self.delimiter.byte);
        let splits_it = |&byte: &u8| {
            let count = memchr::memchr_iter(byte, &text.as_bytes()[row.clone()]).count();
            byte != own && cells < expected && count + 1 == expected
        };
        let shown =
            |byte: u8| if byte == b'\t' { "tabs".to_owned() } else { quoted(&char::from(byte).to_string()) };
        let (message, help) = match (DELIMITERS.into_iter().find(splits_it), cells) {
            (Some(other), _) => (
                format!("the row is delimited by {}, and the header by {}", shown(other), shown(own)),
                "use one delimiter in the whole file",
            ),
            (None, MAX_CELLS..) => {
                (format!("the row has far more cells than the header's {expected}"), FILL_ROWS)
            }
            (None, 1) => (format!("the row has 1 cell, and the header {expected}"), FILL_ROWS),
            (None, _) => (format!("the row has {cells} cells, and the header {expected}"), FILL_ROWS),
        };
        Fault::new(codes::WRONG_CELL_COUNT, row.clone(), message).help(help)
    }
}

const FILL_ROWS: &str = "use the header's delimiter in every row, and put quotes round a cell that holds it";

fn read_columns(text: &str, cells: &[Cell]) -> Result<Vec<Column>, Fault> {
    if let Some(last) = cells.get(MAX_CELLS - 1) {
        let message = format!("the header reaches the limit of {MAX_CELLS} columns");
        return Err(Fault::new(codes::TOO_LARGE, last.bytes.clone(), message));
    }
    let has_row_labels =
        cells.iter().all(|cell| cell.text(text).is_none_or(|name| fold(&name) != ROW_LABELS));
    // LDBC's tables name both ends of an edge as in `Person.id|Person.id`.
    let id_at = |at: usize| cells.get(at)?.text(text).filter(|name| name.ends_with(".id"));
    let has_twin_ends = id_at(0).is_some() && id_at(0) == id_at(1);
    let (mut names, mut roles) = (HashSet::new(), HashSet::new());
    let read = |cell: &Cell| {
        let written = cell.text(text).unwrap_or_default();
        let name = match (written.trim(), cell.column) {
            ("", 0) if has_row_labels => ROW_LABELS,
            (_, end @ (0 | 1)) if has_twin_ends => USUAL_ENDS[0][end],
            (name, _) => name,
        };
        let column = read_column(name, &cell.bytes)?;
        let role = match column.role {
            Role::Value | Role::Ignored | Role::Blank => None,
            Role::Labels => Some(Role::Label),
            role => Some(role),
        };
        let is_new_name = column.name.is_empty() || names.insert(column.name.clone());
        if is_new_name && role.is_none_or(|role| roles.insert(role)) {
            return Ok(column);
        }
        let message = format!("the column {} repeats an earlier one", quoted(&written));
        Err(Fault::new(codes::REPEATED_COLUMN, cell.bytes.clone(), message))
    };
    cells.iter().map(read).collect()
}

/// Reads `name`, `~id`, Gremlin's `name:String(single)`, or Neo4j's `name:ID(Space)` and `name:int[]{options}`.
pub(crate) fn read_column(written: &str, bytes: &Range<usize>) -> Result<Column, Fault> {
    if written.is_empty() {
        return Ok(Column::new("", Role::Blank));
    }
    let without_options =
        written.strip_suffix('}').and_then(|rest| rest.split_once('{')).map_or(written, |cut| cut.0);
    let (base, is_list) =
        without_options.strip_suffix("[]").map_or((without_options, false), |base| (base, true));
    let (base, space) = base.strip_suffix(')').and_then(|rest| rest.rsplit_once('(')).unwrap_or((base, ""));
    let Some((name, suffix)) = base.rsplit_once(':') else { return Column::named(written, bytes) };
    let name = name.trim();
    let in_space = |name, role| {
        let prefix = if space.is_empty() { String::new() } else { format!("{space}/") };
        Ok(Column { prefix, ..Column::new(name, role) })
    };
    let scalar = match suffix.trim().to_lowercase().as_str() {
        "id" => return in_space(name, Role::Id),
        "start_id" => return in_space("", Role::From),
        "end_id" => return in_space("", Role::To),
        // Only Neo4j's capitals mark these, since `rdfs:label` and `rdf:type` are ordinary names.
        "label" if name.is_empty() || suffix == "LABEL" => return Ok(Column::new("", Role::Labels)),
        "type" if name.is_empty() || suffix == "TYPE" => return Ok(Column::new("", Role::Label)),
        "ignore" => return Ok(Column::new("", Role::Ignored)),
        "int" | "integer" | "long" | "short" | "byte" => ScalarType::Int,
        "float" | "double" => ScalarType::Float,
        "bool" | "boolean" => ScalarType::Boolean,
        "decimal" => ScalarType::Decimal,
        "string" | "char" => ScalarType::String,
        "date" | "datetime" | "localdatetime" | "timestamp" | "time" | "localtime" | "duration" | "point"
        | "json" => ScalarType::Custom(suffix.into()),
        _ => return Column::named(written, bytes),
    };
    if name.is_empty() {
        return Ok(Column::new("", Role::Blank));
    }
    let ty = ValueType::of(scalar);
    Ok(Column { header_type: Some(if is_list { ty.list() } else { ty }), ..Column::named(name, bytes)? })
}
