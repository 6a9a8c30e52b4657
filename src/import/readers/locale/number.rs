//! Numbers with a decimal comma, grouped thousands or a typographic minus.

use super::Readings;

const GROUP_SPACES: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// The number's plain form when read with a decimal point, and when read with a decimal comma.
pub(super) fn readings(text: &str) -> Readings {
    [plain(text, '.', ','), plain(text, ',', '.')]
}

fn plain(text: &str, mark: char, other_mark: char) -> Option<String> {
    let (sign, unsigned) = match text.strip_prefix(['-', '\u{2212}']) {
        Some(unsigned) => ("-", unsigned),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    if !unsigned.starts_with(|first: char| first == mark || first.is_ascii_digit()) {
        return None;
    }
    let (mantissa, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let whole = match whole.chars().find(|c| !c.is_ascii_digit()) {
        None => whole.to_owned(),
        Some(separator)
            if (separator == other_mark || GROUP_SPACES.contains(&separator)) && exponent.is_empty() =>
        {
            is_grouped(whole, separator).then(|| whole.replace(separator, ""))?
        }
        Some(_) => return None,
    };
    let is_valid = is_digits(&whole)
        && is_digits(fraction)
        && whole.len() + fraction.len() > 0
        && exponent.get(1..).is_none_or(|power| power.parse::<i32>().is_ok());
    let point = if fraction.is_empty() { "" } else { "." };
    is_valid.then(|| format!("{sign}{whole}{point}{fraction}{exponent}"))
}

/// Whether the digits are grouped in threes, or in twos before the last three as in India.
fn is_grouped(whole: &str, separator: char) -> bool {
    let lens: Vec<usize> = whole.split(separator).map(str::len).collect();
    let [first, middle @ .., 3] = lens.as_slice() else { return false };
    let has_groups_of = |len: usize| (1..=len).contains(first) && middle.iter().all(|&it| it == len);
    !whole.starts_with('0') && (has_groups_of(3) || (separator == ',' && has_groups_of(2)))
}

#[cfg(test)]
mod tests {
    use super::readings;

    #[test]
    fn each_mark_gives_its_reading_or_none() {
        for (text, point, comma) in [
            ("1,234", "1234", "1.234"),
            ("-1.234", "-1.234", "-1234"),
            ("0,234", "", "0.234"),
            ("1234,567", "", "1234.567"),
            ("1.234,5", "", "1234.5"),
            ("12,34,567.5", "1234567.5", ""),
            ("\u{2212}1\u{a0}234", "-1234", "-1234"),
            ("1'234.50", "1234.50", ""),
            ("1,5E-3", "", "1.5E-3"),
            ("1,2,3", "", ""),
            ("1 234,567.8", "", ""),
            ("31.03.2020", "", ""),
            ("1e", "", ""),
            (",", "", ""),
        ] {
            assert_eq!(readings(text).map(Option::unwrap_or_default), [point, comma], "{text}");
        }
    }
}
