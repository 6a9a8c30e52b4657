//! The set of right answers to a query, and the test of whether some rows are one of them.
//!
//! The language leaves open the order of tied rows, which of them a limit keeps, which shortest path is
//! reported, and how floats round. Every choice passes, and nothing else does.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::ops::Range;

use serde_json::{Map, Value as Json, json};

/// A row of a result, by column name.
pub(crate) type Record = Map<String, Json>;

pub(crate) struct Answer {
    pub(crate) table: Table,
    /// A sum of Ints overflows in some order of adding, so that error is right too.
    pub(crate) may_overflow: bool,
}

/// The rows of the root or of one fold.
pub(crate) struct Table {
    /// All of them, sorted.
    pub(crate) rows: Vec<Vec<Cell>>,
    /// The lengths of the runs of rows that the order does not tell apart.
    pub(crate) ties: Vec<usize>,
    /// The positions that the offset and the limit keep.
    pub(crate) page: Range<usize>,
}

pub(crate) enum Cell {
    Column(String, Expected),
    /// Columns that hold parallel lists.
    Fold(Vec<String>, Table),
}

pub(crate) enum Expected {
    Exactly(Json),
    OneOf(Vec<Json>),
    Near {
        value: f64,
        tolerance: f64,
        is_decimal: bool,
    },
    /// A full-text score.
    Positive,
}

type Fields<'a> = BTreeMap<&'a str, &'a Json>;

impl Answer {
    pub(crate) fn allows(&self, records: &[Record]) -> bool {
        let rows: Vec<Fields> = records
            .iter()
            .map(|record| record.iter().map(|(name, value)| (name.as_str(), value)).collect())
            .collect();
        self.table.allows(&rows)
    }
}

impl Table {
    fn allows(&self, actual: &[Fields]) -> bool {
        let mut end = 0;
        actual.len() == self.page.len()
            && self.ties.iter().all(|length| {
                let start = end;
                end += length;
                let shown =
                    |position: usize| position.clamp(self.page.start, self.page.end) - self.page.start;
                each_has_its_own(&actual[shown(start)..shown(end)], &self.rows[start..end])
            })
    }
}

/// Whether each actual row can be paired with an expected row that no other takes.
fn each_has_its_own(actual: &[Fields], expected: &[Vec<Cell>]) -> bool {
    if actual.is_empty() {
        return true;
    }
    // Rows can pair only if they agree in the columns that are exact in all, which splits the work.
    let columns: Vec<&str> = actual[0].keys().copied().collect();
    let columns: Vec<&str> = columns
        .into_iter()
        .filter(|name| expected.iter().all(|row| exact_value(row, name).is_some()))
        .collect();
    let mut buckets: HashMap<Vec<Option<&Json>>, Pairing> = HashMap::new();
    for row in expected {
        let bucket = buckets.entry(columns.iter().map(|name| exact_value(row, name)).collect()).or_default();
        bucket.free.push(row);
    }
    actual.iter().all(|row| {
        let key: Vec<_> = columns.iter().map(|name| row.get(name).copied()).collect();
        buckets.get_mut(&key).is_some_and(|bucket| bucket.seat(row, &mut vec![false; bucket.taken.len()]))
    })
}

fn exact_value<'a>(row: &'a [Cell], column: &str) -> Option<&'a Json> {
    row.iter().find_map(|cell| match cell {
        Cell::Column(name, Expected::Exactly(value)) if name == column => Some(value),
        _ => None,
    })
}

/// A bipartite matching, grown by augmenting paths.
#[derive(Default)]
struct Pairing<'a> {
    free: Vec<&'a [Cell]>,
    taken: Vec<(&'a [Cell], &'a Fields<'a>)>,
}

impl<'a> Pairing<'a> {
    fn seat(&mut self, row: &'a Fields<'a>, tried: &mut [bool]) -> bool {
        let fits = |cells: &[Cell]| cells.iter().all(|cell| cell.allows(row));
        if let Some(position) = self.free.iter().position(|cells| fits(cells)) {
            self.taken.push((self.free.remove(position), row));
            return true;
        }
        for position in 0..tried.len() {
            let (cells, sitter) = self.taken[position];
            // Trading places with an equal row gains nothing.
            if !tried[position] && sitter != row && fits(cells) {
                tried[position] = true;
                if self.seat(sitter, tried) {
                    self.taken[position].1 = row;
                    return true;
                }
            }
        }
        false
    }
}

impl Cell {
    fn allows(&self, row: &Fields) -> bool {
        match self {
            Self::Column(name, expected) => {
                row.get(name.as_str()).is_some_and(|value| expected.allows(value))
            }
            Self::Fold(names, table) => {
                let list = |name: &String| {
                    row.get(name.as_str())?.as_array().filter(|list| list.len() == table.page.len())
                };
                let Some(lists) = names.iter().map(list).collect::<Option<Vec<_>>>() else { return false };
                let member = |position: usize| {
                    names.iter().zip(&lists).map(|(name, list)| (name.as_str(), &list[position])).collect()
                };
                table.allows(&(0..table.page.len()).map(member).collect::<Vec<Fields>>())
            }
        }
    }

    /// One value that the cell allows, or a description of them. It identifies a cell that allows only one.
    pub(crate) fn key(&self) -> Json {
        match self {
            Self::Column(name, Expected::Exactly(value)) => json!({ name: value }),
            Self::Column(name, Expected::OneOf(values)) => json!({ name: { "one of": values } }),
            Self::Column(name, Expected::Near { value, .. }) => json!({ name: { "near": value } }),
            Self::Column(name, Expected::Positive) => json!({ name: "positive" }),
            Self::Fold(_, table) => table.rows[table.page.clone()]
                .iter()
                .map(|row| row.iter().map(Self::key).collect::<Json>())
                .collect(),
        }
    }
}

impl Expected {
    fn allows(&self, actual: &Json) -> bool {
        match self {
            Self::Exactly(value) => actual == value,
            Self::OneOf(values) => values.contains(actual),
            Self::Near { value, tolerance, is_decimal } => {
                let number = match actual {
                    Json::String(digits) if *is_decimal => digits.parse().ok(),
                    _ => actual.as_f64().filter(|_| actual.is_f64() && !is_decimal),
                };
                number.is_some_and(|number| (number - value).abs() <= *tolerance)
            }
            Self::Positive => actual.as_f64().is_some_and(|score| score > 0.0),
        }
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Table { rows, page, .. } = &self.table;
        writeln!(f, "rows {page:?} of these {}, with tied rows in any order", rows.len())?;
        rows.iter()
            .take(20)
            .try_for_each(|row| writeln!(f, "  {}", row.iter().map(Cell::key).collect::<Json>()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn column(expected: Expected) -> Vec<Cell> {
        vec![Cell::Column("a".into(), expected)]
    }

    fn table(values: &[i64], ties: &[usize], page: Range<usize>) -> Table {
        let rows = values.iter().map(|&value| column(Expected::Exactly(value.into()))).collect();
        Table { rows, ties: ties.into(), page }
    }

    fn allowed(table: &Table, values: &Json) -> bool {
        let rows: Vec<Fields> =
            values.as_array().unwrap().iter().map(|value| [("a", value)].into()).collect();
        table.allows(&rows)
    }

    #[test]
    fn a_page_may_cut_a_tie_anywhere_but_keeps_the_order() {
        let table = table(&[1, 2, 3, 4, 5], &[2, 3], 1..4);
        for right in [json!([2, 3, 4]), json!([1, 5, 3])] {
            assert!(allowed(&table, &right), "{right}");
        }
        for wrong in [json!([1, 2, 3]), json!([3, 1, 4]), json!([1, 3, 3]), json!([2, 3]), json!([2.0, 3, 4])]
        {
            assert!(!allowed(&table, &wrong), "{wrong}");
        }
    }

    #[test]
    fn a_row_gives_way_to_one_that_fits_nowhere_else() {
        let rows =
            vec![column(Expected::OneOf(vec![json!(1), json!(2)])), column(Expected::Exactly(json!(1)))];
        let table = Table { rows, ties: vec![2], page: 0..2 };
        assert!(allowed(&table, &json!([1, 2])));
        assert!(!allowed(&table, &json!([2, 2])));
    }

    #[test]
    fn a_fold_is_a_multiset() {
        let fold = Cell::Fold(vec!["a".into()], table(&[1, 1, 2], &[3], 0..3));
        let table = Table { rows: vec![vec![fold]], ties: vec![1], page: 0..1 };
        assert!(allowed(&table, &json!([[1, 2, 1]])));
        assert!(!allowed(&table, &json!([[1, 2, 2]])));
        assert!(!allowed(&table, &json!([null])));
    }
}
