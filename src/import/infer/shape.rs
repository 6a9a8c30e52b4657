//! The narrowest type that holds every value of a column as it is written.
//!
//! Invariant: a type stays possible only while each value fits it without loss, so `007`, `+44` and a whole number
//! past 64 bits leave only text.

use std::ops::BitAnd;

use serde_json::value::RawValue;

use super::fit::Fit;
use crate::import::findings::quoted;
use crate::import::local::{Misfit, is_sign_of_no_value, without_zero_fraction};
use crate::import::record::{Cell, Column, Form};
use crate::value::{Decimal, ValueType, check_json_nesting, parse_float, parse_int};

/// A double keeps every number that is written in this few characters.
const SAFE_DIGITS: usize = 15;
/// Longer text with semicolons is prose, and no list.
const MAX_ITEM_BYTES: usize = 40;
/// A column of a table holds lists if at least one in this many of its cells is plainly one.
const LIST_SHARE: u64 = 10;

/// What a column's values have shown so far.
pub(super) struct Shape {
    /// Without regard to the obstacle.
    fit: Fit,
    /// The values that are not null, and of them those that are blank, and those that are plainly lists.
    count: u64,
    blanks: u64,
    lists: u64,
    /// The types that only some value can speak for: Decimal by a fraction or a header, and JSON by an object.
    wanted: Fit,
    has_null_item: bool,
    /// How many of a table's cells are plain numbers, and the first that has neither a number nor a time.
    numbers: u64,
    stray: Option<String>,
    obstacle: Option<Obstacle>,
}

/// What keeps a column text, until the user passes an option.
pub(super) struct Obstacle {
    /// It follows the column's name.
    pub(super) cause: String,
    pub(super) help: String,
}

impl Default for Shape {
    fn default() -> Self {
        Self {
            fit: Fit::ANY,
            count: 0,
            blanks: 0,
            lists: 0,
            wanted: Fit::NONE,
            has_null_item: false,
            numbers: 0,
            stray: None,
            obstacle: None,
        }
    }
}

impl Shape {
    /// Takes the header at its word, and says whether it has one on the values' type.
    pub(super) fn declare(&mut self, column: &Column) -> bool {
        let Some(ty) = &column.written_type else { return false };
        let own = Fit::of(ty.scalar());
        // The wider types serve where another file needs one.
        let fit = own | Fit::TEXT | Fit::NUMBERS.when(own == Fit::INT);
        self.wanted = self.wanted | own;
        match (own == Fit::NONE, ty.is_list()) {
            (true, true) => self.fit = self.fit.without(Fit::SINGLE),
            (true, false) => {}
            (false, is_list) => self.fit = self.fit & if is_list { fit.listed() } else { fit },
        }
        own != Fit::NONE
    }

    /// The cell is not null.
    pub(super) fn add(&mut self, block: &str, column: &Column, cell: &Cell) {
        self.count += 1;
        let fit = if cell.form == Form::Json {
            self.json(cell.written(block)).unwrap_or(Fit::JSON)
        } else {
            let text = cell.text(block).unwrap_or_default();
            let is_blank = text.trim().is_empty();
            self.blanks += u64::from(is_blank);
            match () {
                () if self.declare(column) || text.is_empty() => Fit::ANY,
                () if is_blank => Fit::SINGLE,
                () => self.written(&text, column),
            }
        };
        self.fit = self.fit & fit;
    }

    pub(super) fn absorb(&mut self, other: Self) {
        (self.fit, self.wanted) = (self.fit & other.fit, self.wanted | other.wanted);
        self.count += other.count;
        self.blanks += other.blanks;
        self.lists += other.lists;
        self.has_null_item |= other.has_null_item;
        self.numbers += other.numbers;
        self.stray = self.stray.take().or(other.stray);
        self.obstacle = self.obstacle.take().or(other.obstacle);
    }

    /// The type in a group of this many records. `None` if the files disagree beyond what one type can hold.
    pub(super) fn value_type(&self, records: u64) -> Option<ValueType> {
        let ty = self.best(self.as_property(self.unhindered()))?;
        let gaps = if ty.scalar().is_text() && !ty.is_list() { 0 } else { self.blanks };
        Some(ty.with_nullable(records == 0 || self.count - gaps < records))
    }

    pub(super) fn as_key(&self) -> Option<ValueType> {
        let fit = self.unhindered() & (Fit::INT | Fit::TEXT);
        Some(self.best(fit.without(Fit::INT.when(self.count == 0)))?.with_nullable(false))
    }

    /// Whether fewer than one in a hundred of this many records have a value.
    pub(super) fn is_rare(&self, records: u64) -> bool {
        100 * self.count < records
    }

    pub(super) fn is_text(&self) -> bool {
        self.value_type(0).is_some_and(|ty| ty.scalar().is_text() && !ty.is_list())
    }

    /// Why it is text, where the user may expect another type.
    pub(super) fn why_text(&self) -> Option<Obstacle> {
        let unhindered = self.best(self.as_property(self.fit))?;
        if !unhindered.scalar().is_text() {
            let Obstacle { cause, help } = self.obstacle.as_ref()?;
            return Some(Obstacle {
                cause: format!("{cause}, so it is text and not {unhindered}"),
                help: help.clone(),
            });
        }
        let stray = self.stray.as_ref().filter(|_| 3 * self.numbers >= 2 * self.count)?;
        let cause = format!("has {stray} among its numbers, so it is text");
        Some(Obstacle {
            cause,
            help: "mend such cells, or pass `--null` for one that means no value".to_owned(),
        })
    }

    /// `12.0` makes a key an Int, and any other column a Float.
    fn as_property(&self, fit: Fit) -> Fit {
        fit.without(Fit::INT.when(self.wanted.meets(Fit::DECIMAL)))
    }

    fn unhindered(&self) -> Fit {
        if self.obstacle.is_some() { self.fit & (Fit::TEXT | Fit::TEXT.listed()) } else { self.fit }
    }

    fn best(&self, fit: Fit) -> Option<ValueType> {
        let (single, lists) = (fit & Fit::SINGLE, fit.without(Fit::SINGLE));
        let has_lists = self.lists > 0 && self.lists * LIST_SHARE >= self.count;
        let choices = [lists.when(has_lists), single, lists];
        let fit = choices.into_iter().find(|&fit| fit != Fit::NONE)?;
        let by_level = std::iter::successors(Some(fit), |fit| Some(fit.items()));
        let (levels, scalars) =
            by_level.map(|fit| fit & Fit::SINGLE).enumerate().find(|it| it.1 != Fit::NONE)?;
        // No value fits both, so the column has none.
        let is_void = scalars.meets(Fit::BOOLEAN) && scalars.meets(Fit::INT);
        let scalars = match () {
            () if is_void => Fit::TEXT,
            () if (scalars & self.wanted).meets(Fit::JSON) => scalars & (Fit::POINT | Fit::JSON),
            // Whole numbers that are too long for an Int are ids.
            () if scalars.meets(Fit::TEXT) && !self.wanted.meets(Fit::DECIMAL) => {
                scalars.without(Fit::DECIMAL)
            }
            () => scalars,
        };
        let scalar = ValueType::of(scalars.first()?);
        Some((0..levels).fold(scalar, |item, _| item.with_nullable(self.has_null_item).list()))
    }

    /// Of a table's cell that is not blank.
    fn written(&mut self, text: &str, column: &Column) -> Fit {
        let trimmed = text.trim();
        if trimmed.starts_with(['[', '{']) {
            return self.json(trimmed).unwrap_or(Fit::NONE) | Fit::TEXT;
        }
        if is_sign_of_no_value(trimmed) {
            self.hinder(|| Obstacle {
                cause: format!("has `{trimmed}`"),
                help: format!("if that means no value, pass `--null '{trimmed}'`"),
            });
            return Fit::ANY;
        }
        if text.contains(';') {
            self.lists += u64::from(text.split(';').rev().skip(1).any(|item| !item.ends_with('\\')));
            let is_item =
                |item: &str| !item.is_empty() && item.len() <= MAX_ITEM_BYTES && item == item.trim();
            let fit = |item| (self.plain(item) | Fit::TEXT).when(is_item(item));
            return text.split(';').map(fit).fold(Fit::ANY, Fit::bitand).listed() | Fit::TEXT;
        }
        let plain = self.plain(trimmed) | Fit::TEXT;
        let is_read = plain != Fit::TEXT && !column.distrusts_plain;
        let single = if is_read { plain } else { plain.without(Fit::NUMBERS) | self.local(trimmed, column) };
        let is_number = parse_float(trimmed).is_ok();
        self.numbers += u64::from(is_number && !is_code(trimmed));
        if !is_number && self.stray.is_none() && single == Fit::TEXT {
            self.stray = Some(quoted(trimmed));
        }
        let is_whole = is_read && parse_int(without_zero_fraction(trimmed)).is_ok() && !is_code(trimmed);
        single | Fit::INT.when(is_whole) | plain.when(text.len() <= MAX_ITEM_BYTES).listed()
    }

    /// The types other than text that read it as it stands.
    fn plain(&mut self, text: &str) -> Fit {
        let open = self.fit | self.fit.items();
        if open.meets(Fit::NUMBERS) && !is_code(text) && parse_float(text).is_ok() {
            return self.number(text);
        }
        (open & (Fit::BOOLEAN | Fit::TIMES)).reading(text)
    }

    /// The types other than text that read it as a spreadsheet's spelling.
    fn local(&mut self, text: &str, column: &Column) -> Fit {
        let Some(spelling) = &column.spelling else { return Fit::NONE };
        let may_be_number = self.fit.meets(Fit::NUMBERS) && !is_code(text);
        let (reading, types) = match may_be_number.then(|| spelling.number(text)) {
            None | Some(Ok(None)) if self.fit.meets(Fit::TIMES) => {
                (spelling.time(text, &column.name), Fit::TIMES)
            }
            number => (number.unwrap_or(Ok(None)), Fit::FLOAT),
        };
        match reading {
            Ok(Some(time)) if types == Fit::TIMES => types.reading(&time),
            Ok(Some(number)) => self.number(&number),
            Ok(None) | Err(Misfit::Bad(_)) => Fit::NONE,
            Err(Misfit::Open(cause, help)) => {
                self.hinder(|| Obstacle { cause, help: help.to_owned() });
                types
            }
        }
    }

    /// Of a number in its plain form.
    fn number(&mut self, text: &str) -> Fit {
        let (is_whole, is_int) = (!text.contains(['.', 'e', 'E']), parse_int(text).is_ok());
        self.wanted = self.wanted | Fit::DECIMAL.when(!is_whole);
        if text.len() <= SAFE_DIGITS && !text.contains(['e', 'E']) {
            return Fit::NUMBERS.without(Fit::INT.when(!is_int));
        }
        let Ok(exact) = text.parse::<Decimal>() else { return Fit::NONE };
        let is_kept = parse_float(text).ok().and_then(Decimal::from_f64) == Some(exact);
        Fit::INT.when(is_int) | Fit::FLOAT.when(is_kept && (is_int || !is_whole)) | Fit::DECIMAL
    }

    /// `None` unless it is JSON that can be read.
    fn json(&mut self, text: &str) -> Option<Fit> {
        check_json_nesting(text).ok()?;
        let fit = self.json_value(serde_json::from_str(text).ok()?)?;
        self.lists += u64::from(text.starts_with('['));
        Some(fit | Fit::JSON)
    }

    fn json_value(&mut self, raw: &RawValue) -> Option<Fit> {
        let text = raw.get();
        Some(match text.as_bytes().first()? {
            b'n' => {
                self.has_null_item = true;
                Fit::ANY
            }
            b't' | b'f' => Fit::BOOLEAN,
            b'"' => Fit::TIMES.reading(&text[1..text.len() - 1]) | Fit::TEXT,
            b'{' => {
                self.wanted = self.wanted | Fit::JSON;
                let has_two = text.matches(':').count() == 2;
                Fit::POINT.when(has_two).reading(text)
            }
            b'[' => {
                let items: Vec<&RawValue> = serde_json::from_str(text).ok()?;
                items.into_iter().try_fold(Fit::ANY, |fit, item| Some(fit & self.json_value(item)?))?.listed()
            }
            _ => self.number(text) | Fit::ID.when(!text.contains(['.', 'e', 'E'])),
        })
    }

    fn hinder(&mut self, obstacle: impl FnOnce() -> Obstacle) {
        self.obstacle.get_or_insert_with(obstacle);
    }
}

/// Whether a number's reading would lose how it is written, as with `007`, `+44`, `555 123 456` and `12E3`.
fn is_code(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
    matches!(digits, [b'0', b'0'..=b'9', ..] | [b'+', ..])
        || text.contains(' ')
        || (text.contains(['e', 'E']) && digits.iter().all(u8::is_ascii_alphanumeric))
}
