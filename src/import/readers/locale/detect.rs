//! Detects how each column of a table writes its numbers and dates.
//!
//! Invariant: every row is looked at, so no later row can contradict the result.

use super::{Readings, number, time};
use crate::import::conventions::{Conventions, DateOrder, DecimalMark};

pub(crate) struct TableLocale {
    columns: Vec<ColumnLocale>,
    /// The locale of a column that has no values, which holds only the user's choices.
    unused: ColumnLocale,
}

#[derive(Clone, Default)]
pub(crate) struct ColumnLocale {
    pub(crate) numbers: Evidence,
    pub(crate) dates: Evidence,
    has_text: bool,
    /// It has a number such as `1.234`, which a plain reading takes for a fraction.
    has_lone_point: bool,
    /// Whether the point in such a number may separate thousands here.
    pub(crate) points_may_group: bool,
}

/// The evidence for each of the two conventions of [`Readings`], which are named by their positions there.
#[derive(Clone, Default)]
pub(crate) struct Evidence {
    /// For each convention, the first value that only it can read.
    pub(crate) witnesses: [Option<String>; 2],
    /// The convention that the user chose.
    chosen: Option<usize>,
}

impl Evidence {
    fn add(&mut self, text: &str, readings: &Readings) {
        if let [Some(_), None] | [None, Some(_)] = readings {
            self.witnesses[usize::from(readings[0].is_none())].get_or_insert_with(|| text.to_owned());
        }
    }

    /// The convention that the column's values show, or else the user's.
    pub(crate) fn convention(&self) -> Option<usize> {
        match self.witnesses {
            [Some(_), None] => Some(0),
            [None, Some(_)] => Some(1),
            _ => self.chosen,
        }
    }
}

impl TableLocale {
    pub(crate) fn new(conventions: &Conventions) -> Self {
        let mut locale = ColumnLocale::default();
        locale.numbers.chosen = conventions.decimal_mark.map(|mark| usize::from(mark == DecimalMark::Comma));
        locale.dates.chosen = conventions.date_order.map(|order| usize::from(order == DateOrder::MonthFirst));
        Self { columns: Vec::new(), unused: locale }
    }

    pub(crate) fn add(&mut self, column: usize, text: &str) {
        if column == self.columns.len() {
            self.columns.push(self.unused.clone());
        }
        let (locale, text) = (&mut self.columns[column], text.trim());
        if text.bytes().all(|byte| byte.is_ascii_digit()) {
            return;
        }
        match number::readings(text) {
            [None, None] => {
                locale.has_text = true;
                if text.starts_with(|first: char| first.is_ascii_digit()) {
                    locale.dates.add(text, &time::readings(text));
                }
            }
            [Some(point), Some(comma)] => locale.has_lone_point |= point != comma && text.contains('.'),
            readings => locale.numbers.add(text, &readings),
        }
    }

    /// Decides in which columns `1.234` is in doubt. It is a fraction, unless decimal commas or semicolons as
    /// delimiters suggest that the table comes from a country that groups thousands with points.
    pub(crate) fn finish(mut self, has_semicolons: bool) -> Self {
        let shows = |convention: usize| {
            self.columns.iter().any(|it| !it.has_text && it.numbers.witnesses[convention].is_some())
        };
        let is_in_doubt = shows(1) || (has_semicolons && !shows(0));
        for locale in &mut self.columns {
            locale.points_may_group = locale.has_lone_point
                && locale.numbers.convention().map_or(is_in_doubt, |convention| convention == 1);
        }
        self
    }

    pub(crate) fn of(&self, column: usize) -> &ColumnLocale {
        self.columns.get(column).unwrap_or(&self.unused)
    }

    pub(crate) fn points_may_group(&self) -> bool {
        self.columns.iter().any(|locale| locale.points_may_group)
    }
}
