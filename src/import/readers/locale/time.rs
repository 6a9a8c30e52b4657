//! Dates and times as spreadsheets write them: `31.03.2020`, `3/31/2020 2:30 PM`, `31 Mar 2020`, `2020/3/31`.

use super::Readings;
use crate::value::Timestamp;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// The time in ISO 8601 when read with the day first, and when read with the month first.
pub(super) fn readings(text: &str) -> Readings {
    let Some(([first, second, third], clock)) = split(text) else { return [None, None] };
    let iso = |year: &str, month: u8, day: &str| {
        let iso = format!("{year}-{month:02}-{:02}{clock}", two_digit_number(day)?);
        Timestamp::from_any_time(&iso).map(|_| iso)
    };
    let settled = if first.len() == 4 && first.starts_with(|c: char| c.is_ascii_digit()) {
        two_digit_number(second).or_else(|| month_named(second)).and_then(|month| iso(first, month, third))
    } else if let Some(month) = month_named(first) {
        iso(third, month, second)
    } else if let Some(month) = month_named(second) {
        iso(third, month, first)
    } else {
        return [(second, first), (first, second)]
            .map(|(month, day)| iso(third, two_digit_number(month)?, day));
    };
    [settled.clone(), settled]
}

/// Whether it would be a date, had its year four digits.
pub(super) fn lacks_century(text: &str) -> bool {
    split(text).is_some_and(|([first, second, year], _)| {
        year.len() == 2 && readings(&format!("{first}/{second}/20{year}")) != [None, None]
    })
}

/// The three parts of the date, and the rest in ISO's form.
fn split(text: &str) -> Option<([&str; 3], String)> {
    let (mut parts, mut rest) = ([""; 3], text);
    for (position, part) in parts.iter_mut().enumerate() {
        let start = if position == 0 { rest } else { rest.trim_start_matches(['/', '.', '-', ' ', ',']) };
        let is_digits = start.chars().next()?.is_ascii_digit();
        let fits = |c: char| if is_digits { c.is_ascii_digit() } else { c.is_ascii_alphabetic() };
        (*part, rest) = start.split_at(start.len() - start.trim_start_matches(fits).len());
    }
    if rest.is_empty() {
        return Some((parts, String::new()));
    }
    Some((parts, clock(rest.strip_prefix([' ', 'T', ','])?.trim_start())?))
}

/// From `2:30 PM` or `14:30:00.5 +01:00` to `T14:30:00` and so on.
fn clock(text: &str) -> Option<String> {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit() || ":.,".contains(c));
    let (hours, after_hours) = text[..text.len() - rest.len()].split_once(':')?;
    let (minutes, seconds) = after_hours.split_once(':').unwrap_or((after_hours, "00"));
    let (hours, rest) = (two_digit_number(hours)?, rest.trim_start().to_ascii_uppercase());
    let (hours, zone) = match rest.split_at_checked(2) {
        Some((half @ ("AM" | "PM"), zone)) if (1..=12).contains(&hours) => {
            (hours % 12 + if half == "PM" { 12 } else { 0 }, zone.trim_start())
        }
        _ => (hours, rest.as_str()),
    };
    let zone = if matches!(zone, "UTC" | "GMT") { "Z" } else { zone };
    Some(format!("T{hours:02}:{minutes}:{}{zone}", seconds.replace(',', ".")))
}

fn two_digit_number(digits: &str) -> Option<u8> {
    digits.parse().ok().filter(|_| digits.len() <= 2)
}

fn month_named(word: &str) -> Option<u8> {
    let starts = |month: &&str| month.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
    MONTHS.iter().position(starts).filter(|_| word.len() >= 3).map(|position| position as u8 + 1)
}

#[cfg(test)]
mod tests {
    use super::readings;

    #[test]
    fn each_order_gives_its_reading_or_none() {
        for (text, day_first, month_first) in [
            ("03/04/2020", "2020-04-03", "2020-03-04"),
            ("31.03.2020 7:05", "2020-03-31T07:05:00", ""),
            ("3/31/2020 12:30:01 am", "", "2020-03-31T00:30:01"),
            ("3-31-2020, 2:30\u{202f}PM +01:00", "", "2020-03-31T14:30:00+01:00"),
            ("2020/3/4 10:00 UTC", "2020-03-04T10:00:00Z", "2020-03-04T10:00:00Z"),
            ("4-Sept-2020", "2020-09-04", "2020-09-04"),
            ("June 4, 2020", "2020-06-04", "2020-06-04"),
            ("30.02.2020", "", ""),
            ("03/04/20", "", ""),
            ("1/2/2020 13:00 PM", "", ""),
            ("1/2/2020 10:00 CET", "", ""),
            ("é1/2/2020", "", ""),
        ] {
            assert_eq!(readings(text).map(Option::unwrap_or_default), [day_first, month_first], "{text}");
        }
    }
}
