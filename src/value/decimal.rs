//! Exact decimal numbers: a scaled integer where that fits, and a big decimal beyond.
//!
//! Invariant: each number has one representation, so equality and hashing are structural.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive, Zero};

use super::ValueError;

/// The most digits that a Decimal may have, written out.
const MAX_DIGITS: i64 = 1000;
/// Two scaled integers of this scale or less can be aligned in an `i128`.
const MAX_SMALL_SCALE: u8 = 18;
const POWERS: [i64; MAX_SMALL_SCALE as usize + 1] = {
    let (mut powers, mut exponent) = ([1; _], 1);
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};
/// The significant digits kept of a quotient that does not end.
const QUOTIENT_DIGITS: std::num::NonZeroU64 = std::num::NonZeroU64::new(34).unwrap();

/// An exact decimal number of up to 1,000 digits. It prints in its shortest plain form.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Decimal(Repr);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Repr {
    /// `units / 10^scale`, at the least scale that holds it.
    Small {
        units: i64,
        scale: u8,
    },
    Big(Box<BigDecimal>),
}

impl Decimal {
    /// `units / 10^scale`.
    pub(crate) fn from_scaled(mut units: i128, mut scale: u8) -> Self {
        while scale > 0 && units % 10 == 0 {
            (units, scale) = (units / 10, scale - 1);
        }
        match i64::try_from(units) {
            Ok(units) if scale <= MAX_SMALL_SCALE => Self(Repr::Small { units, scale }),
            _ => Self(Repr::Big(Box::new(BigDecimal::new(units.into(), scale.into()).normalized()))),
        }
    }

    /// The number as `(units, scale)`, if it is that small.
    #[inline]
    pub(crate) fn as_scaled(&self) -> Option<(i64, u8)> {
        match self.0 {
            Repr::Small { units, scale } => Some((units, scale)),
            Repr::Big(_) => None,
        }
    }

    /// The number of whole `10^-scale`, with halves rounded away from zero, if that fits. `scale` is at most 18.
    #[inline]
    pub(crate) fn small_units(&self, scale: u8) -> Option<i64> {
        let (units, own) = self.as_scaled()?;
        let power = POWERS[usize::from(own.abs_diff(scale))];
        if own <= scale {
            return units.checked_mul(power);
        }
        Some(units / power + i64::from((units % power).abs() >= power / 2) * units.signum())
    }

    /// As [`Self::small_units`], of any size.
    pub(crate) fn units(&self, scale: u8) -> BigInt {
        self.to_big().with_scale_round(scale.into(), RoundingMode::HalfUp).into_bigint_and_exponent().0
    }

    /// `units / 10^scale`, or `None` past the limit on digits.
    pub(crate) fn from_units(units: BigInt, scale: u8) -> Option<Self> {
        Self::from_big(&BigDecimal::new(units, scale.into()))
    }

    /// The shortest decimal that reads back as `float`.
    pub(crate) fn from_f64(float: f64) -> Option<Self> {
        float.is_finite().then(|| zmij::Buffer::new().format_finite(float).parse().ok())?
    }

    /// The nearest double.
    pub fn to_f64(&self) -> f64 {
        match self.as_scaled() {
            // Both are doubles exactly, so the division rounds once.
            Some((units, scale)) if units.unsigned_abs() < 1 << 53 => {
                units as f64 / POWERS[usize::from(scale)] as f64
            }
            _ => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    /// The double that prints as this number, if there is one.
    pub(crate) fn to_exact_f64(&self) -> Option<f64> {
        // A double keeps any 15 digits.
        let is_short = self.as_scaled().is_some_and(|(units, _)| units.unsigned_abs() < 10_u64.pow(15));
        Some(self.to_f64()).filter(|&float| is_short || Self::from_f64(float).as_ref() == Some(self))
    }

    /// The greatest whole number that is not above it.
    pub(crate) fn floor(&self) -> Option<Self> {
        Self::from_big(&self.to_big().with_scale_round(0, RoundingMode::Floor))
    }

    /// `None` past the limit on digits.
    fn from_big(big: &BigDecimal) -> Option<Self> {
        let big = big.normalized();
        let (digits, scale) = (big.digits() as i64, big.fractional_digit_count());
        let written = if scale < 0 { digits.saturating_sub(scale) } else { digits.max(scale) };
        if written > MAX_DIGITS {
            return None;
        }
        if let Ok(scale @ 0..=MAX_SMALL_SCALE) = u8::try_from(scale.max(0))
            && let Some(units) = big.with_scale(scale.into()).into_bigint_and_exponent().0.to_i64()
        {
            return Some(Self(Repr::Small { units, scale }));
        }
        Some(Self(Repr::Big(Box::new(big))))
    }

    fn to_big(&self) -> BigDecimal {
        match &self.0 {
            Repr::Small { units, scale } => BigDecimal::new((*units).into(), (*scale).into()),
            Repr::Big(big) => (**big).clone(),
        }
    }

    /// Both numbers in units of their common scale.
    #[inline]
    fn aligned(&self, other: &Self) -> Option<(i128, i128, u8)> {
        let ((left, left_scale), (right, right_scale)) = (self.as_scaled()?, other.as_scaled()?);
        let scale = left_scale.max(right_scale);
        let widen = |units: i64, own: u8| i128::from(units) * i128::from(POWERS[usize::from(scale - own)]);
        Some((widen(left, left_scale), widen(right, right_scale), scale))
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.as_scaled() == Some((0, 0))
    }

    pub(crate) fn checked_add(&self, other: &Self) -> Option<Self> {
        match self.aligned(other) {
            Some((left, right, scale)) => Some(Self::from_scaled(left + right, scale)),
            None => Self::from_big(&(self.to_big() + other.to_big())),
        }
    }

    pub(crate) fn checked_sub(&self, other: &Self) -> Option<Self> {
        self.checked_add(&other.checked_mul(&Self::from(-1))?)
    }

    pub(crate) fn checked_mul(&self, other: &Self) -> Option<Self> {
        match (self.as_scaled(), other.as_scaled()) {
            (Some(left), Some(right)) => {
                Some(Self::from_scaled(i128::from(left.0) * i128::from(right.0), left.1 + right.1))
            }
            _ => Self::from_big(&(self.to_big() * other.to_big())),
        }
    }

    /// The quotient to 34 significant digits, rounded half to even. `None` for a zero divisor.
    pub(crate) fn checked_div(&self, other: &Self) -> Option<Self> {
        let divisor = Some(other.to_big()).filter(|divisor| !divisor.is_zero())?;
        Self::from_big(
            &(self.to_big() / divisor).with_precision_round(QUOTIENT_DIGITS, RoundingMode::HalfEven),
        )
    }

    pub(crate) fn checked_rem(&self, other: &Self) -> Option<Self> {
        let divisor = Some(other.to_big()).filter(|divisor| !divisor.is_zero())?;
        Self::from_big(&(self.to_big() % divisor))
    }
}

impl From<i64> for Decimal {
    fn from(units: i64) -> Self {
        Self(Repr::Small { units, scale: 0 })
    }
}

impl FromStr for Decimal {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let malformed = || ValueError::expected("a Decimal such as 12.5");
        let too_long = || ValueError::expected("a Decimal of at most 1,000 digits, written out");
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits = || whole.bytes().chain(fraction.bytes());
        if digits().next().is_none() || !digits().all(|digit| digit.is_ascii_digit()) {
            return Err(malformed());
        }
        let exponent = exponent.parse::<i32>().map_err(|error| match error.kind() {
            std::num::IntErrorKind::PosOverflow | std::num::IntErrorKind::NegOverflow => too_long(),
            _ => malformed(),
        })?;
        let sign = if mantissa.starts_with('-') { -1 } else { 1 };
        if exponent == 0 && unsigned.len() <= 36 {
            let units = digits().fold(0, |sum: i128, digit| sum * 10 + i128::from(digit - b'0'));
            return Ok(Self::from_scaled(sign * units, fraction.len() as u8));
        }
        // Zeros are trimmed first, so that the big-number parser never sees more than the limit.
        let all = [whole, fraction].concat();
        let significant = all.trim_end_matches('0');
        let scale = fraction.len() as i64 - (all.len() - significant.len()) as i64 - i64::from(exponent);
        let significant = significant.trim_start_matches('0');
        if significant.is_empty() {
            return Ok(Self::from(0));
        }
        if significant.len() as i64 > MAX_DIGITS {
            return Err(too_long());
        }
        let units: BigInt = significant.parse().map_err(|_| malformed())?;
        Self::from_big(&BigDecimal::new(units * sign, scale)).ok_or_else(too_long)
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Repr::Small { units, scale: 0 } => write!(f, "{units}"),
            Repr::Small { units, scale } => {
                let (sign, one) = (if units < 0 { "-" } else { "" }, 10_u64.pow(scale.into()));
                let (whole, fraction) = (units.unsigned_abs() / one, units.unsigned_abs() % one);
                write!(f, "{sign}{whole}.{fraction:0width$}", width = usize::from(scale))
            }
            Repr::Big(ref big) => big.write_plain_string(f),
        }
    }
}

impl Ord for Decimal {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match self.aligned(other) {
            Some((left, right, _)) => left.cmp(&right),
            None => self.to_big().cmp(&other.to_big()),
        }
    }
}

impl PartialOrd for Decimal {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decimal(text: &str) -> Decimal {
        text.parse().unwrap()
    }

    #[test]
    fn prints_the_shortest_plain_form() {
        let long = "0.1000000000000000055511151231257827021181583404541015625";
        let cases = [("10.000", "10"), ("-0.050", "-0.05"), ("1e3", "1000"), ("-0", "0"), ("0e999999", "0")];
        for (written, printed) in cases.into_iter().chain([(long, long), ("1e20", "100000000000000000000")]) {
            assert_eq!(decimal(written).to_string(), printed);
        }
    }

    #[test]
    fn one_number_has_one_representation() {
        assert_eq!(decimal("1e20"), decimal("100000000000000000000.0"));
        assert_eq!(decimal("125e-1"), decimal("12.5"));
        assert_eq!(decimal("1e30").checked_sub(&decimal("1e30")), Some(Decimal::from(0)));
    }

    #[test]
    fn refuses_what_is_malformed_or_too_long() {
        for text in ["", ".", "1_0", "1e", "--1", "NaN", "1e999999999", "1e-1001", "1e99999999999999999999"] {
            assert!(text.parse::<Decimal>().is_err(), "{text}");
        }
        assert_eq!(decimal("1e999").to_string().len(), 1000);
        assert_eq!(decimal("1e999").checked_mul(&decimal("10")), None);
    }

    #[test]
    fn arithmetic_is_exact() {
        assert_eq!(decimal("0.1").checked_add(&decimal("0.2")), Some(decimal("0.3")));
        assert_eq!(decimal("-7.5").checked_rem(&decimal("2")), Some(decimal("-1.5")));
        assert_eq!(decimal("1").checked_div(&decimal("8")), Some(decimal("0.125")));
        assert_eq!(decimal("1").checked_div(&decimal("0")), None);
    }
}
