//! Caches group numbers in an array, where every key is a coded text or an integer of a narrow range.
//!
//! Invariant: the array is only a cache. It is dropped whenever a batch has keys outside its ranges.

use crate::exec::expr::vector::Vector;

/// More places than this would no longer fit the processor's cache.
const MOST_PLACES: u64 = 1 << 18;
const UNKNOWN: u32 = u32::MAX;

#[derive(Default)]
pub(crate) struct DenseKeys {
    /// One for each key.
    axes: Vec<Axis>,
    groups: Vec<u32>,
    /// Set once the keys have proved too wide.
    has_given_up: bool,
}

/// The numbers that one key can have. Place 0 is null, and place 1 is `least`.
#[derive(Clone, Copy, PartialEq)]
struct Axis {
    least: i64,
    greatest: i64,
}

impl Axis {
    fn of(column: &Vector<'_>) -> Option<Self> {
        match column {
            Vector::Coded { texts, .. } => Some(Self { least: 1, greatest: texts.len().max(1) as i64 }),
            Vector::Ints { values, nulls, .. } if nulls.is_empty() => {
                Some(Self { least: *values.iter().min()?, greatest: *values.iter().max()? })
            }
            Vector::Ints { values, nulls, .. } => {
                let present =
                    || values.iter().zip(nulls).filter(|(_, is_null)| !**is_null).map(|(&int, _)| int);
                Some(Self { least: present().min()?, greatest: present().max()? })
            }
            _ => None,
        }
    }

    /// It grows by half at least, so that a key which creeps upwards drops the array only a few times.
    fn covering(self, other: Self) -> Self {
        let margin = (self.places() / 2) as i64;
        let lower = other.least.min(self.least.saturating_sub(margin));
        let higher = other.greatest.max(self.greatest.saturating_add(margin));
        Self {
            least: if other.least < self.least { lower } else { self.least },
            greatest: if other.greatest > self.greatest { higher } else { self.greatest },
        }
    }

    fn places(self) -> u64 {
        self.greatest.abs_diff(self.least).saturating_add(2)
    }

    /// Appends this key's digit to each row's place.
    fn extend(self, places: &mut [u32], column: &Vector<'_>) {
        let (size, base) = (self.places() as u32, self.least.wrapping_sub(1));
        let digit = |int: i64| int.wrapping_sub(base) as u32;
        let places = places.iter_mut();
        match column {
            Vector::Coded { codes, .. } => {
                places.zip(codes).for_each(|(place, code)| *place = *place * size + code);
            }
            Vector::Ints { values, nulls, .. } if nulls.is_empty() => {
                places.zip(values).for_each(|(place, &int)| *place = *place * size + digit(int));
            }
            Vector::Ints { values, nulls, .. } => {
                for ((place, &int), &is_null) in places.zip(values).zip(nulls) {
                    *place = *place * size + if is_null { 0 } else { digit(int) };
                }
            }
            _ => {}
        }
    }
}

impl DenseKeys {
    /// The group of each row, if the keys suit. `find` gives it for the rows whose key is not remembered.
    pub(crate) fn groups(
        &mut self,
        columns: &[Vector<'_>],
        rows: usize,
        mut find: impl FnMut(usize) -> u32,
    ) -> Option<Vec<u32>> {
        self.cover(columns, rows)?;
        let mut places = vec![0; rows];
        for (axis, column) in self.axes.iter().zip(columns) {
            axis.extend(&mut places, column);
        }
        for (row, place) in places.iter_mut().enumerate() {
            let group = &mut self.groups[*place as usize];
            if *group == UNKNOWN {
                *group = find(row);
            }
            *place = *group;
        }
        Some(places)
    }

    fn cover(&mut self, columns: &[Vector<'_>], rows: usize) -> Option<()> {
        if self.has_given_up {
            return None;
        }
        let mut axes: Vec<Axis> = columns.iter().map(Axis::of).collect::<Option<_>>()?;
        for (axis, known) in axes.iter_mut().zip(&self.axes) {
            *axis = known.covering(*axis);
        }
        if axes != self.axes || self.groups.is_empty() {
            let places = axes.iter().fold(1, |all: u64, axis| all.saturating_mul(axis.places()));
            self.has_given_up = places > MOST_PLACES;
            // A few rows do not pay for clearing a large array.
            if self.has_given_up || places > rows as u64 * 256 {
                return None;
            }
            (self.axes, self.groups) = (axes, vec![UNKNOWN; places as usize]);
        }
        Some(())
    }
}
