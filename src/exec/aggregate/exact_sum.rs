//! A sum of doubles that is rounded only once, so that it does not depend on how threads shared the rows.
//!
//! The sum is held as a few doubles that do not overlap, after Shewchuk's adaptive-precision arithmetic.

use smallvec::SmallVec;

/// The parts ascend in size, and add up to the sum exactly.
#[derive(Clone, Default)]
pub(crate) struct ExactSum(SmallVec<[f64; 3]>);

/// The rounded sum, and what the rounding lost.
#[inline]
fn two_sum(left: f64, right: f64) -> (f64, f64) {
    let sum = left + right;
    let from_right = sum - left;
    (sum, (left - (sum - from_right)) + (right - from_right))
}

impl ExactSum {
    #[inline]
    fn add(&mut self, mut value: f64) {
        let (parts, mut kept) = (&mut self.0[..], 0);
        for position in 0..parts.len() {
            let lost;
            (value, lost) = two_sum(value, parts[position]);
            parts[kept] = lost;
            // After an overflow only the last part is kept, and it stays infinite or NaN.
            kept += usize::from(lost.abs() > 0.0);
        }
        self.0.truncate(kept);
        self.0.push(value);
    }

    #[inline]
    pub(crate) fn add_times(&mut self, value: f64, times: u64) {
        if times == 1 {
            return self.add(value);
        }
        for factor in [(times & !0xFFFF_FFFF) as f64, (times & 0xFFFF_FFFF) as f64] {
            let product = value * factor;
            self.add(product);
            self.add(value.mul_add(factor, -product));
        }
    }

    pub(crate) fn merge(&mut self, other: &Self, times: u64) {
        for &part in &other.0 {
            self.add_times(part, times);
        }
    }

    /// The nearest double, ties to even. It is not finite after an overflow.
    pub(crate) fn total(&self) -> f64 {
        let mut parts = self.0.iter().rev().copied();
        let (mut total, mut lost) = (parts.next().unwrap_or(0.0), 0.0);
        while lost == 0.0
            && let Some(part) = parts.next()
        {
            (total, lost) = two_sum(total, part);
        }
        // If exactly half a unit was lost, a smaller part of the same sign decides the tie.
        let away = total + lost * 2.0;
        let tips = parts.next().is_some_and(|part| (part < 0.0) == (lost < 0.0));
        if tips && (away - total).total_cmp(&(lost * 2.0)).is_eq() { away } else { total }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn total(values: &[f64]) -> f64 {
        let mut sum = ExactSum::default();
        for &value in values {
            sum.add(value);
        }
        sum.total()
    }

    #[test]
    fn the_total_is_the_exact_sum_rounded_once_in_any_order() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..500 {
            let mut values: Vec<f64> =
                (0..20).map(|_| f64::from(random.i32(-9..9)) * 2_f64.powi(random.i32(0..110))).collect();
            let exact = values.iter().map(|&value| value as i128).sum::<i128>() as f64;
            random.shuffle(&mut values);
            assert_eq!(total(&values).to_bits(), exact.to_bits(), "{values:?}");
        }
    }

    #[test]
    fn an_overflow_shows() {
        assert!(!total(&[f64::MAX, f64::MAX, -f64::MAX, 1.0]).is_finite());
    }
}
