//! How a recursion's step is repeated: by a recursive subquery, or written out once for each depth.

use super::select::{Select, bracketed, union_all};
use super::walk::RecursiveQuery;
use super::{Emitted, Emitter, Refusal};
use crate::plan::{Recursion, RecursionMode};

/// The most levels that are worked out one by one, each of which may hold any vertex again.
const MOST_LEVELS: u32 = 20;

impl<'a> Emitter<'a> {
    /// A named subquery for each depth.
    pub(super) fn unrolled(
        &mut self,
        walk: &RecursiveQuery<'a>,
        start: &Select,
        mut step: Select,
    ) -> Emitted<String> {
        let Some(depth) = walk.recursion.max_depth.filter(|&depth| depth <= MOST_LEVELS) else {
            return Err(Refusal::new(format!("recurse without a `depth` of at most {MOST_LEVELS}"))
                .help("give `@recurse` such a depth, or use PostgreSQL"));
        };
        let level = |depth: u32| format!("{}_depth{depth}", walk.alias);
        self.shared.push((level(0), start.to_string()));
        step.from.insert(0, String::new());
        for depth in 1..=depth {
            step.from[0] = format!("{} AS {}", level(depth - 1), walk.alias);
            self.shared.push((level(depth), walk.nearest(step.to_string())));
        }
        let levels: Vec<_> = (0..=depth).map(|depth| format!("SELECT * FROM {}", level(depth))).collect();
        Ok(walk.result(union_all(&levels)))
    }
}

impl RecursiveQuery<'_> {
    pub(super) fn recursive(&self, mut start: Select, mut step: Select) -> String {
        let (alias, Recursion { max_depth, mode, .. }) = (&self.alias, self.recursion);
        if let Some(depth) = max_depth {
            step.filters.push(format!("{alias}.depth < {depth}"));
        }
        let is_shallow = max_depth.is_some_and(|depth| depth <= MOST_LEVELS) && self.paths.is_empty();
        let rounds = if *mode != RecursionMode::Vertices || !self.has_depth || is_shallow {
            step.from.insert(0, alias.clone());
            format!("{start}\nUNION{}\n{step}", if *mode == RecursionMode::Vertices { "" } else { " ALL" })
        } else {
            // A round of a recursive query sees only the rows of the previous round, so each must pass on all the
            // vertices reached so far.
            start.columns.push("0 AS round".to_owned());
            step.columns.push(format!("{alias}.round"));
            step.from.insert(0, format!("_seen AS {alias}"));
            step.filters.push(format!("{alias}.depth = {alias}.round"));
            let columns = self.columns().join(", ");
            let seen = format!(
                "SELECT {columns}, round\nFROM (SELECT *, max(depth) OVER () AS deepest FROM {alias}) AS last\nWHERE deepest = round"
            );
            let both = format!("SELECT * FROM _seen\nUNION ALL\n{step}");
            let next = format!(
                "WITH _seen AS {}\nSELECT DISTINCT ON (node) {columns}, round + 1\nFROM {} AS reached\nORDER BY {columns}",
                bracketed(&seen),
                bracketed(&both),
            );
            format!("{start}\nUNION ALL\n{}", bracketed(&next))
        };
        let all = format!("SELECT * FROM {alias}");
        format!("WITH RECURSIVE {alias} AS {}\n{}", bracketed(&rounds), self.result(all))
    }

    fn columns(&self) -> Vec<String> {
        let paths = (0..self.paths.len()).map(|position| format!("path{position}"));
        ["node".to_owned(), "depth".to_owned()].into_iter().chain(paths).collect()
    }

    /// Where each vertex is wanted once, keeps the row of its least depth.
    fn nearest(&self, rows: String) -> String {
        if self.recursion.mode != RecursionMode::Vertices || !self.has_depth {
            return rows;
        }
        let (alias, columns) = (&self.alias, self.columns());
        let groups = [&self.keys[..], &columns[..1]].concat();
        let select = Select::over(&rows, alias);
        if self.paths.is_empty() {
            let columns = [&groups[..], &["min(depth) AS depth".to_owned()]].concat();
            return Select { columns, groups, ..select }.to_string();
        }
        let rank = format!(
            "row_number() OVER (PARTITION BY {} ORDER BY {}) AS n",
            groups.join(", "),
            columns[1..].join(", ")
        );
        let ranked = Select { columns: vec!["*".to_owned(), rank], ..select };
        let columns = [self.keys.clone(), columns].concat();
        Select { columns, filters: vec!["n = 1".to_owned()], ..Select::over(&ranked, alias) }.to_string()
    }

    fn result(&self, reached: String) -> String {
        let (rows, least) = (self.nearest(reached), self.recursion.min_depth);
        if least == 0 {
            return rows;
        }
        let (columns, filters) = (vec!["*".to_owned()], vec![format!("depth >= {least}")]);
        Select { columns, filters, ..Select::over(&rows, &self.alias) }.to_string()
    }
}
