//! Days, civil times and instants, each held as one integer so that a column of them is an integer column.
//!
//! Invariant: every value lies in the years 0000 to 9999, so it prints in one fixed form.

use std::fmt;
use std::str::FromStr;

use jiff::civil;

use super::ValueError;

const MICROS_PER_SECOND: i64 = 1_000_000;
pub(super) const MICROS_PER_DAY: i64 = 86_400 * MICROS_PER_SECOND;
const FIRST_DAY: i64 = -719_528;
const LAST_DAY: i64 = 2_932_896;
const EPOCH: civil::Date = civil::date(1970, 1, 1);

/// A day without a zone, such as `2017-03-21`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(pub(crate) i32);

/// A day and a time without a zone, to the microsecond, such as `2017-03-21T12:34:56`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DateTime(pub(crate) i64);

/// An instant, to the microsecond. It is read with any offset and printed in UTC: `2021-09-01T01:00:00Z`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(pub(crate) i64);

impl Date {
    /// The day this many days after 1970-01-01, if it lies in the years 0000 to 9999.
    pub fn from_unix_days(days: i32) -> Option<Self> {
        (FIRST_DAY..=LAST_DAY).contains(&days.into()).then_some(Self(days))
    }

    /// The days since 1970-01-01.
    pub fn unix_days(self) -> i32 {
        self.0
    }
}

impl DateTime {
    /// The time this many microseconds after 1970-01-01T00:00:00, if it lies in the years 0000 to 9999.
    pub fn from_unix_micros(micros: i64) -> Option<Self> {
        (FIRST_DAY..=LAST_DAY).contains(&micros.div_euclid(MICROS_PER_DAY)).then_some(Self(micros))
    }

    /// The microseconds since 1970-01-01T00:00:00.
    pub fn unix_micros(self) -> i64 {
        self.0
    }
}

impl Timestamp {
    /// The instant this many microseconds after the Unix epoch, if it lies in the years 0000 to 9999.
    pub fn from_unix_micros(micros: i64) -> Option<Self> {
        DateTime::from_unix_micros(micros).map(|time| Self(time.0))
    }

    /// The microseconds since the Unix epoch.
    pub fn unix_micros(self) -> i64 {
        self.0
    }
}

/// The parts of `YYYY-MM-DD[(T| )hh:mm:ss[.fraction][Z|±hh:mm]]`.
///
/// jiff's own parser is too forgiving here: it drops a time from a date and an offset from a civil time.
struct Written {
    days: i64,
    micros: Option<i64>,
    offset_micros: Option<i64>,
}

impl Written {
    fn read(text: &str) -> Option<Self> {
        let (&[y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1], rest) = text.as_bytes().split_first_chunk()?
        else {
            return None;
        };
        let (year, month, day) = (number(&[y0, y1, y2, y3])?, number(&[m0, m1])?, number(&[d0, d1])?);
        let date = civil::Date::new(year as i16, month as i8, day as i8).ok()?;
        let days = date.duration_since(EPOCH).as_hours() / 24;
        if rest.is_empty() {
            return Some(Self { days, micros: None, offset_micros: None });
        }
        let (&[b'T' | b't' | b' ', h0, h1, b':', m0, m1, b':', s0, s1], mut rest) =
            rest.split_first_chunk()?
        else {
            return None;
        };
        let second = number(&[s0, s1]).filter(|&second| second < 60)?;
        let mut micros = clock([h0, h1], [m0, m1])? + second * MICROS_PER_SECOND;
        if let Some(after_point) = rest.strip_prefix(b".") {
            let digits;
            (digits, rest) =
                after_point.split_at(after_point.iter().take_while(|b| b.is_ascii_digit()).count());
            let (kept, finer) = digits.split_at(digits.len().min(6));
            if kept.is_empty() || finer.iter().any(|&digit| digit != b'0') {
                return None;
            }
            micros += number(kept)? * 10_i64.pow(6 - kept.len() as u32);
        }
        let offset_micros = match *rest {
            [] => None,
            [b'Z' | b'z'] => Some(0),
            [sign, h0, h1] => Some(signed(sign, clock([h0, h1], *b"00")?)?),
            [sign, h0, h1, b':', m0, m1] | [sign, h0, h1, m0, m1] => {
                Some(signed(sign, clock([h0, h1], [m0, m1])?)?)
            }
            _ => return None,
        };
        Some(Self { days, micros: Some(micros), offset_micros })
    }

    fn utc_micros(&self) -> i64 {
        self.days * MICROS_PER_DAY + self.micros.unwrap_or(0) - self.offset_micros.unwrap_or(0)
    }
}

fn number(digits: &[u8]) -> Option<i64> {
    digits
        .iter()
        .try_fold(0, |sum, &digit| digit.is_ascii_digit().then(|| sum * 10 + i64::from(digit - b'0')))
}

fn clock(hours: [u8; 2], minutes: [u8; 2]) -> Option<i64> {
    let (hours, minutes) = (number(&hours)?, number(&minutes)?);
    (hours < 24 && minutes < 60).then_some((hours * 60 + minutes) * 60 * MICROS_PER_SECOND)
}

fn signed(sign: u8, micros: i64) -> Option<i64> {
    match sign {
        b'+' => Some(micros),
        b'-' => Some(-micros),
        _ => None,
    }
}

impl FromStr for Date {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        Written::read(text)
            .filter(|written| written.micros.is_none())
            .map(|written| Self(written.days as i32))
            .ok_or_else(|| ValueError::expected("a Date such as 2017-03-21"))
    }
}

impl FromStr for DateTime {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        Written::read(text)
            .filter(|written| written.offset_micros.is_none())
            .map(|written| Self(written.utc_micros()))
            .ok_or_else(|| {
                ValueError::expected(
                    "a DateTime such as 2017-03-21T12:34:56, to the microsecond and with no zone",
                )
            })
    }
}

impl FromStr for Timestamp {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        Written::read(text)
            .filter(|written| written.offset_micros.is_some())
            .and_then(|written| Self::from_unix_micros(written.utc_micros()))
            .ok_or_else(|| {
                ValueError::expected(
                    "a Timestamp such as 2021-09-01T01:00:00Z, to the microsecond and with a zone",
                )
            })
    }
}

impl Timestamp {
    /// Reads any of the three forms. A day is its midnight, and a time without a zone is in UTC.
    pub(crate) fn from_any_time(text: &str) -> Option<Self> {
        Self::from_unix_micros(Written::read(text)?.utc_micros())
    }

    /// The same, for a time that is only compared: digits finer than a microsecond are dropped, and not refused.
    pub(crate) fn from_truncated_time(text: &str) -> Option<Self> {
        let Some((whole, rest)) = text.split_once('.') else { return Self::from_any_time(text) };
        let (fraction, zone) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        Self::from_any_time(&format!("{whole}.{fraction:.6}{zone}"))
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        EPOCH.saturating_add(jiff::SignedDuration::from_hours(i64::from(self.0) * 24)).fmt(f)
    }
}

impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let day = Date(self.0.div_euclid(MICROS_PER_DAY) as i32);
        let micros = self.0.rem_euclid(MICROS_PER_DAY);
        let (seconds, fraction) = (micros / MICROS_PER_SECOND, micros % MICROS_PER_SECOND);
        write!(f, "{day}T{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)?;
        if fraction == 0 { Ok(()) } else { write!(f, ".{fraction:06}") }
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}Z", DateTime(self.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reprinted<T: FromStr + ToString>(text: &str) -> Option<String> {
        text.parse::<T>().ok().map(|value| value.to_string())
    }

    #[test]
    fn dates_cover_four_digit_years_and_nothing_else() {
        for text in ["0000-01-01", "1969-12-31", "2000-02-29", "9999-12-31"] {
            assert_eq!(reprinted::<Date>(text).as_deref(), Some(text));
        }
        assert_eq!("0000-01-01".parse::<Date>().unwrap().0, FIRST_DAY as i32);
        assert_eq!("9999-12-31".parse::<Date>().unwrap().0, LAST_DAY as i32);
        for text in ["2017-02-30", "2017-3-21", "2017-03-21T00:00:00", "", "２017-03-21"] {
            assert_eq!(reprinted::<Date>(text), None, "{text}");
        }
    }

    #[test]
    fn a_fraction_prints_as_six_digits_and_is_never_rounded() {
        assert_eq!(reprinted::<DateTime>("1969-12-31 23:59:59.5").unwrap(), "1969-12-31T23:59:59.500000");
        assert_eq!(reprinted::<DateTime>("2017-03-21T12:34:56.000000000").unwrap(), "2017-03-21T12:34:56");
        assert_eq!(reprinted::<DateTime>("2017-03-21T12:34:56.0000001"), None);
        assert_eq!(reprinted::<DateTime>("2017-03-21T12:34:56Z"), None);
    }

    #[test]
    fn a_timestamp_needs_a_zone_and_prints_in_utc() {
        assert_eq!(reprinted::<Timestamp>("2021-09-01T09:00:00+08:00").unwrap(), "2021-09-01T01:00:00Z");
        assert_eq!(reprinted::<Timestamp>("2021-09-01T09:00:00"), None);
        assert_eq!(reprinted::<Timestamp>("9999-12-31T23:00:00-05:00"), None);
    }
}
