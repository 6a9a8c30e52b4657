//! The narrowest type that holds every value of a column as it is written.
//!
//! Invariant: a type stays possible only while each value fits it without loss, so `007`, `+44` and a whole number
//! past 64 bits leave only text.

use std::ops::BitAnd;

use serde_json::value::RawValue;

use super::type_set::TypeSet;
use crate::import::findings::quoted;
use crate::import::readers::locale::parser::{ParseError, is_null_marker, without_zero_fraction};
use crate::import::readers::record::{Cell, CellSyntax, Column};
use crate::value::{Decimal, ValueType, check_json_nesting, parse_float, parse_int};

/// A double keeps every number that is written in this few characters.
const SAFE_DIGITS: usize = 15;
/// Longer text with semicolons is prose, and no list.
const MAX_ITEM_BYTES: usize = 40;
/// A column of a table holds lists if at least one in this many of its cells is plainly one.
const LIST_SHARE: u64 = 10;

/// What a column's values have shown so far.
pub(super) struct InferredType {
    /// The types that hold every value so far, if the obstacle is ignored.
    possible: TypeSet,
    /// How many values are not null.
    count: u64,
    /// How many of them are blank.
    blanks: u64,
    /// How many of them are clearly lists.
    lists: u64,
    /// The types that are chosen only on evidence: Decimal needs a fraction or a typed header, and JSON an object.
    attested: TypeSet,
    has_null_item: bool,
    /// How many of a table's cells are plain numbers.
    numbers: u64,
    /// The first cell that is neither a number nor a time, quoted for a message.
    first_non_number: Option<String>,
    obstacle: Option<Obstacle>,
}

/// What keeps a column text, until the user passes an option.
pub(super) struct Obstacle {
    /// It completes a sentence that starts with the column's name.
    pub(super) cause: String,
    pub(super) help: String,
}

impl Default for InferredType {
    fn default() -> Self {
        Self {
            possible: TypeSet::ANY,
            count: 0,
            blanks: 0,
            lists: 0,
            attested: TypeSet::NONE,
            has_null_item: false,
            numbers: 0,
            first_non_number: None,
            obstacle: None,
        }
    }
}

impl InferredType {
    /// Narrows the types to the one that the header declares, as in `age:int`. Returns whether that settles the scalar.
    pub(super) fn declare(&mut self, column: &Column) -> bool {
        let Some(ty) = &column.header_type else { return false };
        let own = TypeSet::of(ty.scalar());
        // The wider types serve where another file needs one.
        let possible = own | TypeSet::TEXT | TypeSet::NUMBERS.when(own == TypeSet::INT);
        self.attested = self.attested | own;
        match (own == TypeSet::NONE, ty.is_list()) {
            (true, true) => self.possible = self.possible.without(TypeSet::SCALARS_ONLY),
            (true, false) => {}
            (false, is_list) => {
                self.possible = self.possible & if is_list { possible.lists_of() } else { possible }
            }
        }
        own != TypeSet::NONE
    }

    /// The cell is not null.
    pub(super) fn add(&mut self, block: &str, column: &Column, cell: &Cell) {
        self.count += 1;
        let possible = if cell.syntax == CellSyntax::Json {
            self.json(cell.written(block)).unwrap_or(TypeSet::JSON)
        } else {
            let text = cell.text(block).unwrap_or_default();
            let is_blank = text.trim().is_empty();
            self.blanks += u64::from(is_blank);
            if self.declare(column) || text.is_empty() {
                TypeSet::ANY
            } else if is_blank {
                TypeSet::SCALARS_ONLY
            } else {
                self.cell_types(&text, column)
            }
        };
        self.possible = self.possible & possible;
    }

    pub(super) fn absorb(&mut self, other: Self) {
        (self.possible, self.attested) = (self.possible & other.possible, self.attested | other.attested);
        self.count += other.count;
        self.blanks += other.blanks;
        self.lists += other.lists;
        self.has_null_item |= other.has_null_item;
        self.numbers += other.numbers;
        self.first_non_number = self.first_non_number.take().or(other.first_non_number);
        self.obstacle = self.obstacle.take().or(other.obstacle);
    }

    /// The type in a group of this many records. `None` if the files disagree beyond what one type can hold.
    pub(super) fn value_type(&self, records: u64) -> Option<ValueType> {
        let ty = self.best(self.as_property(self.allowed()))?;
        let gaps = if ty.scalar().is_text() && !ty.is_list() { 0 } else { self.blanks };
        Some(ty.with_nullable(records == 0 || self.count - gaps < records))
    }

    pub(super) fn as_key(&self) -> Option<ValueType> {
        let possible = self.allowed() & (TypeSet::INT | TypeSet::TEXT);
        Some(self.best(possible.without(TypeSet::INT.when(self.count == 0)))?.with_nullable(false))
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
        let allowed = self.best(self.as_property(self.possible))?;
        if !allowed.scalar().is_text() {
            let Obstacle { cause, help } = self.obstacle.as_ref()?;
            return Some(Obstacle {
                cause: format!("{cause}, so it is text and not {allowed}"),
                help: help.clone(),
            });
        }
        let first_non_number =
            self.first_non_number.as_ref().filter(|_| 3 * self.numbers >= 2 * self.count)?;
        let cause = format!("has {first_non_number} among its numbers, so it is text");
        Some(Obstacle {
            cause,
            help: "mend such cells, or pass `--null` for one that means no value".to_owned(),
        })
    }

    /// Rules out Int if any value has a fraction. So `12.0` makes a property a Float, while a key stays an Int.
    fn as_property(&self, possible: TypeSet) -> TypeSet {
        possible.without(TypeSet::INT.when(self.attested.intersects(TypeSet::DECIMAL)))
    }

    /// The possible types, which are only text while there is an obstacle.
    fn allowed(&self) -> TypeSet {
        if self.obstacle.is_some() {
            self.possible & (TypeSet::TEXT | TypeSet::TEXT.lists_of())
        } else {
            self.possible
        }
    }

    fn best(&self, possible: TypeSet) -> Option<ValueType> {
        let (single, lists) = (possible & TypeSet::SCALARS_ONLY, possible.without(TypeSet::SCALARS_ONLY));
        let has_lists = self.lists > 0 && self.lists * LIST_SHARE >= self.count;
        let choices = [lists.when(has_lists), single, lists];
        let possible = choices.into_iter().find(|&possible| possible != TypeSet::NONE)?;
        let by_level = std::iter::successors(Some(possible), |possible| Some(possible.items()));
        let (levels, scalars) = by_level
            .map(|possible| possible & TypeSet::SCALARS_ONLY)
            .enumerate()
            .find(|it| it.1 != TypeSet::NONE)?;
        // No value is both a Boolean and an Int, so both are possible only if the column has no values.
        let has_no_values = scalars.intersects(TypeSet::BOOLEAN) && scalars.intersects(TypeSet::INT);
        let scalars = if has_no_values {
            TypeSet::TEXT
        } else if (scalars & self.attested).intersects(TypeSet::JSON) {
            scalars & (TypeSet::POINT | TypeSet::JSON)
        } else if scalars.intersects(TypeSet::TEXT) && !self.attested.intersects(TypeSet::DECIMAL) {
            // Whole numbers that are too long for an Int are ids.
            scalars.without(TypeSet::DECIMAL)
        } else {
            scalars
        };
        let scalar = ValueType::of(scalars.first()?);
        Some((0..levels).fold(scalar, |item, _| item.with_nullable(self.has_null_item).list()))
    }

    /// The types that can hold a table's cell, which is not blank.
    fn cell_types(&mut self, text: &str, column: &Column) -> TypeSet {
        let trimmed = text.trim();
        if trimmed.starts_with(['[', '{']) {
            return self.json(trimmed).unwrap_or(TypeSet::NONE) | TypeSet::TEXT;
        }
        if is_null_marker(trimmed) {
            self.note_obstacle(|| Obstacle {
                cause: format!("has `{trimmed}`"),
                help: format!("if that means no value, pass `--null '{trimmed}'`"),
            });
            return TypeSet::ANY;
        }
        if text.contains(';') {
            self.lists += u64::from(text.split(';').rev().skip(1).any(|item| !item.ends_with('\\')));
            let is_item =
                |item: &str| !item.is_empty() && item.len() <= MAX_ITEM_BYTES && item == item.trim();
            let possible = |item| (self.plain_types(item) | TypeSet::TEXT).when(is_item(item));
            return text.split(';').map(possible).fold(TypeSet::ANY, TypeSet::bitand).lists_of()
                | TypeSet::TEXT;
        }
        let plain_types = self.plain_types(trimmed) | TypeSet::TEXT;
        let is_read = plain_types != TypeSet::TEXT && !column.points_may_group;
        let single = if is_read {
            plain_types
        } else {
            plain_types.without(TypeSet::NUMBERS) | self.types_in_locale(trimmed, column)
        };
        let is_number = parse_float(trimmed).is_ok();
        self.numbers += u64::from(is_number && !is_identifier_like(trimmed));
        if !is_number && self.first_non_number.is_none() && single == TypeSet::TEXT {
            self.first_non_number = Some(quoted(trimmed));
        }
        let is_whole =
            is_read && parse_int(without_zero_fraction(trimmed)).is_ok() && !is_identifier_like(trimmed);
        single | TypeSet::INT.when(is_whole) | plain_types.when(text.len() <= MAX_ITEM_BYTES).lists_of()
    }

    /// The types other than text that read it as it stands.
    fn plain_types(&mut self, text: &str) -> TypeSet {
        let open = self.possible | self.possible.items();
        if open.intersects(TypeSet::NUMBERS) && !is_identifier_like(text) && parse_float(text).is_ok() {
            return self.number(text);
        }
        (open & (TypeSet::BOOLEAN | TypeSet::TIMES)).that_parse(text)
    }

    /// The types other than text that read it as a spreadsheet's spelling.
    fn types_in_locale(&mut self, text: &str, column: &Column) -> TypeSet {
        let Some(locale_parser) = &column.locale_parser else { return TypeSet::NONE };
        let may_be_number = self.possible.intersects(TypeSet::NUMBERS) && !is_identifier_like(text);
        let (reading, types) = match may_be_number.then(|| locale_parser.number(text)) {
            None | Some(Ok(None)) if self.possible.intersects(TypeSet::TIMES) => {
                (locale_parser.time(text, &column.name), TypeSet::TIMES)
            }
            number => (number.unwrap_or(Ok(None)), TypeSet::FLOAT),
        };
        match reading {
            Ok(Some(time)) if types == TypeSet::TIMES => types.that_parse(&time),
            Ok(Some(number)) => self.number(&number),
            Ok(None) | Err(ParseError::Invalid(_)) => TypeSet::NONE,
            Err(ParseError::Ambiguous { cause, help }) => {
                self.note_obstacle(|| Obstacle { cause, help: help.to_owned() });
                types
            }
        }
    }

    /// The types that hold a number, which is in its plain form, without loss.
    fn number(&mut self, text: &str) -> TypeSet {
        let (is_whole, is_int) = (!text.contains(['.', 'e', 'E']), parse_int(text).is_ok());
        self.attested = self.attested | TypeSet::DECIMAL.when(!is_whole);
        if text.len() <= SAFE_DIGITS && !text.contains(['e', 'E']) {
            return TypeSet::NUMBERS.without(TypeSet::INT.when(!is_int));
        }
        let Ok(exact) = text.parse::<Decimal>() else { return TypeSet::NONE };
        let is_kept = parse_float(text).ok().and_then(Decimal::from_f64) == Some(exact);
        TypeSet::INT.when(is_int) | TypeSet::FLOAT.when(is_kept && (is_int || !is_whole)) | TypeSet::DECIMAL
    }

    /// `None` unless it is JSON that can be read.
    fn json(&mut self, text: &str) -> Option<TypeSet> {
        check_json_nesting(text).ok()?;
        let possible = self.json_value(serde_json::from_str(text).ok()?)?;
        self.lists += u64::from(text.starts_with('['));
        Some(possible | TypeSet::JSON)
    }

    fn json_value(&mut self, raw: &RawValue) -> Option<TypeSet> {
        let text = raw.get();
        Some(match text.as_bytes().first()? {
            b'n' => {
                self.has_null_item = true;
                TypeSet::ANY
            }
            b't' | b'f' => TypeSet::BOOLEAN,
            b'"' => TypeSet::TIMES.that_parse(&text[1..text.len() - 1]) | TypeSet::TEXT,
            b'{' => {
                self.attested = self.attested | TypeSet::JSON;
                let has_two = text.matches(':').count() == 2;
                TypeSet::POINT.when(has_two).that_parse(text)
            }
            b'[' => {
                let items: Vec<&RawValue> = serde_json::from_str(text).ok()?;
                items
                    .into_iter()
                    .try_fold(TypeSet::ANY, |possible, item| Some(possible & self.json_value(item)?))?
                    .lists_of()
            }
            _ => self.number(text) | TypeSet::ID.when(!text.contains(['.', 'e', 'E'])),
        })
    }

    fn note_obstacle(&mut self, obstacle: impl FnOnce() -> Obstacle) {
        self.obstacle.get_or_insert_with(obstacle);
    }
}

/// Whether a number's reading would lose how it is written, as with `007`, `+44`, `555 123 456` and `12E3`.
fn is_identifier_like(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
    matches!(digits, [b'0', b'0'..=b'9', ..] | [b'+', ..])
        || text.contains(' ')
        || (text.contains(['e', 'E']) && digits.iter().all(u8::is_ascii_alphanumeric))
}
