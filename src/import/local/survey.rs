//! What a table's whole columns show of how their numbers and dates are written.
//!
//! Invariant: every row has a say, so no later row can contradict what is settled.

use super::{Readings, number, time};
use crate::import::conventions::{Conventions, DateOrder, DecimalMark};

pub(in crate::import) struct Survey {
    columns: Vec<Habits>,
    /// Of a column that has no value.
    unused: Habits,
}

/// Of one column.
#[derive(Clone, Default)]
pub(super) struct Habits {
    pub(super) numbers: Evidence,
    pub(super) dates: Evidence,
    has_text: bool,
    /// It has a number such as `1.234`, which a plain reading takes for a fraction.
    has_lone_point: bool,
    /// The plain reading of such a number may be wrong here.
    pub(super) distrusts_plain: bool,
}

/// For and against the two ways in which [`Readings`] differ.
#[derive(Clone, Default)]
pub(super) struct Evidence {
    /// For each way, the first value that can be read in no other.
    pub(super) only: [Option<String>; 2],
    /// The way that the user chose.
    chosen: Option<usize>,
}

impl Evidence {
    fn add(&mut self, text: &str, readings: &Readings) {
        if let [Some(_), None] | [None, Some(_)] = readings {
            self.only[usize::from(readings[0].is_none())].get_or_insert_with(|| text.to_owned());
        }
    }

    /// The way that the column settles, or else the user.
    pub(super) fn way(&self) -> Option<usize> {
        match self.only {
            [Some(_), None] => Some(0),
            [None, Some(_)] => Some(1),
            _ => self.chosen,
        }
    }
}

impl Survey {
    pub(super) fn new(conventions: &Conventions) -> Self {
        let mut habits = Habits::default();
        habits.numbers.chosen = conventions.decimal_mark.map(|mark| usize::from(mark == DecimalMark::Comma));
        habits.dates.chosen = conventions.date_order.map(|order| usize::from(order == DateOrder::MonthFirst));
        Self { columns: Vec::new(), unused: habits }
    }

    pub(super) fn add(&mut self, column: usize, text: &str) {
        if column == self.columns.len() {
            self.columns.push(self.unused.clone());
        }
        let (habits, text) = (&mut self.columns[column], text.trim());
        if text.bytes().all(|byte| byte.is_ascii_digit()) {
            return;
        }
        match number::readings(text) {
            [None, None] => {
                habits.has_text = true;
                if text.starts_with(|first: char| first.is_ascii_digit()) {
                    habits.dates.add(text, &time::readings(text));
                }
            }
            [Some(point), Some(comma)] => habits.has_lone_point |= point != comma && text.contains('.'),
            readings => habits.numbers.add(text, &readings),
        }
    }

    /// `1.234` is plainly a fraction, unless the table looks as if it came from where a comma is the decimal mark.
    pub(super) fn finish(mut self, has_semicolons: bool) -> Self {
        let shows = |way: usize| self.columns.iter().any(|it| !it.has_text && it.numbers.only[way].is_some());
        let is_in_doubt = shows(1) || (has_semicolons && !shows(0));
        for habits in &mut self.columns {
            habits.distrusts_plain =
                habits.has_lone_point && habits.numbers.way().map_or(is_in_doubt, |way| way == 1);
        }
        self
    }

    pub(super) fn of(&self, column: usize) -> &Habits {
        self.columns.get(column).unwrap_or(&self.unused)
    }

    pub(in crate::import) fn distrusts_plain(&self) -> bool {
        self.columns.iter().any(|habits| habits.distrusts_plain)
    }
}
