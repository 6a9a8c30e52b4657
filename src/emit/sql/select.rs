//! Lays out a `SELECT` for people to read.

use std::fmt;

#[derive(Default)]
pub(super) struct Select {
    pub(super) is_distinct: bool,
    pub(super) columns: Vec<String>,
    /// The first table, and then each join.
    pub(super) from: Vec<String>,
    /// Each is an operand of `AND`.
    pub(super) filters: Vec<String>,
    pub(super) groups: Vec<String>,
    pub(super) order: Vec<String>,
    /// `LIMIT` and `OFFSET`.
    pub(super) page: Vec<String>,
}

impl Select {
    /// One that reads `rows` under an alias.
    pub(super) fn over(rows: &dyn fmt::Display, alias: &str) -> Self {
        Self { from: vec![format!("{} AS {alias}", bracketed(rows))], ..Self::default() }
    }
}

impl fmt::Display for Select {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_short = self.columns.iter().map(String::len).sum::<usize>() < 80;
        f.write_str(if self.is_distinct { "SELECT DISTINCT" } else { "SELECT" })?;
        match &self.columns[..] {
            [] => f.write_str(" 1 AS _x_row")?,
            columns if is_short => write!(f, " {}", columns.join(", "))?,
            columns => write!(f, "\n  {}", columns.join(",\n  "))?,
        }
        let clauses = [
            ("FROM ", &self.from, "\n"),
            ("WHERE ", &self.filters, "\n  AND "),
            ("GROUP BY ", &self.groups, ", "),
            ("ORDER BY ", &self.order, ", "),
            ("", &self.page, " "),
        ];
        let mut written = clauses.into_iter().filter(|(_, parts, _)| !parts.is_empty());
        written.try_for_each(|(keyword, parts, separator)| write!(f, "\n{keyword}{}", parts.join(separator)))
    }
}

pub(super) fn bracketed(rows: &dyn fmt::Display) -> String {
    format!("(\n  {}\n)", rows.to_string().replace('\n', "\n  "))
}

pub(super) fn union_all(branches: &[String]) -> String {
    branches.join("\nUNION ALL\n")
}

/// `body`, after the subqueries that it names.
pub(super) fn with(named: &[(String, String)], body: &dyn fmt::Display) -> String {
    let named: Vec<_> = named.iter().map(|(name, rows)| format!("{name} AS {}", bracketed(rows))).collect();
    if named.is_empty() { body.to_string() } else { format!("WITH {}\n{body}", named.join(",\n")) }
}
